import random
from collections import defaultdict
from decimal import Decimal
from itertools import product

import pyoxigraph as ox
import pytest
import requests

from mms.rdf.datatypes import is_well_typed
from mms.rdf.literals import is_stable, is_value, one_spelling, stored_constant, value_key
from mms.rdf.masks import is_masked, is_unusual, layer_term
from mms.rdf.terms import XSD, literal, term_from_store, text_of
from tests.support.fuseki import skip_without_fuseki, start_fuseki

INTEGER_TYPES = """integer long int short byte nonNegativeInteger positiveInteger nonPositiveInteger
    negativeInteger unsignedLong unsignedInt unsignedShort unsignedByte"""
NUMBERS = """0 -0 +0 1 01 +1 -1 1. 1.0 1.50 1.5 .5 0.5 -0.0 0.0 10 10.0 100.00 1e0 1E0 10e-1 1e300 1e400
    -1e400 1e-400 INF +INF -INF inf Infinity NaN -NaN nan 1f 1d 0x1p0 1_0 \u0661 127 128 0300 16777217 0.1
    0.10000000000000001 0.1000000000000000000001 0.00000010 140737488355328.50 true false TRUE x . - N/A e
    1.0E300 1e-300 0.10E-299 4.9e-324 1.7976931348623157e308 1e76 1e77 2e77 1e78 1e-76 1e-77 1e-78 1e39
    0.123456789012345678901234567890123456789 123456789012345678901234567890.5 0.1234567890123456789
    170141183460469231731.687303715884105727 170141183460469231731.687303715884105728"""
LARGE = [str(sign * 2**bits + step) for sign, bits, step in product((1, -1), (55, 63, 64, 300), (-1, 0, 1))]
LARGE += [f"+{2**60}", f"0{2**60}", str(2**60), f"-0{2**60}", f"+0{2**63}"]
PADDED = ["", " ", " 1", "1 ", "\t1\r\n", " true ", " 1.50 ", "1 0", "\x0b1", "\u00a01", '1"', "1\\", "1\\n"]
DATES = "2020-01-01 2019-12-31 0000-01-01 -0000-01-01 -0001-01-01 7999-01-01 8193-01-01 2020-02-30"
DATES += " 0100-01-01 1582-10-10 1900-02-29 2000-02-29 2024-02-29 8000-01-01 9999-12-31"
TIMES = "00:00:00 24:00:00 00:00:00.0 00:00:00.10 00:00:00.1 00:00:00.1001 00:00:00.001 23:59:60"
ZONES = ["", "Z", "Z ", "+00:00", "-00:00", "+00:07", "-00:15", "-00:30", "-00:45", "-03:30", "+14:00"]
DURATIONS = "P1Y P12M P1D PT24H PT0S P0M -PT0S PT1.0S PT1S PT60S PT1M P"
DURATIONS += (
    " P1Y2M P3D PT5M PT90M -P1Y2M3DT4H5M6.7S P999999999Y11M999999999DT23H59M59.999999999S PT0.5S P1YT1S"
)


def typed(text, name):
    return literal(text, XSD + name)


def zoned(texts):
    return [text + zone for text in texts for zone in ZONES]


def chosen_literals():
    moments = [f"2019-12-31T{time}" for time in TIMES.split()] + [f"{day}T00:00:00" for day in DATES.split()]
    texts = {
        f"{INTEGER_TYPES} decimal float double boolean": NUMBERS.split() + LARGE + PADDED,
        "dateTime dateTimeStamp": zoned(moments),
        "date": zoned(DATES.split()),
        "time": zoned(TIMES.split()),
        "gYear gYearMonth gMonth gMonthDay gDay": zoned(["2020", "2020-01", "--01", "--01-01", "---01"]),
        "duration dayTimeDuration yearMonthDuration": DURATIONS.split(),
        "token anyURI hexBinary language": ["aa", " aa", "AA"],
    }
    return [typed(text, name) for names in texts for name in names.split() for text in texts[names]]


def random_literals(seed, count):
    rng = random.Random(seed)

    def digits(most):
        return "".join(rng.choices("0001599", k=rng.randint(1, most)))

    for _ in range(count):
        sign, most = rng.choice(["", "", "-", "+"]), rng.choice([3, 8, 16, 25])
        zone = rng.choice(["", "Z", f"{rng.choice('+-')}{rng.randint(0, 14):02}:{rng.randrange(4) * 15:02}"])
        day = f"{digits(4):0>4}-{rng.randint(1, 12):02}-{rng.randint(1, 31):02}"
        yield typed(sign + digits(most), rng.choice(["integer", rng.choice(INTEGER_TYPES.split())]))
        yield typed(f"{sign}{digits(most)}.{digits(most)}", "decimal")
        yield typed(f"{sign}{digits(3)}.{digits(most)}e{sign}{digits(2)}", rng.choice(["float", "double"]))
        yield typed(f"{day}T23:59:{rng.randrange(60):02}.{digits(4)}{zone}", "dateTime")
        yield typed(f"{day}T00:00:{rng.randrange(60):02}.{digits(10)}{zone}", "dateTime")
        yield typed(f"23:59:{rng.randrange(60):02}.{digits(10)}{zone}", "time")
        yield typed(day + zone, "date")


LITERALS = list(dict.fromkeys([*chosen_literals(), *random_literals(seed=1, count=300)]))


class Oxigraph:
    def __init__(self, folder):
        self._store = ox.Store(folder)
        self.update, self.query = self._store.update, self._store.query


class Fuseki:
    def __init__(self, url):
        self._url = url

    def update(self, text):
        requests.post(self._url, data={"update": text}, timeout=120).raise_for_status()

    def query(self, text):
        form = ox.QueryResultsFormat.JSON
        reply = requests.post(self._url, {"query": text}, headers={"Accept": form.media_type}, timeout=120)
        reply.raise_for_status()
        return ox.parse_query_results(reply.content, form)


def loaded(store, spellings):
    """Each literal is the object of its own index, in the spelling that each predicate stands for."""
    triples = (
        f"<urn:{index}> {predicate} {spelt(term)} .\n"
        for index, term in enumerate(LITERALS)
        for predicate, spelt in spellings.items()
    )
    store.update(f"INSERT DATA {{ {''.join(triples)} }}")
    return store


def opened(name, folder, spellings):
    if name == "oxigraph":
        yield loaded(Oxigraph(folder), spellings)
        return
    with skip_without_fuseki():
        server = start_fuseki(folder)
    try:
        fuseki = loaded(Fuseki(server.url), spellings)
        # After a restart, terms come from the disk and not from the cache of those just written.
        server.kill()
        server.start()
        yield fuseki
    finally:
        server.stop()


@pytest.fixture(scope="module", params=["oxigraph", "fuseki"])
def store(request, tmp_path_factory):
    spellings = {"<urn:written>": str, "<urn:stored>": stored_constant}
    yield from opened(request.param, tmp_path_factory.mktemp(request.param), spellings)


@pytest.fixture(scope="module", params=["oxigraph", "fuseki"])
def layer(request, tmp_path_factory):
    """A store of its own: once TDB2 has respelt a literal, its cache takes the new spelling for the old."""
    yield from opened(request.param, tmp_path_factory.mktemp(request.param), {"<urn:layer>": layer_term})


def written(subject):
    return LITERALS[int(subject.value.removeprefix("urn:"))]


def round_trips(store, predicate="<urn:written>"):
    pairs = [(written(row["s"]), str(row["o"])) for row in store.query(f"SELECT * {{ ?s {predicate} ?o }}")]
    assert len(pairs) == len(LITERALS)
    return pairs


@pytest.mark.parametrize("predicate", ["<urn:written>", "<urn:stored>"])
def test_what_a_store_returns_has_the_key_of_what_was_written(store, predicate):
    changed = [(term, returned) for term, returned in round_trips(store, predicate) if term != returned]
    assert changed
    assert [pair for pair in changed if not all(map(is_value, pair))] == []
    assert [(term, returned) for term, returned in changed if value_key(term) != value_key(returned)] == []


def test_literals_that_a_store_takes_for_one_term_have_one_key(store):
    rows = store.query("SELECT ?a ?b { ?a <urn:written> ?o . ?b <urn:written> ?o FILTER(?a != ?b) }")
    pairs = [(written(row["a"]), written(row["b"])) for row in rows]
    assert pairs
    assert [(a, b) for a, b in pairs if value_key(a) != value_key(b)] == []


def test_stable_terms_come_back_as_written(store):
    stable = [(term, returned) for term, returned in round_trips(store) if is_stable(term)]
    assert len(stable) > 50
    assert [(term, returned) for term, returned in stable if term != returned] == []


def test_a_stored_decimal_is_found_by_any_spelling_of_it_and_by_the_one_returned(store):
    spellings = defaultdict(set)
    for term, returned in round_trips(store, "<urn:stored>"):
        if term.endswith("#decimal>"):
            spellings[term] |= {stored_constant(term), stored_constant(returned)}
    table = " ".join(f"(<urn:{LITERALS.index(term)}> {o})" for term in spellings for o in spellings[term])
    rows = store.query(f"SELECT ?s {{ VALUES (?s ?o) {{ {table} }} ?s <urn:stored> ?o }}")
    found = [written(row["s"]) for row in rows]
    assert [term for term in spellings if found.count(term) != len(spellings[term])] == []


def value_of(term):
    text, datatype = text_of(term), term[term.rfind("<") + 1 : -1]
    name = datatype.removeprefix(XSD)
    if name not in ("integer", "decimal", "double", "float", "boolean") or not is_well_typed(text, datatype):
        return term
    if name in ("float", "boolean"):
        return value_key(term)
    return name, repr(float(text)) if name == "double" else Decimal(text)


def test_a_layer_gives_back_each_literal_as_written_or_a_number_by_its_value(layer):
    pairs = round_trips(layer, "<urn:layer>")
    assert [(term, got) for term, got in pairs if is_masked(got) and term_from_store(got) != term] == []
    plain = [(stored_constant(term), got) for term, got in pairs if not is_masked(got)]
    assert [(term, got) for term, got in plain if value_of(term) != value_of(got)] == []


def test_a_layer_finds_a_literal_by_every_spelling_of_its_value_and_by_no_other(layer):
    spellings = defaultdict(set)
    for term, returned in round_trips(layer, "<urn:layer>"):
        value = layer_term(term) if is_masked(returned) else value_of(stored_constant(term))
        spellings[value] |= {(term, layer_term(term)), (term, layer_term(term_from_store(returned)))}
    asked = [(o, {term for term, _ in pairs}) for pairs in spellings.values() for o in {o for _, o in pairs}]
    table = " ".join(f"({index} {o})" for index, (o, _) in enumerate(asked))
    found = defaultdict(set)
    for row in layer.query(f"SELECT ?index ?s {{ VALUES (?index ?o) {{ {table} }} ?s <urn:layer> ?o }}"):
        found[int(row["index"].value)].add(written(row["s"]))
    assert [
        (o, found[index] ^ terms) for index, (o, terms) in enumerate(asked) if found[index] != terms
    ] == []


def test_a_decimal_is_unusual_exactly_if_oxigraph_takes_it_for_no_number():
    decimals = [term for term in LITERALS if term.endswith("#decimal>") and "." in text_of(term)]
    for term in (term for term in decimals if not is_masked(layer_term(term))):
        assert is_unusual(term) != bool(
            ox.Store().query(f"ASK {{ FILTER isNumeric({layer_term(term)}) }}")
        ), term


def test_a_number_has_one_spelling_whatever_a_store_has_made_of_it(layer):
    pairs = [
        (stored_constant(term), got) for term, got in round_trips(layer, "<urn:layer>") if not is_masked(got)
    ]
    assert [(term, got) for term, got in pairs if one_spelling(term) != one_spelling(got)] == []


@pytest.mark.parametrize(
    ("name", "texts"),
    [
        ("decimal", "10 10.0  1.50 1.5  1e0 1e0"),
        ("integer", "+01 1  x x"),
        ("int", "01 01"),
        ("double", "150.0e0 150  15e-1 1.5  10000000000 1.0E10  0.0000001 1.0E-7  1e-6 0.000001  1e6 1.0E6"),
        ("double", "-0.0 -0  1e400 INF  NaN NaN  inf inf  0.30000000000000004 0.30000000000000004"),
        ("float", "0.10000000149 0.1  16777217 1.6777216E7  -1e39 -INF  3.4028235e38 3.4028235E38  NaN NaN"),
        ("dateTime", "2024-05-01T10:00:00.120+00:00 2024-05-01T10:00:00.12Z"),
        ("dateTimeStamp", "2024-05-01T10:00:00Z 2024-05-01T10:00:00Z"),
        ("duration", "P0Y0M1DT0H90M0.000S P1DT1H30M"),
    ],
)
def test_the_one_spelling_of_a_value(name, texts):
    terms = [typed(text, name) for text in texts.split()]
    assert list(map(one_spelling, terms[::2])) == terms[1::2]


def test_a_key_is_its_own_key():
    keys = {value_key(term) for term in LITERALS if is_value(term)}
    assert [key for key in keys if value_key(key) != key] == []


def test_values_that_both_stores_keep_apart_have_different_keys():
    texts = {
        "integer": ["0", "1", "-1", "10", str(2**63 - 1), str(-(2**63)), "x", "1.0"],
        "decimal": ["1", "1.5", "-1.5", "15", "0.1", "0.1000000000000000000001"],
        "double": ["1", "1.5", "INF", "NaN"],
        "float": ["1"],
        "boolean": ["true", "false"],
        "date": ["2020-01-01", "2020-01-01Z", "2020-01-01+00:30", "2020-01-01-00:45"],
    }
    keys = [value_key(typed(text, name)) for name in texts for text in texts[name]]
    assert len(set(keys)) == len(keys)


def test_an_integer_too_long_for_python_to_convert_has_a_key():
    assert value_key(typed("1" + "0" * 100_000 + "7", "integer")) == typed("7", "integer")


@pytest.mark.parametrize(
    ("text", "stored"), [("1.50", "1.5"), ("+01", "1.0"), (" .5\n", "0.5"), ("-0.00", "0.0"), ("1e0", "1e0")]
)
def test_a_decimal_is_stored_in_one_spelling(text, stored):
    assert stored_constant(typed(text, "decimal")) == typed(stored, "decimal")


@pytest.mark.parametrize("term", ["<urn:a>", '"1.50"', typed("01", "int"), typed(str(2**64), "integer")])
def test_other_terms_are_stored_as_written(term):
    assert stored_constant(term) == term


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        (typed("1", "int"), True),
        (typed('not "a" date', "date"), True),
        (typed("1", "token"), False),
        (literal(typed("1", "int")), False),
        ('"1"@en', False),
        (f"<{XSD}integer>", False),
        ("_:b", False),
    ],
)
def test_a_value_is_told_by_the_end_of_a_term_or_a_triple(term, expected):
    assert is_value(term) == is_value(f"<urn:s> <urn:p> {term}") == expected
