"""Compaction and early tidying, beside writers."""

import itertools
import math
from concurrent.futures import ThreadPoolExecutor

import pytest

from tests.support.fuseki import start_fuseki
from tests.support.metrics import scrape
from tests.support.proxy import Fault, FaultProxy
from tests.support.server import Server, wait_until

SOON = {"MMS_SWEEP_INTERVAL": 0.2, "MMS_COMPACT_AFTER": 30}


@pytest.fixture
def own_fuseki(fuseki, tmp_path):
    started = start_fuseki(tmp_path / "fuseki")
    yield started
    started.stop()


def test_compaction_beside_writers_loses_nothing(own_fuseki, tmp_path):
    with Server(tmp_path, own_fuseki.url, **SOON) as server, ThreadPoolExecutor(3) as pool:
        repo, numbers = (client := server.client()).new_repo(), itertools.count()

        def write(_):
            while scrape(client)["mms_compaction_seconds_count",] < 2:
                n = next(numbers)
                assert n < 3_000, "the store was not compacted"
                repo.commit(f"INSERT DATA {{ :a :p {n} }}")
                assert repo.ask(f"ASK {{ :a :p {n} }}")

        list(pool.map(write, range(3)))
        own_fuseki.kill()
        own_fuseki.start()
        assert len(repo.graph()) == next(numbers)
        assert repo.json("/verify")["ok"]
        assert not list(tmp_path.glob("fuseki/**/Data-0001"))


def test_a_failed_compaction_is_put_off_and_commits_go_on(fuseki, tmp_path):
    fuseki.clear()
    with FaultProxy(fuseki.url) as proxy, Server(tmp_path, proxy.url, **SOON) as server:
        proxy.fail(Fault.UNAVAILABLE, lambda request: "compact" in request.path, math.inf)
        repo, numbers = (client := server.client()).new_repo(), itertools.count()

        def is_put_off():
            repo.commit(f"INSERT DATA {{ :a :p {next(numbers)} }}")
            return scrape(client).get(("mms_job_runs_total", "compact", "put_off"))

        wait_until(is_put_off)
        repo.commit("INSERT DATA { :b :p 1 }")
        assert "did not answer about compaction" in server.log()


def test_a_branch_that_locks_burden_gets_a_family_before_the_next_interval(tmp_path):
    with Server(tmp_path, MMS_SWEEP_INTERVAL=3600) as server:
        repo = server.client().new_repo()
        repo.load("".join(f":s{n} :p {n} ." for n in range(1_200)))
        for n in range(60):
            repo.lock(f"l{n}", repo.commit(f"DELETE DATA {{ :s{n} :p {n} }} ; INSERT DATA {{ :t :p {n} }}"))
        wait_until(lambda: scrape(server.client())["mms_base_triples", "all"] > 2_000)
        assert len(repo.graph()) == len(repo.graph("locks/l0")) == 1_200
