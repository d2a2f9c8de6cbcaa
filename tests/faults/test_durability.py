"""What a kill cannot show: that the embedded store syncs what it acknowledges, and keeps its log short."""

import errno
import fcntl
import os
import re
import shutil
import subprocess
import sys
from collections import defaultdict
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import pyoxigraph as ox
import pytest

from mms import atomic_files
from mms.store.interface import Write
from mms.store.oxigraph.driver import EmbeddedStore
from tests.support.server import Server, wait_until

CALL = re.compile(r'(\d+) +(\w+)\((?:\d+<(.*?)>[,) ]|(?:AT_FDCWD[^"]*)?"(.*?)")(.*)')


def rows(name, count):
    return [f"<urn:x:{name}-{n}> <urn:x:p> <urn:x:o{n}>" for n in range(count)]


@pytest.fixture
def strace(tmp_path):
    if shutil.which("strace") is None:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("strace is needed to watch the system calls")
    calls = "trace=/^(write|pwrite64|fsync|fdatasync|sendto|rename.*|unlink.*)$"
    return ["strace", "-f", "-y", "-qq", "--seccomp-bpf", "-e", calls, "-o", str(tmp_path / "calls")]


def acknowledgements(trace, mark):
    """For each after a write to a log: whether that log was recycled, and what was left unsynced."""
    unsynced, written, recycled, listed = defaultdict(set), {}, set(), set()
    for thread, call, opened, path, rest in (m.groups("") for m in map(CALL.match, trace.splitlines()) if m):
        if path.endswith(".log"):
            recycled.update(re.findall(r'"(.*?)"', rest))
            # RocksDB renames or deletes a log only when its content is in synced tables.
            for paths in unsynced.values():
                paths.discard(path)
        elif "write" in call and re.search(r"/oxigraph/\d+\.log$", opened):
            written[thread] = opened
            unsynced[thread] |= {opened} if opened in listed else {opened, opened.rpartition("/")[0]}
        elif call.endswith("sync") and opened in unsynced[thread]:
            unsynced[thread].remove(opened)
            if opened.endswith("/oxigraph"):
                listed.add(written[thread])
        elif mark in rest and thread in written:
            yield written.pop(thread) in recycled, unsynced.pop(thread)


def test_a_commit_is_synced_before_its_reply(tmp_path, strace):
    with Server(tmp_path, launcher=strace) as server:
        repo = server.client().new_repo()
        for round_ in range(2):
            repo.commit(f"INSERT DATA {{ :small :p {round_} }}")
            repo.load(" .\n".join([*rows(f"bulk{round_}", 6_000), ""]))
        # Its reply shows that the calls before it have been written down.
        repo.head()
    found = list(acknowledgements((tmp_path / "calls").read_text(), '"HTTP/1.1 20'))
    assert [unsynced for _, unsynced in found] == [set()] * 6


def synced_before_replies(trace):
    """The commits that each write to the log made, and for each reply whether its commit was synced."""
    batches, seen, synced, syncing, answered = [], set(), set(), {}, []
    unsynced = defaultdict(set)
    for line in trace.splitlines():
        thread, call, opened, _, rest = (
            m.groups("") if (m := CALL.match(line)) else (line.split()[0], *[""] * 4)
        )
        if "write" in call and re.search(r"/oxigraph/\d+\.log$", opened):
            batches.append(new := set(re.findall(r":delta:([0-9a-f-]{36})", rest)) - seen)
            seen |= new
            unsynced[opened] |= new
        elif call.endswith("sync"):
            syncing[thread] = set(unsynced[opened])
        elif '"HTTP/1.1 201' in rest:
            answered += [commit in synced for commit in re.findall(r"MMS-Commit: ([0-9a-f-]{36})", rest)]
        # A call that another thread's interrupts ends on a line of its own.
        if thread in syncing and line.endswith("= 0"):
            synced |= syncing.pop(thread)
    return batches, answered


def test_commits_that_share_a_transaction_are_synced_before_any_reply(tmp_path, strace):
    with Server(tmp_path, launcher=[*strace, "-s", "1000000"]) as server, ThreadPoolExecutor(8) as pool:
        repo, made = server.client().new_repo(), []

        def has_shared():
            texts = (f"INSERT DATA {{ :s :p {len(made) + n} }}" for n in range(16))
            made.extend(list(pool.map(repo.commit, texts)))
            repo.head()
            return max(map(len, synced_before_replies((tmp_path / "calls").read_text())[0])) > 1

        wait_until(has_shared)
    assert synced_before_replies((tmp_path / "calls").read_text())[1] == [True] * len(made)


def test_a_write_is_synced_in_a_log_that_is_overwritten_in_place(tmp_path, strace):
    command = [*strace, sys.executable, "-m", "tests.faults.test_durability", tmp_path]
    subprocess.run(command, cwd=Path(__file__).parents[2], check=True, capture_output=True)
    found = list(acknowledgements((tmp_path / "calls").read_text(), '"written'))
    assert sum(is_recycled for is_recycled, _ in found) >= 12
    assert [unsynced for _, unsynced in found] == [set()] * 30


def write_while_logs_are_recycled(folder):
    """A bulk load into the graph that was written makes RocksDB flush everything, and so change logs."""
    store = EmbeddedStore(folder)
    for round_ in range(5):
        for n, count in enumerate((1, 1, 1, 1, 1, 500)):
            insert(store, f"{round_}-{n}", count)
            os.write(1, b"written\n")
        store.load("urn:g", rows(round_, 2_000))


def insert(store, name, count=1_500):
    write = Write()
    write.insertions["urn:g"] += rows(name, count)
    assert store.write(write)


def load(store, name):
    store.load("urn:g", rows(name, 1_500))


def count_without_logs(folder):
    """What a start would not have to replay."""
    for log in folder.glob("oxigraph/*.log"):
        log.unlink()
    return len(ox.Store(folder / "oxigraph"))


@pytest.mark.parametrize("add", [insert, load])
def test_a_start_replays_only_the_last_writes(tmp_path, add):
    store = EmbeddedStore(tmp_path)
    for n in range(24):
        add(store, n)
    store.close()
    assert count_without_logs(tmp_path) > 20_000


def test_a_start_replays_only_the_end_of_a_drop(tmp_path):
    store = EmbeddedStore(tmp_path)
    store.load("urn:g", rows("all", 36_000))
    store.drop(["urn:g"])
    store.close()
    assert count_without_logs(tmp_path) < 16_000


@pytest.mark.parametrize(
    ("failure", "expected"),
    [(None, ["full"]), (errno.ENOTSUP, ["full", "plain"]), (errno.EIO, ["full", "failed"])],
)
@pytest.mark.parametrize("sync", [atomic_files.sync_content, atomic_files.sync_folder])
def test_macos_is_asked_to_empty_the_cache_of_the_drive(tmp_path, monkeypatch, sync, failure, expected):
    calls = []

    def control(descriptor, command):
        calls.append({51: "full"}[command])
        if failure:
            raise OSError(failure, os.strerror(failure))

    monkeypatch.setattr(atomic_files, "sys", SimpleNamespace(platform="darwin"))
    monkeypatch.setattr(fcntl, "F_FULLFSYNC", 51, raising=False)
    monkeypatch.setattr(fcntl, "fcntl", control)
    monkeypatch.setattr(os, "fsync", lambda descriptor: calls.append("plain"))
    try:
        sync(tmp_path)
    except OSError:
        calls.append("failed")
    assert calls == expected


if __name__ == "__main__":
    write_while_logs_are_recycled(Path(sys.argv[1]))
