"""A file's text, which can be read more than once and need not fit in memory."""

import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Self

from mms.errors import BadEncoding
from mms.rdf.decoding import CHUNK_BYTES

ABSOLUTE_IRI = re.compile(r"[A-Za-z][A-Za-z0-9+.-]*:")

_SURROGATE = re.compile("[\ud800-\udfff]")


@dataclass(frozen=True)
class Source:
    chunks: Iterable[str]
    size: int
    base: str
    is_dataset: bool = False
    """Whether graphs keep their names. If not, the file may hold only one."""

    @classmethod
    def of_text(cls, text: str, base: str, *, is_dataset: bool = False) -> Self:
        if lone := _SURROGATE.search(text):
            raise BadEncoding(f"U+{ord(lone[0]):04X} is half of a surrogate pair, not a character")
        text = text.removeprefix("\ufeff")
        chunks = [text[at : at + CHUNK_BYTES] for at in range(0, len(text), CHUNK_BYTES)]
        return cls(chunks, len(text), base, is_dataset)

    def encoded(self) -> Iterator[bytes]:
        return (chunk.encode() for chunk in self.chunks)

    def position(self, offset: int) -> tuple[int, int]:
        """The line and column of a character. Like the parsers, this takes CR, LF or both as a line end."""
        line, column, previous = 1, 1, ""
        for chunk in self.chunks:
            part = chunk[:offset]
            line += part.count("\n") + part.count("\r") - (previous + part).count("\r\n")
            line_start = max(part.rfind("\n"), part.rfind("\r")) + 1
            column = (1 if line_start else column) + len(part) - line_start
            previous = part[-1:] or previous
            offset -= len(part)
            if offset == 0:
                break
        return line, column

    def find(self, text: str) -> tuple[int, int] | tuple[None, None]:
        """The line and column at which the text first occurs."""
        offset, window = 0, ""
        for chunk in self.chunks:
            offset += len(chunk)
            window = window[-len(text) :] + chunk
            if (index := window.find(text)) >= 0:
                return self.position(offset - len(window) + index)
        return None, None
