"""The data folder of the embedded store: private to its owner, and used by one process at a time."""

import fcntl
import os
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from mms.errors import CannotStart

_CLAIM_ATTEMPTS = 30
_SPARE_BYTES = 16 * 1024 * 1024


def claim_folder(folder: Path) -> int:
    """Make the folder if need be, and lock it until every copy of the returned descriptor is closed.

    Whatever this process writes from now on is private to its owner.
    """
    os.umask(0o077)
    try:
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        folder.chmod(0o700)
        descriptor = os.open(folder / "mms.lock", os.O_RDWR | os.O_CREAT, 0o600)
    except OSError as cause:
        raise CannotStart(f"cannot use {folder} as the data folder: {cause.strerror}") from cause
    # A process that has just been killed takes a moment to let go.
    for _ in range(_CLAIM_ATTEMPTS):
        with suppress(BlockingIOError):
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return descriptor
        time.sleep(0.05)
    os.close(descriptor)
    raise CannotStart(
        f"another process is using the data folder {folder}",
        hint="Stop it, or choose another folder with --data. To share one store, use --store.",
    )


def has_room(folder: Path) -> bool:
    """Whether the disk takes writes, and enough of them for RocksDB to recover its log."""
    try:
        with tempfile.TemporaryFile(dir=folder) as probe:
            probe.write(bytes(1024 * 1024))
            probe.flush()
            os.fsync(probe.fileno())
        logs = sum(log.stat().st_size for log in folder.glob("*/*.log"))
        return shutil.disk_usage(folder).free > 2 * logs + _SPARE_BYTES
    except OSError:
        return False


class LogSyncer:
    """Makes RocksDB's write-ahead logs durable, which Oxigraph leaves to the operating system."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._synced_sizes: dict[str, int] = {}

    def sync(self) -> None:
        sizes = {}
        for name in os.listdir(self._folder):  # noqa: PTH208 - a Path for each table file is too slow here
            if name.endswith(".log"):
                # RocksDB deletes a log only after it has synced its content into tables.
                with suppress(FileNotFoundError):
                    sizes[name] = self._sync_log(name)
        if not sizes.keys() <= self._synced_sizes.keys():
            _sync(self._folder)
        self._synced_sizes = sizes

    def _sync_log(self, name: str) -> int:
        path = self._folder / name
        size = path.stat().st_size
        if size != self._synced_sizes.get(name):
            _sync(path)
        return size


def _sync(path: Path) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        getattr(os, "fdatasync", os.fsync)(descriptor)
    finally:
        os.close(descriptor)
