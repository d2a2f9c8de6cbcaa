"""Commits, branches and locks, each timed on its own, in a model of one graph or of many."""

from collections.abc import Callable, Sequence
from itertools import count

from bench.contenders.protocol import Mms
from bench.sampling import seconds
from bench.workloads import Sparql, Workload

_BACK = 10


def within(graph: str, sparql: Sparql) -> Sparql:
    """The graph is an IRI in brackets, or a variable."""
    return lambda block: sparql(lambda text: block(f"GRAPH {graph} {{ {text} }}"))


class Writer:
    """`graphs` has the named graph of each element, if the model has any."""

    def __init__(self, service: Mms, workload: Workload, graphs: Sequence[str] = ()) -> None:
        self._service, self._workload, self._graphs = service, workload, graphs
        self._numbers = count()
        self._commits: list[str] = []

    def insert(self, _: int) -> float:
        return self._commit(self._workload.insert)

    def modify(self, _: int) -> float:
        return self._commit(self._workload.modify)

    def branch(self, n: int) -> float:
        taken = seconds(self._service.branch, name := f"b{n}")
        self._service.delete_branch(name)
        return taken

    def branch_and_commit(self, n: int) -> float:
        taken = seconds(self._service.branch, name := f"b{n}") + self._commit(self._workload.modify, name)
        self._service.delete_branch(name)
        return taken

    def lock(self, n: int) -> float:
        """Of a commit that has not been locked before, and is no longer the head."""
        self.modify(n)
        taken = seconds(self._service.lock, name := f"l{n}", self._commits[-_BACK:][0])
        self._service.release(name)
        return taken

    def _commit(self, change: Callable[[int], Sparql], branch: str | None = None) -> float:
        sparql, made = change(n := next(self._numbers)), [] if branch else self._commits
        if self._graphs:
            sparql = within(f"<{self._graphs[self._workload.position(n)]}>", sparql)
        return seconds(lambda: made.append(self._service.update(sparql, branch)))


WRITES: dict[str, Callable[[Writer, int], float]] = {
    "Commit that replaces 5 triples": Writer.modify,
    "Commit that inserts 10 triples": Writer.insert,
    "Create a branch": Writer.branch,
    "Create a branch and commit to it": Writer.branch_and_commit,
    f"Lock a commit {_BACK} back": Writer.lock,
}
