"""Local copies of the contexts that a JSON-LD file refers to."""

import gzip
import io
import json
from itertools import pairwise

import pytest

from mms import errors
from mms.client.local_contexts import with_contexts
from mms.rdf.reading import read_document
from tests.support.client import canonical, triples

A, B, C = "https://example.org/c/a", "https://example.org/c/b", "https://example.org/c/c"
P, Q = {"p": "urn:x:p"}, {"q": "urn:x:q"}
NODE = {"@id": "urn:x:s"}
JSON_TERM = {"@id": "urn:x:data", "@type": "@json"}
LOOKALIKE = {"@context": A}


def inlined(document, contexts):
    files = {url: {"@context": context} for url, context in contexts.items()}
    return with_contexts(json.dumps(document).encode(), None, files)


@pytest.mark.parametrize(
    ("document", "contexts", "expected"),
    [
        ({"@context": A, "p": 1}, {A: P}, ":s :p 1 ."),
        ({"@context": [A, {"p": "urn:x:own"}, B], "p": 1, "q": 2}, {A: P, B: Q}, ":s :own 1 ; :q 2 ."),
        ({"@context": [A], "p": 1, "q": 2}, {A: ["b", P], B: Q}, ":s :p 1 ; :q 2 ."),
        ({"@context": [A, B], "p": 1, "q": 2}, {A: [C, P], B: C, C: Q}, ":s :p 1 ; :q 2 ."),
        ({"@context": A, "p": 1}, {A: P, B: Q}, ":s :p 1 ."),
        ({"@context": [A, B], "p": 1}, {A: {"y": "x:y", "x": "urn:x:"}, B: {"p": "y"}}, ":s :y 1 ."),
        ({"@context": [A, {"@vocab": "x:"}], "p": 1}, {A: {"x": "urn:x:"}}, ":s :p 1 ."),
        ({"@context": [A, B], "p": 1}, {A: {"x": "urn:x:"}, B: {"@vocab": "x:"}}, ":s :p 1 ."),
        ({"@context": "c.jsonld", "p": 1}, {"c.jsonld": P}, ":s :p 1 ."),
        ({"@context": P, "p": {"q": 2, "@context": B}}, {B: Q}, ":s :p [ :q 2 ] ."),
        (
            {"@context": A, "p": {"q": 2}},
            {A: {"@version": 1.1, "p": {"@id": "urn:x:p", "@context": "b"}}, B: Q},
            ":s :p [ :q 2 ] .",
        ),
        ({"@context": {"@import": A, "p": "urn:x:own"}, "p": 1, "q": 2}, {A: P | Q}, ":s :own 1 ; :q 2 ."),
        ({"@context": A, "p": {"@id": "o"}}, {A: P | {"@base": "http://other/"}}, ":s :p <http://base/o> ."),
        (
            {"@context": {"@import": A}, "p": {"@id": "o"}},
            {A: P | {"@base": "http://other/"}},
            ":s :p <http://other/o> .",
        ),
    ],
)
def test_a_file_means_what_it_would_with_its_contexts_fetched(document, contexts, expected):
    read = read_document(io.BytesIO(inlined(NODE | document, contexts)), None, None, "http://base/")
    assert canonical(read.triples) == canonical(triples(expected))


def test_a_large_context_for_each_of_many_nodes_is_sent_only_as_far_as_it_is_used():
    prefix = {"ex": "http://example.org/"}
    vocabulary = prefix | {f"p{n}": {"@id": f"urn:x:p{n}", "@type": "@id"} for n in range(3_000)}
    made = json.loads(inlined([{"@context": A, "p7": "urn:x:o"}] * 3_000, {A: vocabulary}))
    assert made == [{"@context": {"p7": vocabulary["p7"]}, "p7": "urn:x:o"}] * 3_000
    one = inlined({"@context": A, "p7": "urn:x:o"}, {A: vocabulary})
    assert read_document(io.BytesIO(one), None, None, "http://base/").prefixes == prefix


def test_all_but_the_contexts_keeps_its_spelling_and_its_line():
    rest = ',\r\n "p": [1.10, 1E400, -0, 12345678901234567890123, "\\u00e9 é \\"@context\\": "] }'
    text = f'{{ "\\u0040context" : [\n"{A}",\n{{"@version": 1.10}}]{rest}'
    made = with_contexts(text.encode(), None, {A: b'{"@context": {"p":\n"urn:x:p"}}'}).decode()
    assert made == f'{{ "\\u0040context" : [{{"p":"urn:x:p"}},{{"@version":1.10}}]\n\n{rest}'


@pytest.mark.parametrize(
    ("context", "members", "is_literal"),
    [
        ({}, {"urn:x:p": {"@type": "@json", "@value": LOOKALIKE}}, True),
        ({"v": "@value"}, {"urn:x:p": {"@type": "@json", "v": [LOOKALIKE]}}, True),
        ({"d": JSON_TERM}, {"d": {"deep": [LOOKALIKE]}}, True),
        ({"d": JSON_TERM, "n": "@nest"}, {"n": {"d": LOOKALIKE}}, True),
        ({"d": JSON_TERM}, {"urn:x:p": {"@context": {"d": "urn:x:d"}, "d": LOOKALIKE}}, False),
        ({"d": JSON_TERM}, {"urn:x:p": {"@context": None, "d": LOOKALIKE}}, False),
        ({"p": {"@id": "urn:x:p", "@context": {"d": JSON_TERM}}}, {"p": [{"d": LOOKALIKE}]}, True),
        ({"p": {"@id": "urn:x:p", "@context": {"d": JSON_TERM}}}, {"d": LOOKALIKE}, False),
        ({"T": {"@id": "urn:x:T", "@context": {"d": JSON_TERM}}}, {"d": LOOKALIKE, "@type": "T"}, True),
        (
            {"T": {"@id": "urn:x:T", "@context": {"d": JSON_TERM}}},
            {"@type": "T", "urn:x:p": {"d": LOOKALIKE}},
            False,
        ),
        ({"d": JSON_TERM, "m": {"@id": "urn:x:m", "@container": "@index"}}, {"m": {"d": LOOKALIKE}}, False),
        (
            {
                "T": {"@id": "urn:x:T", "@context": {"d": JSON_TERM}},
                "m": {"@id": "urn:x:m", "@container": "@type"},
            },
            {"m": {"T": {"d": LOOKALIKE}}},
            True,
        ),
    ],
)
def test_only_a_json_literal_keeps_what_looks_like_a_reference(context, members, is_literal):
    made = inlined(members | {"@context": A}, {A: context}).decode()
    assert made.count(A) == is_literal


@pytest.mark.parametrize(
    "save",
    [
        lambda text: text.encode("utf-8-sig"),
        lambda text: text.encode("utf-16"),
        lambda text: gzip.compress(text.encode()),
    ],
    ids=["mark", "utf-16", "gzip"],
)
def test_files_are_read_as_people_save_them(tmp_path, save):
    (path := tmp_path / "context").write_bytes(save('{"@context": {"é": "urn:x:p"}}'))
    made = with_contexts(save(f'{{"@context": "{A}", "é": "ü"}}'), None, {A: path})
    assert json.loads(made) == {"@context": {"é": "urn:x:p"}, "é": "ü"}


@pytest.mark.parametrize(
    ("context", "files", "cause"),
    [
        (A, {A: {"@context": B}, B: {"@context": [P, A]}}, f"refers to itself: {A} -> {B} -> {A}"),
        (A, {A: {"@context": {"p": {"@id": "urn:x:p", "@context": A}}}}, "refers to itself"),
        (A, {A: {"@context": "b"}}, f"{A} refers to {B}"),
        (A, {A: P}, 'has no "@context"'),
        (A, {A: b"<html>"}, f"given for {A}: line 1, column 1: the JSON is not well-formed"),
        (A, {A: b'{"\xff": 1}'}, "not valid UTF-8"),
        (A, {A: b"\x1f\x8bcut"}, "not valid gzip"),
        (A, {A: "/no/such/file"}, f"/no/such/file, given for {A}: No such file"),
        (A, {B: {"@context": P}}, f"refers to the context {A}, and not to {B}"),
        ({"@import": A}, {A: {"@context": [P]}}, "must be one object"),
        ([A, Q], {A: {"@context": {"@propagate": False}}}, "@propagate"),
    ],
)
def test_a_mistake_is_named(context, files, cause):
    with pytest.raises(errors.BadInput) as raised:
        with_contexts(json.dumps({"@context": context, "p": 1}).encode(), None, files)
    assert cause in raised.value.detail


def test_contexts_that_multiply_each_other_are_refused():
    urls = [f"{A}{n}" for n in range(40)]
    padding = {"@vocab": "urn:" + "x" * 50_000}
    files = {url: {"@context": [after, after, padding]} for url, after in pairwise(urls)}
    with pytest.raises(errors.LimitExceeded):
        with_contexts(json.dumps({"@context": urls[0]}).encode(), None, files | {urls[-1]: {"@context": P}})
