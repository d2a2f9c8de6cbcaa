"""Turtle and TriG as people write them: with prefixes, nested blank nodes, lists and annotations.

Reading the text gives exactly the triples that were written, up to the labels of blank nodes.
"""

from mms.rdf.pretty.documents import pretty
from mms.rdf.pretty.layout import statements

__all__ = ["pretty", "statements"]
