"""The tokens of SPARQL 1.2, read one at a time."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from mms.errors import BadSparql, LimitExceeded, NotAllowed
from mms.rdf.decoding import with_line_feeds
from mms.rdf.sparql import limits
from mms.rdf.sparql.limits import Limit

_LETTER = (
    "A-Za-z\u00c0-\u00d6\u00d8-\u00f6\u00f8-\u02ff\u0370-\u037d\u037f-\u1fff\u200c\u200d\u2070-\u218f"
    "\u2c00-\u2fef\u3001-\ud7ff\uf900-\ufdcf\ufdf0-\ufffd\U00010000-\U000effff"
)
_FIRST = _LETTER + "_0-9"
_LATER = _FIRST + "\u00b7\u0300-\u036f\u203f\u2040"
_LOCAL_ESCAPE = r"%[0-9A-Fa-f]{2}|\\[_~.\-!$&'()*+,;=/?\#@%]"
GAP = r"[ \t\r\n]*+(?:\#[^\r\n]*+[ \t\r\n]*+)*+"
"""What may stand between two tokens."""

# Repeats are possessive, so that a failed match never backtracks. A prefix has a bounded length
# because every keyword is first tried as one. `<<iri>` is a comparison with an IRI, as in SPARQL 1.1.
_TOKEN = re.compile(
    rf"""{GAP}(?:
      (?P<iri><[^<>"{{}}|^`\x00-\x20]*+>)
    | (?P<name>(?:[{_LETTER}][{_LATER}.\-]{{0,1000}}+(?<!\.))?:
        (?:(?:[{_FIRST}:]|{_LOCAL_ESCAPE})(?:\.*+(?:[{_LATER}:\-]++|{_LOCAL_ESCAPE}))*)?)
    | (?P<variable>[?$][{_FIRST}][{_LATER}]*+)
    | (?P<long_string>"{{3}}|'{{3}})
    | (?P<string>"[^"\\\r\n]*+(?:\\.[^"\\\r\n]*+)*+"|'[^'\\\r\n]*+(?:\\.[^'\\\r\n]*+)*+')
    | (?P<number>[+-]?(?:[0-9]++\.[0-9]*+[eE][+-]?[0-9]++|(?:[0-9]*+\.)?[0-9]++(?:[eE][+-]?[0-9]++)?))
    | (?P<mark><<(?![^<>"{{}}|^`\x00-\x20]*+>)\(?|\)?>>|\{{\||\|\}}
        |\^\^|&&|\|\||[<>!]=|[{{}}()\[\].,;*/+\-=<>!^|?~])
    | (?P<word>[A-Za-z][A-Za-z0-9_]*+)
    | (?P<blank>_:[{_FIRST}](?:[{_LATER}.\-]*[{_LATER}\-])?)
    | (?P<language>@[A-Za-z][A-Za-z0-9\-]*+)
    | (?P<end>\Z)
    | (?P<stray>.)
    )""",
    re.VERBOSE | re.DOTALL,
)
_LONG_STRING_STOP = {quotes: re.compile(rf"\\.|{quotes}", re.DOTALL) for quotes in ('"""', "'''")}
_SURROGATE = re.compile("[\ud800-\udfff]")
_SHOWN_CHARACTERS = 100


def position(text: str, offset: int) -> tuple[int, int]:
    """The line and column of an offset, both counted from 1."""
    before = with_line_feeds(text[:offset])
    return before.count("\n") + 1, len(before) - before.rfind("\n")


def shown(token: str) -> str:
    """A token as an error message quotes it."""
    return f"`{token}`" if len(token) <= _SHOWN_CHARACTERS else f"`{token[:_SHOWN_CHARACTERS]}...`"


class Scanner:
    """A cursor on one token.

    `kind` is a keyword in capitals, `a`, a punctuation mark, or the name of a group of `_TOKEN`.
    """

    def __init__(self, text: str) -> None:
        self.text = text.removeprefix("\ufeff")
        self.kind = self.token = ""
        self.start = self._end = self._depth = 0
        if not text.isascii() and (surrogate := _SURROGATE.search(self.text)):
            raise self.error("half of a surrogate pair is not a character", surrogate.start())
        self.advance()

    def advance(self) -> str:
        """Step over the current token, and return it as written."""
        passed = self.token
        match = _TOKEN.match(self.text, self._end)
        assert match is not None, "`end` or `stray` matches anywhere"
        kind = match.lastgroup or "stray"
        self.start, self._end = match.span(kind)
        self.token = token = match[kind]
        if kind == "mark":
            kind = token
        elif kind == "word":
            kind = token if token == "a" else token.upper()
        elif kind == "long_string":
            kind = "string"
            self._finish_long_string()
        elif kind == "stray":
            raise self.error("this string is not closed" if token in "\"'" else f"unexpected {token!r}")
        self.kind = kind
        return passed

    def move_to(self, text: str, offset: int) -> None:
        """Go on from the token at this place, which may be in another text."""
        self.text, self._end = text, offset
        self.advance()

    def _finish_long_string(self) -> None:
        for stop in _LONG_STRING_STOP[self.token].finditer(self.text, self._end):
            if stop[0] == self.token:
                self._end = stop.end()
                self.token = self.text[self.start : self._end]
                return
        raise self.error("this string is not closed")

    def is_at_call(self) -> bool:
        """Whether the token is a bare word with a bracket after it."""
        return self.kind.isupper() and self.text.startswith("(", self._end)

    def accept(self, kind: str) -> bool:
        if self.kind != kind:
            return False
        self.advance()
        return True

    def expect(self, kind: str) -> None:
        if not self.accept(kind):
            raise self.expected(f"`{kind}`")

    def open(self, bracket: str) -> None:
        self._deepen()
        self.expect(bracket)

    def close(self, bracket: str) -> None:
        self._depth -= 1
        self.expect(bracket)

    @contextmanager
    def nested(self) -> Iterator[None]:
        """Around a recursion that has no brackets."""
        self._deepen()
        yield
        self._depth -= 1

    def _deepen(self) -> None:
        """Every recursion of the parser passes through here, which bounds its depth."""
        self._depth += 1
        if self._depth > limits.NESTING.most:
            raise self.exceeded(limits.NESTING)

    def expected(self, wanted: str) -> BadSparql:
        found = "the end of the text" if self.kind == "end" else shown(self.token)
        return self.error(f"expected {wanted}, found {found}")

    def error(self, detail: str, offset: int | None = None, *, hint: str | None = None) -> BadSparql:
        return BadSparql(detail, *position(self.text, self.start if offset is None else offset), hint=hint)

    def refusal(self, detail: str, hint: str, offset: int | None = None) -> NotAllowed:
        return NotAllowed(self.located(detail, offset), hint=hint)

    def exceeded(self, limit: Limit) -> LimitExceeded:
        return LimitExceeded(self.located(f"over the limit of {limit.most:,} {limit.what}"))

    def located(self, detail: str, offset: int | None = None) -> str:
        return self.error(detail, offset).detail
