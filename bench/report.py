"""A measured figure beside its target."""

from typing import NamedTuple

HEADER = "| | Measured | Result | Target |\n|---|---|---|---|"


class Figure(NamedTuple):
    name: str
    measured: str
    value: float
    target: float | None
    """None for a figure that is only reported."""
    unit: str
    is_least: bool = False

    @property
    def is_met(self) -> bool:
        if self.target is None:
            return True
        return self.value >= self.target if self.is_least else self.value <= self.target

    @property
    def result(self) -> str:
        shown = f"{self.value:,.{2 if self.unit and self.value < 10 else 0}f}{self.unit}"
        return shown if self.is_met else f"{shown} **missed**"

    @property
    def bound(self) -> str:
        return "" if self.target is None else f"{'at least ' * self.is_least}{self.target:g}{self.unit}"

    def __str__(self) -> str:
        return f"| {self.name} | {self.measured} | {self.result} | {self.bound} |"


class Skipped(Exception):
    """A part lacks its data. The message says how to get it."""


def ratio(name: str, base: float, other: float, most: float | None) -> Figure:
    return Figure(name, f"{duration(other)} against {duration(base)}", other / base, most, "x")


def duration(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds >= 1 else f"{seconds * 1000:.{1 if seconds >= 0.002 else 2}f} ms"
