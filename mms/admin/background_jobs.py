"""The background jobs. Each can be cut off at any point. A lease only spares two processes the same work."""

import re
from collections.abc import Callable
from itertools import product

from mms.concurrency import interruption
from mms.core.service import OpenRepo, Service, holders
from mms.errors import ClientGone, Unavailable
from mms.history import element_history
from mms.model.clock import after, now
from mms.model.resources import Artifact, Branch, DeletedRepo, Turn
from mms.model.snapshot import Family, Garbage, Snapshot
from mms.records import lease_guard
from mms.records.catalog import CatalogGone, Records
from mms.records.cluster import RESTORING
from mms.records.repository import REPO_GRAPHS
from mms.snapshots import families, maintenance
from mms.store.interface import Graph
from mms.versioning.locks import release_expired_locks

_OWNER = re.compile(f"{REPO_GRAPHS}([0-9a-f]+):")


def sweep(service: Service) -> None:
    """Release timed-out locks, forget expired snapshots and abandoned drafts, and drop what is unused."""
    _sweep(service, service.repos())


def sweep_opened(service: Service) -> None:
    """Only in the repos that this process has used, which costs little however many others there are."""
    _sweep(service, service.opened())


def _sweep(service: Service, repos: list[OpenRepo]) -> None:
    try:
        _in_each_repo(
            repos,
            release_expired_locks,
            lambda repo: maintenance.expire(repo.builder),
            lambda repo: maintenance.drop_garbage(repo.builder),
        )
    finally:
        _drop_deleted_repos(service)


def _drop_deleted_repos(service: Service) -> None:
    if deleted := list(service.cluster.current().all(DeletedRepo).values()):
        lease_guard.check()
        prefixes = tuple(f"{REPO_GRAPHS}{repo.id}:" for repo in deleted)
        service.store.drop([graph for graph in service.store.graphs() if graph.startswith(prefixes)])
        service.cluster.transact(lambda txn: list(map(txn.delete, deleted)))


def tidy(service: Service) -> None:
    """Keep overlays small and twins ready, so that the next request has little to do."""

    def tidy_repo(repo: OpenRepo) -> None:
        maintenance.fold(repo.builder)
        maintenance.rebase_where_due(repo.builder)
        maintenance.refill_staging(repo.builder, idle_since=after(-service.settings.sweep_interval))

    _in_each_repo(service.repos(), tidy_repo)


def is_tidying_urgent(service: Service) -> bool:
    builders = (repo.builder for repo in service.opened())
    return any(each.usage.is_short_of_spares or maintenance.is_rebase_urgent(each) for each in builders)


def update_indexes(service: Service) -> None:
    service.search.update_indexes(lambda: [repo.upgraded().builder for repo in service.repos()])


def index_elements(service: Service) -> None:
    _in_each_repo(service.repos(), element_history.update_index)


def strays(service: Service) -> list[Graph]:
    """Graphs that no record refers to, not even as garbage.

    One is left only if a write reaches the store after the sweeper has dropped its draft or its repo. A graph
    is recorded before it is written, so listing graphs before reading records cannot mistake a new one.
    """
    owners = {graph: found[1] for graph in service.store.graphs() if (found := _OWNER.match(graph))}
    cluster = service.cluster.current()
    if (restoring := cluster.get(Turn, RESTORING)) and restoring.expires_at > now():
        return []
    used = {graph for record in holders(cluster) for graph in _graphs_in_use(service.open(record))}
    return [
        graph for graph, uid in owners.items() if graph not in used and uid not in cluster.all(DeletedRepo)
    ]


def drop_strays(service: Service) -> None:
    lease_guard.check()
    if found := set(strays(service)):
        # To records from a node that lags, every newer graph is a stray.
        with service.store.caught_up():
            confirmed = found.intersection(strays(service))
        service.store.drop(sorted(confirmed))


SWEEPS_BETWEEN_RUNS: dict[Callable[[Service], None], int] = {
    sweep: 1,
    tidy: 1,
    update_indexes: 1,
    index_elements: 1,
    # Finding stray graphs means listing every graph, which some stores do by reading everything.
    drop_strays: 120,
}
"""The jobs that every store needs."""


def recorded_graphs(repo: OpenRepo, records: Records) -> set[Graph]:
    """Those of deltas, shapes and artifacts, which never change."""
    return {
        *(graph for commit in repo.log.everything() for graph in repo.log.graphs_of(commit)),
        *(repo.shapes_graph(branch.shapes) for branch in records.all(Branch).values() if branch.shapes),
        *map(repo.artifact_graph, records.all(Artifact).values()),
    }


def _graphs_in_use(repo: OpenRepo) -> set[Graph]:
    """The log is read second, so a delta that was pending is found there if it has been published since."""
    state = repo.catalog.current()
    snapshots = state.all(Snapshot).values()
    owners: list[Snapshot | Family] = [*snapshots, *state.all(Family).values()]
    return {
        *(graph for owner in owners for graph in families.layer_of(repo, owner)),
        *(families.layer_of(repo, family).graph_index for family in state.all(Family).values()),
        *(repo.catalog.graph, repo.log.graph, repo.elements.graph, repo.signatures.graph, repo.threads.graph),
        *recorded_graphs(repo, state),
        *(graph for snapshot in snapshots for graph in snapshot.pending),
        *(graph for garbage in state.all(Garbage).values() for graph in garbage.graphs),
    }


def _in_each_repo(repos: list[OpenRepo], *steps: Callable[[OpenRepo], object]) -> None:
    """A failure in one repo does not hold up the others."""
    failures = []
    for step, repo in product(steps, repos):
        interruption.check()
        try:
            step(repo.upgraded())
        except CatalogGone:
            continue
        except (Unavailable, ClientGone):
            raise
        except Exception as error:
            error.add_note(f"In the repo {repo.name}.")
            failures.append(error)
    if failures:
        raise ExceptionGroup("the upkeep of some repos failed", failures)
