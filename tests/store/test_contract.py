"""What the service relies on, on each store."""

from concurrent.futures import ThreadPoolExecutor

import pytest

from mms.concurrency.query_limits import Limits
from mms.rdf.chunks import triples_of
from mms.rdf.results import rows
from mms.rdf.sparql import parse_query
from mms.rdf.terms import literal
from mms.store.interface import Pattern, Write

G, H = "urn:test:g", "urn:test:h"
A, B, C = "<urn:a> <urn:p> <urn:x>", '<urn:a> <urn:q> "y"', "<urn:b> <urn:p> <urn:x>"


def content(store, *graphs):
    with store.scan(graphs) as quads:
        found = sorted(quads)
    with store.dump(graphs) as chunks:
        assert sorted(quads_in(chunks)) == found
    return found


def quads_in(chunks):
    return [(graph, triple) for graph, chunk in chunks for triple in triples_of([chunk])]


def swap(old, new, graph=G):
    write = Write(requires=[(graph, old)])
    write.replace(graph, {old}, {new})
    return write


def test_a_write_applies_when_its_condition_holds(store):
    store.load(G, [A])
    write = swap(A, B)
    write.insertions[H].append(C)
    assert store.write(write)
    assert content(store, G, H) == [(G, B), (H, C)]


def test_a_write_whose_condition_fails_changes_nothing(store):
    store.load(G, [C])
    write = swap(A, B)
    write.deletions[G].append(C)
    assert not store.write(write)
    assert content(store, G) == [(G, C)]


def test_only_one_write_finds_a_graph_empty(store):
    writes = [Write(requires_none=[Pattern(G)]), Write(requires_none=[Pattern(G)])]
    writes[0].insertions[G].append(A)
    writes[1].insertions[G].append(B)
    assert list(map(store.write, writes)) == [True, False]
    assert content(store, G) == [(G, A)]


def test_racing_writes_have_one_winner(store):
    current = A
    store.load(G, [current])
    with ThreadPoolExecutor(4) as pool:
        for round_ in range(15):
            rivals = [f'<urn:a> <urn:p> "{round_} {n}"' for n in range(4)]
            won = list(pool.map(store.write, [swap(current, rival) for rival in rivals]))
            assert won.count(True) == 1
            current = rivals[won.index(True)]
    assert content(store, G) == [(G, current)]


def test_a_write_outlives_the_store_object(open_store):
    first = open_store()
    first.load(G, [A])
    first.write(swap(A, B))
    first.close()
    assert content(open_store(), G) == [(G, B)]


@pytest.mark.parametrize(
    ("terms", "expected"),
    [
        (("<urn:a>",), [A, B]),
        (("<urn:a>", "<urn:p>"), [A]),
        (("<urn:a>", "<urn:q>", '"y"'), [B]),
        (("<urn:a>", "<urn:q>", '"z"'), []),
        ((None, "<urn:p>", "<urn:x>"), [A, C]),
    ],
)
def test_find_matches_within_one_graph(store, terms, expected):
    store.load(G, [A, B, C])
    store.load(H, [A, "<urn:a> <urn:p> <urn:other>"])
    assert sorted(store.find([Pattern(G, *terms)])) == [(G, triple) for triple in expected]


def test_find_gives_no_neighbours_of_a_number(store):
    numbers = [f'"{n}"^^<http://www.w3.org/2001/XMLSchema#integer>' for n in (254, 255, 256, 300)]
    store.load(G, [f"<urn:a> <urn:p> {number}" for number in numbers])
    assert store.find([Pattern(G, None, "<urn:p>", numbers[1])]) == [(G, f"<urn:a> <urn:p> {numbers[1]}")]


def test_a_sample_has_one_predicate_and_one_graph_and_no_more_than_was_asked(store):
    some = [f'<urn:s{n}> <urn:p> "{n}"' for n in range(5)]
    store.load(G, [*some, "<urn:a> <urn:q> <urn:b>"])
    store.load(H, ["<urn:a> <urn:p> <urn:other>"])
    assert sorted(store.sample(G, "<urn:p>", 9)) == some
    assert (
        len(set(store.sample(G, "<urn:p>", 3)).intersection(some)) == len(store.sample(G, "<urn:p>", 3)) == 3
    )


def test_holds_needs_every_quad(store):
    store.load(G, [A])
    assert store.holds([(G, A)])
    assert not store.holds([(G, A), (H, A)])


def test_a_scan_does_not_see_a_later_write(store):
    store.load(G, [A])
    with store.scan([G]) as quads:
        assert store.write(swap(A, B))
        assert list(quads) == [(G, A)]


def test_a_dump_gives_its_graphs_in_their_order_as_of_one_instant(store):
    many = [f"<urn:a> <urn:p> <urn:x:{'x' * 100}{n}>" for n in range(5_000)]
    store.load(H, many)
    store.load(G, [A])
    with store.dump([H, "urn:test:missing", G]) as chunks:
        assert store.write(swap(A, B))
        *first, last = quads_in(chunks)
    assert (sorted(first), last) == (sorted((H, triple) for triple in many), (G, A))


def test_a_query_sees_its_graphs_as_one_and_no_other(store):
    store.load(G, [A])
    store.load(H, [B])
    store.load("urn:test:secret", [C])
    query = parse_query("SELECT ?s ?y { ?s <urn:p> ?x OPTIONAL { ?s <urn:q> ?y } }", "urn:ref")
    with store.query(query, [G, H], Limits(10, 2**30)) as solutions:
        assert list(rows(solutions)) == [{"s": "<urn:a>", "y": '"y"'}]


@pytest.mark.parametrize(
    "term",
    [
        literal('" } ; DROP ALL ; \\u0041 \\ \n\r\t\x00\x7f \u2028 \U0001f680 $graph'),
        "<http://example.org/a/../b/./c>",
        "<http://example.org/\u00e9%41>",
        '"x"@en-us',
        '"[1"^^<http://w3id.org/awslabs/neptune/SPARQL-CDTs/List>',
        *(literal('é\n"\\\U0001f680' * 20_000) + suffix for suffix in ("", "@en-us", "^^<urn:type>")),
        f'"{"x" * 40_000}"^^<http://www.w3.org/2001/XMLSchema#integer>',
    ],
    ids=lambda term: ascii(term[-20:]),
)
def test_a_term_comes_back_as_written_and_can_be_deleted(store, term):
    triple = f"<urn:a> <urn:p> {term}"
    store.load(G, [triple])
    store.load(H, [A])
    assert store.write(swap(A, triple, H))
    assert content(store, G, H) == [(G, triple), (H, triple)]
    assert store.find([Pattern(G, "<urn:a>", "<urn:p>", term)]) == [(G, triple)]
    removal = Write(requires_none=[Pattern("urn:done")])
    removal.deletions[G].append(triple)
    removal.insertions["urn:done"].append(A)
    assert store.write(removal)
    assert content(store, G) == []


def test_a_dropped_graph_is_gone_however_large(store):
    store.load(G, (f"<urn:s{n}> <urn:p> <urn:o>" for n in range(12_000)))
    store.load(H, [A])
    store.load("urn:test:kept", [A])
    assert len(content(store, G)) == 12_000
    store.drop([G, H, "urn:missing"])
    assert store.graphs() == ["urn:test:kept"]
