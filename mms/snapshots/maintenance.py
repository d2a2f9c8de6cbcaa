"""Background work on a repo's snapshots. Any number of processes may do it at once."""

from contextlib import suppress
from dataclasses import replace

from mms.batching import batches
from mms.model.clock import after, now
from mms.model.commit import Commit
from mms.model.ids import CommitId
from mms.model.resources import Branch
from mms.model.snapshot import Family, Garbage, Promise, Snapshot
from mms.records import lease_guard
from mms.records.catalog import Moved, Records, Transaction
from mms.snapshots import applying_deltas, families, layers, lifetime
from mms.snapshots.building import SMALLEST_BASE, Builder
from mms.snapshots.view import View

_LOAD_SECONDS_PER_TRIPLE = 30e-6


def expire(builder: Builder) -> None:
    """Forget snapshots whose grace period is over, and drafts whose process has died."""
    repo, usage = builder.repo, builder.usage

    def is_over(snapshot: Snapshot) -> bool:
        if snapshot.kind != "draft":
            return snapshot.has_expired and not usage.is_pinned(snapshot.commit)
        return snapshot.holder not in usage.drafts and (snapshot.has_expired or not repo.store.is_shared)

    def plan(txn: Transaction) -> None:
        for snapshot in list(filter(is_over, txn.all(Snapshot).values())):
            families.discard(txn, repo, snapshot)
        for promise in [promise for promise in txn.all(Promise).values() if promise.expires_at <= now()]:
            txn.delete(promise)

    repo.catalog.transact(plan)


def drop_garbage(builder: Builder) -> None:
    repo = builder.repo
    found = list(repo.catalog.current().all(Garbage).values())
    if found:
        lease_guard.check()
        repo.store.drop([graph for garbage in found for graph in garbage.graphs])
        repo.catalog.transact(lambda txn: list(map(txn.delete, found)))


def refill_staging(builder: Builder, idle_since: int) -> None:
    """Give a twin to each branch that has had no commit since that time, and a spare where forks are dear."""
    builder.usage.is_short_of_spares = False
    for id_ in builder.repo.catalog.current().all(Branch):
        state = builder.repo.catalog.cached()
        branch = state.get(Branch, id_)
        if not (branch and (model := families.model_of(state, branch.commit))):
            continue
        head = builder.repo.log.get(branch.commit)
        is_idle = head.time <= idle_since and families.staging_of(state, id_) is None
        if is_idle or builder.sources.lacks_spare(state, id_, model, head):
            with suppress(Moved):
                _refill(builder, id_)


def _refill(builder: Builder, branch: str) -> None:
    repo = builder.repo

    def head_in(records: Records) -> Snapshot:
        # An archived repo has no snapshot of the head, and must not get a copy of it.
        if (current := records.get(Branch, branch)) and (model := families.model_of(records, current.commit)):
            return model
        raise Moved

    def publish(txn: Transaction) -> None:
        assert source.commit is not None, "a head has a commit"
        is_still_the_head = head_in(txn).commit == source.commit
        if (copied := repo.log.find(source.commit)) is None:
            return
        if is_still_the_head and families.staging_of(txn, branch) is None:
            txn.put(lifetime.as_staging(draft.record(txn), copied, branch))
        elif families.model_of(txn, copied.id) is None:
            spare = lifetime.as_model(draft.record(txn), copied, after(builder.grace))
            lifetime.trim(txn, repo, txn.put(replace(spare, is_wanted=False)))

    with builder.draft() as draft:
        source = draft.fork(head_in)
        repo.catalog.transact(publish)


def fold(builder: Builder) -> None:
    """Move into each base what all of its overlays hold."""
    state, known = builder.repo.catalog.current(), builder.usage.unfoldable
    for gone in known.keys() - state.all(Family).keys():
        del known[gone]
    for family in state.all(Family):
        stamps = frozenset(member.stamp for member in families.members(state, family))
        if stamps != known.get(family):
            with suppress(Moved):
                _fold_family(builder, family)
                known[family] = stamps


def _fold_family(builder: Builder, family: str) -> None:
    repo = builder.repo

    def members(records: Records) -> list[Snapshot]:
        found = families.members(records, family)
        if not found or any(member.kind == "draft" for member in found):
            raise Moved
        return found

    def fold_part(keys: set[str]) -> None:
        # Looked up first without holding up the repo's writers, since often nothing is shared.
        if shared := applying_deltas.shared_by_all(repo, members(repo.catalog.cached()), keys):
            keys = set(layers.grouped(shared))
            repo.catalog.transact(lambda txn: applying_deltas.fold(txn, repo, members(txn), keys))

    state = repo.catalog.cached()
    count = len(members(state))
    smallest = min(members(state), key=lambda member: member.size)
    if families.overlay_size(state, smallest):
        candidates = layers.grouped(layers.read(repo.store, [families.layer_of(repo, smallest)]))
        for keys in batches(sorted(candidates), max(applying_deltas.ROWS_OF_A_JOB // count, 1)):
            fold_part(set(keys))


def is_rebase_urgent(builder: Builder) -> bool:
    """Whether a branch's commits grow dearer for want of a new family. It asks nothing of the store."""
    if not builder.usage.copied:
        return False
    state = builder.repo.catalog.cached()
    heads = (families.model_of(state, branch.commit) for branch in state.all(Branch).values())
    return any(h and h.size >= SMALLEST_BASE and builder.usage.has_paid_for_a_base(h) for h in heads)


def rebase_where_due(builder: Builder) -> None:
    """Give a base of its own to each ref's snapshot for which the shared one has become a burden."""
    state, usage = builder.repo.catalog.current(), builder.usage
    heads = {branch.commit: branch.id for branch in state.all(Branch).values()}
    snapshots = state.all(Snapshot).values()
    for gone in usage.queried.keys() - {snapshot.stamp for snapshot in snapshots}:
        del usage.queried[gone]
    for snapshot in snapshots:
        if snapshot.kind != "model" or snapshot.is_free or snapshot.size < SMALLEST_BASE:
            continue
        assert snapshot.commit is not None
        overlay = families.overlay_size(state, snapshot)
        is_burdened = 2 * overlay > snapshot.size or usage.has_paid_for_a_base(snapshot)
        is_much_read = usage.queried.get(snapshot.stamp, 0) > 1 + snapshot.size * _LOAD_SECONDS_PER_TRIPLE
        if (snapshot.commit in heads and is_burdened) or (overlay and is_much_read):
            usage.copied.pop(snapshot.family, None)
            rebase(builder, snapshot.commit, heads.get(snapshot.commit))


def rebase(builder: Builder, commit: CommitId, branch: str | None = None) -> None:
    """Replace a commit's snapshot by one in a new family, or that of the branch's head if it moves on."""
    repo, rows = builder.repo, min(applying_deltas.ROWS_OF_A_JOB, applying_deltas.MOST_ROWS)

    def swap(txn: Transaction) -> Commit | None:
        """Returns the head if the draft is too far behind it."""
        moving = txn.get(Branch, branch) if branch else None
        target = repo.log.get(moving.commit) if moving else reached
        if (old := families.model_of(txn, target.id)) is None:
            return None
        if (route := repo.log.route(reached, target, rows)) is None:
            return target
        new = applying_deltas.move(txn, repo, draft.record(txn), repo.log.change_along(route))
        txn.put(replace(lifetime.as_model(new, target), expires_at=old.expires_at, is_wanted=old.is_wanted))
        for outdated in [found for found in txn.all(Snapshot).values() if found.commit == target.id]:
            if outdated.id != new.id:
                families.discard(txn, repo, outdated)
        return None

    with suppress(Moved), builder.usage.pinned(commit), builder.draft() as draft:
        state, reached = repo.catalog.current(), repo.log.get(commit)
        if (model := families.model_of(state, commit)) is None:
            return
        draft.fill(View(repo, state, model).content())
        while (head := repo.catalog.transact(swap)) and (route := repo.log.route(reached, head, model.size)):
            draft.apply(repo.log.change_along(route), rows)
            # Small steps would never catch up with large commits.
            reached, rows = head, min(rows + rows // 2, applying_deltas.MOST_ROWS)
