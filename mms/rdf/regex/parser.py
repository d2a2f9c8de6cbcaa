"""From the text of a pattern to its tree."""

import re
import sys
from dataclasses import replace

from mms.rdf.regex import characters
from mms.rdf.regex.measures import size
from mms.rdf.regex.tree import (
    Anchor,
    Atomic,
    BackReference,
    BadPattern,
    Capture,
    Chars,
    Choice,
    Look,
    Node,
    Repeat,
    Series,
)

MAX_LENGTH = 50_000
MAX_SIZE = 50_000
MAX_COUNT = 100_000
MAX_GROUPS = 1_000
# Rust allows 250 levels, and may count five for one of ours.
MAX_DEPTH = 40
# Finding case variants takes time for each cased character of a range, and Unicode has about so many.
_CASED_CHARACTERS = 3_000
_MAX_FOLDED = 500_000

_SPACE = frozenset(" \t\n\r")
_DIGITS = frozenset("0123456789")
_XPATH_ESCAPES = frozenset("nrt\\|.?*+(){}-[]^$pPsSdDwWiIcC123456789")
_CONTROLS = {"n": "\n", "r": "\r", "t": "\t", "f": "\f"}
_ANCHORS = {
    "A": Anchor.START,
    "z": Anchor.END,
    "Z": Anchor.END_OR_FINAL_NEWLINE,
    "b": Anchor.WORD_EDGE,
    "B": Anchor.NO_WORD_EDGE,
}
_QUANTIFIERS = {"?": (0, 1), "*": (0, None), "+": (1, None)}
_COUNTS = re.compile(r"([0-9]+)(,([0-9]*))?")
_FLAGS = re.compile(r"([ismxu]*)(?:-([ismx]+))?([:)])")
_NAME = re.compile(r"P?<([A-Za-z_][A-Za-z0-9_]*)>")
_POSIX = re.compile(r"\[:(\^?)([a-z]+):\]")
_HEX = re.compile(r"x([0-9A-Fa-f]{2})|x\{([0-9A-Fa-f]{1,8})\}|u([0-9A-Fa-f]{4})")
_LOW_SURROGATE = re.compile(r"\\u([Dd][C-Fc-f][0-9A-Fa-f]{2})")


def read_tree(text: str, flags: str) -> tuple[Node, int]:
    """The tree, and the number of its capturing groups."""
    for flag in flags:
        if flag not in "smixq":
            raise BadPattern(f"{flag!r} is not a flag of a pattern: the flags are s, m, i, x and q")
    if len(text) > MAX_LENGTH:
        raise BadPattern(f"the pattern is longer than {MAX_LENGTH:,} characters")
    parser = _Parser(text, flags)
    tree = parser.whole()
    return tree, parser.groups


class _Parser:
    def __init__(self, text: str, flags: str) -> None:
        self.groups = 0
        self._text = text
        self._flags = frozenset(flags)
        self._at = 0
        self._depth = 0
        self._size = 0
        self._folded = 0
        self._in_class = False
        self._closed: set[int] = set()
        self._names: dict[str, int] = {}

    def whole(self) -> Node:
        if surrogate := re.search("[\ud800-\udfff]", self._text):
            raise _bad("half of a surrogate pair is no character", surrogate.start())
        if "q" in self._flags:
            return Series(tuple(map(self._literal, self._text)))
        tree = self._choice()
        if self._peek():
            raise _bad("`)` closes no group", self._at)
        return tree

    def _peek(self) -> str:
        if "x" in self._flags and not self._in_class:
            while self._text[self._at : self._at + 1] in _SPACE:
                self._at += 1
        return self._text[self._at : self._at + 1]

    def _next(self) -> str:
        char = self._peek()
        self._at += len(char)
        return char

    def _take(self, wanted: str) -> bool:
        return self._peek() == wanted and bool(self._next())

    def _match(self, syntax: re.Pattern[str]) -> re.Match[str] | None:
        if found := syntax.match(self._text, self._at):
            self._at = found.end()
        return found

    def _until_brace(self, start: int) -> str:
        inside = []
        while (char := self._next()) != "}":
            if not char:
                raise _bad("`{` is not closed (the character itself is `\\{`)", start)
            inside.append(char)
        return "".join(inside)

    def _descend(self, start: int) -> None:
        self._depth += 1
        if self._depth > MAX_DEPTH:
            raise _bad(f"brackets are nested more than {MAX_DEPTH} deep", start)

    def _choice(self) -> Node:
        branches = [self._series()]
        while self._take("|"):
            branches.append(self._series())
        return Choice(tuple(branches)) if len(branches) > 1 else branches[0]

    def _series(self) -> Node:
        items: list[Node] = []
        while self._peek() not in ("", "|", ")"):
            start, before = self._at, self._size
            atoms = self._atoms()
            if atoms:
                atoms[-1] = self._quantified(atoms[-1])
            items += atoms
            self._size = before + sum(map(size, atoms))
            if self._size > MAX_SIZE:
                raise _bad(f"too large: written out, it has more than {MAX_SIZE:,} parts", start)
        return items[0] if len(items) == 1 else Series(tuple(items))

    def _quantified(self, atom: Node) -> Node:
        if self._peek() in _QUANTIFIERS:
            least, most = _QUANTIFIERS[self._next()]
        elif self._take("{"):
            least, most = self._counts(self._at - 1)
        else:
            return atom
        if self._take("+"):
            return Atomic(Repeat(atom, least, most))
        return Repeat(atom, least, most, reluctant=self._take("?"))

    def _counts(self, start: int) -> tuple[int, int | None]:
        found = _COUNTS.fullmatch(self._until_brace(start))
        if not found:
            raise _bad("`{` starts none of {n}, {n,} and {n,m} (the character itself is `\\{`)", start)
        least, most = found[1], found[3] if found[2] else found[1]
        if any(len(count) > 20 or int(count or 0) > MAX_COUNT for count in (least, most)):
            raise _bad(f"too large: a count is above {MAX_COUNT:,}", start)
        if most and int(most) < int(least):
            raise _bad(f"the counts of `{{{found[0]}}}` are in the wrong order", start)
        return int(least), int(most) if most else None

    def _atoms(self) -> list[Node]:
        """One as a rule, but none for `(?i)` and several for `\\Q…\\E`."""
        start = self._at
        match char := self._next():
            case "(":
                return self._group(start)
            case "[":
                self._in_class = True
                chars = self._class(start)
                self._in_class = False
                return [chars]
            case "\\":
                return self._escaped_atoms(start)
            case ".":
                return [characters.ANY if "s" in self._flags else characters.NO_LINE_BREAK]
            case "^":
                return [Anchor.LINE_START if "m" in self._flags else Anchor.START]
            case "$":
                return [Anchor.LINE_END if "m" in self._flags else Anchor.END]
            case "?" | "*" | "+" | "{":
                raise _bad(f"`{char}` has nothing to repeat (the character itself is `\\{char}`)", start)
        return [self._literal(char)]

    def _literal(self, char: str) -> Chars:
        return self._cased(Chars(((ord(char), ord(char)),)))

    def _cased(self, chars: Chars) -> Chars:
        return characters.with_case_variants(chars) if "i" in self._flags else chars

    def _group(self, start: int) -> list[Node]:
        if not self._take("?"):
            return [self._capture(start)]
        if self._take(":"):
            return [self._body(start)]
        if name := self._match(_NAME):
            if name[1] in self._names:
                raise _bad(f"a second group is named `{name[1]}`", start)
            self._names[name[1]] = self.groups + 1
            return [self._capture(start)]
        if flags := self._match(_FLAGS):
            outer = self._flags
            self._flags = outer.union(flags[1]).difference(flags[2] or "")
            if flags[3] == ")":
                return []
            body = self._body(start)
            self._flags = outer
            return [body]
        if self._take(">"):
            return [Atomic(self._body(start))]
        behind = self._take("<")
        if (sign := self._next()) in ("=", "!"):
            return [Look(self._body(start), behind, negated=sign == "!")]
        raise _bad(f"`{self._text[start : self._at]}` starts no known kind of group", start)

    def _capture(self, start: int) -> Capture:
        self.groups += 1
        number = self.groups
        if number > MAX_GROUPS:
            raise _bad(f"too large: it has more than {MAX_GROUPS:,} capturing groups", start)
        body = self._body(start)
        self._closed.add(number)
        return Capture(body, number)

    def _body(self, start: int) -> Node:
        self._descend(start)
        outer = self._flags
        body = self._choice()
        if not self._take(")"):
            raise _bad("`(` is not closed", start)
        self._flags = outer
        self._depth -= 1
        return body

    def _escaped_atoms(self, start: int) -> list[Node]:
        # Flag x removes white space even after a backslash. Where that leaves no XPath, Perl's reading holds.
        if self._peek() not in _XPATH_ESCAPES:
            self._at = start + 1
        letter = self._text[self._at : self._at + 1]
        if letter in _ANCHORS:
            self._at += 1
            return [_ANCHORS[letter]]
        if letter == "Q":
            self._at += 1
            return list(map(self._literal, self._quoted()))
        if letter == "k" or letter in _DIGITS:
            return [self._back_reference(start)]
        meant = self._escape(start)
        return [self._literal(meant) if isinstance(meant, str) else meant]

    def _quoted(self) -> str:
        quoted, end, _ = self._text[self._at :].partition("\\E")
        self._at += len(quoted) + len(end)
        return quoted

    def _back_reference(self, start: int) -> BackReference:
        if self._take("k"):
            name = self._match(_NAME)
            number = self._names.get(name[1], 0) if name else 0
        else:
            number = int(self._next())
            while number and self._peek() in _DIGITS and number * 10 + int(self._peek()) <= self.groups:
                number = number * 10 + int(self._next())
        if number not in self._closed:
            raise _bad(f"`{self._text[start : self._at]}` refers to no group that ends before it", start)
        return BackReference(number, ignores_case="i" in self._flags)

    def _escape(self, start: int) -> str | Chars:
        if found := self._match(_HEX):
            code = int(found[1] or found[2] or found[3], 16)
            if 0xD800 <= code < 0xDC00 and (low := self._match(_LOW_SURROGATE)):
                code = 0x10000 + (code - 0xD800) * 0x400 + int(low[1], 16) - 0xDC00
            if code > sys.maxunicode or code in characters.SURROGATES:
                raise _bad(f"`\\{found[0]}` is no character", start)
            return chr(code)
        letter = self._text[self._at : self._at + 1]
        self._at += len(letter)
        if not letter:
            raise _bad("`\\` has nothing to escape", start)
        if letter in characters.ESCAPES:
            return characters.ESCAPES[letter]
        if letter in "pP":
            name = self._until_brace(start) if self._take("{") else self._next()
            chars = characters.named(name)
            if chars is None:
                raise _bad(f"`{name[:60]}` is no category, block or script of Unicode", start)
            return chars if letter == "p" else characters.opposite(chars)
        if letter.isalnum() and letter not in _CONTROLS:
            raise _bad(f"`\\{letter}` is not a valid escape here", start)
        return _CONTROLS.get(letter, letter)

    def _class(self, start: int) -> Chars:
        self._descend(start)
        negated = self._take("^")
        members: set[Chars] = set()
        minus = None
        while not (members and self._take("]")):
            if members and self._starts_subtraction():
                self._at += 2
                minus = self._class(self._at - 1)
                if not self._take("]"):
                    raise _bad("`]` must follow a subtracted class", self._at)
                break
            members.update(self._members(start))
        self._depth -= 1
        return replace(characters.union(members), negated=negated, minus=minus)

    def _starts_subtraction(self) -> bool:
        """`[_-[:alpha:]]` is valid XPath, so it subtracts."""
        return self._text.startswith("-[", self._at)

    def _members(self, class_start: int) -> list[Chars]:
        start = self._at
        if self._text.startswith("\\Q", start):
            self._at += 2
            return list(map(self._literal, self._quoted()))
        first = self._member(class_start)
        if isinstance(first, Chars):
            return [first]
        if self._text.startswith(("-]", "-[", "--["), self._at) or not self._take("-"):
            return [self._literal(first)]
        last = self._member(class_start)
        if isinstance(last, Chars):
            return [self._literal(first), self._literal("-"), last]
        if last < first:
            raise _bad(f"the range `{self._text[start : self._at]}` runs backwards", start)
        if "i" in self._flags:
            self._folded += min(ord(last) - ord(first), _CASED_CHARACTERS)
            if self._folded > _MAX_FOLDED:
                raise _bad("too large: it has too many wide ranges for flag i", start)
        return [self._cased(Chars(((ord(first), ord(last)),)))]

    def _member(self, class_start: int) -> str | Chars:
        start = self._at
        if found := self._match(_POSIX):
            if found[2] not in characters.POSIX:
                raise _bad(f"`{found[0]}` is no POSIX class", start)
            chars = self._cased(characters.POSIX[found[2]])
            return characters.opposite(chars) if found[1] else chars
        match char := self._next():
            case "":
                raise _bad("`[` is not closed", class_start)
            case "[":
                raise _bad("`[` inside a class must be written `\\[`", start)
            case "\\":
                return self._escape(start)
        return char


def _bad(cause: str, index: int) -> BadPattern:
    return BadPattern(f"{cause}, at character {index + 1} of the pattern")
