"""The choices that the generators make."""

from collections.abc import Callable
from random import Random
from typing import TypeVar

T = TypeVar("T")


class Dice(Random):
    def pick(self, *choices: T) -> T:
        return self.choice(choices)

    def chance(self, probability: float) -> bool:
        return self.random() < probability

    def some(self, make: Callable[[], T], most: int, fewest: int = 1) -> list[T]:
        return [make() for _ in range(self.randint(fewest, most))]
