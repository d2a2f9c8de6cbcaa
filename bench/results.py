"""What the trials of a comparison measured, kept as JSON so that it can be drawn again."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import NamedTuple, TypeAlias

from bench.sampling import Times

SHORT = 100
MIDDLE = 100_000
QUDT = "QUDT"


class Case(NamedTuple):
    model: int | str
    """The size of a generated model, or QUDT."""
    length: int = SHORT
    """Commits that are made, without a pause, before anything but the load is measured."""

    def __str__(self) -> str:
        model = self.model if self.model == QUDT else f"{self.model:,} triples"
        return f"{model}, {self.length:,} commits"


@dataclass
class Outcome:
    times: dict[str, Times] = field(default_factory=dict)
    crowded: dict[str, Times] = field(default_factory=dict)
    """The same operations with several clients."""
    history: list[float] = field(default_factory=list)
    """The time of each of the first commits."""
    disk: list[int] = field(default_factory=list)
    """Bytes above the empty store, each second from the end of the load to the end of those commits."""
    quads: int | None = None
    memory: int = 0
    answers: list[str] = field(default_factory=list)


Results: TypeAlias = dict[Case, dict[str, Outcome]]


def save(results: Results, file: Path) -> None:
    trials = [
        (case, who, asdict(outcome)) for case, found in results.items() for who, outcome in found.items()
    ]
    file.write_text(json.dumps(trials))


def read(file: Path) -> Results:
    results: Results = {}
    for case, who, values in json.loads(file.read_text()):
        for kind in ("times", "crowded"):
            values[kind] = {name: Times(*times) for name, times in values[kind].items()}
        results.setdefault(Case(*case), {})[who] = Outcome(**values)
    return results
