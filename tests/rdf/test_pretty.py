"""Pretty Turtle and TriG: how they look, and that they are exact and always the same."""

import io
import random
from pathlib import Path
from textwrap import dedent

import pytest
import rdflib

from mms.rdf import sorting
from mms.rdf.blank_nodes import blank_nodes_in, labelled_like, relabel
from mms.rdf.named_graphs import folded, is_named
from mms.rdf.pretty import pretty, statements
from mms.rdf.reading import read_dataset
from mms.rdf.terms import RDF, RDF_NIL, RDF_TYPE, XSD, literal, split, triple_term
from mms.rdf.writing import TRIG, TURTLE, W3C_PREFIXES
from tests.rdf.random_datasets import random_dataset

PREFIXES = {"": "urn:x:", **W3C_PREFIXES}
HEADER = "".join(f"@prefix {name}: <{iri}> .\n" for name, iri in sorted(PREFIXES.items())) + "\n"
FIRST, REST, REIFIES = (f"<{RDF}{name}>" for name in ("first", "rest", "reifies"))


def read(text, media_type=TRIG):
    return read_dataset(io.BytesIO(text.encode()), media_type, None, "http://base/").triples


def checked(triples, prefixes=PREFIXES, seed=0):
    """Their text, which must read back as them, and be the same with other labels and in another order."""
    text = "".join(pretty(triples, prefixes))
    assert labelled_like(read(text, TRIG if any(map(is_named, triples)) else TURTLE), triples) == triples, (
        text
    )
    dice, nodes = random.Random(seed), sorted(blank_nodes_in(triples))
    labels = dict(zip(nodes, dice.sample(nodes, len(nodes)), strict=True))
    shuffled = [relabel(triple, labels) for triple in dice.sample(sorted(triples), len(triples))]
    assert "".join(pretty(iter(shuffled), dict(reversed(prefixes.items())))) == text
    return text


def rewritten(text):
    return checked(read(HEADER + text)).removeprefix(HEADER)


LAYOUTS = {
    "headers, then subjects by name, with types and labels first": """
        :z
            a owl:Ontology .

        []
            a owl:Ontology .

        :a
            a
                :B ,
                :C ;
            rdfs:label "A"@en ;
            :p :a .

        :a1
            :p <urn:y:b> .

        []
            :p [] .
        """,
    "structures": """
        :a
            :empty () ;
            :point ( 1.5 2 ) ;
            rdfs:subClassOf
                :z ,
                [
                    a owl:Restriction ;
                    owl:onProperty [ owl:inverseOf :p ] ;
                    owl:allValuesFrom [
                        owl:unionOf (
                            :c
                            :b
                            ( [] )
                        )
                    ]
                ] .
        """,
    "lists that are not well formed": """
        :a
            :open [
                rdf:first 1 ;
                rdf:rest :more
            ] ;
            :typed [
                a rdf:List ;
                rdf:first 1 ;
                rdf:rest ( 2 3 )
            ] .
        """,
    "annotations": """
        :a
            :p :b {| :by :c |} {| :by :d {| :sure true |} |} ~ ~ :r ;
            :q [ :p 1 {| :by :c |} ] {|
                :by :c ;
                :on 2
            |} ;
            :says <<( :a :p :b )>> .

        :r
            :by :e .

        << :a :p :unsaid >>
            :by :c .
        """,
    "graphs": '''
        :a
            :p 1 .

        :g {
            :z
                a owl:Ontology .

            :a
                :p [
                    :q """one
        two"""
                ] .
        }
        ''',
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(name):
    text = dedent(LAYOUTS[name]).lstrip()
    assert rewritten(text) == text


def test_the_example_in_the_docs_is_pretty():
    page = (Path(__file__).parents[2] / "docs/reference/pretty-turtle.md").read_text(encoding="utf-8")
    example = page.partition("```turtle\n")[2].partition("```")[0]
    document = read_dataset(io.BytesIO(example.encode()), TURTLE, None, "http://base/")
    assert checked(document.triples, document.prefixes) == example


@pytest.mark.parametrize(
    "spelling",
    [
        *("0", "-12", "1.50", "-0.0", "1.0E0", "1e-3", "true", '"1"', '"1"^^xsd:int', '"1"^^xsd:boolean'),
        *(f'"{text}"^^xsd:integer' for text in ("01", "+1", "-0", "1.0", " 1", "", "\u0661")),
        *('"1"^^xsd:decimal', '"1."^^xsd:decimal', '"1.5"^^xsd:double', '"INF"^^xsd:double'),
        *(r'"a\\nb"', r'"a\rb"', '"""a\\r\nb"""', '"""1\n"""^^xsd:integer', '""""a"\n\\\\"""@en--rtl'),
        '"""\n\\"\\"" \\\\\\""""',
        *(":", ":1", ":a.b", ":é%20", ":a:b", "<urn:x:a.>", "<urn:x:-a>", "<urn:x:a/b>", "<urn:x:\xd7>"),
    ],
)
def test_a_term_is_short_only_where_that_is_exact(spelling):
    assert rewritten(f":s :p {spelling} .") == f":s\n    :p {spelling} .\n"


def test_a_language_is_not_taken_for_a_directive():
    checked(read(HEADER + ':a :p ("x"@base) ; :q "x"@base ; :r "x"@base . :b :p 1 .'), {})


def test_the_longest_namespace_that_fits_is_used():
    prefixes = {"short": "urn:x:", "long": "urn:x:a"}
    assert checked({"<urn:x:ab> <urn:x:a-b> <urn:x:b>"}, prefixes).endswith(
        "long:b\n    short:a-b short:b .\n"
    )


def test_an_edit_elsewhere_changes_no_label():
    shared = ":m :p _:x . :n :p _:x . _:x :q 1 ."
    before, after = rewritten(shared), rewritten(shared + ":a :p _:y . :b :p _:y .")
    assert before.count("_:") == 3
    assert set(before.splitlines()) < set(after.splitlines())


def tangle(seed):
    """Few enough links that some blank nodes can be nested, in lists and annotations that may be broken."""
    dice = random.Random(seed)
    blanks = [f"_:b{number}" for number in range(dice.randint(2, 30))]
    graphs = dice.choice([[None], [None] * 6 + ["<urn:x:g>", blanks[0]]])
    unused, quads = blanks.copy(), []

    def node():
        return dice.choice([*blanks, "<urn:x:a>", "<urn:x:b>"])

    def new():
        return unused.pop() if unused and dice.random() < 0.9 else node()

    def value():
        return dice.choice([new, new, node, lambda: RDF_NIL, lambda: literal("1", f"{XSD}integer")])()

    for _ in range(dice.randint(1, 12)):
        graph, kind = dice.choice(graphs), dice.random()
        if kind < 0.3:
            cells = [new() for _ in range(dice.randint(1, 3))]
            quads.append((node(), "<urn:x:p>", cells[0], graph))
            for cell, rest in zip(cells, [*cells[1:], dice.choice([RDF_NIL] * 5 + [node()])], strict=True):
                quads += [(cell, FIRST, value(), graph), (cell, REST, rest, graph)]
        elif kind < 0.6 and quads:
            *reified, home = dice.choice(quads)
            quads.append((reifier := new(), REIFIES, triple_term(*reified), dice.choice([home, graph])))
            quads += [(reifier, "<urn:x:by>", value(), home) for _ in range(dice.randrange(3))]
        else:
            quads.append((node(), dice.choice(["<urn:x:p>", RDF_TYPE, FIRST, REST]), value(), graph))
    kept = [quad for quad in quads if dice.random() < 0.95]
    return {f"{subject} {folded(predicate, graph)} {object_}" for subject, predicate, object_, graph in kept}


def test_any_structure_is_exact_and_has_one_text(effort):
    texts = [checked(tangle(seed), PREFIXES if seed % 2 else {}, seed) for seed in range(400 * effort)]
    for syntax in ("_:n", "[\n", "(\n", "{|", "~ _:", "<< ", "<<( ", " {\n"):
        assert sum(syntax in text for text in texts) > 5, syntax


def test_any_term_is_exact_and_has_one_text(effort):
    for seed in range(15 * effort):
        checked(random_dataset(seed), PREFIXES | {"e": "http://e/~é,"}, seed)


def test_sorting_on_disk_gives_the_same_text(monkeypatch):
    triples = random_dataset(0)
    text = checked(triples)
    monkeypatch.setattr(sorting, "_BYTES_IN_MEMORY", 500)
    assert checked(triples) == text


def chain_of(length, link, end):
    return {f"_:b{n} {link} {f'_:b{n + 1}' if n + 1 < length else end}" for n in range(length)}


def test_a_long_list_has_no_label():
    items = {f'_:b{n} {FIRST} "x"' for n in range(2_100)}
    assert "_:" not in checked({"<urn:x:a> <urn:x:p> _:b0", *items, *chain_of(2_100, REST, RDF_NIL)})


@pytest.mark.parametrize("shape", ["nodes", "lists", "annotations", "ring"])
def test_nesting_stays_within_what_parsers_take(shape):
    depth, triples = 2_100 if shape == "nodes" else 200, {"<urn:x:a> <urn:x:p> _:b0"}
    if shape == "nodes":
        triples |= chain_of(depth, "<urn:x:p>", '"end"')
    elif shape == "lists":
        triples |= chain_of(depth, FIRST, '"end"') | {f"_:b{n} {REST} {RDF_NIL}" for n in range(depth)}
    elif shape == "ring":
        triples = chain_of(depth, "<urn:x:p>", "_:b0")
    else:
        for n in range(depth):
            said = f'_:b{n} <urn:x:p> "x"'
            triples |= {said, f"_:b{n + 1} {REIFIES} {triple_term(*split(said))}"}
    text = checked(triples)
    assert max(map(len, text.splitlines())) < 400
    if shape != "annotations":
        assert len(rdflib.Graph().parse(data=text, format="turtle")) == len(triples)


def test_gist_needs_no_label(test_data):
    with (test_data / "gist" / "gistCore-v14.0.0.ttl").open("rb") as file:
        gist = read_dataset(file, TURTLE, None, "http://base/")
    text = checked(gist.triples, gist.prefixes)
    assert "_:" not in text
    assert "rdf:first" not in text
    assert text.split("\n\n")[1].splitlines()[1] == "    a owl:Ontology ;"


def test_statements_fit_into_a_file():
    triples = read(HEADER + "GRAPH :g { :b :p _:kept . _:kept :q [ :r 1 ; :s 2 ] . :a :p 1 {| :by :c |} }")
    assert statements(triples, {"x": "urn:x:"}, indent="\t", level=1, labelled={"_:kept"}) == [
        "x:a\n\t\tx:p 1 {| x:by x:c |} .",
        "x:b\n\t\tx:p _:kept .",
        "_:kept\n\t\tx:q [\n\t\t\tx:r 1 ;\n\t\t\tx:s 2\n\t\t] .",
    ]
