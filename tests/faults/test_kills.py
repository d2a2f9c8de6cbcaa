"""Writers and readers at full speed, while processes are killed. `--effort 50` makes it 200 kills."""

import hashlib
import itertools
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing
from functools import partial

import requests

from mms.core.service import Service
from mms.settings import Settings
from mms.store.fuseki.driver import RemoteStore
from mms.store.oxigraph.driver import EmbeddedStore
from tests.support.client import expect
from tests.support.invariants import Clock, check_swept
from tests.support.server import Server, wait_until

WRITERS = 8
BULK = 1100
SETTINGS = {"MMS_SNAPSHOT_GRACE": 0.5, "MMS_SWEEP_INTERVAL": 0.3}


def state_of(writer, step):
    """What a writer's subject holds after a step. Every 25th is large enough for a new family."""
    size = BULK if writer == 0 and step % 25 == 3 else 3
    return {f'<urn:w{writer}> <urn:p{n}> "{step}"' for n in range(size)}


def digest(triples):
    return hashlib.sha256("\n".join(sorted(triples)).encode()).digest()


class Traffic:
    """A commit's message says what it did, so the log tells what every commit should hold."""

    def __init__(self, repo):
        self.repo, self.acknowledged, self.seen = repo, [], []
        self._stopping = threading.Event()

    def __enter__(self):
        self._pool = ThreadPoolExecutor(WRITERS + 3)
        work = [
            *([self._write, n] for n in range(WRITERS)),
            [self._read, False],
            [self._read, True],
            [self._lock, 0],
        ]
        self._futures = [self._pool.submit(self._repeat, *job) for job in work]
        return self

    def __exit__(self, *_):
        self._stopping.set()
        self._pool.shutdown()
        for future in self._futures:
            future.result()

    def wait_for_commits(self, count):
        """One by one, so that only a standstill runs into the time limit, and a slow machine does not."""
        first = len(self.acknowledged) + 1
        for goal in range(first, first + count):
            wait_until(partial(self._has_ended_or_made, goal), 120)

    def _has_ended_or_made(self, commits):
        return len(self.acknowledged) >= commits or any(future.done() for future in self._futures)

    def _repeat(self, work, argument):
        for step in itertools.count():
            if self._stopping.is_set():
                return
            try:
                is_served = work(argument, step).status_code != 503
            except requests.RequestException:
                is_served = False
            time.sleep(0 if is_served else 0.1)

    def _write(self, writer, step):
        new = " . ".join(state_of(writer, step))
        # The second WHERE of an odd writer reads its own edits, which sends the commit through a draft.
        again = f" ; DELETE WHERE {{ <urn:w{writer}> <urn:p0> <urn:none> }}" * (writer % 2 * (step % 4 == 0))
        text = f"DELETE WHERE {{ <urn:w{writer}> ?p ?o }} ; INSERT DATA {{ {new} }}{again}"
        reply = expect(self.repo.update(text, message=f"{writer} {step}"), 201, 503)
        if reply.ok:
            self.acknowledged.append(reply.headers["MMS-Commit"])
        return reply

    def _read(self, by_query, step):
        earlier, accept = self.acknowledged[-1:], "application/n-triples"
        if by_query:
            reply = self.repo.query("CONSTRUCT WHERE { ?s ?p ?o }", accept=accept)
        else:
            reply = self.repo.get("/branches/master/graph", headers={"Accept": accept})
        if expect(reply, 200, 503).ok:
            lines = [line.removesuffix(" .") for line in reply.text.splitlines()]
            self.seen.append((reply.headers["MMS-Commit"], digest(lines), earlier))
        return reply

    def _lock(self, _, step):
        time.sleep(0.1)
        source = (
            f"commits/{random.Random(step).choice(self.acknowledged[-50:])}"
            if self.acknowledged
            else "branches/master"
        )
        return expect(self.repo.create(f"locks/test:{step}", source, ttl=0.5), 201, 503)

    def check(self):
        commits = self.repo.json("/commits")[::-1]
        assert [commit["parents"] for commit in commits[1:]] == [[commit["id"]] for commit in commits[:-1]]
        assert len({commit["message"] for commit in commits}) == len(commits)
        steps, expected = {}, {commits[0]["id"]: (0, digest([]))}
        for number, commit in enumerate(commits[1:], 1):
            writer, step = map(int, commit["message"].split())
            steps[writer] = state_of(writer, step)
            expected[commit["id"]] = number, digest(itertools.chain(*steps.values()))
        assert set(self.acknowledged) <= expected.keys()
        assert digest(self.repo.graph()) == expected[commits[-1]["id"]][1]
        assert self.seen
        for commit, content, earlier in self.seen:
            assert content == expected[commit][1]
            assert all(expected[acknowledged][0] <= expected[commit][0] for acknowledged in earlier)
        print(f"{len(self.acknowledged)} acknowledged of {len(commits) - 1} commits, {len(self.seen)} reads")


def check_store(server, monkeypatch):
    with closing(RemoteStore(server.store) if server.store else EmbeddedStore(server.data)) as store:
        check_swept(Service(store, Settings()), Clock(monkeypatch))


def test_readers_get_exactly_the_commit_that_is_named(store_url, tmp_path, monkeypatch, effort):
    with Server(tmp_path, store_url, *(["--workers", "2"] if store_url else []), **SETTINGS) as server:
        with Traffic(server.client().new_repo()) as traffic:
            traffic.wait_for_commits(60)
            for _ in range(effort - 1):
                traffic.wait_for_commits(20)
        traffic.check()
    check_store(server, monkeypatch)


def test_no_kill_loses_or_halves_a_commit(store_url, tmp_path, monkeypatch, request, effort):
    choice = random.Random(3)
    with Server(tmp_path, store_url, **SETTINGS) as server:
        victims = [server, request.getfixturevalue("fuseki")] if store_url else [server]
        with Traffic(server.client().new_repo()) as traffic:
            for victim in itertools.islice(itertools.cycle(victims), 4 * effort):
                traffic.wait_for_commits(3)
                time.sleep(choice.uniform(0, 0.7))
                victim.kill()
                victim.start()
            traffic.wait_for_commits(3)
        traffic.check()
        assert "Traceback" not in server.log(), server.log()
    check_store(server, monkeypatch)
