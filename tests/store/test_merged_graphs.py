"""A join over several graphs as one looks its triples up, and does not scan the model for each pattern."""

from dataclasses import replace

import pyoxigraph as ox
import pytest

from mms.rdf.graph_index import index_rows
from mms.rdf.named_graphs import from_quad
from mms.rdf.sparql import parse_query
from mms.rdf.sparql.datasets import resolved
from mms.rdf.terms import ntriples
from mms.rdf.traits import Traits
from mms.store.oxigraph.corrections import Oxigraph
from mms.store.oxigraph.queries import engine_text

LINKS = 200


@pytest.mark.parametrize("dataset", ["FROM <urn:rdf-mms:union>", "FROM <urn:own> FROM :g0 FROM :g1"])
@pytest.mark.parametrize(
    "pattern",
    [
        ":e5 :next ?b . ?b :next ?c",
        "?c ^:next ?b . :e5 :next ?b",
        ":e5 :next/:next ?c",
        "VALUES ?b { :e6 } ?b :next ?c",
        ":e5 :next ?b OPTIONAL { ?b :next ?c }",
    ],
)
def test_oxigraph_looks_at_few_triples(dataset, pattern):
    """Each link is in two graphs, and the engine compares their names for each link that it looks at."""
    quads = (f"<urn:e{n}> <urn:next> <urn:e{n + 1}> <urn:g{g}>" for n in range(LINKS) for g in range(2))
    triples, store, engine, seen = list(map(from_quad, quads)), ox.Store(), Oxigraph(), []
    store.load(ntriples([*triples, *index_rows(triples)]), ox.RdfFormat.N_TRIPLES)
    query = parse_query(f"PREFIX : <urn:> SELECT ?c {dataset} {{ {pattern} }}", "urn:own")
    text = engine_text(resolved(replace(query, traits=Traits.GRAPHS), {}, None), engine)

    def counted(term):
        seen.append(term)
        return ox.Literal(term.value)

    functions = engine.calls.functions | {ox.NamedNode("urn:counted"): counted}
    rows = store.query(text.replace("STR(", "<urn:counted>("), custom_functions=functions)
    assert [row["c"].value for row in rows] == ["urn:e7"]
    assert 0 < len(seen) < LINKS / 4
