"""Two sides that do the same work in turns, so that a slow moment of the machine falls on both."""

import math
import time
from collections.abc import Callable, Sequence
from statistics import median
from typing import TypeAlias, TypeVar

from bench.answers import check_equal, rows_of
from bench.report import Figure, duration
from bench.sampling import seconds

Side = TypeVar("Side")

Pairs: TypeAlias = list[tuple[float, float]]
"""For each round, the seconds of the side that is measured against, and those of the other."""

_FEWEST_FOR_AN_INTERVAL = 8


def take_turns(
    sides: Sequence[Side], sample: Callable[[Side, int], float], rounds: range, budget: float
) -> Pairs:
    """Each side goes first in every other round. After two rounds, it ends when the seconds are used up."""
    pairs: Pairs = []
    deadline = time.monotonic() + budget
    for n in rounds:
        if len(pairs) >= 2 and time.monotonic() > deadline:
            break
        times = {place: sample(sides[place], n) for place in (n % 2, 1 - n % 2)}
        pairs.append((times[0], times[1]))
    return pairs


def ask_in_turns(sides: Sequence[Callable[[int], bytes]], rounds: range, budget: float) -> Pairs:
    """A side gives the results of that round's query, which must be those of the other."""
    answers: list[bytes] = []

    def sample(ask: Callable[[int], bytes], n: int) -> float:
        taken = seconds(lambda: answers.append(ask(n)))
        if len(answers) == len(sides):
            check_equal(map(rows_of, answers), f"round {n}")
            answers.clear()
        return taken

    return take_turns(sides, sample, rounds, budget)


def warmed(pairs: Pairs) -> Pairs:
    """Without the first quarter, in which caches fill and a JVM compiles."""
    return pairs[len(pairs) // 4 :]


def paired(name: str, pairs: Pairs, most: float | None) -> Figure:
    """The median of the rounds' ratios, with its 95% confidence interval."""
    ratios, count = sorted(other / base for base, other in pairs), len(pairs)
    base, other = map(median, zip(*pairs, strict=True))
    measured = f"{duration(other)} against {duration(base)}; {count:,} pair{'s' * (count > 1)}"
    if count >= _FEWEST_FOR_AN_INTERVAL:
        # The number of ratios below the true median is binomial, whatever the noise is like.
        beyond = max(math.floor((count - 1.96 * math.sqrt(count)) / 2) - 1, 0)
        measured += f", {ratios[beyond]:.2f} to {ratios[-1 - beyond]:.2f}x"
    return Figure(name, measured, median(ratios), most, "x")
