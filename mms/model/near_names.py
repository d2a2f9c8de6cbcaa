"""What a user may have meant by a name that names nothing."""

from collections.abc import Callable, Iterable
from difflib import SequenceMatcher
from itertools import islice

from mms.errors import MmsError

_LEAST_LIKENESS = 0.66
_LONGEST = 600
_MOST_OFFERED = 3


def nearest(name: str, known: Iterable[str], is_offered: Callable[[str], bool] = lambda _: True) -> list[str]:
    """The best matches, if any is good. A name that `is_offered` refuses has no bearing on them."""
    matcher = SequenceMatcher(b=name[:_LONGEST].casefold(), autojunk=False)

    def likeness(other: str) -> float:
        # It may be a lock without its namespace.
        if other.endswith(f":{name}") and name:
            return 1
        matcher.set_seq1(other[:_LONGEST].casefold())
        is_possible = min(matcher.real_quick_ratio(), matcher.quick_ratio()) >= _LEAST_LIKENESS
        return matcher.ratio() if is_possible else 0

    ranked = sorted((-likeness(other), other) for other in set(known))
    good = ((score, other) for score, other in ranked if -score >= _LEAST_LIKENESS and is_offered(other))
    best = list(islice(good, _MOST_OFFERED))
    return [other for score, other in best if score == best[0][0]]


def question(names: list[str]) -> str:
    return f"Did you mean {' or '.join(names)}?" if names else ""


def suggest(error: MmsError, names: list[str], *, keeps_hint: bool = True) -> None:
    if names:
        error.hint = f"{question(names)} {error.hint}" if keeps_hint else question(names)
        error.facts = error.facts | {"suggestions": names}
