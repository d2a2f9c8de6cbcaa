"""The ways to answer from the embedded store: by a lookup, from memory, or from the disk."""

import logging
from collections import Counter
from collections.abc import Callable, Generator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from typing import Any

from mms.concurrency.reader_threads import release_frames
from mms.errors import StoreUnavailable
from mms.model.delta import Delta
from mms.rdf.sparql.row_order import depends_on_row_order
from mms.readers import holdings, lending, lookups
from mms.readers.holdings import FromCheckpoint, FromCopy, FromText, OutOfStep, Records
from mms.readers.plain_runners import PlainRunners
from mms.readers.positions import Wanted
from mms.readers.questions import Origin, Question
from mms.readers.row_text import whole_text
from mms.readers.upkeep import SMALL_TRIPLES, Upkeep
from mms.readers.watch import Job, Watch
from mms.records.catalog import Moved
from mms.records.commit_log import history_in
from mms.records.repository import Repository
from mms.snapshots.stored_model import Layers
from mms.snapshots.view import View
from mms.store.interface import LocalStore

_log = logging.getLogger(__name__)

_SMALL_HISTORY = 50
_SMALL_BYTES = 1024 * 1024
_BYTES_WITHOUT_CHECKPOINT = 256 * 1024 * 1024
_LONGEST_TEMPLATE = 200
_LONG_HOP = 1_000
"""A version that takes this many changes to reach, again and again, is given a runner of its own."""


class NoCheckpoint(StoreUnavailable):
    """The disk is full, say."""


class _Long(Exception):
    """What looked like a lookup has more than one item to give."""


class EmbeddedReads:
    def __init__(
        self,
        store: LocalStore,
        repos: Callable[[], Sequence[Repository]],
        budget: int,
        runners: PlainRunners,
        watch: Watch,
    ) -> None:
        self._store, self._runners, self._watch = store, runners, watch
        self.upkeep = Upkeep(store, repos, runners, budget)
        self.answers: Counter[str] = Counter()
        """By where they came from."""

    def looked_up(self, question: Question[Any]) -> list[Any]:
        """The answer's only item, if it is so little work that this thread can do it. Else none."""
        try:
            if not self._is_lookup(question):
                return []
            item = question.task(question.model, _refuse)
        except BaseException as error:
            release_frames(error)
            if isinstance(error, _Long):
                return []
            raise
        self.answers["lookup"] += 1
        return [item]

    def answer(self, question: Question[Any], job: Job) -> Generator[Any, None, Any]:
        """One attempt, which returns the last item. Raises Lost if its runner was killed from outside."""
        wanted, copies = self._wanted(question), self.upkeep.copies
        if wanted and not job.is_retry and (loan := lending.borrow(copies, wanted)):
            assert isinstance(question.model, View), "only versions are kept in memory"
            source = FromCopy(loan.delta, question.model.place.traits)
            try:
                with lending.lent(copies, loan, wanted, job) as runner:
                    last = yield from self._watch.run(
                        job, runner, partial(holdings.answer, source, question.task)
                    )
            except OutOfStep:
                _log.warning(
                    "a version of %s in memory disagrees with its log; verify it", question.repo.name
                )
            else:
                self.answers["memory"] += 1
                if len(loan.delta) > _LONG_HOP and not question.origin:
                    self._note(wanted, question.model.snapshot.stamp, 0)
                return last
        last = yield from self._from_store(question, job)
        self.answers["store"] += 1
        question.note_time_in_store(job.seconds)
        if wanted:
            self._note(wanted, wanted.kin, job.seconds)
        return last

    def _is_lookup(self, question: Question[Any]) -> bool:
        query = question.query
        if (
            query is None
            or query.form == "DESCRIBE"
            or _meets_others(question)
            or question.template_size > _LONGEST_TEMPLATE
        ):
            return False
        # The pages of a small model must all be cut from the text that a runner gets.
        if _is_small(question) and depends_on_row_order(query.select):
            return False
        # A template is filled for many rows before an item is given.
        if query.form != "CONSTRUCT" and not question.template_size and lookups.is_about_one_subject(query):
            return True
        # What is weighed must not grow before it is queried, as a scratch may.
        if not (isinstance(view := question.model, View) and (view.is_exact or view.snapshot.commit)):
            return False
        weigh = partial(self._store.weight_of_matches, [part.values for part in view.place.parts])
        return lookups.is_lookup(replace(query, traits=view.place.traits), weigh, _is_small(question))

    def _wanted(self, question: Question[Any]) -> Wanted | None:
        """None if memory may not answer: its rows come in another order, and two pages must not overlap."""
        if not (isinstance(question.model, View) and self.upkeep.copies.budget) or _meets_others(question):
            return None
        if question.query and depends_on_row_order(question.query.select):
            return None
        view, edits = question.origin or Origin(question.model, Delta)
        if (snapshot := view.snapshot).kind == "draft":
            return None
        position = question.repo.log.find(snapshot.commit) if snapshot.commit else snapshot.stamp
        return (
            Wanted(question.repo, position, snapshot.size, snapshot.family, cache(edits))
            if position
            else None
        )

    def _note(self, wanted: Wanted, key: str, seconds: float) -> None:
        if self.upkeep.warming.note(wanted, key, seconds):
            self.upkeep.wake.set()

    def _from_store(self, question: Question[Any], job: Job) -> Generator[Any, None, Any]:
        repo, model, checkpoints = question.repo, question.model, self.upkeep.checkpoints
        place: Layers | Records
        stamp: str | None
        if isinstance(model, View):
            place, stamp = model.place, None if model.place.others else model.snapshot.stamp
        else:
            state = repo.catalog.cached()
            place, stamp = Records([repo.catalog.graph, repo.log.graph], repo.iri), state.version
        source: FromText | FromCheckpoint | None
        if _is_small(question) and (source := self._as_text(question, place, _SMALL_BYTES)):
            return (yield from self._runners.run(job, source, question.task))
        try:
            checkpoint = checkpoints.acquire(stamp)
        except StoreUnavailable as error:
            if question.query and (source := self._as_text(question, place, _BYTES_WITHOUT_CHECKPOINT)):
                return (yield from self._runners.run(job, source, question.task))
            raise NoCheckpoint(error.detail) from error
        try:
            source = FromCheckpoint(checkpoint.folder, place)
            return (yield from self._runners.run(job, source, question.task, checkpoint))
        except (Moved, StoreUnavailable):
            checkpoints.give_up(checkpoint)
            raise
        finally:
            checkpoints.release(checkpoint)

    def _as_text(self, question: Question[Any], place: Layers | Records, most_bytes: int) -> FromText | None:
        if _meets_others(question):
            return None
        if isinstance(view := question.model, View) and not view.is_exact:
            # A scratch that is being written may never hold still for this.
            with suppress(Moved):
                return whole_text(self._store, view.exact_place, most_bytes)
            return None
        return whole_text(self._store, place, most_bytes)


def _meets_others(question: Question[Any]) -> bool:
    """Only the disk has several versions at once."""
    return isinstance(question.model, View) and bool(question.model.place.others)


def _is_small(question: Question[Any]) -> bool:
    if isinstance(question.model, View):
        return question.model.snapshot.size <= SMALL_TRIPLES
    return history_in(question.repo.catalog.cached()).length <= _SMALL_HISTORY


def _refuse(item: object) -> None:
    raise _Long
