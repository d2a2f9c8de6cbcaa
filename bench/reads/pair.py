"""The service and what it is measured against, holding the same versions of one model."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import partial
from itertools import islice
from pathlib import Path
from typing import Any, NamedTuple

from bench.answers import Answer
from bench.contenders.interface import braces
from bench.contenders.protocol import Mms
from bench.contenders.wire import Wire
from bench.questions import Questions, assemblies
from bench.workloads import Sparql

_COMMITS_AROUND_A_LOCK = 50


class Form(NamedTuple):
    """One way to read a version."""

    name: str
    ask: Callable[[Sparql], Answer]
    export: Callable[[Path], object] | None


class Version(NamedTuple):
    where: str
    path: str
    own: Form
    others: Callable[[], list[Form]]
    """The other side's ways to read the same content."""
    is_moving: bool


class Pair(ABC):
    def __init__(self, ours: Mms, other: Any, questions: Questions) -> None:
        self.ours, self.other, self.questions = ours, other, questions
        self.history: list[str] = []
        self._held_back: list[Sparql] = []
        for side in (ours, other):
            side.update(assemblies())

    def lock(self, name: str) -> Version:
        """A new lock, with as many commits after it as before. It can be compared until `catch_up`."""
        self._commit(_COMMITS_AROUND_A_LOCK)
        self.catch_up()
        self.ours.lock(name, self.history[-1])
        self._commit(_COMMITS_AROUND_A_LOCK)
        forms = self._forms_of_lock()
        return self._version("on a lock", f"locks/{name}", lambda: forms, is_moving=False)

    def branch(self) -> Version:
        self.catch_up()
        return self._version("on a branch between commits", "branches/master", self._forms, is_moving=True)

    def commit(self) -> None:
        """The other side gets it first, and has done with it before the service begins."""
        self._follow(change := next(self.questions.changes))
        self.other.settle()
        self.history.append(self.ours.update(change))

    def catch_up(self) -> None:
        while self._held_back:
            self._follow(self._held_back.pop(0))
        self.other.settle()

    def check_layers(self, version: Version) -> None:
        """A snapshot that is all in one graph would be easier to query than what is to be measured."""
        if store := self.ours.server.store:
            for graph in self.ours.graphs_of(version.path.partition("/")[2]):
                found = Wire(store).select("", f"SELECT ?s {{ GRAPH <{graph}> {{ ?s ?p ?o }} }} LIMIT 1")
                assert found, f"the base or the overlay of {version.path} is empty"

    def _commit(self, commits: int) -> None:
        for change in islice(self.questions.changes, commits):
            self.history.append(self.ours.update(change))
            self._held_back.append(change)

    def _follow(self, change: Sparql) -> None:
        self.other.update(change)

    def _version(self, where: str, path: str, others: Callable[[], list[Form]], is_moving: bool) -> Version:
        own = Form("mms", partial(self.ours.results_in, path), partial(self.ours.export_of, path))
        return Version(where, path, own, others, is_moving)

    @abstractmethod
    def _forms(self) -> list[Form]:
        """Of the other side's head."""

    def _forms_of_lock(self) -> list[Form]:
        return self._forms()


class BesideFuseki(Pair):
    """The bare store has no versions, so it stays at the lock's content while the lock is measured."""

    def _forms(self) -> list[Form]:
        return [
            Form("the bare store, by graph", self.other.results_by_graph, self.other.export),
            Form("the bare store, by dataset", self.other.results_by_dataset, None),
        ]


class BesideFluree(Pair):
    """Fluree's head is asked as it was before and after it indexed its last commit, which is not timed.

    Some queries are much slower on commits that are not indexed, and others on an index that is new.
    """

    def __init__(self, ours: Mms, other: Any, questions: Questions) -> None:
        super().__init__(ours, other, questions)
        self._own_history: list[str] = []
        self._unindexed: Form

    def past(self, number: int) -> Form:
        """The version of the commit that has this place in `history`."""
        return self._form("Fluree's past version", self.other.version(self._own_history[number]))

    def _follow(self, change: Sparql) -> None:
        self._own_history.append(self.other.update(change))
        self._unindexed = self._form("Fluree's head before indexing", self.other.version())

    def _forms(self) -> list[Form]:
        return [self._form("Fluree's head", self.other.version()), self._unindexed._replace(export=None)]

    def _forms_of_lock(self) -> list[Form]:
        """Its head as it was when it had the lock's content, and the same as a past version."""
        head, locked = self._forms()[0], len(self._own_history) - 1
        self.catch_up()
        return [head, self.past(locked)]

    @staticmethod
    def _form(name: str, snapshot: Any) -> Form:
        return Form(
            name, lambda sparql: snapshot.select(sparql(braces)), partial(snapshot.export, format="ntriples")
        )
