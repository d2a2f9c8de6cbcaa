import pytest
from hypothesis import given, seed, settings
from hypothesis import strategies as st

from mms.errors import BadEncoding
from mms.rdf import decoding
from mms.rdf.decoding import decode_text

TEXT = 'ASK { ?s ?p "Größe 🔧" }\r\n'
UNICODE = ["utf-8", "utf-16-le", "utf-16-be", "utf-32-le", "utf-32-be"]


@pytest.mark.parametrize("encoding", UNICODE)
@pytest.mark.parametrize("declared", [None, "utf-8", "UTF-16", "ISO-8859-1", "nonsense"])
def test_a_mark_wins_over_the_declared_charset(encoding, declared):
    assert decode_text(f"\ufeff{TEXT}".encode(encoding), declared) == TEXT


@pytest.mark.parametrize("encoding", UNICODE)
@pytest.mark.parametrize("declared", [None, "", "utf8", "UTF-16", "utf-32"])
def test_the_width_shows_without_a_mark(encoding, declared):
    assert decode_text(TEXT.encode(encoding), declared) == TEXT


@pytest.mark.parametrize(
    ("text", "charset"),
    [("é", "ISO-8859-1"), ("€", "windows-1252"), ("部品", "Shift_JIS"), ("é", '"latin1"')],
)
def test_a_declared_charset_is_used(text, charset):
    assert decode_text(f"# {text}".encode(charset.strip('"')), charset) == f"# {text}"


@pytest.mark.parametrize(
    "charset", ["nonsense", "zlib", "rot13", "unicode-escape", "utf-7", "a\0b", "\ud800"]
)
def test_what_is_not_a_charset_is_refused(charset):
    with pytest.raises(BadEncoding, match="not a character encoding"):
        decode_text(b"ASK {}", charset)


@pytest.mark.parametrize("chunk", [1, 2, 3, 1024])
def test_a_code_page_is_not_guessed(chunk, monkeypatch):
    monkeypatch.setattr(decoding, "CHUNK_BYTES", chunk)
    with pytest.raises(BadEncoding, match="line 2: byte 0xE9 at offset 7 is not valid UTF-8") as raised:
        decode_text("# a\ncafé au lait".encode("latin-1"), None)
    assert "charset=" in raised.value.hint


@pytest.mark.parametrize("encoding", UNICODE)
def test_text_that_ends_inside_a_character_is_refused(encoding):
    with pytest.raises(BadEncoding):
        decode_text("# 🔧".encode(encoding)[:-1], None)


@pytest.mark.parametrize("encoding", UNICODE)
def test_a_character_may_span_chunks(encoding, monkeypatch):
    monkeypatch.setattr(decoding, "CHUNK_BYTES", 5)
    assert decode_text(f"\ufeff{TEXT}".encode(encoding), None) == TEXT


@seed(1)
@settings(max_examples=150, deadline=None, database=None)
@given(st.binary(max_size=12), st.sampled_from([None, "utf-16", "cp1252", "gbk", "iso-2022-jp"]))
def test_any_bytes_give_encodable_text_or_a_refusal(data, charset):
    try:
        text = decode_text(data, charset)
    except BadEncoding:
        return
    assert text.encode().decode() == text
