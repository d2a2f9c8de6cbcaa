"""Users' SPARQL 1.2, read into a checked tree. `mms.rdf.sparql.writing` makes an engine's text of it.

No part of a user's text is passed on. The engine gets new text, made of what was understood here, so the two
cannot disagree about where a string or a comment ends.
"""

from mms.rdf.sparql.constructing import construct
from mms.rdf.sparql.query import Query, parse_query
from mms.rdf.sparql.templates import Edit
from mms.rdf.sparql.update import Clear, Modify, Operation, Transfer, parse_update

__all__ = [
    "Clear",
    "Edit",
    "Modify",
    "Operation",
    "Query",
    "Transfer",
    "construct",
    "parse_query",
    "parse_update",
]
