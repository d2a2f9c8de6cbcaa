"""The data folder of the embedded store: private to its owner, and used by one process at a time."""

import fcntl
import os
import shutil
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from mms.atomic_files import sync_folder
from mms.errors import CannotStart

_CLAIM_ATTEMPTS = 30
_SPARE_BYTES = 16 * 1024 * 1024


def claim_folder(folder: Path) -> int:
    """Make the folder if need be, and lock it until every copy of the returned descriptor is closed.

    Whatever this process writes from now on is private to its owner.
    """
    os.umask(0o077)
    try:
        missing = [path for path in (folder, *folder.parents) if not path.exists()]
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for made in missing:
            sync_folder(made.parent)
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
