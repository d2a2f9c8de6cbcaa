"""Sides that do the same work in turns, so that a slow moment of the machine falls on all."""

import math
import time
from collections.abc import Callable, Sequence
from statistics import median
from typing import TypeAlias, TypeVar

from bench.answers import check_equal, rows_of
from bench.report import Figure, duration
from bench.sampling import seconds

Side = TypeVar("Side")

Rounds: TypeAlias = list[tuple[float, ...]]
"""For each round, the seconds of each side. The first is the one that the others are measured against."""

_FEWEST_FOR_AN_INTERVAL = 8


def take_turns(
    sides: Sequence[Side], sample: Callable[[Side, int], float], rounds: range, budget: float
) -> Rounds:
    """The sides take turns at going first. After two rounds, it ends when the seconds are used up."""
    taken: Rounds = []
    deadline = time.monotonic() + budget
    for n in rounds:
        if len(taken) >= 2 and time.monotonic() > deadline:
            break
        places = ((n + later) % len(sides) for later in range(len(sides)))
        times = {place: sample(sides[place], n) for place in places}
        taken.append(tuple(times[place] for place in range(len(sides))))
    return taken


def ask_in_turns(sides: Sequence[Callable[[int], bytes]], rounds: range, budget: float) -> Rounds:
    """A side gives the results of that round's query, which must be those of the other."""
    answers: list[bytes] = []

    def sample(ask: Callable[[int], bytes], n: int) -> float:
        taken = seconds(lambda: answers.append(ask(n)))
        if len(answers) == len(sides):
            check_equal(map(rows_of, answers), f"round {n}")
            answers.clear()
        return taken

    return take_turns(sides, sample, rounds, budget)


def warmed(pairs: Rounds) -> Rounds:
    """Without the first quarter, in which caches fill and a JVM compiles."""
    return pairs[len(pairs) // 4 :]


def paired(name: str, pairs: Rounds, most: float | None) -> Figure:
    """The median of the rounds' ratios, with its 95% confidence interval."""
    ratios, count = sorted(other / base for base, other in pairs), len(pairs)
    base, other = map(median, zip(*pairs, strict=True))
    measured = f"{duration(other)} against {duration(base)}; {count:,} pair{'s' * (count > 1)}"
    if count >= _FEWEST_FOR_AN_INTERVAL:
        # The number of ratios below the true median is binomial, whatever the noise is like.
        beyond = max(math.floor((count - 1.96 * math.sqrt(count)) / 2) - 1, 0)
        measured += f", {ratios[beyond]:.2f} to {ratios[-1 - beyond]:.2f}x"
    return Figure(name, measured, median(ratios), most, "x")
