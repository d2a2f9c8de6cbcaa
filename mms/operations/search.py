"""Search: a graph source of each branch, made on first use and then fed from the log."""

from contextlib import suppress
from typing import NamedTuple

from mms.errors import AlreadyExists, Conflict, NotFound, QueryTimeout, RepoArchived
from mms.model.resources import Branch
from mms.nameservice import Concern, Entry
from mms.nameservice.records import GRAPH_SOURCE
from mms.operations.access import UNRESTRICTED
from mms.operations.revisions import branch_in, head_view
from mms.operations.service import OpenRepo, Service
from mms.operations.watching import Subscription, watching
from mms.rdf.terms import split
from mms.search import Hit, SearchConfig, TextIndex
from mms.search.index import Damaged, Position
from mms.snapshots.building import SMALLEST_BASE
from mms.store.catalog import Moved

SOURCE_TYPE = "f:Bm25Index"


class Found(NamedTuple):
    branch: Branch
    """As the index has it."""
    hits: list[Hit]


def search(repo: OpenRepo, branch: str, text: str, limit: int, min_t: int = 0) -> Found:
    """The index first takes in every commit that was acknowledged before this call."""
    if branch_in(repo.catalog.cached(), repo, branch).t < min_t:
        _wait_for(repo, branch, min_t)
    entry = _source(repo, branch)
    with repo.service.indexes.using((repo.uid, branch)) as index:
        try:
            found = Found(_catch_up(repo, branch, index, entry), index.search(text, limit))
        except Damaged:
            found = Found(_catch_up(repo, branch, index, entry), index.search(text, limit))
    _publish(repo, entry, found.branch)
    return found


def update_indexes(service: Service) -> None:
    """Feed the indexes that this process has open, and delete those of branches that are gone."""

    def branches() -> set[tuple[str, str]]:
        return {
            (repo.uid, branch) for repo in service.repos() for branch in repo.catalog.current().all(Branch)
        }

    with suppress(NotFound):
        service.indexes.keep_only(branches)
    keys = service.indexes.open_keys()
    repos = {repo.uid: repo for repo in service.repos()} if keys else {}
    for uid, branch in keys:
        entry = service.nameservice.lookup(repos[uid].search_address(branch)) if uid in repos else None
        if entry and not entry.meta["retracted"]:
            with suppress(NotFound, RepoArchived):
                with service.indexes.using((uid, branch)) as index:
                    indexed = _catch_up(repos[uid], branch, index, entry)
                _publish(repos[uid], entry, indexed)


def _wait_for(repo: OpenRepo, branch: str, t: int) -> None:
    subscription = Subscription({repo.address(branch): {"head": t - 1}}, None, ())
    with watching(repo.service, lambda: UNRESTRICTED, subscription) as watch:
        if not watch.next_changes(repo.settings.query_timeout):
            raise QueryTimeout(f"the branch has not reached commit_t {t}", hint="Ask for a t that it has.")


def _source(repo: OpenRepo, branch: str) -> Entry:
    nameservice, address = repo.service.nameservice, repo.search_address(branch)
    if (entry := nameservice.lookup(address)) and not entry.meta["retracted"]:
        return entry
    dependencies = [str(repo.address(branch))]
    with suppress(AlreadyExists):
        nameservice.register(
            Entry.unborn(address, GRAPH_SOURCE, source_type=SOURCE_TYPE, dependencies=dependencies)
        )
    return nameservice.get(address)


def _catch_up(repo: OpenRepo, id_: str, index: TextIndex, entry: Entry) -> Branch:
    config_v, config = entry.concerns["config"]
    while True:
        state = repo.catalog.current()
        branch, old = branch_in(state, repo, id_), index.position(SearchConfig.of(config))
        new, view = Position(branch.commit, config_v), head_view(repo, state, branch)
        if old == new:
            return branch
        with suppress(Moved), repo.builder.usage.pinned(branch.commit):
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


def _publish(repo: OpenRepo, entry: Entry, branch: Branch) -> None:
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
            repo.service.nameservice.update(entry.address, "index", change)
