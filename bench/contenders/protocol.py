"""Any server that speaks Flexo's protocol, and ours in particular."""

import secrets
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from bench.contenders.bare import quads_at
from bench.contenders.interface import Contender, NotOffered, Refused, braces
from bench.contenders.wire import N_QUADS, N_TRIPLES, UPDATE, Failed, Reply, Wire
from bench.workloads import Sparql
from tests.support.metrics import scrape
from tests.support.server import Server, wait_until


class Protocol(Contender):
    """It makes an org of its own, and leaves it there."""

    def __init__(
        self, url: str, token: str | None = None, store: str | None = None, processes: Sequence[int] = ()
    ) -> None:
        self._wire = Wire(url.rstrip("/"), {"Authorization": f"Bearer {token}"} if token else None)
        self._store, self.processes = store, processes
        self._org = f"/orgs/bench{secrets.token_hex(4)}"
        self._wire.send("PUT", self._org, '<> dct:title "Benchmark" .')
        self.repo = ""

    def load(self, file: Path) -> None:
        self.repo = f"{self._org}/repos/r{secrets.token_hex(4)}"
        self._wire.send("PUT", self.repo, '<> dct:title "Model" .')
        self.put("dataset" if file.suffix == ".nq" else "graph", file)

    def put(self, resource: str, file: Path) -> Reply:
        """The resource is one of master's, and may have parameters."""
        return self._wire.upload(f"{self.repo}/branches/master/{resource}", file, _media_type(file))

    def update_from(self, file: Path) -> Reply:
        return self._wire.upload(f"{self.repo}/branches/master/update", file, UPDATE, "POST")

    def get(self, resource: str, file: Path) -> None:
        self._wire.download(f"{self.repo}/branches/master/{resource}", file, _media_type(file))

    def update(self, sparql: Sparql, branch: str | None = None) -> str:
        with _statuses():
            reply = self._wire.update(f"{self.repo}/branches/{branch or 'master'}/update", sparql(braces))
        return reply.headers["ETag"]

    def select(self, sparql: Sparql, commit: str | None = None) -> list[str]:
        return self.select_in("branches/master" if commit is None else f"locks/Commit.{commit}", sparql)

    def select_in(self, version: str, sparql: Sparql) -> list[str]:
        return self._wire.select(f"{self.repo}/{version}/query", sparql(braces))

    def export(self, file: Path) -> None:
        self.get("graph", file)

    def lock(self, name: str, commit: str) -> None:
        with _statuses():
            self._wire.send("PUT", f"{self.repo}/locks/{name}", f"<> mms:commit mor-commit:{commit} .")

    def branch(self, name: str) -> None:
        with _statuses():
            self._wire.send("PUT", f"{self.repo}/branches/{name}", "<> mms:ref <./master> .")

    def quads(self) -> int | None:
        return quads_at(self._store) if self._store else None


class Mms(Protocol):
    can_merge = True

    def __init__(self, server: Server, store_processes: Sequence[int] = ()) -> None:
        super().__init__(server.url, None, server.store, [*server.workers(), *store_processes])
        self.server = server

    def merge(self, branch: str) -> None:
        self._wire.send("POST", f"{self.repo}/branches/master/merge?from={branch}")

    def release(self, lock: str) -> None:
        self._wire.send("DELETE", f"{self.repo}/locks/{lock}")

    def delete_branch(self, branch: str) -> None:
        self._wire.send("DELETE", f"{self.repo}/branches/{branch}")

    def length(self) -> int:
        """The number of master's commits."""
        _, _, org, _, repo = self.repo.split("/")
        return int(self.server.client().json(f"/nameservice/{org}/{repo}:master")["commit_t"])

    def restart(self, **settings: float) -> None:
        """Returns once it answers."""
        self.server.restart(**settings)
        wait_until(lambda: self.server.client().get("/health").ok)

    def metrics(self) -> dict[tuple[str, ...], float]:
        return scrape(self.server.client())

    def metric(self, name: str, *labels: str) -> float:
        return self.metrics().get((name, *labels), 0)

    def settle(self) -> None:
        wait_until(lambda: self.metric("mms_watermark_lag", "history") == 0, 3600, pause=0.5)

    def read_until_warm(self, queries: Iterator[Sparql]) -> None:
        """Until the embedded store's master is answered from memory. Fuseki has no such copies."""

        def is_warm() -> bool:
            before = self.metric("mms_reader_answers", "memory")
            self.select(next(queries))
            return self.metric("mms_reader_answers", "memory") > before

        if not self.server.store:
            wait_until(is_warm, 300, pause=0.1)

    def is_building(self) -> bool:
        return self.metric("mms_snapshots", "draft") > 0

    def has_garbage(self) -> bool:
        return self.metric("mms_records", "garbage") > 0

    def read_until_rebased(self, version: str, query: Sparql) -> None:
        """Until the version's own base has begun to be built."""
        families = self.metric("mms_records", "family")
        wait_until(
            lambda: self.select_in(version, query) and self.metric("mms_records", "family") > families,
            3600,
            0,
        )

    def results_in(self, version: str, sparql: Sparql) -> bytes:
        return self._wire.results(f"{self.repo}/{version}/query", sparql(braces))

    def export_of(self, version: str, file: Path, media_type: str = N_TRIPLES) -> None:
        self._wire.download(f"{self.repo}/{version}/graph", file, media_type)

    def graphs_of(self, ref: str) -> list[str]:
        """The base and the overlay of a branch or a lock, by its name."""
        listed = self.server.client().json(f"{self.repo}/snapshots")
        return next(found["graphs"] for found in listed if found["kind"] == "model" and ref in found["refs"])


def _media_type(file: Path) -> str:
    return N_QUADS if file.suffix == ".nq" else N_TRIPLES


@contextmanager
def _statuses() -> Iterator[None]:
    try:
        yield
    except Failed as failure:
        if failure.status in (409, 412):
            raise Refused from failure
        if failure.status == 501:
            raise NotOffered from failure
        raise
