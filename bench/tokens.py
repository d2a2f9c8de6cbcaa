"""What checking a token and its policies adds to a commit."""

from collections.abc import Iterator
from pathlib import Path

from bench import models
from bench.report import Figure, ratio
from bench.site import Site, medians, store_url
from bench.workloads import SMALL
from tests.support.server import Server
from tests.support.tokens import SECRET, bearer, grant, signed_in

POLICIES = 1_000


def run(kind: str, folder: Path) -> Iterator[Figure]:
    model = models.write_model(folder / "model.nt", SMALL)
    # On Fuseki both services use one store, so that one is not the warmer for having taken the policies.
    with (
        store_url(kind, folder / "tokens") as url,
        Server(folder / "tokens" / "local", url) as local,
        Server(folder / "tokens" / "checking", url, JWT_SECRET=SECRET) as checking,
    ):
        sites = [Site(local, SMALL), Site(checking, SMALL, bearer("root"))]
        admin, repo = signed_in(checking, "root"), sites[1].repo
        for n in range(POLICIES - 1):
            grant(admin, f"m-user:user{n % 100}", "ReadRepo", f"/orgs/acme/repos/other{n}")
        grant(admin, "m-user:user0", "WriteRepo", f"/orgs/acme/repos/{repo.name}")
        sites[1].repo = signed_in(checking, "user0").repo(repo.name)
        for site in sites:
            site.load(model)
        medians(sites, 100, lambda site, _: site.commit())
        times = medians(sites, 200, lambda site, _: site.commit())
        yield ratio(f"Commit with a token and {POLICIES:,} policies, against local mode", *times, 1.2)
