"""Queries and exports of one version. None in its place means the repo's metadata."""

import time
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from typing import NamedTuple, TypeAlias

from mms.concurrency.reader_threads import Stream, while_wanted
from mms.core.service import OpenRepo
from mms.core.snapshot_lookup import with_view
from mms.core.version_names import Version, commit_at
from mms.model.commit import Commit
from mms.model.ids import CommitId
from mms.model.prefixes import Prefixes, overlaid
from mms.model.resources import DEFAULT_BRANCH, Branch
from mms.rdf.reading.quads import is_declarable
from mms.rdf.results import Emit, rows, write_results
from mms.rdf.sparql import Query, construct
from mms.rdf.terms import Term, Triple, split, term_to_store
from mms.rdf.writing import TURTLE, in_order, write_graph
from mms.records.commit_log import history_in
from mms.records.repo_metadata import Metadata
from mms.snapshots.view import View

Readable: TypeAlias = View | Metadata

_CHUNK_BYTES = 128 * 1024
_MOST_REMEMBERED = 200_000


class Content(NamedTuple):
    commit: CommitId | None
    """None for what has no history."""
    start: bytes
    rest: Stream[bytes] | None
    """None if `start` is all there is. Else it must be read to its end or closed, and it may yet raise."""


def head(repo: OpenRepo, version: Version | None) -> CommitId | None:
    """The commit that a read would reflect."""
    archived = _archived(repo, version)
    return archived.id if archived else _read(repo, version, lambda view, emit: None, None).commit


def prefixes_of(repo: OpenRepo, commit: CommitId | None) -> Prefixes:
    """What has no commit gets those of all branches, and master's where they disagree."""
    if commit and (found := repo.log.find(commit)):
        return repo.namespaces.prefixes(found)
    master = repo.catalog.cached().get(Branch, DEFAULT_BRANCH)
    usual = repo.namespaces.prefixes(repo.log.get(master.commit)) if master else {}
    return dict(sorted(overlaid(repo.namespaces.all_prefixes(), usual).items()))


def export(repo: OpenRepo, version: Version | None, media_type: str) -> Content:
    """Turtle is sorted and has the version's prefixes, so one version always gives the same bytes."""

    def write(triples: Iterable[Triple], commit: CommitId | None, emit: Emit) -> None:
        prefixes = prefixes_of(repo, commit)
        write_graph(in_order(triples) if media_type == TURTLE else triples, media_type, emit, prefixes)

    def produce(view: Readable, emit: Emit) -> None:
        with view.triples() as triples:
            write(triples, _commit_of(view), emit)

    if archived := _archived(repo, version):
        return _stream(repo, partial(write, repo.log.content(archived), archived.id), archived.id, None)
    return _read(repo, version, produce, None)


def query(repo: OpenRepo, version: Version | None, parsed: Query, media_type: str, timeout: float) -> Content:
    clock = time.monotonic if repo.store.is_shared else time.thread_time

    def prefixes(view: Readable) -> Prefixes:
        own = {name: iri for name, iri in parsed.prefixes.items() if is_declarable(name, iri)}
        return overlaid(prefixes_of(repo, _commit_of(view)), own)

    def produce(view: Readable, send: Emit) -> None:
        started = clock()

        def emit(data: bytes) -> None:
            """The wait for a slow client says nothing about the snapshot."""
            nonlocal started
            before = clock()
            send(data)
            started += clock() - before

        with view.query(parsed, timeout) as results:
            if parsed.form == "CONSTRUCT":
                triples = construct(parsed.template, while_wanted(rows(results)))
                write_graph(_distinct(triples), media_type, emit, prefixes(view))
            elif parsed.form == "DESCRIBE":
                found = {term for row in while_wanted(rows(results)) for term in row.values()}
                described = _description(view, {*parsed.described, *found})
                write_graph(described, media_type, emit, prefixes(view))
            else:
                write_results(results, media_type, emit)
        if isinstance(view, View) and not view.is_one_graph:
            repo.builder.usage.queried[view.snapshot.stamp] += clock() - started

    return _read(repo, version, produce, timeout)


def _read(
    repo: OpenRepo, version: Version | None, produce: Callable[[Readable, Emit], None], timeout: float | None
) -> Content:
    if version is None:
        return _stream(repo, partial(produce, Metadata(repo)), None, timeout)

    def read(view: View) -> Content:
        if repo.service.replica and not view.is_contested:
            view.prefer(repo.service.replica)
        return _stream(repo, partial(produce, view), view.snapshot.commit, timeout)

    return with_view(repo, version, read)


def _commit_of(view: Readable) -> CommitId | None:
    return view.snapshot.commit if isinstance(view, View) else None


def _archived(repo: OpenRepo, version: Version | None) -> Commit | None:
    """The version's commit, if only the log has its content."""
    state = repo.catalog.cached()
    if version and version.container != "scratches" and history_in(state).is_archived:
        return commit_at(state, repo, *version)
    return None


def _stream(
    repo: OpenRepo, produce: Callable[[Emit], None], commit: CommitId | None, timeout: float | None
) -> Content:
    first = next(stream := repo.service.readers.start(partial(_in_chunks, produce), timeout))
    return Content(commit, first, stream if len(first) >= _CHUNK_BYTES else None)


def _in_chunks(produce: Callable[[Emit], None], emit: Emit) -> None:
    """Every chunk but the last is full, so a short first chunk is a whole answer."""
    held = bytearray()

    def collect(data: bytes) -> None:
        held.extend(data)
        if len(held) >= _CHUNK_BYTES:
            emit(bytes(held))
            held.clear()

    produce(collect)
    emit(bytes(held))


def _distinct(triples: Iterable[Triple]) -> Iterator[Triple]:
    """A repeat does not change a graph, so bounded memory matters more than catching every one."""
    seen: set[Triple] = set()
    for triple in triples:
        if triple not in seen:
            if len(seen) >= _MOST_REMEMBERED:
                seen.clear()
            seen.add(triple)
            yield triple


def _description(view: Readable, terms: Iterable[Term]) -> list[Triple]:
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
