"""XPath's regular expressions (F&O 7.6.1) in terms of Python's.

Python lacks categories and subtraction, so each class becomes the list of those characters of the
subject that belong to it.
"""

import re
import unicodedata
from collections.abc import Callable

from rdflib.plugins.sparql.sparql import SPARQLError

Test = Callable[[str], bool]

_ESCAPED = {"n": "\n", "r": "\r", "t": "\t"} | {sign: sign for sign in r"\|.?*+(){}-[]^$"}
_NAME_START = re.compile(
    "[:A-Z_a-z\xc0-\xd6\xd8-\xf6\xf8-\u02ff\u0370-\u1fff\u3001-\ud7ff\uf900-\ufffd\U00010000-\U000effff]"
)
_CLASSES: dict[str, Test] = {
    "s": lambda character: character in " \t\n\r",
    "d": lambda character: unicodedata.category(character) == "Nd",
    "w": lambda character: unicodedata.category(character)[0] not in "PZC",
    "i": lambda character: bool(_NAME_START.match(character)),
    "c": lambda character: bool(_NAME_START.match(character)) or character in "-.0123456789\xb7",
}
_ESCAPE = r"\\[pP]\{\w+\}|\\."
_TOKEN = re.compile(rf"{_ESCAPE}|\[(?:\\.|[^\[\]\\])+(?:\[[^\]]+\])?\]|\(\?:|\{{\d+,?\d*\}}|.", re.DOTALL)


def compiled(pattern: str, flags: str, subject: str) -> re.Pattern[str]:
    if set(flags) - set("smix"):
        raise SPARQLError("not a pattern of XPath")
    tokens = [token for token in _TOKEN.findall(pattern) if not ("x" in flags and token.isspace())]
    try:
        return re.compile("".join(_translated(token, flags, subject) for token in tokens))
    except re.error as error:
        raise SPARQLError("not a pattern of XPath") from error


def replace(subject: str, pattern: str, replacement: str, flags: str) -> str:
    if compiled(pattern, flags, "").search(""):
        raise SPARQLError("the pattern matches the empty string")
    if not re.fullmatch(r"(\\[\\$]|\$[0-9]|[^\\$])*", replacement):
        raise SPARQLError("not a replacement of XPath")

    def filled(found: re.Match[str]) -> str:
        groups = dict(enumerate((found[0], *found.groups())))
        return re.sub(r"\\(.)|\$([0-9])", lambda part: part[1] or groups.get(int(part[2])) or "", replacement)

    return compiled(pattern, flags, subject).sub(filled, subject)


def _translated(token: str, flags: str, subject: str) -> str:
    if token == "^":
        return r"(?:\A|(?<=\n)(?!\Z))" if "m" in flags else r"\A"
    if token == "$":
        return "(?m:$)" if "m" in flags else r"\Z"
    if token == ".":
        return "(?s:.)" if "s" in flags else r"[^\n\r]"
    if re.fullmatch(r"\\[1-9]", token):
        return f"(?i:{token})" if "i" in flags else token
    if token == "[":
        raise SPARQLError("a class is not closed")
    if token[0] in "()|?*+{":
        return token
    test = _test(token, "i" in flags)
    members = "".join(re.escape(character) for character in sorted(set(subject)) if test(character))
    return f"[{members}]" if members else r"[^\s\S]"


def _test(token: str, any_case: bool) -> Test:
    if token[0] == "[":
        negation, members, subtracted = re.fullmatch(r"\[(\^?)(.+?)(?:-(\[.+\]))?\]", token).groups()
        tests = [_test(member, any_case) for member in re.findall(f"{_ESCAPE}|.-.|.", members)]
        left_out = _test(subtracted, any_case) if subtracted else lambda _: False
        return lambda character: (
            any(test(character) for test in tests) != bool(negation) and not left_out(character)
        )
    if token[0] == "\\":
        letter = token[1:2]
        if letter in _ESCAPED:
            return _ESCAPED[letter].__eq__
        if letter in ("p", "P"):
            return lambda character: (
                unicodedata.category(character).startswith(token[3:-1]) == (letter == "p")
            )
        if letter.lower() not in _CLASSES:
            raise SPARQLError("not an escape of XPath")
        return lambda character: _CLASSES[letter.lower()](character) == letter.islower()

    def is_in_range(character: str) -> bool:
        variants = (character, character.lower(), character.upper()) if any_case else (character,)
        return any(len(variant) == 1 and token[0] <= variant <= token[-1] for variant in variants)

    return is_in_range
