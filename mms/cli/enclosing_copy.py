"""The working copy that a command is run in. It names no service, so it cannot send a token elsewhere."""

import os
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from mms.atomic_files import replacing
from mms.errors import BadFile

_CONFIG = ".metadata/config.json"
_ORIGIN = ".metadata/origin"
"""If no branch was checked out: the base, and the lock or commit that was."""


class Copy(NamedTuple):
    path: Path
    repo: str
    branch: str
    """As a target. Commits go there."""
    version: str
    """As a target: the branch, or else the lock or commit that the files still stand on."""


def enclosing_folder() -> Path | None:
    """The current folder, or the nearest above it that is a working copy."""
    here = Path.cwd()
    for steps, folder in enumerate((here, *here.parents)):
        with suppress(OSError):
            owner = (folder / _CONFIG).stat().st_uid
            # Anybody can put one in a shared folder such as /tmp, and so choose where a command writes.
            if steps and owner != os.geteuid():
                raise BadFile(
                    f"the working copy {folder} belongs to another user",
                    hint="Name the target, or run the command in that folder itself.",
                )
            return Path(*[".."] * steps)
    return None


def enclosing_copy() -> Copy | None:
    return None if (path := enclosing_folder()) is None else copy_at(path)


def copy_at(path: Path) -> Copy:
    from mms.exchange.working_copies.folder import Folder

    config = Folder(path).config()
    version = branch = f"{config.repo}:{config.branch}"
    with suppress(OSError, ValueError):
        base, origin = (path / _ORIGIN).read_text("utf-8").split()
        version = f"{config.repo}@{origin}" if base == config.base else branch
    return Copy(path, config.repo, branch, version)


def note_origin(path: Path, base: str, name: str) -> None:
    with replacing(path / _ORIGIN) as file:
        file.write(f"{base} {name}\n".encode())


def forget_origin(path: Path) -> None:
    (path / _ORIGIN).unlink(missing_ok=True)
