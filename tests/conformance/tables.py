"""Results in a form that a table of cases can spell: cells in Turtle, `-` for unbound, `|` between rows."""

import re

import pyoxigraph as ox

from mms.rdf.literals import one_spelling
from mms.rdf.masks import needs_mask
from tests.support.client import expect, triples

PROLOGUE = """PREFIX fn: <http://www.w3.org/2005/xpath-functions#>
PREFIX math: <http://www.w3.org/2005/xpath-functions/math#> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
"""
_CELL = re.compile(r"""(?:'[^']*'|"[^"]*"|[^\s'"])+""")


def expected_rows(text):
    rows = [[]] if text else []
    for cell in _CELL.findall(text):
        if cell == "|":
            rows.append([])
        else:
            rows[-1].append(
                None if cell == "-" else _comparable(triples(f":s :p {cell} .").pop().split(" ", 2)[2])
            )
    return rows


def answered_rows(repo, query):
    results = ox.parse_query_results(
        expect(repo.query(PROLOGUE + query), 200).content, ox.QueryResultsFormat.JSON
    )
    return [[cell and _comparable(str(cell)) for cell in row] for row in results]


def _comparable(term):
    """The datatype and the value count. Each store spells a number or a computed duration in its own way."""
    return term if needs_mask(term) and "uration>" not in term else one_spelling(term)
