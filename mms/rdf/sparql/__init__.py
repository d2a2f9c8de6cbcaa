"""Users' SPARQL 1.1, checked and rewritten into text that is safe to hand to a store's engine.

No part of a user's text is passed on. It is parsed here, and the engine gets new text made of the
tokens that were understood, so the two cannot disagree about where a string or a comment ends.
"""

from mms.rdf.sparql.query import Query, parse_query
from mms.rdf.sparql.templates import Edit, construct
from mms.rdf.sparql.update import Clear, Modify, parse_update

__all__ = ["Clear", "Edit", "Modify", "Query", "construct", "parse_query", "parse_update"]
