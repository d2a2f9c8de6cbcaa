"""The runners that hold no copy. They read a checkpoint, a file, or a small model sent with the query."""

import threading
import time
from collections.abc import Generator
from dataclasses import dataclass
from functools import partial
from typing import IO, TypeVar

from mms.readers import holdings
from mms.readers.checkpoints import Checkpoint
from mms.readers.child import Command, FileTask, OnFile
from mms.readers.holdings import Source, Task
from mms.readers.processes import Nursery, Process
from mms.readers.watch import Job, Watch

T = TypeVar("T")

_MOST_IDLE = 4
_IDLE_SECONDS = 60


@dataclass(eq=False)
class _Spare:
    process: Process
    checkpoint: Checkpoint | None = None
    """The one that it has open."""
    used_at: float = 0


class PlainRunners:
    def __init__(self, watch: Watch, nursery: Nursery) -> None:
        self._watch, self.nursery = watch, nursery
        self._guard = threading.Lock()
        self._idle: list[_Spare] = []

    def run(
        self, job: Job, source: Source, task: Task[T], checkpoint: Checkpoint | None = None
    ) -> Generator[T, None, T]:
        return self._run(job, partial(holdings.answer, source, task), checkpoint)

    def run_on_file(self, job: Job, file: IO[bytes], task: FileTask[T]) -> Generator[T, None, T]:
        return self._run(job, OnFile(file.fileno(), task), None)

    def _run(
        self, job: Job, command: Command | OnFile, checkpoint: Checkpoint | None
    ) -> Generator[T, None, T]:
        spare = self._take(checkpoint)
        try:
            last: T = yield from self._watch.run(job, spare.process, command)
            return last
        finally:
            if job.is_runner_sound and not job.has_bloated(spare.process.growth()):
                self._keep(spare)
            else:
                spare.process.end()

    def prepare(self, checkpoint: Checkpoint) -> None:
        """Have one open it, so that no query waits for that."""
        spare = self._take(checkpoint)
        try:
            spare.process.call(partial(holdings.open_checkpoint, checkpoint.folder))
        except BaseException:
            spare.process.end()
            raise
        self._keep(spare)

    def end_unneeded(self, newest: Checkpoint | None) -> None:
        """Those that keep an older checkpoint open, and all but one of those that have long been idle."""
        limit = time.monotonic() - _IDLE_SECONDS
        with self._guard:
            usable = [spare for spare in self._idle if spare.checkpoint in (None, newest)]
            kept = [spare for spare in usable if spare.used_at > limit or spare is usable[-1]]
            ended, self._idle = [spare for spare in self._idle if spare not in kept], kept
        for spare in ended:
            spare.process.end()

    def close(self) -> None:
        with self._guard:
            ended, self._idle = self._idle, []
        for spare in ended:
            spare.process.end()

    def _take(self, checkpoint: Checkpoint | None) -> _Spare:
        with self._guard:
            ready = (spare for spare in reversed(self._idle) if spare.checkpoint is checkpoint)
            if spare := next(ready, self._idle[-1] if self._idle else None):
                self._idle.remove(spare)
        spare = spare or _Spare(self.nursery.new(is_runner=True))
        spare.checkpoint = checkpoint or spare.checkpoint
        return spare

    def _keep(self, spare: _Spare) -> None:
        spare.used_at = time.monotonic()
        with self._guard:
            self._idle.append(spare)
            ended = self._idle.pop(0) if len(self._idle) > _MOST_IDLE else None
        if ended:
            ended.process.end()
