"""Search: a graph source of each branch, made on first use and then fed from the log."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from mms.errors import AlreadyExists, Conflict, NotFound, QueryTimeout, RepoArchived
from mms.model.resources import Branch
from mms.model.rights import UNRESTRICTED
from mms.nameservice import Address, Concern, Entry, Nameservice
from mms.nameservice.records import GRAPH_SOURCE
from mms.nameservice.search.config import SearchConfig
from mms.nameservice.search.open_indexes import Indexes
from mms.nameservice.search.text_index import Damaged, Hit, Position, TextIndex
from mms.nameservice.subscriptions import Subscription, Subscriptions
from mms.rdf.terms import split
from mms.records.catalog import Moved
from mms.records.repository import Repository, branch_in
from mms.snapshots.building import SMALLEST_BASE, Builder
from mms.snapshots.view import head_view

SOURCE_TYPE = "f:Bm25Index"


class Found(NamedTuple):
    branch: Branch
    """As the index has it."""
    hits: list[Hit]


def search_address(repo: Repository, branch: str) -> Address:
    return Address(f"{repo.name}/search", branch)


class Search:
    def __init__(
        self, folder: Path | None, nameservice: Nameservice, subscriptions: Subscriptions, longest_wait: float
    ) -> None:
        """`folder` keeps the indexes across restarts. Without one they are held in memory."""
        self._indexes, self._longest_wait = Indexes(folder), longest_wait
        self._nameservice, self._subscriptions = nameservice, subscriptions

    def find(self, builder: Builder, branch: str, text: str, limit: int, min_t: int = 0) -> Found:
        """The index first takes in every commit that was acknowledged before this call."""
        repo = builder.repo
        if branch_in(repo.catalog.cached(), repo, branch).t < min_t:
            self._wait_for(repo, branch, min_t)
        entry = self._source(repo, branch)
        with self._indexes.using((repo.uid, branch)) as index:
            try:
                found = Found(_catch_up(builder, branch, index, entry), index.search(text, limit))
            except Damaged:
                found = Found(_catch_up(builder, branch, index, entry), index.search(text, limit))
        self._publish(entry, found.branch)
        return found

    def update_indexes(self, builders: Callable[[], list[Builder]]) -> None:
        """Feed the indexes that this process has open, and delete those of branches that are gone.

        `builders` gives one for each repo that there is.
        """

        def branches() -> set[tuple[str, str]]:
            repos = (builder.repo for builder in builders())
            return {(repo.uid, branch) for repo in repos for branch in repo.catalog.current().all(Branch)}

        with suppress(NotFound):
            self._indexes.keep_only(branches)
        keys = self._indexes.open_keys()
        by_uid = {builder.repo.uid: builder for builder in builders()} if keys else {}
        for uid, branch in keys:
            if (builder := by_uid.get(uid)) is None:
                continue
            entry = self._nameservice.lookup(search_address(builder.repo, branch))
            if entry and not entry.meta["retracted"]:
                with suppress(NotFound, RepoArchived):
                    with self._indexes.using((uid, branch)) as index:
                        indexed = _catch_up(builder, branch, index, entry)
                    self._publish(entry, indexed)

    def close(self) -> None:
        self._indexes.close()

    def _wait_for(self, repo: Repository, branch: str, t: int) -> None:
        subscription = Subscription({Address(repo.name, branch): {"head": t - 1}}, None, ())
        with self._subscriptions.watching(lambda: UNRESTRICTED, subscription) as watch:
            if not watch.next_changes(self._longest_wait):
                raise QueryTimeout(
                    f"the branch has not reached commit_t {t}", hint="Ask for a t that it has."
                )

    def _source(self, repo: Repository, branch: str) -> Entry:
        nameservice, address = self._nameservice, search_address(repo, branch)
        if (entry := nameservice.lookup(address)) and not entry.meta["retracted"]:
            return entry
        dependencies = [str(Address(repo.name, branch))]
        with suppress(AlreadyExists):
            nameservice.register(
                Entry.unborn(address, GRAPH_SOURCE, source_type=SOURCE_TYPE, dependencies=dependencies)
            )
        return nameservice.get(address)

    def _publish(self, entry: Entry, branch: Branch) -> None:
        """A new config means a new index at the same t, which counts as a further revision."""
        config_v = entry.concerns["config"].v

        def change(actual: Concern) -> Concern | None:
            payload = actual.payload or {}
            if actual.v > branch.t or (actual.v == branch.t and payload.get("config_v") == config_v):
                return None
            rev = payload.get("rev") if actual.v == branch.t else None
            next_rev = rev + 1 if isinstance(rev, int) else 0
            return Concern(
                branch.t, {"id": branch.commit, "index_t": branch.t, "rev": next_rev, "config_v": config_v}
            )

        if change(entry.concerns["index"]):
            # It may have been retracted meanwhile.
            with suppress(Conflict):
                self._nameservice.update(entry.address, "index", change)


def _catch_up(builder: Builder, id_: str, index: TextIndex, entry: Entry) -> Branch:
    repo, (config_v, config) = builder.repo, entry.concerns["config"]
    while True:
        state = repo.catalog.current()
        branch, old = branch_in(state, repo, id_), index.position(SearchConfig.of(config))
        new, view = Position(branch.commit, config_v), head_view(repo, state, branch)
        if old == new:
            return branch
        with suppress(Moved), builder.usage.pinned(branch.commit):
            head = repo.log.get(branch.commit)
            start = repo.log.find(old.commit) if old and old._replace(commit=head.id) == new else None
            route = repo.log.route(start, head, max(view.snapshot.size, SMALLEST_BASE)) if start else None
            if route is None:
                index.rebuild(view.content(), new)
            else:
                delta = repo.log.change_along(route)
                changed = map(split, (*delta.added, *delta.removed))
                subjects = {subject for subject, _, object_ in changed if object_[0] == '"'}
                index.update(subjects, view.about(subjects), new)
            return branch
