"""Times, memory and disk, as they are measured."""

import math
import shutil
import statistics
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, TypeVar

from bench.contenders.interface import Refused
from tests.support.processes import resident_bytes

Value = TypeVar("Value")

MIB = 1024**2


class Times(NamedTuple):
    seconds: list[float]
    refused: int = 0

    @property
    def median(self) -> float:
        return statistics.median(self.seconds)

    @property
    def p99(self) -> float:
        """By nearest rank, so with under 100 samples it is the slowest."""
        return sorted(self.seconds)[math.ceil(0.99 * len(self.seconds)) - 1]


def seconds(work: Callable[..., object], *arguments: object) -> float:
    started = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - started


def repeat(sample: Callable[[], float], most: int, budget: float, clients: int = 1) -> Times:
    """Each client samples once, and goes on without a pause until the count or the time is used up."""
    deadline = time.monotonic() + budget

    def client(_: int) -> list[float | None]:
        taken: list[float | None] = []
        while not taken or (len(taken) * clients < most and time.monotonic() < deadline):
            try:
                taken.append(sample())
            except Refused:
                taken.append(None)
        return taken

    with ThreadPoolExecutor(clients) as pool:
        taken = [value for values in pool.map(client, range(clients)) for value in values]
    return Times([value for value in taken if value is not None], taken.count(None))


@contextmanager
def watched(measure: Callable[[], Value], pause: float = 0.1) -> Iterator[list[Value]]:
    """The measure at the start, all along, and at the end."""
    values, done = [measure()], threading.Event()

    def watch() -> None:
        while not done.wait(pause):
            values.append(measure())

    (thread := threading.Thread(target=watch)).start()
    try:
        yield values
    finally:
        done.set()
        thread.join()
    values.append(measure())


def memory(processes: Sequence[int]) -> int:
    return sum(map(resident_bytes, processes))


def disk(folder: Path) -> int:
    """Of the whole file system, since a deleted file that Java still maps is in no folder."""
    return shutil.disk_usage(folder).used
