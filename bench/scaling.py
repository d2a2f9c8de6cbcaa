"""Whether an operation costs what changed, or what exists."""

from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

from bench import models
from bench.report import Figure, ratio
from bench.sampling import seconds
from bench.site import Site, medians, sites_of
from bench.workloads import SMALL
from tests.support.client import expect
from tests.support.server import wait_until

_GIB = 1024**3


def run(kind: str, folder: Path, large_size: int) -> Iterator[Figure]:
    files = {size: models.write_model(folder / f"{size}.nt", size) for size in (SMALL, large_size)}
    with ExitStack() as stack:
        small, large = sites = sites_of(stack, kind, folder, list(files))
        small.load(files[SMALL])
        large.load(files[large_size])
        yield Figure("Peak memory of the service in the load", "", large.peak_bytes() / _GIB, 2, " GiB")

        medians(sites, 150, lambda site, _: site.commit())
        yield ratio("10-triple commit", *medians(sites, 200, lambda site, _: site.commit()), 1.5)

        for site in sites:
            _search(site)
        yield ratio("Search, brought up to date after a commit", *medians(sites, 30, _commit_and_search), 2)

        # Without a grace period, no snapshot near the locked commit is left to build on.
        for site in sites:
            site.server.restart(MMS_SNAPSHOT_GRACE=0, MMS_SWEEP_INTERVAL=1)
        yield ratio("Lock a commit 100 back", *medians(sites, 15, _lock_100_back), 2)

        large.server.restart()
        before = large.stored_quads()
        for n in range(20):
            large.commit()
            large.repo.lock(f"bench:{n}", large.commits[-1])
        after = large.stored_quads()
        yield Figure(
            "Quads added by 20 commits and locks",
            f"{before:,} to {after:,}",
            100 * (after / before - 1),
            5,
            "%",
        )


def _search(site: Site) -> float:
    return seconds(lambda: site.repo.json("/branches/master/search", q="777"))


def _commit_and_search(site: Site, n: int) -> float:
    site.commit()
    return _search(site)


def _lock_100_back(site: Site, n: int) -> float:
    wait_until(lambda: [found["kind"] for found in site.repo.snapshots()] == ["model", "staging"], 600)
    taken = seconds(lambda: site.repo.lock(f"bench:{n}", site.commits[-101]))
    expect(site.repo.delete(f"/locks/bench:{n}"), 200)
    return taken
