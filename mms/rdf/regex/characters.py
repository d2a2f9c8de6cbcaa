"""The sets of characters that escapes and names stand for, and the case variants of characters.

General categories stay names, which all engines know and test quickly. All else becomes spans.
"""

import sys
from array import array
from bisect import bisect_left, bisect_right
from collections import defaultdict
from collections.abc import Iterable
from dataclasses import replace
from functools import cache, lru_cache

import regex

from mms.rdf.regex.tree import Chars, Span

SURROGATES = range(0xD800, 0xE000)
_CASED_BELOW = 0x20000
_SUBCATEGORIES = {"L": "ultmo", "M": "nce", "N": "dlo", "P": "cdseifo", "Z": "slp", "S": "mcko", "C": "cfon"}
_CATEGORIES = {major + minor for major, minors in _SUBCATEGORIES.items() for minor in ("", *minors)}


def merged(spans: Iterable[Span]) -> tuple[Span, ...]:
    """In order, apart, and without surrogates, which Rust refuses and Java finds inside other characters."""
    joined: list[Span] = []
    for first, last in sorted(spans):
        if joined and first <= joined[-1][1] + 1:
            joined[-1] = (joined[-1][0], max(last, joined[-1][1]))
        else:
            joined.append((first, last))
    below = [(first, min(last, SURROGATES.start - 1)) for first, last in joined if first < SURROGATES.start]
    above = [(max(first, SURROGATES.stop), last) for first, last in joined if last >= SURROGATES.stop]
    return (*below, *above)


def opposite(chars: Chars) -> Chars:
    return replace(chars, negated=not chars.negated)


def union(members: Iterable[Chars]) -> Chars:
    """As one flat set. A member has spans or categories, and subtracts nothing."""
    spans: list[Span] = []
    categories: set[str] = set()
    for member in members:
        if not member.negated:
            spans += member.spans
            categories.update(member.categories)
        elif member.categories:
            categories.update(_other_categories(member.categories))
        else:
            starts = [0, *(last + 1 for _, last in member.spans)]
            ends = [*(first - 1 for first, _ in member.spans), sys.maxunicode]
            spans += [(first, last) for first, last in zip(starts, ends, strict=True) if first <= last]
    return Chars(merged(spans), tuple(sorted(categories)))


def _other_categories(categories: tuple[str, ...]) -> set[str]:
    divided = {category[0] for category in categories}
    siblings = {name for name in _CATEGORIES if len(name) == 2 and name[0] in divided - set(categories)}
    return (_SUBCATEGORIES.keys() - divided) | (siblings - set(categories))


def _between(ends: str) -> Chars:
    return Chars(merged(zip(map(ord, ends[::2]), map(ord, ends[1::2]), strict=True)))


ANY = Chars(negated=True)
NO_LINE_BREAK = opposite(_between("\n\n\r\r"))
_NAME_START = (
    "::AZ__az\xc0\xd6\xd8\xf6\xf8\u02ff\u0370\u037d\u037f\u1fff\u200c\u200d\u2070\u218f\u2c00\u2fef"
    "\u3001\ud7ff\uf900\ufdcf\ufdf0\ufffd\U00010000\U000effff"
)
_SMALL_ESCAPES = {
    "s": _between("  \t\n\r\r"),
    "d": Chars(categories=("Nd",)),
    "w": Chars(categories=("L", "M", "N", "S")),
    "i": _between(_NAME_START),
    "c": _between(_NAME_START + "-.09\xb7\xb7\u0300\u036f\u203f\u2040"),
}
ESCAPES = _SMALL_ESCAPES | {letter.upper(): opposite(chars) for letter, chars in _SMALL_ESCAPES.items()}
POSIX = {
    "alnum": _between("09AZaz"),
    "alpha": _between("AZaz"),
    "ascii": _between("\x00\x7f"),
    "blank": _between("  \t\t"),
    "cntrl": _between("\x00\x1f\x7f\x7f"),
    "digit": _between("09"),
    "graph": _between("!~"),
    "lower": _between("az"),
    "print": _between(" ~"),
    "punct": _between("!/:@[`{~"),
    "space": _between("  \t\r"),
    "upper": _between("AZ"),
    "word": _between("09AZ__az"),
    "xdigit": _between("09AFaf"),
}


@lru_cache(maxsize=256)
def named(name: str) -> Chars | None:
    """What `\\p{name}` stands for: a category, a POSIX class, a block or a script."""
    if name.removeprefix("Is") in _CATEGORIES:
        return Chars(categories=(name.removeprefix("Is"),))
    if name.lower() in POSIX:
        return POSIX[name.lower()]
    if not regex.fullmatch(r"(?:(?:sc|[Ss]cript)=)?[A-Za-z][A-Za-z0-9_-]{1,60}", name):
        return None
    block = _having(f"Block={name[2:]}") if name.startswith(("Is", "In")) else None
    return block or _having(f"Script={name.rpartition('=')[2].removeprefix('Is')}")


def _having(unicode_property: str) -> Chars | None:
    try:
        runs = regex.compile(rf"\p{{{unicode_property}}}+")
    except (regex.error, ValueError, OverflowError):
        return None
    return Chars(merged((run.start(), run.end() - 1) for run in runs.finditer(_every_character())))


@cache
def _every_character() -> str:
    codes = array("I", range(sys.maxunicode + 1))
    return codes.tobytes().decode(f"utf-32-{sys.byteorder[0]}e", "surrogatepass")


def with_case_variants(chars: Chars) -> Chars:
    """The engines' own flag would also widen `\\p{Lu}`, and they disagree on what a variant is."""
    cased, variants = _case_variants()
    spans = list(chars.spans)
    for first, last in chars.spans:
        for code in cased[bisect_left(cased, first) : bisect_right(cased, last)]:
            spans += [(other, other) for other in variants[code] if not first <= other <= last]
    return replace(chars, spans=merged(spans))


@cache
def _case_variants() -> tuple[list[int], dict[int, set[int]]]:
    """Two characters are variants if they have the same lower case or the same upper case."""
    cased = [char for char in map(chr, range(_CASED_BELOW)) if char.lower() != char.upper()]
    by_lower, by_upper = defaultdict(set), defaultdict(set)
    for char in cased:
        by_lower[char.lower()].add(ord(char))
        by_upper[char.upper()].add(ord(char))
    variants = {ord(char): by_lower[char.lower()] | by_upper[char.upper()] for char in cased}
    return list(variants), variants
