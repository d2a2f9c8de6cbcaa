"""Replaces a query's dataset and each GRAPH by patterns over what the store really holds.

An engine's default graph is a version's triples, with those of named graphs under folded predicates. So no
name that a user gives ever reaches the store as the name of one of its graphs.
"""

from mms.rdf.sparql.datasets.places import Default
from mms.rdf.sparql.datasets.resolver import resolved

__all__ = ["Default", "resolved"]
