"""The quick way through a template must agree with the full grammar, also about faults and their places."""

import random

import pytest

from mms.errors import MmsError
from mms.rdf.sparql import limits, parse_update
from mms.rdf.sparql.lexer import Scanner
from mms.rdf.sparql.plain_statements import PlainStatements
from mms.rdf.sparql.term_reader import Reader, is_canonical_iri, is_canonical_string
from mms.rdf.terms import literal, text_of

BASE = "http://example.org/repo/main"
PROLOGUE = "PREFIX : <urn:x:> PREFIX a: <urn:a:> "
NAMES = [
    *(":a", ":b", ":", "a:a", ":a.b", ":a:b", r":a\,b", r":a\.", ":%41", ":é"),
    *("<urn:x:a>", r"<urn:x:\u0041>", "<#b>", "<>"),
]
LITERALS = [
    *("1", "-1.50", "1e3", "1.e3", ".5", "+01", "true", "FALSE", '""', "''", '"a"', "'a\"'", '"a . } #"'),
    *(r'"\"\\\n"', r'"\u0041\'"', '"\t"', '"""a"\r\n""b"""', "'''a'''"),
    *('""@en', '"a"@en-GB', '"a"@en--rtl', '"a" @en', '"1"^^:int', "'1'^^<urn:x:int>", '"a"^^<#t>'),
    '"a"^^<http://www.w3.org/2001/XMLSchema#string>',
]
OTHERS = [
    *("_:n", "_:m.n", "[]", "[ :p 1 ]", "(1 :a)"),
    *("<<( :a :p 1 )>>", "<< :a :p 1 >>", ":a ~", ":a {| :p 1 |}"),
]
FAULTS = [
    *("?v", "$v", "a", "no:a", "<a b>", "<urn:a b>", "<urn:{>", "<urn:a<b>", "<A-mms-blank:x>", ":a/:b"),
    *('"', "'''", r'"\q"', '"a\nb"', '"a"@1', '"a"^^no:a', "1a", "@prefix"),
    *(".", ";", ",", "}", "<", "\\", "GRAPH :g { :a :p 1 }", ""),
]
GAPS = [" "] * 12 + ["", "\n", "\t", " # . }\r", "#\n"]
FORMS = ["INSERT DATA { @ }", "DELETE DATA {@}", "INSERT { GRAPH :g { @ } @ } WHERE {}", "DELETE WHERE { @ }"]


def request(choice):
    def token(usual):
        return choice.choice(FAULTS if choice.random() < 0.01 else usual) + choice.choice(GAPS)

    def joined(mark, part):
        return "".join(token([mark]) * bool(n) + part() for n in range(choice.randint(1, 2)))

    def node(usual):
        return token(OTHERS if choice.random() < 0.03 else usual)

    def properties():
        return token([*NAMES, "a"]) + joined(",", lambda: node(NAMES + LITERALS))

    def block():
        return joined(".", lambda: node(NAMES) + joined(";", properties)) + token(["", ".", ";", "; ."])

    def operation():
        declaration = choice.choice(["", "", "PREFIX : <urn:y:> ", "BASE <urn:z:z> "])
        return declaration + "".join(block() if each == "@" else each for each in choice.choice(FORMS))

    return PROLOGUE + " ; ".join(operation() for _ in range(choice.randint(1, 2)))


def outcome(text):
    try:
        return parse_update(text, BASE)
    except MmsError as error:
        return type(error), error.detail, error.hint


def by_the_full_grammar(texts, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(PlainStatements, "read_into", lambda *_: None)
        return list(map(outcome, texts))


def test_any_request_is_read_or_refused_as_by_the_full_grammar(effort, monkeypatch):
    choice = random.Random(3)
    texts = [request(choice) for _ in range(1_500 * effort)]
    expected = by_the_full_grammar(texts, monkeypatch)
    assert 0.2 < sum(isinstance(each, list) for each in expected) / len(texts) < 0.8
    for text, wanted in zip(texts, expected, strict=True):
        assert outcome(text) == wanted, text


@pytest.mark.parametrize("statement", [": : : .", ": a 1, : ; : '1'^^: ."])
def test_abbreviations_pass_their_limit_at_the_same_place(statement, monkeypatch):
    monkeypatch.setattr(limits, "FREE_EXPANSION", 0)
    text = f"PREFIX : <urn:{'x' * 1_000}> INSERT DATA {{ {f'{statement} ' * 100} }}"
    (refusal,) = by_the_full_grammar([text], monkeypatch)
    assert limits.EXPANSION.what in refusal[1]
    assert outcome(text) == refusal


def test_a_token_that_comes_again_is_not_read_again(monkeypatch):
    calls, advance = [], Scanner.advance
    monkeypatch.setattr(Scanner, "advance", lambda self: calls.append(None) or advance(self))
    statements = ":a a :b ; :p 1.50, 'a'@en ; .\n<urn:x:a> :q '''a''' . " * 100
    (operation,) = parse_update(f"{PROLOGUE} INSERT DATA {{ {statements} }}", BASE)
    assert len(operation.insertions) == 400
    assert len(calls) < 50


def test_a_token_that_is_taken_as_it_stands_is_its_term():
    for character in map(chr, [*range(0x300), 0x2028, 0xFEFF, *range(0xFFFD, 0x10001)]):
        for text in (character, f"\\{character}"):
            tokens = [
                *filter(is_canonical_iri, [f"<x:{text}>", f"<x://{text}>", f"<x:?{text}>", f"<x:#{text}>"]),
                *filter(is_canonical_string, [f'"{text}"']),
            ]
            for token in tokens:
                assert Reader(token, BASE).constant("a term") == token
                assert token[0] == "<" or literal(text_of(token)) == token
