"""What must hold of a store whenever no operation is running."""

import time

from mms.admin import background_jobs
from mms.model.resources import Branch
from mms.model.snapshot import Family, Garbage, Snapshot
from mms.snapshots import layers, lifetime
from mms.snapshots.families import layer_of


class Clock:
    """Puts this process's time forward."""

    def __init__(self, monkeypatch):
        self._skipped, real = 0, time.time_ns
        monkeypatch.setattr(time, "time_ns", lambda: real() + self._skipped)

    def skip(self, seconds):
        self._skipped += int(seconds * 1e9)


def from_log(repo, commit):
    return repo.log.content(repo.log.get(commit))


def check_repo(repo, content_of=None):
    """Each snapshot is a base and a disjoint overlay with its commit's content, by default the log's."""
    state = repo.catalog.current()
    families, snapshots = state.all(Family), state.all(Snapshot).values()
    assert families.keys() == {snapshot.family for snapshot in snapshots}
    bases = {key: layers.read(repo.store, [layer_of(repo, family)]) for key, family in families.items()}
    for snapshot in (snapshot for snapshot in snapshots if snapshot.commit):
        base, overlay = bases[snapshot.family], layers.read(repo.store, [layer_of(repo, snapshot)])
        assert len(base) == families[snapshot.family].size
        assert layers.grouped(base).keys().isdisjoint(layers.grouped(overlay))
        assert base | overlay == (
            content_of[snapshot.commit] if content_of else from_log(repo, snapshot.commit)
        )
        assert snapshot.size == len(base | overlay)
        assert snapshot.branch is None or state.get(Branch, snapshot.branch).commit == snapshot.commit
    models = [snapshot for snapshot in snapshots if snapshot.kind == "model"]
    assert sorted(model.commit for model in models if not model.is_free) == sorted(
        {ref.commit for ref in lifetime.refs(state)}
    )
    assert len({model.commit for model in models}) == len(models)


def check_swept(service, clock):
    """Once every lease and grace period is over, a sweep leaves only what refs and commits refer to."""
    for _ in range(2):
        clock.skip(service.settings.snapshot_grace + service.settings.lease + 1)
        background_jobs.sweep(service)
    repos = service.repos()
    assert repos, "the store is empty"
    for repo in repos:
        check_repo(repo)
        state = repo.catalog.current()
        assert not state.all(Garbage)
        assert [snapshot for snapshot in state.all(Snapshot).values() if snapshot.expires_at] == []
        commits = {commit.id: commit for commit in repo.log.everything()}
        assert all(
            commit == commit.placed_on(*map(commits.get, commit.parents)) for commit in commits.values()
        )
        for branch in state.all(Branch).values():
            head = service.nameservice.lookup(repo.address(branch.id)).concerns["head"]
            assert head.v == branch.t
            assert head.v == 0 or head.payload["id"] == branch.commit
    assert background_jobs.strays(service) == []
