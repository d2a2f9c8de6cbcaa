"""The text for a merged graph, made of as much of the three versions' text as will fit.

The graph is decided elsewhere. First the texts are merged on their own into a draft, statement by statement
and value by value. Then the draft is corrected wherever it says something other than the graph.
"""
