"""The data folder of the embedded store: private to its owner, and used by one process at a time."""

import fcntl
import os
import shutil
import struct
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from mms.atomic_files import sync_folder
from mms.errors import CannotStart, FolderInUse

_LOCK = "mms.lock"
_OWN_FOLDERS = ("oxigraph", "checkpoints", "search")
_LITTER = {"lost+found", ".DS_Store", ".gitignore", ".gitkeep", ".ipynb_checkpoints"}
"""A folder that has only these counts as empty."""
_CLAIM_ATTEMPTS = 30
_SPARE_BYTES = 16 * 1024 * 1024
_OWNER_ONLY = struct.pack("<I" + 3 * "HHi", 2, 0x01, 0o7, -1, 0x04, 0, -1, 0x20, 0, -1)
"""The access control list `u::rwx,g::-,o::-`, as Linux stores it."""


def is_data_folder(folder: Path) -> bool:
    return (folder / _LOCK).is_file() or (folder / "oxigraph" / "CURRENT").is_file()


def check_folder(folder: Path, *, may_be_new: bool) -> None:
    """Refuses what is probably a slip, before `claim_folder` changes anything."""
    try:
        # Listed first, since another process may be setting it up, and begins with the lock.
        others = sorted({path.name for path in folder.iterdir()} - _LITTER) if folder.exists() else []
        if is_data_folder(folder):
            return
    except OSError as cause:
        raise _unusable(folder, cause) from cause
    if others:
        raise CannotStart(
            f"{folder} is not a data folder, and holds other things, such as {others[0]}",
            hint="Name a data folder, or a new or empty folder. Nothing was changed.",
        )
    if not may_be_new:
        raise CannotStart(
            f"there is no data folder at {folder}",
            hint="Check the name. To start one, use `mms --data DIR repo create org/repo` or `mms.open`.",
        )


def claim_folder(folder: Path) -> int:
    """Make the folder if need be, and make it private.

    It stays locked until `release_folder`, or until every copy of the returned descriptor is closed.
    """
    try:
        missing = [path for path in (folder, *folder.parents) if not path.exists()]
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        for made in missing:
            sync_folder(made.parent)
        folder.chmod(0o700)
        descriptor = os.open(folder / _LOCK, os.O_RDWR | os.O_CREAT, 0o600)
    except OSError as cause:
        raise _unusable(folder, cause) from cause
    try:
        _lock(folder, descriptor)
        note_holder(descriptor)
        make_private(folder)
    except BaseException:
        os.close(descriptor)
        raise
    return descriptor


def note_holder(descriptor: int, url: str = "") -> None:
    """For whoever is refused the folder. `url` is that of a service."""
    with suppress(OSError):
        os.ftruncate(descriptor, 0)
        os.pwrite(descriptor, f"{os.getpid()} {url}\n".encode(), 0)


def release_folder(descriptor: int) -> None:
    """Even if a forked process has a copy of the descriptor."""
    with suppress(OSError):
        os.ftruncate(descriptor, 0)
    fcntl.flock(descriptor, fcntl.LOCK_UN)
    os.close(descriptor)


def make_private(folder: Path) -> None:
    """The folder's own mode keeps others out. This is for what is copied out of it.

    RocksDB and tantivy take their files' modes from the umask, which belongs to the whole process. On Linux,
    a folder's default list of access takes its place.
    """
    _inherit_privacy(folder)
    for name in _OWN_FOLDERS:
        for inner, _, files in os.walk(folder / name):
            _inherit_privacy(Path(inner))
            for path, mode in [(Path(inner), 0o700), *((Path(inner, file), 0o600) for file in files)]:
                with suppress(OSError):
                    if path.lstat().st_mode & 0o077 and not path.is_symlink():
                        path.chmod(mode)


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


def _inherit_privacy(folder: Path) -> None:
    if sys.platform == "linux":
        with suppress(OSError):
            os.setxattr(folder, "system.posix_acl_default", _OWNER_ONLY)


def _lock(folder: Path, descriptor: int) -> None:
    # A process that has just been killed takes a moment to let go.
    for _ in range(_CLAIM_ATTEMPTS):
        try:
            return fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            time.sleep(0.05)
        except OSError as cause:
            raise _unusable(folder, cause) from cause
    process, _, url = os.pread(descriptor, 1000, 0).decode(errors="replace").strip().partition(" ")
    detail = f"another process is using the data folder {folder}"
    if url:
        raise FolderInUse(
            f"{detail}: the service at {url}, as process {process}",
            hint=f"Use that service, with `mms --url {url}` or `mms.connect`. "
            "Or stop it, or choose another folder.",
        )
    raise FolderInUse(f"{detail}: process {process} has it open" if process else detail)


def _unusable(folder: Path, cause: OSError) -> CannotStart:
    return CannotStart(
        f"cannot use {folder} as the data folder: {cause.strerror}",
        hint="Name a folder that you own, or a new one in a place that you may write to.",
    )
