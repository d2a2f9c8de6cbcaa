"""The readable diff of a change to any commit. It builds no snapshot."""

from collections.abc import Callable
from contextlib import suppress
from typing import TypeVar

from mms.core.service import OpenRepo
from mms.core.snapshot_lookup import with_view
from mms.core.version_names import Version
from mms.diff import Diff, readable, with_earlier_prefixes
from mms.errors import NotFound, RepoArchived, SnapshotExpired
from mms.history.log_and_diff import despite_squashes
from mms.model.commit import Commit
from mms.model.delta import Delta
from mms.model.partial_model import InMemory, Model, Patched
from mms.model.prefixes import Prefixes, overlaid
from mms.model.snapshot import Snapshot
from mms.records.ancestry import change_between
from mms.snapshots.view import View
from mms.versioning.commits import Outcome

T = TypeVar("T")


def between(repo: OpenRepo, start: Commit, end: Commit, delta: Delta, limit: int) -> Diff:
    """`delta` leads from the one to the other. The caller may read both."""
    return _of_change(repo, start, delta, repo.namespaces.prefixes(end), limit)


def of_dry_run(repo: OpenRepo, outcome: Outcome, limit: int) -> Diff:
    head, declared = repo.log.get(outcome.branch.commit), outcome.prefixes
    known = overlaid(declared.passing, repo.namespaces.prefixes(head))
    return _of_change(repo, head, outcome.delta, overlaid(known, declared.firm), limit)


def _of_change(repo: OpenRepo, start: Commit, delta: Delta, prefixes: Prefixes, limit: int) -> Diff:
    both = with_earlier_prefixes(repo.namespaces.prefixes(start), prefixes)
    return _with_model(repo, start, lambda model: readable(model, delta, both, limit)) if delta else Diff()


def _with_model(repo: OpenRepo, commit: Commit, use: Callable[[Model], T]) -> T:
    """As the nearest snapshot with the delta from there, or from the log alone if that is less to read."""

    def on(view: View) -> T:
        assert view.snapshot.commit is not None, "only a scratch has no commit"
        ends = map(repo.log.get, (view.snapshot.commit, commit.id))
        return use(Patched(view, change_between(repo.log, *ends)))

    distances = (
        (abs(snapshot.weight - commit.weight), snapshot.commit != commit.id, snapshot.commit)
        for snapshot in repo.catalog.cached().all(Snapshot).values()
        if snapshot.kind == "model" and snapshot.commit and not snapshot.has_expired
    )
    if (nearest := min(distances, default=None)) and nearest[0] < commit.weight:
        # It may have gone in the meantime.
        with suppress(SnapshotExpired, RepoArchived, NotFound):
            return with_view(repo, Version("commits", nearest[2]), on)
    return use(InMemory(despite_squashes(lambda: repo.log.content(commit))))
