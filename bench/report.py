"""A measured figure beside its target."""

from typing import NamedTuple

HEADER = "| | Measured | Result | Target |\n|---|---|---|---|"


class Figure(NamedTuple):
    name: str
    measured: str
    value: float
    most: float
    unit: str

    @property
    def is_met(self) -> bool:
        return self.value <= self.most

    def __str__(self) -> str:
        result = f"{self.value:.2f}{self.unit}" + ("" if self.is_met else " **missed**")
        return f"| {self.name} | {self.measured} | {result} | {self.most:g}{self.unit} |"


def ratio(name: str, base: float, other: float, most: float) -> Figure:
    return Figure(name, f"{_duration(other)} against {_duration(base)}", other / base, most, "x")


def _duration(seconds: float) -> str:
    return f"{seconds:.1f} s" if seconds >= 1 else f"{seconds * 1000:.1f} ms"
