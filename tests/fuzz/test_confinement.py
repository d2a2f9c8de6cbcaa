from contextlib import closing

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mms.rdf.sparql.syntax import Group
from tests.fuzz.confinement import SEEDS, Confinement

WORDS = sorted({word for seed in SEEDS for word in seed.split(" ")} | set("\"'#\\<>\n\r\u00a0\u1680"))


@pytest.fixture(scope="module")
def confinement():
    with closing(Confinement()) as confinement:
        yield confinement


@st.composite
def altered_seeds(draw):
    words = [word + " " for word in draw(st.sampled_from(SEEDS)).split(" ")]
    for _ in range(draw(st.integers(1, 3))):
        at = draw(st.integers(0, len(words)))
        new = draw(st.sampled_from(WORDS) | st.text(max_size=2)) + draw(st.sampled_from([" ", ""]))
        words[at : at + draw(st.integers(0, 1))] = [new]
    return "".join(words)


def test_altered_requests_are_refused_or_confined(confinement):
    let_through = []

    @settings(derandomize=True, database=None, deadline=None, max_examples=600)
    @given(altered_seeds())
    def check(text):
        let_through.append(confinement.check(text))

    check()
    assert any(let_through)


@pytest.mark.parametrize("seed", SEEDS)
def test_each_seed_is_tried_and_none_with_service_is_let_through(confinement, seed):
    assert confinement.spell_out(seed) is not None
    let_through = confinement.check(seed)
    assert not (let_through and " SERVICE" in seed)


def test_the_check_notices_a_request_to_the_listener(confinement):
    with pytest.raises(AssertionError, match="opened a URL"):
        confinement.check_engine_text(confinement.spell_out("ASK { SERVICE <MOCK> { ?s ?p ?o } }"))


@pytest.mark.parametrize("text", ["SELECT * { ?s ?p ?o }", "CONSTRUCT WHERE { ?s ?p ?o }"])
def test_the_check_notices_a_second_graph(confinement, monkeypatch, text):
    monkeypatch.setattr("tests.fuzz.confinement._OWN", "urn:x:other")
    with pytest.raises(AssertionError, match="another graph"):
        confinement.check(text)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("SELECT * { GRAPH <urn:r:a/locks/v> { ?s ?p ?o } }", "another graph"),
        ("SELECT * { ?s ?p ?o }", "folded predicate"),
    ],
)
def test_the_check_notices_named_graphs_in_a_default_graph(confinement, monkeypatch, text, complaint):
    monkeypatch.setattr("mms.rdf.sparql.datasets.matching._is_not_reserved", lambda _: Group(()))
    with pytest.raises(AssertionError, match=complaint):
        confinement.check(text)


def test_the_check_notices_a_name_that_reaches_the_engine(confinement):
    with pytest.raises(AssertionError, match="another graph"):
        confinement.check_engine_text("SELECT * { GRAPH <urn:x-arq:UnionGraph> { ?s ?p ?o } }")


def test_the_check_notices_a_change_to_another_version(confinement, monkeypatch):
    monkeypatch.setattr("mms.rdf.sparql.graph_names.GraphNames.writable", lambda _, name: name)
    with pytest.raises(AssertionError, match="name is reserved"):
        confinement.check("INSERT DATA { GRAPH <urn:r:a/locks/v> { :a :p 1 } }")


def test_the_check_notices_a_form_that_the_engine_must_not_get(confinement):
    with pytest.raises(AssertionError, match="neither a SELECT nor an ASK"):
        confinement.check_engine_text("CONSTRUCT WHERE { ?s ?p ?o }")


def test_the_check_notices_an_ill_formed_triple(confinement, monkeypatch):
    monkeypatch.setattr(
        "tests.fuzz.confinement.construct", lambda _, __, take: take(b'"a" <urn:x:p> "b" .\n')
    )
    with pytest.raises(SyntaxError):
        confinement.check("CONSTRUCT WHERE { ?s ?p ?o }")


@pytest.mark.parametrize(
    "text",
    [
        "<http:a>",
        "<FILE:/a>",
        "BASE <MOCK> <//a.invalid>",
        r"<\u0068ttp:a>",
        r"<\U00000068ttp:a>",
        "BIND(IRI(?x) AS ?u) SERVICE ?u {}",
    ],
)
def test_input_that_could_name_another_url_is_never_tried(confinement, text):
    assert confinement.spell_out(text) is None
