"""From a query's tree to the text that an engine gets.

This package does what every store needs: it makes stored blank nodes and masked literals behave as the
terms that they stand for, and settles what the standard leaves open. What one engine gets wrong is
corrected by that store's subclass of `Engine`.
"""

from mms.rdf.sparql.writing.engine import Engine, GroupParts
from mms.rdf.sparql.writing.patterns import Written, write_query

__all__ = ["Engine", "GroupParts", "Written", "write_query"]
