"""How soon a watcher hears of a commit, and what idle watchers cost."""

import statistics
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

from bench import models
from bench.report import Figure, ratio
from bench.site import Site, store_url
from bench.workloads import SMALL
from tests.support.client import Client, expect
from tests.support.server import Server

IDLE = 200


def run(kind: str, folder: Path) -> Iterator[Figure]:
    with store_url(kind, folder / "watching") as url, Server(folder / "watching", url) as server:
        site = Site(server, SMALL)
        site.load(models.write_model(folder / "model.nt", SMALL))
        for _ in range(100):
            site.commit()
        yield _delay("A watcher hears of a commit, in the same process", site, server.client(), 50)
        if url:
            with Server(folder / "watching" / "other", url) as other:
                yield _delay("The same in another process", site, other.client(), 500)
        yield ratio(f"Commit beside {IDLE} idle watchers, against none", *_commit_times(site), 1.2)


def _delay(name: str, site: Site, client: Client, most: float) -> Figure:
    """From the moment that the writer has its answer. The figure is the worst of 40."""
    address, delays = f"acme/{site.repo.name}:master", []

    def watch(t: int) -> float:
        assert client.post("/nameservice/watch", json={"subscriptions": {address: {"commit_t": t}}}).json()[
            "changes"
        ]
        return time.perf_counter()

    with ThreadPoolExecutor(1) as pool:
        for n in range(45):
            waiting = pool.submit(watch, client.json(f"/nameservice/{address}")["commit_t"])
            time.sleep(0.1 + n % 10 * 0.025)
            site.commit()
            answered = time.perf_counter()
            delays.append(1000 * (waiting.result() - answered))
    return Figure(name, f"median {statistics.median(delays[5:]):.1f} ms", max(delays[5:]), most, " ms")


def _commit_times(site: Site) -> tuple[float, float]:
    """Means, in rounds that alternate. Each watcher follows a branch of its own in another repo."""
    client, times = site.server.client(), ([], [])
    quiet = client.new_repo()
    addresses = [f"acme/{quiet.name}:{quiet.branch(f'b{n}')}" for n in range(IDLE)]
    for _ in range(4):
        times[0].extend(site.commit() for _ in range(50))
        with ExitStack() as stack:
            for address in addresses:
                query = {"address": address, "concern": "head"}
                stack.enter_context(expect(client.get("/nameservice/events", params=query, stream=True), 200))
            time.sleep(1)
            times[1].extend(site.commit() for _ in range(50))
        # The service notices that a client has gone only when it has written to it twice.
        time.sleep(22)
    return statistics.mean(times[0]), statistics.mean(times[1])
