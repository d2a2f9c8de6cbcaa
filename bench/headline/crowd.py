"""The rate of eight clients against that of one. Each is a thread with a connection of its own."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from statistics import median
from typing import TypeVar

from bench.report import Figure
from bench.sampling import seconds
from bench.turns import Rounds

Job = TypeVar("Job")

CLIENTS = 8
SIDES = (1, CLIENTS)


def seconds_each(work: Callable[[Job], object], jobs: Iterable[Job], clients: int) -> float:
    """The time until the clients have done all the jobs between them, divided by the number of jobs."""
    listed = list(jobs)
    with ThreadPoolExecutor(clients) as pool:
        return seconds(lambda: list(pool.map(work, listed))) / len(listed)


def against_one(name: str, rounds: Rounds, least: float) -> Figure:
    """The median of the rounds' ratios."""
    one, all_ = (1 / median(times) for times in zip(*rounds, strict=True))
    measured = f"{all_:,.1f} against {one:,.1f}; {len(rounds)} pairs"
    return Figure(name, measured, median(alone / crowded for alone, crowded in rounds), least, "x", True)
