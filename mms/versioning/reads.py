"""Reading a model. Queries and exports all come through `read`."""

from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import replace
from functools import partial
from typing import Any, NamedTuple

from mms.concurrency.query_limits import SERVICE, Asker
from mms.core.service import OpenRepo
from mms.core.snapshot_lookup import scratch_snapshot, viewing
from mms.core.version_names import Version, commit_at, prefixes_of
from mms.errors import QueryTooLarge, RepoArchived
from mms.model.commit import Commit
from mms.model.ids import CommitId
from mms.model.prefixes import Prefixes
from mms.rdf.results import Emit
from mms.rdf.sparql import Query
from mms.rdf.sparql.datasets import Default, resolved
from mms.rdf.terms import bare
from mms.readers.dispatch import Items
from mms.readers.lookups import is_about_one_subject
from mms.readers.questions import Question
from mms.records.catalog import Moved
from mms.records.commit_log import history_in
from mms.records.repo_metadata import Metadata
from mms.snapshots.families import model_of
from mms.snapshots.view import View
from mms.versioning.answers import Answer, Export, FromLog, Head, QueryResults, write_pretty
from mms.versioning.open_model import OpenModel
from mms.versioning.queried_versions import views_for

_CHUNK_BYTES = 128 * 1024
_MOST_CHUNK_BYTES = 1024 * 1024


class Content(NamedTuple):
    commit: CommitId | None
    """None for what has no history."""
    start: bytes
    rest: Items[bytes] | None
    """None if `start` is all there is. Else it must be read to its end or closed, and it may yet raise."""


def read(model: OpenModel, answer: Answer, asker: Asker = SERVICE) -> Content:
    """The answer as of exactly one commit, which the content names. Only its start is ready on return.

    A model without a version is the repo's metadata. The caller has checked that the user may read the model,
    and any other version that a query names.
    """
    repo, version = model.repo, model.version
    if version is None:
        return _start_writing(answer, repo, Metadata.of(repo), asker)

    if model.is_presumed:
        if content := _looked_up_at_once(repo, version, answer, asker):
            return content
        repo.catalog.current()

    # An archived repo has no snapshots, so it cannot be queried, but its log can still give an export.
    if not isinstance(answer, QueryResults) and (commit := _archived(repo, version)):
        return _start_writing(answer, repo, FromLog(repo, commit), asker)

    is_contested = False
    while True:
        try:
            with viewing(repo, version, is_contested) as snapshot, ExitStack() as pins:
                if isinstance(answer, QueryResults) and answer.query.other_versions:
                    snapshot.meet(views_for(repo, answer.query, is_contested, pins))
                if repo.service.replica and not is_contested:
                    snapshot.prefer(repo.service.replica)
                return _start_writing(answer, repo, snapshot, asker)
        except Moved:
            # A writer took the snapshot before the read had started. Look it up again, and hold it this time.
            is_contested = True


def engine_text(model: OpenModel, query: Query) -> str:
    """As the store would get it, but with other versions under their IRIs, and with our own tables empty."""
    repo, version, snapshot = model.repo, model.version, None
    if version and version.container == "scratches":
        snapshot = scratch_snapshot(repo.catalog.cached(), version.id)
    elif version:
        snapshot = model_of(state := repo.catalog.cached(), commit_at(state, repo, *version).id)
    if snapshot and snapshot.named:
        query = replace(query, traits=snapshot.present_traits)
    others = {name: Default(False, (bare(name),)) for name in query.other_versions}
    return repo.store.engine_text(resolved(query, others, lambda _: []))


def _looked_up_at_once(repo: OpenRepo, version: Version, answer: Answer, asker: Asker) -> Content | None:
    """One request both answers a lookup and proves that the cached records are the latest. None if not.

    A larger query gains little by that, and on a plain Fuseki it might be run in vain.
    """
    query = answer.query if isinstance(answer, QueryResults) else None
    if query and query.form in ("SELECT", "ASK") and is_about_one_subject(query):
        with suppress(Moved, RepoArchived), viewing(repo, version, is_contested=False) as snapshot:
            snapshot.require_latest()
            return _start_writing(answer, repo, snapshot, asker)
    return None


def _archived(repo: OpenRepo, version: Version) -> Commit | None:
    """The version's commit, if only the log has its content."""
    state = repo.catalog.cached()
    if version.container != "scratches" and history_in(state).is_archived:
        return commit_at(state, repo, *version)
    return None


def _start_writing(
    answer: Answer, repo: OpenRepo, source: View | Metadata | FromLog, asker: Asker
) -> Content:
    """Have a reader write the answer, and wait for its first chunk."""
    commit, readers = _commit_of(source), repo.service.readers
    if isinstance(answer, Head):
        return Content(commit, b"", None)
    query, limits = (answer.query, answer.limits) if isinstance(answer, QueryResults) else (None, None)
    gives_rows = query is not None and query.form in ("SELECT", "ASK")
    prefixes = {} if gives_rows else prefixes_of(repo, commit)
    task = partial(_in_chunks, answer.write, prefixes)
    chunks: Items[bytes]
    if isinstance(source, FromLog):
        chunks = readers.in_thread(lambda emit: emit(task(source, emit)), None, asker)
    else:
        template = len(query.template) if query else 0
        chunks = readers.answer(
            Question(repo, source, task, asker, query, limits, template, repo.builder.usage)
        )
    if isinstance(answer, Export) and answer.is_pretty:
        chunks = _made_pretty(chunks, repo, prefixes, asker)
    if len(first := next(chunks)) >= _CHUNK_BYTES:
        return Content(commit, first, chunks)
    next(chunks, None)
    return Content(commit, first, None)


def _made_pretty(triples: Items[bytes], repo: OpenRepo, prefixes: Prefixes, asker: Asker) -> Items[bytes]:
    """Unlike a plain export, this takes memory in proportion to the model's blank nodes."""
    task, memory = partial(_in_chunks, write_pretty, prefixes), repo.service.limits.memory
    try:
        yield from repo.service.readers.reworked(triples, task, memory, asker)
    except QueryTooLarge as error:
        raise QueryTooLarge(
            f"a pretty export of this model needs too much memory: {error.detail}",
            hint="Export it without `pretty`, which works at any size, or one graph at a time.",
        ) from error


def _commit_of(source: View | Metadata | FromLog) -> CommitId | None:
    if isinstance(source, FromLog):
        return source.commit.id
    return source.snapshot.commit if isinstance(source, View) else None


def _in_chunks(
    write: Callable[[Any, Prefixes, Emit], None], prefixes: Prefixes, source: Any, emit: Emit
) -> bytes:
    """Every chunk but the last is full, so a short first chunk is a whole answer."""
    held = bytearray()

    def collect(data: bytes) -> None:
        # One computed term can be as large as a query's memory, and the worker must not have to hold it.
        for start in range(0, len(data), _MOST_CHUNK_BYTES):
            held.extend(data[start : start + _MOST_CHUNK_BYTES])
            if len(held) >= _CHUNK_BYTES:
                emit(bytes(held))
                held.clear()

    write(source, prefixes, collect)
    return bytes(held)
