"""Values such as engineering models hold, spelled so that both Turtle and SPARQL read them."""

from tests.conformance.generated.dice import Dice


def _typed(datatype: str, *texts: str) -> list[str]:
    return [f'"{text}"^^xsd:{datatype}' for text in texts]


ITEMS = [f":i{number}" for number in range(6)]
CLASSES = [":Pump", ":Valve", ":Part"]

_EVERYDAY = {
    "integer": ["0", "1", "2", "3", "5", "7", "10", "12", "100", "-1", "-4", "250", "1000000"],
    "decimal": [
        "0.0",
        "0.1",
        "0.5",
        "1.5",
        "2.2",
        "2.5",
        "-2.5",
        "-0.5",
        "9.81",
        "10.0",
        "19.99",
        "0.001",
        "-273.15",
        "1250.75",
        "0.45359237",
    ],
    "double": [
        "0.0e0",
        "1.0e0",
        "1.5e0",
        "-2.5e0",
        "0.1e0",
        "1.0e3",
        "6.022e23",
        "1.6e-19",
        "2.99792458e8",
        "1.0e6",
        "9.81e0",
    ],
    "float": _typed("float", "0", "1.5", "0.1", "-2.5", "3.14", "100", "1.0E10"),
    "boolean": ["true", "false"],
    "string": [
        *('""', '"pump-7"', '"Pump"', '"pump"', '"valve 12"', '"a"', '"abab"', '"A-1_b.2"', '"5"', '"-1.5"'),
        *('"true"', '"2024-02-29"', '"Größe"', '"é"', '"泵"', '"a😀b"', '"\uff21"', '"US$ 5/kg"', '" x "'),
        *(r'"two\nlines"', r'"say \"hi\""', r'"C:\\dir"', '"1e3"', '"٣"'),
    ],
    "label": [
        *('"colour"@en-GB', '"color"@en-US', '"pump"@en', '"Pump"@en', '"Pumpe"@de', '"Straße"@de', '""@en'),
        *('"pompe à eau"@fr', '"泵"@zh-Hans', '"𠮷 max"@en', '"pump-7"@en-GB'),
    ],
    "dateTime": _typed(
        "dateTime",
        *("2024-01-31T10:30:00Z", "2024-02-29T23:59:59Z", "2023-12-31T22:00:00-05:00", "2021-06-15T08:00:00"),
        *("2024-01-31T12:30:00+02:00", "1999-12-31T00:00:00", "2025-03-01T06:15:30.25+05:30"),
    ),
    "date": _typed(
        "date", "2024-01-31", "2024-02-29", "2023-12-31", "1969-07-20", "2022-05-01Z", "2020-03-01+02:00"
    ),
    "time": _typed("time", "00:00:00", "08:30:00", "23:59:59.5", "12:00:00"),
    "dayTime": _typed("dayTimeDuration", "P1D", "PT1H30M", "-PT15M", "P30DT12H", "PT0S", "PT0.5S"),
    "yearMonth": _typed("yearMonthDuration", "P1M", "P1Y", "P1Y6M", "-P2M"),
    "duration": _typed("duration", "P1M", "P1D", "P1Y2M3DT4H", "PT2H", "-P1Y"),
    "iri": [*ITEMS[:3], *CLASSES, "<http://example.org/a/b#c>", "<http://example.org/größe>", "xsd:integer"],
    "other": ['"5 kg"^^:quantity', '"7"^^:quantity', *_typed("anyURI", "http://example.org/a")],
}
# These make the service keep spellings or leave the stores' own arithmetic, so some models have none.
_AWKWARD = {
    "integer": [
        *("9223372036854775807", "-9223372036854775808", "9223372036854775808", "4294967296", "007"),
        "123456789012345678901234567890",
        *_typed("int", "2", "5", "-7", "2147483647", "05"),
        *_typed("long", "3", "9223372036854775807"),
        *_typed("nonNegativeInteger", "0", "1", "2"),
        *_typed("positiveInteger", "1"),
        *_typed("short", "12"),
        *_typed("unsignedByte", "255"),
        *_typed("unsignedLong", "18446744073709551615"),
    ],
    "decimal": [
        *("1.50", "10.00", "3.14159265358979323846", "0.00000000000000000001", "-0.333333333333333333333333"),
        *("123456789012345678901234.5", "0.000000000000000001", "99999999999.999999999", '"5"^^xsd:decimal'),
    ],
    "double": ["1.50E0", "1e0", "1.0e308", "-0.0e0", *_typed("double", "INF", "-INF", "NaN", "2.5")],
    "float": _typed("float", "1.50", "INF", "NaN", "16777216"),
    "boolean": _typed("boolean", "1", "0"),
    "string": ['"pump"^^xsd:string'],
    "dateTime": _typed(
        "dateTime", "2024-01-31T10:30:00+00:00", "2024-01-31T10:30:00.000Z", "2022-08-09T17:45:10.500Z"
    ),
    "date": _typed("date", "2022-05-01+00:00"),
    "time": _typed("time", "08:30:00.000", "10:00:00Z"),
    "dayTime": _typed("dayTimeDuration", "PT90M", "PT24H"),
    "yearMonth": _typed("yearMonthDuration", "P18M"),
    "duration": _typed("duration", "P12M", "P0Y0M1D"),
    "other": [
        *_typed("integer", "n/a"),
        *_typed("decimal", "1,5"),
        *_typed("int", "3000000000"),
        *_typed("nonNegativeInteger", "-1"),
        *_typed("date", "2023-02-30"),
        *_typed("boolean", "yes"),
    ],
}
TYPES = list(_EVERYDAY)


def value(dice: Dice, type_: str, awkwardness: float) -> str:
    if type_ == "any":
        type_ = dice.pick(*TYPES, "other", "integer")
    if type_ == "number":
        type_ = dice.pick("integer", "integer", "decimal", "decimal", "decimal", "double", "float")
    if type_ in _AWKWARD and dice.chance(awkwardness):
        return dice.choice(_AWKWARD[type_])
    if type_ == "decimal" and dice.chance(0.3):
        return f"{dice.randint(0, 999)}.{dice.randint(0, 99)}{dice.randint(1, 9)}"
    return dice.choice(_EVERYDAY[type_])
