"""The background jobs of an open folder.

It may be open for a month or for one command, so a file says when each job last ran, and one that is due
starts at once. They take no leases, since no other process can have the folder.
"""

import json
import logging
import os
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from mms.admin import background_jobs
from mms.concurrency import interruption
from mms.concurrency.interruption import Interruption
from mms.concurrency.pacing import in_background
from mms.concurrency.reader_threads import release_frames
from mms.core.service import Service
from mms.errors import ClientGone, Unavailable

_log = logging.getLogger(__name__)

_LOOK_SECONDS = 1
_PATIENCE_SECONDS = 1
_RESUMABLE = (background_jobs.sweep, background_jobs.sweep_opened, background_jobs.drop_strays)
"""They keep what they did before an interruption. Another job would start afresh each time, and never end."""


class FolderJobs:
    def __init__(self, service: Service, folder: Path) -> None:
        self._service, self._file = service, folder / "jobs.json"
        self._interval = service.settings.sweep_interval
        self._ran_at = self._recorded()
        self._closing = threading.Event()
        self._of_resumable, self._of_others = Interruption(), Interruption()
        self._thread = threading.Thread(target=self._work, name="mms-jobs", daemon=True)
        self._thread.start()

    def close(self) -> None:
        """Waits for those that are due, but only briefly for those that a later run can carry on."""
        self._closing.set()
        self._thread.join(_PATIENCE_SECONDS)
        self._of_resumable.request()
        self._thread.join()

    def interrupt(self) -> None:
        self._of_resumable.request()
        self._of_others.request()

    def _work(self) -> None:
        self._run_due()
        while not self._closing.wait(min(self._interval, _LOOK_SECONDS)):
            self._run_due()
            self._run(_tidy_if_urgent)
        self._run(background_jobs.sweep_opened)

    def _run_due(self) -> None:
        for job, sweeps in background_jobs.SWEEPS_BETWEEN_RUNS.items():
            # A time in the future means that the clock was set back.
            is_due = not 0 <= time.time() - self._ran_at[job.__name__] < sweeps * self._interval
            if is_due and self._run(job):
                self._ran_at[job.__name__] = time.time()
                self._record()

    def _run(self, job: Callable[[Service], None]) -> bool:
        """False if it was interrupted. One that fails waits for its next turn, as in a service."""
        try:
            with (self._of_resumable if job in _RESUMABLE else self._of_others).heeded(), in_background():
                interruption.check()
                job(self._service)
        except Exception as error:
            if isinstance(error, Unavailable):
                _log.warning("%s is put off: %s", job.__name__, error.detail)
            elif not isinstance(error, ClientGone):
                _log.exception("%s failed", job.__name__)
            release_frames(error)
            return not isinstance(error, ClientGone)
        return True

    def _recorded(self) -> dict[str, float]:
        """Without a record, the frequent jobs are due."""
        times = {job.__name__: time.time() - self._interval for job in background_jobs.SWEEPS_BETWEEN_RUNS}
        with suppress(OSError, ValueError, TypeError):
            recorded = dict(json.loads(self._file.read_bytes()))
            times |= {name: float(recorded[name]) for name in times.keys() & recorded.keys()}
        return times

    def _record(self) -> None:
        """It is neither synced nor atomic, since its loss only has some jobs run early."""
        flags = os.O_WRONLY | os.O_CREAT | os.O_TRUNC
        with suppress(OSError), os.fdopen(os.open(self._file, flags, 0o600), "w") as file:
            json.dump(self._ran_at, file)


def _tidy_if_urgent(service: Service) -> None:
    if background_jobs.is_tidying_urgent(service):
        background_jobs.tidy(service)
