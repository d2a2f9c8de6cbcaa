"""What a contender can be asked. Each holds one model."""

import json
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path

from bench.workloads import Sparql


class NotOffered(Exception):
    """The contender has no such operation."""


class Refused(Exception):
    """It turned a writer away because another was at work."""


class Contender(ABC):
    processes: Sequence[int] = ()
    can_merge = False

    @abstractmethod
    def load(self, file: Path) -> None:
        """Begin a new model, which every later call is about."""

    @abstractmethod
    def update(self, sparql: Sparql, branch: str | None = None) -> str:
        """Durably. Returns the commit's name."""

    @abstractmethod
    def select(self, sparql: Sparql, commit: str | None = None) -> list[str]:
        """The values of the first column."""

    @abstractmethod
    def export(self, file: Path) -> None:
        """As N-Triples."""

    def settle(self) -> None:  # noqa: B027 - most have nothing to wait for
        """Wait for the background work that a load has left."""

    def lock(self, name: str, commit: str) -> None:
        raise NotOffered

    def branch(self, name: str) -> None:
        raise NotOffered

    def merge(self, branch: str) -> None:
        raise NotOffered

    def quads(self) -> int | None:
        """In the whole store, if it can tell."""
        return None


def braces(text: str) -> str:
    return f"{{ {text} }}"


def first_column(results: bytes) -> list[str]:
    parsed = json.loads(results)
    return [row[parsed["head"]["vars"][0]]["value"] for row in parsed["results"]["bindings"]]
