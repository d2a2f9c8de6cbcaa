"""Rewritings that Jena itself can apply to a pattern which is computed while the query runs."""

from mms.rdf.regex.characters import ESCAPES
from mms.rdf.regex.spelling import spell

_QUOTED = r"\\Q.*?(?:\\E|\z)"
_MEMBER = r"(?:[^\\\[\]]|\\.)"
_MEMBERS_BEFORE_MINUS = rf"(?:(?!-\[){_MEMBER})++"

# Each fix reads on from the end of its last match, a whole token at a time, so `\\w` is never taken for `\w`.
_SUBTRACTION = (
    rf"(?s)\G((?:[^\\\[]++|{_QUOTED}|\\.|\[{_MEMBER}*+\])*+)\[({_MEMBERS_BEFORE_MINUS})-\[({_MEMBER}++)\]\]",
    "$1[[$2]&&[^[$3]]]",
)


def _escape(letter: str) -> tuple[str, str]:
    meaning = spell(ESCAPES[letter], "java")
    assert meaning is not None
    return rf"(?s)\G((?:[^\\]++|{_QUOTED}|\\[^{letter}])*+)\\{letter}", "$1" + meaning.replace("\\", "\\\\")


JAVA_FIXES: tuple[tuple[str, str], ...] = (_SUBTRACTION, *map(_escape, "wWdDsSiIcC"))
"""Java patterns and replacements, to apply in order to the text of a pattern that has no flag q.

They mend the escapes for sets of characters and one level of subtraction. Java's meaning remains for `.`,
`^`, `$`, `\\b`, `\\p{Is…}`, `&&` in a class, the flags i and x, and references to groups that took no part.
"""
