"""The nameservice in a folder, which any number of processes may share."""

import fcntl
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from mms.atomic_files import sync, sync_folder
from mms.errors import OutcomeUnknown, StoreUnavailable
from mms.nameservice.backends.documents import ROOT, DocumentBackend, Stored


class FileBackend(DocumentBackend):
    """The first record makes the folder."""

    def __init__(self, folder: Path) -> None:
        super().__init__(_Files(folder.absolute()))


class _Files:
    def __init__(self, folder: Path) -> None:
        self._folder = folder

    def read(self, key: str) -> Stored | None:
        with self._failing_as(StoreUnavailable):
            try:
                return Stored((self._folder / key).read_bytes(), "")
            except FileNotFoundError:
                return None

    def write(self, key: str, body: bytes, replacing: Stored | None) -> bool:
        path = self._folder / key
        with self._failing_as(StoreUnavailable):
            if replacing is None:
                self._make_folder(path.parent)
            # A rename replaces the document's inode, so the lock needs a file of its own.
            with path.with_suffix(".lock").open("ab") as lock:
                fcntl.flock(lock, fcntl.LOCK_EX)
                if self.read(key) != replacing:
                    return False
                with (draft := path.with_suffix(".tmp")).open("wb") as file:
                    file.write(body)
                    file.flush()
                    sync(file.fileno())
                draft.replace(path)
                with self._failing_as(OutcomeUnknown):
                    sync_folder(path.parent)
        return True

    def all_keys(self) -> Iterator[str]:
        def fail_unless_absent(error: OSError) -> None:
            if not isinstance(error, FileNotFoundError):
                raise error

        with self._failing_as(StoreUnavailable):
            for folder, _, names in os.walk(self._folder / ROOT, onerror=fail_unless_absent):
                yield from (Path(folder, name).relative_to(self._folder).as_posix() for name in names)

    def _make_folder(self, folder: Path) -> None:
        """Ours are synced even if they exist, since whoever made them may not have got that far."""
        if self._folder in folder.parents or not folder.exists():
            self._make_folder(folder.parent)
            folder.mkdir(exist_ok=True)
            sync_folder(folder.parent)

    @contextmanager
    def _failing_as(self, kind: type[StoreUnavailable]) -> Iterator[None]:
        try:
            yield
        except OSError as cause:
            raise kind(f"the nameservice in {self._folder} failed: {cause}") from cause
