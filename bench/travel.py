"""What packs weigh, and whether a push costs what it carries."""

import gzip
import os
import shutil
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack
from pathlib import Path

import mms
from bench import models
from bench.report import Figure, ratio
from bench.sampling import seconds
from bench.site import Site, medians, sites_of
from bench.workloads import SMALL
from mms.exchange import remotes


def run(kind: str, folder: Path, large_size: int) -> Iterator[Figure]:
    with ExitStack() as stack:
        sites = sites_of(stack, kind, folder, [SMALL, large_size])
        if data := os.environ.get("MMS_TEST_DATA"):
            yield _gist(sites[0], Path(data) / "gist")
        for site in sites:
            site.load(models.write_model(folder / "model.nt", site.triples))
        remotes = {
            "a folder": lambda site: str(folder / "remotes" / site.repo.name),
            "a service": lambda site: f"{site.repo.url}-copy",
        }
        for name, remote in remotes.items():
            medians(sites, 1, lambda site, _, remote=remote: _push(site, remote(site)))
            times = medians(sites, 20, lambda site, _, remote=remote: _push(site, remote(site)))
            yield ratio(f"Push of one commit to {name}", *times, 2)
        shutil.rmtree(folder / "remotes")


def start_of_help() -> Figure:
    command = [sys.executable, "-m", "mms", "--help"]
    times = sorted(
        seconds(lambda: subprocess.run(command, capture_output=True, check=True)) for _ in range(11)
    )
    return Figure("`mms --help`", "", 1000 * times[5], 300, " ms")


def _gist(site: Site, folder: Path) -> Figure:
    repo = site.server.client().new_repo()
    commits = [repo.load(path.read_bytes()).headers["MMS-Commit"] for path in sorted(folder.glob("*.ttl"))]
    patches = len(gzip.compress(b"".join(repo.get(f"/commits/{commit}/patch").content for commit in commits)))
    pack = len(repo.get("/branches/master/pack").content)
    measured = f"{pack:,} against {patches:,} bytes"
    return Figure("Pack of the gist history, against gzipped RDF Patch", measured, pack / patches, 1, "x")


def _push(site: Site, remote: str) -> float:
    site.commit()
    with mms.connect(site.server.url) as client:
        repo = client.repo(f"acme/{site.repo.name}")
        return seconds(lambda: remotes.push(repo, "master", remotes.open_remote(remote, client, create=True)))
