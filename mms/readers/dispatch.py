"""Chooses where a question is answered, and holds its caller to an allowance."""

import math
import tempfile
import time
from collections.abc import Callable, Generator, Iterable, Sequence
from contextlib import closing
from functools import partial
from typing import TypeAlias, TypeVar, cast

from mms.concurrency.interruption import heeding
from mms.concurrency.query_limits import Asker, Limits
from mms.concurrency.reader_threads import Stream, in_this_thread
from mms.concurrency.thread_group import ThreadGroup
from mms.errors import Unavailable
from mms.rdf.terms import Triple
from mms.readers.allowances import Allowances
from mms.readers.child import FileTask
from mms.readers.embedded import EmbeddedReads, NoCheckpoint
from mms.readers.holdings import Task
from mms.readers.lookups import is_about_one_subject
from mms.readers.plain_runners import PlainRunners
from mms.readers.processes import Lost, Nursery
from mms.readers.questions import Question
from mms.readers.row_text import text_of_triples
from mms.readers.upkeep import SMALL_TRIPLES
from mms.readers.watch import Job, Watch
from mms.records.repository import Repository
from mms.settings import Settings
from mms.snapshots.view import View
from mms.store.interface import LocalStore, Store

T = TypeVar("T")

Items: TypeAlias = Generator[T, None, None]
"""Nothing happens before the first is asked for. They must be read to their end, or closed."""

_ATTEMPTS = 8
"""Enough to get past every idle runner, should all have been killed."""


class Readers:
    def __init__(
        self, store: Store, settings: Settings, repos: Callable[[], Sequence[Repository]], nursery: Nursery
    ) -> None:
        self.watch, self.nursery = Watch(), nursery
        self._threads = ThreadGroup("mms-reader")
        self.allowances = Allowances(settings.queries_per_caller)
        self._runners, self._longest_wait = PlainRunners(self.watch, nursery), settings.query_timeout
        self.embedded = None
        if not store.is_shared:
            local = cast(LocalStore, store)
            self.embedded = EmbeddedReads(local, repos, settings.read_cache, self._runners, self.watch)

    def answer(self, question: Question[T]) -> Items[T]:
        """Only the first item can raise Moved."""
        if found := (self.embedded.looked_up if self.embedded else _looked_up_remotely)(question):
            yield from found
        elif self._needs_no_turn(question):
            yield from self._in_thread(question)
        else:
            yield from self._in_turn(question.asker, question.limits, self._answer(question))

    def answer_from(self, triples: Iterable[Triple], task: Task[T], limits: Limits, asker: Asker) -> Items[T]:
        """A query of a handful of triples, by the embedded engine whatever the store."""
        attempt = partial(self._runners.run, source=text_of_triples(triples), task=task)
        return self._in_turn(asker, limits, _until_not_lost(attempt, limits, asker))

    def reworked(self, chunks: Items[bytes], task: FileTask[T], memory: int, asker: Asker) -> Items[T]:
        """What a task makes of an answer, once all of that is in a file.

        Whatever the store, it runs in a reader process, with a limit on its memory but none on its time.
        """
        with tempfile.TemporaryFile() as file:
            with closing(chunks):
                file.writelines(chunks)
            file.flush()
            attempt = partial(self._runners.run_on_file, file=file, task=task)
            yield from self._in_turn(asker, None, _until_not_lost(attempt, Limits(math.inf, memory), asker))

    def in_thread(
        self, produce: Callable[[Callable[[T], None]], None], limits: Limits | None, asker: Asker
    ) -> Items[T]:
        """For a query that a remote store runs, or an export, which stops when nobody takes its items."""
        self._threads.start((items := Stream(produce, limits, heeding(asker))).run)
        with closing(items):
            yield from items

    def forget(self, repo: Repository) -> None:
        """What was loaded from its snapshots is no longer to be trusted."""
        if self.embedded:
            self.embedded.upkeep.copies.drop(lambda copy: copy.repo is repo)

    def close(self) -> None:
        """With the nursery. Every answer must have been read to its end, or closed."""
        self._threads.wait()
        (self.embedded.upkeep if self.embedded else self.nursery).close()
        self._runners.close()
        self.watch.close()

    def _needs_no_turn(self, question: Question[T]) -> bool:
        if question.query is None:
            return not isinstance(question.model, View) or question.model.snapshot.size <= SMALL_TRIPLES
        return self.embedded is None and is_about_one_subject(question.query)

    def _in_turn(self, asker: Asker, limits: Limits | None, items: Items[T]) -> Items[T]:
        seconds = limits.seconds if limits else self._longest_wait
        with self.allowances.turn(heeding(asker), seconds) as begin_reply, closing(items):
            for item in items:
                begin_reply()
                yield item

    def _answer(self, question: Question[T]) -> Items[T]:
        if self.embedded:
            try:
                yield from _until_not_lost(
                    partial(self.embedded.answer, question), question.limits, question.asker
                )
                return
            except NoCheckpoint:
                if question.query:
                    raise
        yield from self._in_thread(question)

    def _in_thread(self, question: Question[T]) -> Items[T]:
        return self.in_thread(partial(_timed, question), question.limits, question.asker)


def _looked_up_remotely(question: Question[T]) -> list[T]:
    """Handing so little work to another thread would cost as much as doing it."""
    query, limits = question.query, question.limits
    if not (query and limits) or query.form not in ("SELECT", "ASK") or question.template_size:
        return []
    is_little = is_about_one_subject(query)
    return in_this_thread(partial(_timed, question), limits, question.asker) if is_little else []


def _until_not_lost(
    attempt: Callable[[Job], Generator[T, None, T]], limits: Limits | None, asker: Asker
) -> Items[T]:
    started = time.monotonic()
    for number in range(_ATTEMPTS):
        job = Job(limits, heeding(asker), started, is_retry=number > 0)
        try:
            yield (yield from attempt(job))
            return
        except Lost as error:
            cause = error
            if job.has_emitted:
                break
    raise Unavailable(f"a reader process was lost: {cause}")


def _timed(question: Question[T], emit: Callable[[T], None]) -> None:
    started = time.monotonic()

    def emit_untimed(item: T) -> None:
        """The wait for a slow client says nothing about the snapshot."""
        nonlocal started
        before = time.monotonic()
        emit(item)
        started += time.monotonic() - before

    last = question.task(question.model, emit_untimed)
    question.note_time_in_store(time.monotonic() - started)
    emit(last)
