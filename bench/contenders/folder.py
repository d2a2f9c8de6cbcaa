"""mms in this process, through the client that `mms.open` gives."""

import os
import secrets
from pathlib import Path

from bench.contenders.interface import Contender, braces
from bench.contenders.wire import N_TRIPLES
from bench.workloads import Sparql
from mms.client.branches import Branch
from mms.client.client import Client


class OpenFolder(Contender):
    _master: Branch

    def __init__(self, client: Client) -> None:
        self.processes, self._client = [os.getpid()], client

    def load(self, file: Path) -> None:
        self._master = self._client.create_repo(f"bench/r{secrets.token_hex(4)}").branch()
        self._master.commit(file)

    def update(self, sparql: Sparql, branch: str | None = None) -> str:
        assert branch is None
        return self._master.update(sparql(braces)).commit

    def select(self, sparql: Sparql, commit: str | None = None) -> list[str]:
        assert commit is None
        return [str(next(iter(row.values()))) for row in self._master.select(sparql(braces))]

    def export(self, file: Path) -> None:
        with file.open("wb") as target:
            self._master.export(target, N_TRIPLES)
