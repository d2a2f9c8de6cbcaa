"""XPath's regular expressions mean the same on Oxigraph, on Jena and in Python."""

import json
import os
import random

import pyoxigraph
import pytest
import requests

from mms.rdf.regex import JAVA_FIXES, BadPattern, parse_pattern, parse_replacement, spell_replacement

SEEDS = range(int(os.environ.get("MMS_TEST_REGEX_SEEDS", "1")))

# A pattern, its flags, texts in which it is found, and texts in which it is not.
ESCAPES = [
    (r"^\w+$", "", ["Größe", "a+$", "e\u0301", "😀"], ["a_b", "a-b", "a b"]),
    (r"\W", "", ["_", "\n", "\u0378"], ["é", "+"]),
    (r"\d\D", "", ["1a", "٣x"], ["²a", "1٣"]),
    (r"\s\s", "", [" \t", "\r\n"], ["\f\f", "\xa0\xa0", "\v\v"]),
    (r"\S", "", ["\f", "\xa0"], [" \n"]),
    (r"^\i\c*$", "", ["_a-1.b", "é:·"], ["1a", "-", "a b"]),
    (r"\I\C", "", ["1 "], ["a ", "11"]),
    (r"^[\w-.]+$", "", ["é-b.c"], ["a,b"]),
    (r"[^\W\d]", "", ["é"], ["_", "٣"]),
    (r"[^\s\S]", "", [], ["a", " "]),
    (r"^\\w\\\w$", "", ["\\w\\é"], ["\\é\\é"]),
    (r"\Q\w.\E\w", "", ["\\w.é"], ["a.é"]),
    (r"a-[b][a-z-[aeiou]][^a-c-[x]]", "", ["a-bcd"], ["a-bed", "a-bcx", "a-bca"]),
    (r"[\w-[\d]]", "", ["é"], ["1", "-"]),
]
SEARCHES = [
    *ESCAPES,
    ("", "", ["", "a"], []),
    (r"[a-z-[a-f-[c]]]", "", ["c", "g"], ["a"]),
    (r"\p{Lu}\P{L}", "", ["É1"], ["é1", "Éa"]),
    (r"^\p{Lu}[\p{Ll}]$", "i", ["Aa"], ["aa", "AA"]),
    (r"\p{IsBasicLatin}\P{IsLatin-1Supplement}", "", ["aa"], ["éa", "aé"]),
    (r"\p{IsGreek}", "", ["λ"], ["\u1f00"]),
    (r"\p{Greek}", "", ["λ", "\u1f00"], ["a"]),
    (r"\p{IsHighSurrogates}", "", [], ["😀"]),
    (r"^.$", "", ["\x85", "\u2028", "😀"], ["\n", "\r"]),
    (r"^.$", "s", ["\n", "\r", "😀"], ["", "ab"]),
    (r"a$", "", ["a"], ["a\n", "a\r"]),
    (r"^b$", "m", ["a\nb\nc", "b\n"], ["a\rb", "b\r\n", "b\u2028"]),
    (r"^$", "m", ["", "\n", "a\n\nb"], ["a\n"]),
    (r"\n$", "m", ["\n\n"], ["a\n"]),
    ("a b{1, 2} [ ]#c", "x", ["abb #c"], ["ab ", "a b #c"]),
    (r"a\ sb\ ,", "x", ["a\tb ,"], ["a sb ,"]),
    (r"émile[k-m]", "i", ["ÉMILEL", "émile\u212a"], ["emilel"]),
    (r"[^q][a-z-[io]]", "i", ["aB"], ["Qb", "aO"]),
    (r"ß", "i", ["ẞ"], ["ss"]),
    (r"a.[\E ", "qix", ["A.[\\e "], ["ab[\\E "]),
    (r"^[a&&b~~c||+--]+$", "", ["a&~|,"], ["d"]),
    (r"^[😀-😎]{2}$", "", ["😀😎"], ["😀"]),
    (r"^(.)\1$", "i", ["éÉ"], ["ab"]),
    (r"^(a)\10$", "", ["aa0"], ["aa"]),
    (r"^(a)?b\1$", "", ["b", "aba"], ["ab"]),
    (r"^(?:(a)|b)\1$", "", ["b", "aa"], ["a"]),
    (r"\bé\b", "", ["a é."], ["aé", "é_"]),
    (r"\B", "", ["", "ab"], ["a😀a"]),
    (r"\Aa\Z", "", ["a", "a\n"], ["a\r", "a\n\n"]),
    (r"(a(?i)b|c)d(?s:.)", "", ["aBd\n", "Cd."], ["Abd.", "cD."]),
    (r"(?<=^.)a(?!b)", "", ["😀a"], ["xab", "xxa"]),
    (r"(?<=a+)b", "", ["aab"], ["b"]),
    (r"(?<x_1>a)(?P<y>b)\k<x_1>", "", ["aba"], ["abb"]),
    (r"a*+a", "", [], ["aaa"]),
    (r"\/\:\"\_\#\ \<\x41\x{1F600}\u00e9\uD83D\uDE00\f", "", ['/:"_# <A😀é😀\f'], []),
    (r"[[:alpha:]][[:^digit:]]\p{Punct}", "", ["aa$"], ["éa$", "a1$"]),
    (r"^[]a-z0-9-_]+]}$", "", ["]a-_]}"], ["A]}"]),
]
# A text, a pattern, its flags, a replacement, and the result.
REPLACEMENTS = [
    ("abab", "a.*?b", "", "[$0]", "[ab][ab]"),
    ("ab", "(a)|(b)", "", "<$1|$2>", "<a|><|b>"),
    ("a", "(a)", "", "$1x$10$2$25$01", "axa05a"),
    ("abcdefghijk", "(.)" * 11, "", r"$11$12$1$3", "ka2ac"),
    ("abcdefghijk", "(.)" * 11, "", "$1\\$1", "a$1"),
    ("a", "a", "", r"\$1\\n{1}", "$1\\n{1}"),
    ("a.b", ".", "q", "$1\\", "a$1\\b"),
    ("Größe_1", r"\W", "", "", "Größe1"),
    ("a\nb\n", r"(\w)$", "m", "$1;", "a;\nb;\n"),
    ("😀é", "(?<n>.)", "", "$1$1", "😀😀éé"),
    ("aBcD", "(?=[A-Z])", "", " ", "a Bc D"),
    ("ab", "(a)++c|b", "", "<$1>", "a<>"),
    ("1b2b", r"(?:(\d)b)*\db", "", "$1", "1"),
]


def quoted(text):
    return json.dumps(text, ensure_ascii=False)


def select(expressions):
    return "SELECT " + " ".join(f"({each} AS ?v{n})" for n, each in enumerate(expressions)) + " {}"


def on_oxigraph(expressions):
    (row,) = pyoxigraph.Store().query(select(expressions))
    return [None if term is None else term.value for term in row]


def post(fuseki, query):
    return requests.post(fuseki.url, data={"query": query}, timeout=120)


def on_jena(fuseki, expressions):
    response = post(fuseki, select(expressions))
    assert response.ok, response.text
    (row,) = response.json()["results"]["bindings"]
    return [row.get(f"v{n}", {}).get("value") for n in range(len(expressions))]


def in_python(text, pattern, flags, replacement):
    parsed = parse_pattern(pattern, flags)
    if replacement is None:
        return str(parsed.search(text, 60)).lower()
    return parsed.replace(text, parse_replacement(replacement, parsed), 60)


def expression(flavour, text, pattern, flags, replacement):
    parsed = parse_pattern(pattern, flags)
    arguments = f"{quoted(text)}, {quoted(parsed.spelt(flavour))}"
    if replacement is None:
        return f"REGEX({arguments})"
    spelt = spell_replacement(parse_replacement(replacement, parsed), flavour)
    return f"REPLACE({arguments}, {quoted(spelt)})"


def can_run(flavour, pattern, flags, replacement):
    parsed = parse_pattern(pattern, flags)
    if replacement is None:
        return parsed.spelt(flavour) is not None
    return parsed.can_replace_on(flavour, parse_replacement(replacement, parsed))


def searches(table):
    return {
        (text, pattern, flags, None): answer
        for pattern, flags, found, missed in table
        for texts, answer in ((found, "true"), (missed, "false"))
        for text in texts
    }


EXPECTED = searches(SEARCHES) | {case[:4]: case[4] for case in REPLACEMENTS}


@pytest.fixture(params=["rust", "java"])
def wrong_on_store(request):
    flavour = request.param
    fuseki = request.getfixturevalue("fuseki") if flavour == "java" else None

    def wrong(expected):
        cases = [case for case in expected if can_run(flavour, *case[1:])]
        assert len(cases) > len(expected) / 3
        answers = []
        for start in range(0, len(cases), 200):
            batch = [expression(flavour, *case) for case in cases[start : start + 200]]
            answers += on_jena(fuseki, batch) if fuseki else on_oxigraph(batch)
        pairs = zip(cases, answers, strict=True)
        return [(case, answer, expected[case]) for case, answer in pairs if answer != expected[case]]

    return wrong


def test_python_gives_xpaths_answers():
    assert {case: in_python(*case) for case in EXPECTED} == EXPECTED


def test_a_store_gives_xpaths_answers(wrong_on_store):
    assert wrong_on_store(EXPECTED) == []


def test_an_engine_is_spared_only_what_it_cannot_run():
    def unspelt(flavour):
        return {
            pattern for pattern, flags, *_ in SEARCHES if parse_pattern(pattern, flags).spelt(flavour) is None
        }

    def unreplaced(flavour):
        return {case[1] for case in REPLACEMENTS if not can_run(flavour, *case[1:4])}

    assert unreplaced("rust") == {"(?=[A-Z])", "(a)++c|b"}
    assert unreplaced("java") == {"(?=[A-Z])", "(a)++c|b", r"(?:(\d)b)*\db"}
    assert unspelt("java") == {r"^(a)?b\1$", r"^(?:(a)|b)\1$", r"(?<=a+)b"}
    assert unspelt("rust") - unspelt("java") == {
        *(r"^$", r"\n$", r"^(.)\1$", r"^(a)\10$", r"\Aa\Z", r"(?<=^.)a(?!b)", r"a*+a"),
        r"(?<x_1>a)(?P<y>b)\k<x_1>",
    }


@pytest.mark.parametrize("flavour", ["rust", "java"])
def test_a_simple_pattern_stays_simple(flavour):
    text = r"^Part (?:A|BC)-[0-9]{2,4}\.(x+?)"
    assert parse_pattern(text, "").spelt(flavour) == text


def test_jena_mends_a_computed_pattern(fuseki):
    def mended(pattern):
        text = quoted(pattern)
        for old, new in JAVA_FIXES:
            text = f"REPLACE({text}, {quoted(old)}, {quoted(new)})"
        return text

    expected = searches(ESCAPES)
    answers = on_jena(fuseki, [f"REGEX({quoted(text)}, {mended(pattern)})" for text, pattern, *_ in expected])
    assert dict(zip(expected, answers, strict=True)) == expected


@pytest.mark.parametrize(
    ("pattern", "message"),
    [
        ("a(b", "`(` is not closed, at character 2"),
        ("ab)", "`)` closes no group, at character 3"),
        ("a[]", "`[` is not closed, at character 2"),
        ("[a[b]]", "inside a class"),
        ("[z-a]", "runs backwards"),
        ("[a-[b]c]", "must follow a subtracted class"),
        ("a**", "nothing to repeat"),
        ("a{2,1}", "wrong order"),
        ("a{,1}", "starts none of"),
        (r"\y", r"`\y` is not a valid escape"),
        ("a\\", "nothing to escape"),
        (r"(a\1)", "refers to no group"),
        (r"\p{IsNowhere}", "no category, block or script"),
        (r"\x{110000}", "no character"),
        ("\ud800", "no character"),
        ("(?R)", "no known kind of group"),
        ("(a{1000}){1000}", "too large"),
        ("(" * 30 + "a" + ")+" * 30, "too large"),
        pytest.param("a{" + "9" * 5000 + "}", "too large", id="long count"),
        pytest.param("(?i)" + "[!-\uffff]" * 9000, "too large", id="wide ranges"),
        pytest.param("(" * 10_000, "nested", id="deep groups"),
        pytest.param("()" * 10_000, "capturing groups", id="many groups"),
        pytest.param("[a-" * 10_000, "nested", id="deep classes"),
        pytest.param("a" * 100_000, "longer than", id="long"),
    ],
)
def test_a_bad_pattern_is_refused_with_its_cause(pattern, message):
    with pytest.raises(BadPattern) as refusal:
        parse_pattern(pattern, "")
    assert message in str(refusal.value)


def test_an_unknown_flag_is_refused():
    with pytest.raises(BadPattern, match="'g' is not a flag"):
        parse_pattern("a", "ig")


@pytest.mark.parametrize("replacement", ["a$", "a$x", "a${1}", "a\\", "a\\n"])
def test_a_bad_replacement_is_refused(replacement):
    with pytest.raises(BadPattern, match="at character 2 of the replacement"):
        parse_replacement(replacement, parse_pattern("(a)", ""))


def test_the_deepest_patterns_run_everywhere(wrong_on_store):
    patterns = ["(b|c" * 40 + "a" + ")*" * 40, "[a-z-" * 39 + "[b]" + "]" * 39, "a?" * 900]
    expected = {("a", pattern, "", None): "true" for pattern in patterns}
    assert {case: in_python(*case) for case in expected} == expected
    assert wrong_on_store(expected) == []


@pytest.mark.parametrize("timeout", [-1, 0.01])
def test_an_endless_match_is_stopped(timeout):
    pattern = parse_pattern(r"^(a|aa)+\1$", "")
    with pytest.raises(TimeoutError):
        pattern.search("a" * 200 + "b", timeout)
    with pytest.raises(TimeoutError):
        pattern.replace("a" * 200 + "b", (), timeout)


ALPHABET = "aaabbABéÉßk\u212a1٣_-&. \n\n\r\x85😀"
SETS = [*(rf"\{letter}" for letter in "wWdDsSiIcCn.-"), r"\p{Lu}", r"\P{Ll}", r"\P{IsBasicLatin}"]
MEMBERS = [*SETS, "a", "b", "a-k", "A-Z", "é", "&&", "~", " ", "😀", "[:punct:]"]


def some_class(rng):
    minus = "-" + some_class(rng) if rng.random() < 0.2 else ""
    return f"[{rng.choice(['', '^'])}{''.join(rng.choices(MEMBERS, k=rng.randint(1, 3)))}{minus}]"


def some_piece(rng, depth):
    kind = rng.random()
    if kind < 0.12:
        return rng.choice(["^", "$", "^", "$", r"\b", r"\B", r"\z", r"\Z", r"\1", "(?i)"])
    if kind < 0.16 and depth:
        return f"(?{rng.choice(['=', '!', '<=', '<!'])}{some_pattern(rng, 0)})"
    if kind < 0.4 and depth:
        body = some_pattern(rng, depth - 1)
        atom = f"({rng.choice(['', '', '?:', '?i:', '?s:'])}{body})"
        # XPath does not say whether a loop goes on after a turn that took nothing, and the engines differ.
        if parse_pattern("()" + f"(?:{body})", "").may_match_no_characters:
            return atom
    else:
        atom = rng.choice([some_class(rng), rng.choice(SETS), rng.choice("aabAéßk😀.."), "a"])
    return atom + rng.choice(
        [""] * 12 + ["?", "*", "+", "??", "*?", "+?", "{2}", "{0,2}", "{1,}?", "*", "++"]
    )


def some_pattern(rng, depth):
    branches = range(rng.choice([1, 1, 2]))
    return "|".join("".join(some_piece(rng, depth) for _ in range(rng.randint(1, 3))) for _ in branches)


def generated(seed):
    rng = random.Random(seed)
    for _ in range(150):
        text, flags = some_pattern(rng, 2), "".join(flag for flag in "smi" if rng.random() < 0.3)
        try:
            pattern = parse_pattern(text, flags)
        except BadPattern:
            continue
        assert pattern.matches_empty == pattern.search("", 60), text
        for _ in range(3):
            subject = "".join(rng.choices(ALPHABET, k=rng.randint(0, 8)))
            yield subject, text, flags, None if pattern.may_match_no_characters else "<$0|$1|$2>"


@pytest.mark.parametrize("seed", SEEDS)
def test_the_engines_agree_on_generated_patterns(wrong_on_store, seed):
    assert wrong_on_store({case: in_python(*case) for case in generated(seed)}) == []
