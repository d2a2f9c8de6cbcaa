"""Queries and exports of one version."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from typing import NamedTuple

from mms.errors import SnapshotExpired
from mms.model.commit import Commit
from mms.model.ids import IMPLICIT_LOCK, CommitId, after
from mms.operations.revisions import commit_at
from mms.operations.service import OpenRepo
from mms.rdf.results import Emit, rows, write_results
from mms.rdf.sparql import Query, construct
from mms.rdf.terms import Term, Triple, split, term_to_store
from mms.rdf.writing import write_graph
from mms.snapshots import lifetime, moves
from mms.snapshots.layers import Moved
from mms.snapshots.view import View
from mms.store.catalog import State
from mms.store.readers import Stream, while_wanted

_CHUNK_BYTES = 128 * 1024
_HOLD_SLACK = 1.1
"""An implicit lock is held a little longer than it must be, so that most reads need no write."""
_MOST_REMEMBERED = 200_000


class Version(NamedTuple):
    container: str
    """`branches`, `locks` or `commits`."""
    id: str

    @property
    def is_implicit_lock(self) -> bool:
        return self.container == "locks" and self.id.startswith(IMPLICIT_LOCK)


class Content(NamedTuple):
    commit: CommitId
    start: bytes
    rest: Stream[bytes] | None
    """None if `start` is all there is. Else it must be read to its end or closed, and it may yet raise."""


def head(repo: OpenRepo, version: Version) -> CommitId:
    """The commit that a read would reflect."""
    return _read(repo, version, lambda view, emit: None, None).commit


def export(repo: OpenRepo, version: Version, media_type: str) -> Content:
    def produce(view: View, emit: Emit) -> None:
        with view.triples() as triples:
            write_graph(triples, media_type, emit)

    return _read(repo, version, produce, None)


def query(repo: OpenRepo, version: Version, parsed: Query, media_type: str) -> Content:
    timeout = repo.settings.query_timeout

    def produce(view: View, emit: Emit) -> None:
        started = time.thread_time()
        with view.query(parsed, timeout) as results:
            if parsed.form == "CONSTRUCT":
                write_graph(
                    _distinct(construct(parsed.template, while_wanted(rows(results)))), media_type, emit
                )
            elif parsed.form == "DESCRIBE":
                found = {term for row in while_wanted(rows(results)) for term in row.values()}
                write_graph(_description(view, {*parsed.described, *found}), media_type, emit)
            else:
                write_results(results, media_type, emit)
        if not (view.is_one_graph or repo.store.is_shared):
            repo.builder.usage.queried[view.snapshot.stamp] += time.thread_time() - started

    return _read(repo, version, produce, timeout)


def _read(
    repo: OpenRepo, version: Version, produce: Callable[[View, Emit], None], timeout: float | None
) -> Content:
    state, is_contested = repo.catalog.cached(), False
    while True:
        commit = commit_at(state, repo, *version)
        with repo.builder.usage.pinned(commit.id), suppress(Moved):
            view = _view(repo, state, version, commit, is_contested)
            stream = repo.service.readers.start(_in_chunks(produce, view), timeout)
            start = next(stream)
            return Content(commit.id, start, stream if len(start) >= _CHUNK_BYTES else None)
        state, is_contested = repo.catalog.current(), True


def _view(repo: OpenRepo, state: State, version: Version, commit: Commit, is_contested: bool) -> View:
    snapshot, until = moves.model_of(state, commit.id), None
    if version.container == "commits" and (snapshot is None or snapshot.has_expired):
        until = lifetime.promised_until(state, repo, commit, repo.settings.snapshot_grace)
        if until is None:
            raise SnapshotExpired(
                f"no ref holds commit {commit.id}, and its grace period is over",
                hint=f"Lock it: PUT {repo.path}/locks/NAME with `<> mms:commit <../commits/{commit.id}> .`"
                f" Or read it once through {repo.path}/locks/{IMPLICIT_LOCK}{commit.id}/.",
            )
    elif version.is_implicit_lock and (snapshot is None or snapshot.expires_before(repo.end_of_grace())):
        until = after(repo.settings.snapshot_grace * _HOLD_SLACK)
    if until is not None:
        repo.builder.ensure(commit, until)
    if until is not None or is_contested:
        repo.catalog.transact(lambda txn: lifetime.want(txn, commit.id, until or 0))
        state = repo.catalog.cached()
    if (snapshot := moves.model_of(state, commit.id)) is None:
        raise Moved
    return View(repo, state, snapshot)


def _in_chunks(produce: Callable[[View, Emit], None], view: View) -> Callable[[Emit], None]:
    """Every chunk but the last is full, so a short first chunk is a whole answer."""

    def run(emit: Emit) -> None:
        held = bytearray()

        def collect(data: bytes) -> None:
            held.extend(data)
            if len(held) >= _CHUNK_BYTES:
                emit(bytes(held))
                held.clear()

        produce(view, collect)
        emit(bytes(held))

    return run


def _distinct(triples: Iterable[Triple]) -> Iterator[Triple]:
    """A repeat does not change a graph, so bounded memory matters more than catching every one."""
    seen: set[Triple] = set()
    for triple in triples:
        if triple not in seen:
            if len(seen) >= _MOST_REMEMBERED:
                seen.clear()
            seen.add(triple)
            yield triple


def _description(view: View, terms: Iterable[Term]) -> list[Triple]:
    """The triples of each resource, and of every blank node that those lead to."""
    triples: list[Triple] = []
    subjects = {term for term in terms if term[0] == "<"}
    seen = set(subjects)
    while subjects:
        found = list(view.about(subjects))
        triples += found
        objects = (split(triple)[2] for triple in found)
        subjects = {term_to_store(term) for term in objects if term[0] == "_"} - seen
        seen |= subjects
    return triples
