"""Runs a command in a runner, and kills that if the query passes a limit or nobody waits for it any more."""

import logging
import threading
import time
from collections import defaultdict
from collections.abc import Generator, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from mms.concurrency.query_limits import Asker, Limits, client_gone
from mms.concurrency.thread_group import ThreadGroup
from mms.errors import MmsError, QueryTooLarge
from mms.readers.child import Command, Message, OnFile
from mms.readers.processes import Lost, Process

_log = logging.getLogger(__name__)

_LOOK_SECONDS = 0.02
"""The engine takes about 20 MB in this time, at most, so a query passes its limit by little more."""
_IDLE_LOOKS = 50
_SLOW_AFTER_SECONDS = 1
_PATIENCE_SECONDS = 0.25
"""A shorter query is cheaper to finish than its runner is to replace."""
_LIMITS_FOR_ONE_CALLER = 2
_MOST_LEFT_OVER = 96 * 1024 * 1024


@dataclass(eq=False)
class Job:
    """One attempt at a query."""

    limits: Limits | None
    """None for a plain export, which is the service's own work and takes bounded memory."""
    asker: Asker
    started: float
    """When the first attempt did."""
    is_retry: bool = False
    has_emitted: bool = False
    seconds: float = 0
    """For which the runner was waited for."""
    memory: int = 0
    """The most that was seen."""
    is_runner_sound: bool = False
    """It has ended, and left its runner ready for another."""
    verdict: MmsError | None = None

    def has_bloated(self, growth: int) -> bool:
        """Whether its runner keeps so much memory that the next query would be blamed for it."""
        return growth > (min(_MOST_LEFT_OVER, self.limits.memory // 4) if self.limits else _MOST_LEFT_OVER)


class Watch:
    def __init__(self) -> None:
        self._guard = threading.Lock()
        self._running: dict[Job, Process] = {}
        self._is_looking = self._is_closed = False
        self._threads = ThreadGroup("mms-query-watch")

    def close(self) -> None:
        """Once no query is running."""
        self._is_closed = True
        self._threads.wait()

    def running(self) -> int:
        return len(self._running)

    def run(self, job: Job, runner: Process, command: Command | OnFile) -> Generator[Any, None, Any]:
        """Gives what the command emits, and returns its result. Raises Lost if another killed the runner."""
        try:
            with self._watching(job, runner):
                runner.send(command)
                while not (message := _next_message(job, runner)).is_last:
                    job.has_emitted = True
                    yield message.value
        except Lost:
            if job.verdict:
                raise job.verdict from None
            if job.limits and job.memory > job.limits.memory // 4:
                raise QueryTooLarge(
                    f"the query's process ended after taking {job.memory:,} bytes,"
                    " probably because the machine has less to spare than MMS_QUERY_MEMORY",
                    hint="Narrow what the query sorts, groups or joins.",
                ) from None
            raise
        is_expected = not isinstance(message.error, RuntimeError)
        job.is_runner_sound = is_expected and job.verdict is None and runner.regains_speed()
        if message.error:
            raise message.error
        return message.value

    @contextmanager
    def _watching(self, job: Job, runner: Process) -> Iterator[None]:
        with self._guard:
            if not self._is_looking:
                self._threads.start(self._keep_looking)
                self._is_looking = True
            self._running[job] = runner
        try:
            yield
        finally:
            # Under the guard, so that nobody looks at a connection that has gone on to its next request.
            with self._guard:
                del self._running[job]

    def _keep_looking(self) -> None:
        idle_looks = 0
        while True:
            time.sleep(_LOOK_SECONDS)
            with self._guard:
                idle_looks = 0 if self._running else idle_looks + 1
                if idle_looks > _IDLE_LOOKS or self._is_closed:
                    self._is_looking = False
                    return
                try:
                    self._look()
                except Exception:
                    _log.exception("the running queries could not be checked")

    def _look(self) -> None:
        by_caller: defaultdict[str, list[Job]] = defaultdict(list)
        for job, runner in self._running.items():
            age, limits = time.monotonic() - job.started, job.limits
            if job.verdict:
                # To kill takes a free file descriptor, so it may have failed.
                runner.kill()
            elif age > _PATIENCE_SECONDS and job.asker.is_gone():
                self._end(job, client_gone())
            elif limits and age > _LOOK_SECONDS / 2:
                job.memory = max(job.memory, runner.growth())
                if age > limits.seconds:
                    self._end(job, limits.out_of_time())
                elif job.memory > limits.memory:
                    self._end(job, limits.out_of_memory())
                else:
                    by_caller[job.asker.name].append(job)
                    if age > _SLOW_AFTER_SECONDS:
                        runner.slow_down()
        for jobs in by_caller.values():
            self._check_together(jobs)

    def _check_together(self, jobs: list[Job]) -> None:
        largest = max(jobs, key=lambda job: job.memory)
        assert largest.limits is not None
        if sum(job.memory for job in jobs) > (most := _LIMITS_FOR_ONE_CALLER * largest.limits.memory):
            detail = f"your queries together need more than {most:,} bytes, which is twice MMS_QUERY_MEMORY"
            self._end(largest, QueryTooLarge(detail, hint="This was the largest. Run fewer at once."))

    def _end(self, job: Job, verdict: MmsError) -> None:
        job.verdict = verdict
        self._running[job].kill()


def _next_message(job: Job, runner: Process) -> Message:
    before = time.monotonic()
    message = runner.receive()
    job.seconds += time.monotonic() - before
    return message
