"""The replacement of `fn:replace`, as texts and the numbers of groups."""

import re
from collections.abc import Sequence
from typing import Literal

from mms.rdf.regex.pattern import Pattern
from mms.rdf.regex.tree import BadPattern

_PART = re.compile(r"([^\\$]+)|\\([\\$])|\$([0-9]+)|[\\$]")


def parse_replacement(text: str, pattern: Pattern) -> tuple[str | int, ...]:
    """Raises BadPattern for the error FORX0004."""
    if pattern.is_literal:
        return (text,) if text else ()
    parts: list[str | int] = []
    for found in _PART.finditer(text):
        if found[3]:
            parts += _reference(found[3], pattern.groups)
        elif literal := found[1] or found[2]:
            parts.append(literal)
        else:
            wanted = "the number of a group" if found[0] == "$" else "`\\` or `$`"
            raise BadPattern(
                f"`{found[0]}` must be followed by {wanted} (the character itself is `\\{found[0]}`), "
                f"at character {found.start() + 1} of the replacement"
            )
    return tuple(parts)


def _reference(digits: str, groups: int) -> list[str | int]:
    digits = digits.lstrip("0") or "0"
    length = 1
    while length < len(digits) and int(digits[: length + 1]) <= groups:
        length += 1
    number, rest = int(digits[:length]), digits[length:]
    parts: list[str | int] = [number] if number <= groups else []
    return [*parts, rest] if rest else parts


def spell_replacement(parts: Sequence[str | int], flavour: Literal["rust", "java"]) -> str:
    if flavour == "rust":
        return "".join(f"${{{part}}}" if isinstance(part, int) else part.replace("$", "$$") for part in parts)
    # A first digit is escaped lest it lengthen the number of a group before it.
    return "".join(
        f"${part}" if isinstance(part, int) else re.sub(r"[\\$]|^[0-9]", r"\\\g<0>", part) for part in parts
    )
