import pyoxigraph as ox
import pytest

from mms.rdf import results
from mms.rdf.masks import INVALID_MASK, MASK, is_masked, is_unusual, masked
from mms.rdf.terms import XSD, literal, term_from_store

PLAIN = """integer 01 -9223372036854775808 9223372036854775807 unknown; decimal 1.50 .5; double 1e300 NaN;
    float 1; boolean 1 true; date 2024-05-01 2024-02-29Z; time 10:00:00; gYear 2024; token 1;
    dateTime 2024-05-01T10:00:00Z 2024-05-01T10:00:00.123+02:00 2024-05-01T10:00:00.123456;
    duration P1Y2M P3D PT5M PT0S -P1YT0.5S; dayTimeDuration PT5M; yearMonthDuration P0M"""
MASKED = """int 2 02; nonNegativeInteger -0; unsignedLong 18446744073709551615; integer 9223372036854775808;
    dateTimeStamp 2024-05-01T10:00:00Z; date 2024-05-01-00:15 -0044-03-15; time 24:00:00; duration P12M PT90M;
    dateTime 2024-05-01T10:00:00+00:00 2024-05-01T10:00:00.000 2024-05-01T10:00:00.120
    2024-05-01T10:00:00.12"""
INVALID = """byte 300 x; nonNegativeInteger -1; double inf 1d; dateTimeStamp 2024-05-01T10:00:00; integer 1.0;
    date 2023-02-29 1900-02-29; boolean TRUE; yearMonthDuration P1D"""


def cases(table, mask):
    rows = (row.split() for row in table.split(";"))
    return [(text, name, mask) for name, *texts in rows for text in texts]


@pytest.mark.parametrize(
    ("text", "name", "mask"),
    [
        *cases(PLAIN, ""),
        *cases(MASKED, MASK),
        *cases(INVALID, INVALID_MASK),
        (" 1", "integer", INVALID_MASK),
        (" 1.5\n", "decimal", ""),
        ('"^^<1', "int", INVALID_MASK),
        pytest.param("9" * 5000, "integer", MASK, id="long"),
        pytest.param("9" * 5000, "byte", INVALID_MASK, id="long byte"),
        pytest.param("0" * 5000, "integer", "", id="long zero"),
    ],
)
def test_which_literals_are_masked(text, name, mask):
    term = literal(text, XSD + name)
    assert masked(term) == literal(text, mask + XSD + name)
    assert term_from_store(masked(term)) == term
    assert is_masked(masked(term)) == bool(mask)
    # A layer has this one in another spelling than format 1 gave it.
    assert is_unusual(term) == is_unusual(f"<urn:s> <urn:p> {term}") == (bool(mask) or text == "1e300")


MASKED_INT = masked(literal("2", XSD + "int"))
DECOYS = [
    MASKED_INT,
    MASKED_INT[3:] + "\t",
    f'"datatype":"{MASK}{XSD}int"',
    f'<literal datatype="{MASK}{XSD}int">',
]


@pytest.mark.parametrize("term", [f"<{MASK}{XSD}int>", "_:b", *map(literal, DECOYS)])
def test_what_only_looks_masked_is_left_alone(term):
    assert not is_masked(term)
    assert masked(term) == term_from_store(term) == term


@pytest.mark.parametrize("media_type", results.MEDIA_TYPES)
def test_results_are_unmasked_wherever_their_pieces_end(media_type, monkeypatch):
    monkeypatch.setattr(results, "_PIECE_BYTES", 1)
    texts = [*DECOYS, "\\", *(str(3**power) for power in range(300))]
    terms = [literal(text, XSD + "nonNegativeInteger") for text in texts] + list(map(literal, DECOYS))

    def written(terms):
        table = "?datatype\t?b\n" + "".join(f"{term}\t{term}\n" for term in terms)
        pieces = []
        results.write_results(
            ox.parse_query_results(table, ox.QueryResultsFormat.TSV), media_type, pieces.append
        )
        return b"".join(pieces)

    assert written(map(masked, terms)) == written(terms)
    assert written(terms).count(MASK.encode()) == 4 * len(DECOYS)
