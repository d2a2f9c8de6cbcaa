"""A real history: that of gist (Semantic Arts, CC BY 4.0), taken in by `mms import-git`.

Each answer is checked against git's files, and the time to get it from those is shown beside it.
"""

import json
import subprocess
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from itertools import pairwise
from pathlib import Path
from typing import TypeVar
from uuid import UUID

import pyoxigraph as ox

import mms
from bench.answers import check_equal
from bench.report import Figure, Skipped
from bench.sampling import MIB, seconds
from bench.turns import Rounds, paired
from mms.client.repo import Repo
from tests.support.fuseki import Fuseki, LocalFuseki, start_fuseki
from tests.support.server import Server, environment, wait_until

Result = TypeVar("Result")

_PATHS = ("ontologies", "OntologyFiles")
_REPO = "bench/gist"
_VERSIONS = 9
_CLASSES = "SELECT DISTINCT ?c { ?c a <http://www.w3.org/2002/07/owl#Class> FILTER(isIRI(?c)) }"


def run_on(wanted: str, kind: str, folder: Path, clone: Path | None) -> Iterator[Figure]:
    """Each store is a part of its own, since the headline has time for only one."""
    if kind != wanted:
        return
    if clone is None:
        raise Skipped(
            "Run `git clone https://github.com/semanticarts/gist`, and name its folder with --gist."
        )
    with ExitStack() as stack:
        if fuseki := start_fuseki(folder / "fuseki", fast_start=False) if kind == "fuseki" else None:
            stack.callback(fuseki.stop)
        server = stack.enter_context(Server(folder, fuseki and fuseki.url, MMS_COMPACT_AFTER=0))
        command = [sys.executable, "-m", "mms", "--url", server.url, "import-git", clone, _REPO, *_PATHS]
        taken, done = _timed(
            lambda: subprocess.run([*command, "--json"], env=environment(), capture_output=True, check=False)
        )
        assert done.returncode == 0, done.stderr.decode()[-2000:]
        commits = json.loads(done.stdout)["commits"]
        yield Figure("gist: importing its history from git", f"{commits:,} commits", taken, None, " s")
        if (stored := _stored_bytes(server, fuseki)) is not None:
            packed = _packed_bytes(clone)
            measured = f"{stored / MIB:,.1f} against {packed / MIB:,.1f} MiB"
            name = "gist: bytes stored, against git's pack of the same files' history"
            yield Figure(name, measured, stored / packed, None, "x")
        yield from _reads(stack.enter_context(mms.connect(server.url)).repo(_REPO), clone)


def _stored_bytes(server: Server, fuseki: Fuseki | None) -> int | None:
    """Fuseki is compacted first. The files of one that runs in a container are out of sight."""
    if fuseki is None:
        server.stop()
        size = _bytes_in(server.data)
        server.start()
        return size
    if not isinstance(fuseki, LocalFuseki):
        return None
    wait_until(fuseki.start_compaction(), 600, 0.2)
    return _bytes_in(fuseki.database)


def _bytes_in(folder: Path) -> int:
    """On disk, since TDB2's files are sparse."""
    return sum(512 * file.stat().st_blocks for file in folder.rglob("*") if file.is_file())


def _packed_bytes(clone: Path) -> int:
    """Of the RDF files under the paths, with their commits and trees. The paths also hold some drawings."""
    history = ("--full-history", "--branches", "--remotes", "--tags", "--", *_PATHS)
    listed = _git(clone, "rev-list", "--objects", "--missing=allow-any", *history).decode().splitlines()
    objects = "".join(f"{line}\n" for line in listed if Path(line).suffix in ("", ".ttl", ".owl"))
    options = ("--quiet", "--stdout", "--no-reuse-delta", "--delta-base-offset")
    return len(_git(clone, "pack-objects", *options, given=objects.encode()))


def _reads(repo: Repo, clone: Path) -> Iterator[Figure]:
    commits = _old_commits(repo, clone)
    # Neither side's first query is timed, since the service starts a reader process for it.
    repo.branch().select(_CLASSES)
    _classes(clone, commits[0])

    def diff(start: str, end: str) -> tuple[set[ox.Quad], set[ox.Quad]]:
        before, after = (_ground(_quads(clone, commit)) for commit in (start, end))
        return after - before, before - after

    # The diffs come first, so that they find no snapshot that a query has left.
    diffs: Rounds = []
    for ends in pairwise(commits):
        theirs, expected = _timed(diff, *ends)
        own, found = _timed(repo.diff, *ends)
        parts = (ox.parse("\n".join(lines), ox.RdfFormat.N_QUADS) for lines in (found.added, found.removed))
        check_equal([expected, tuple(map(_ground, parts))], f"the diff {ends}")
        diffs.append((theirs, own))
    queries: Rounds = []
    for commit in commits:
        theirs, expected = _timed(_classes, clone, commit)
        own, rows = _timed(lambda name: repo.version(f"commits/{name}").select(_CLASSES), commit)
        check_equal([expected, {str(row["c"]) for row in rows}], f"the classes at {commit}")
        queries.append((theirs, own))
    against = "against parsing git's files"
    yield paired(f"gist: first query of an old commit, {against}", queries, None)
    yield paired(f"gist: diff of two old commits, {against}", diffs, None)


def _old_commits(repo: Repo, clone: Path) -> list[str]:
    """Oldest first, with no branch or lock, and spread over the time in which gist has been in Turtle."""
    refs = {ref["commit"] for ref in (*repo.branches(), *repo.locks())}
    unnamed = {commit.id for commit in repo.branch().log()} - refs
    listed = _git(clone, "rev-list", "--no-merges", "--reverse", "HEAD", "--", "ontologies/gistCore.ttl")
    ids = (str(UUID(commit[:32])) for commit in listed.decode().split())
    found = [commit for commit in ids if commit in unnamed]
    assert len(found) >= _VERSIONS, "the clone has too little of gist's history"
    return [found[n * len(found) // _VERSIONS] for n in range(_VERSIONS)]


def _quads(clone: Path, commit: str) -> Iterator[ox.Quad]:
    revision = UUID(commit).hex
    for file in _git(clone, "ls-tree", "-r", "--name-only", revision, *_PATHS).decode().splitlines():
        if file.endswith(".ttl"):
            text = _git(clone, "show", f"{revision}:{file}")
            yield from ox.parse(text, ox.RdfFormat.TURTLE, rename_blank_nodes=True)


def _classes(clone: Path, commit: str) -> set[str]:
    (store := ox.Store()).extend(_quads(clone, commit))
    return {row["c"].value for row in store.query(_CLASSES)}


def _ground(quads: Iterable[ox.Quad]) -> set[ox.Quad]:
    """Those without blank nodes, whose labels differ from one parse to the next."""
    return {quad for quad in quads if not any(isinstance(term, ox.BlankNode) for term in quad)}


def _git(clone: Path, *arguments: str, given: bytes = b"") -> bytes:
    return subprocess.run(
        ["git", "-C", clone, *arguments], input=given, capture_output=True, check=True
    ).stdout


def _timed(work: Callable[..., Result], *arguments: object) -> tuple[float, Result]:
    results: list[Result] = []
    return seconds(lambda: results.append(work(*arguments))), results[0]
