"""Learning whether a conditional update applied, although SPARQL answers success either way.

The update also writes a receipt, which is then looked for. Each concurrent write has a writer's name of its
own, whose one receipt only that name replaces. A missing receipt proves nothing, since the answer may come
from a node that lags. So a second update then voids the receipt unless it is there, and the outcome is known
once a read shows one or the other.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import chain, repeat

from mms.errors import OutcomeUnknown, StoreUnavailable
from mms.model.clock import now
from mms.model.ids import new_key
from mms.model.rdf_mapping import OWN
from mms.rdf.terms import Term
from mms.store.fixed_sparql import graph_blocks, quad_blocks, statement
from mms.store.interface import Graph, Quad, Write
from mms.store.remote.connection import NotApplied, NotSent, Refused, twice
from mms.store.remote.dialect import Dialect
from mms.store.remote.long_literals import Bindings

RECEIPTS = OWN + "receipts"

_PAUSES = (0.0, 0.1, 0.5, 1.5)
"""Before each attempt. While the outcome is in doubt, more follow until patience runs out."""
_KEPT_MILLISECONDS = 24 * 3600 * 1000


class Receipts:
    def __init__(self, dialect: Callable[[], Dialect], patience: float, graph: Graph = RECEIPTS) -> None:
        self._dialect, self._patience, self._graph = dialect, patience, graph
        self._idle_writers: list[Term] = []
        self.updates = 0
        """How many have been sent. The reader may take some off."""

    @contextmanager
    def writing(self, write: Write) -> Iterator[Quad | None]:
        """Gives the receipt, which stays in the store during the block, or None if a condition failed."""
        writer, key = self._take_writer(), f"{now()} {new_key()}"
        receipt, void = ((self._graph, f'{writer} <{OWN}receipt> "{key}{end}"') for end in ("", " void"))
        names = {"receipts": f"<{self._graph}>", "writer": writer, "receipt": f'"{key}"'}
        voiding = statement("void-receipt.ru", void=f'"{key} void"', **names)
        is_applied, went_smoothly = self._settle(_update_for(write, names), voiding, receipt, void)
        try:
            yield receipt if is_applied else None
        finally:
            # After a failure the name is not used again: an update may yet arrive, and replace its receipt.
            if went_smoothly:
                self._idle_writers.append(writer)

    def _settle(self, update: str, voiding: str, receipt: Quad, void: Quad) -> tuple[bool, bool]:
        """Whether the update applied, and whether the first attempt told. Only one copy of it can apply."""
        dialect, is_answered, is_in_doubt = self._dialect(), False, False
        deadline = time.monotonic() + self._patience
        for attempt, pause in enumerate(chain(_PAUSES, repeat(_PAUSES[-1]))):
            time.sleep(pause)
            try:
                is_shown = False
                if not is_answered:
                    is_shown, is_answered = dialect.update_and_look(update, receipt), True
                    self.updates += 1
                if is_shown or dialect.holds([receipt]):
                    return True, attempt == 0
                dialect.update_in_turn(voiding)
                self.updates += 1
                for quad in (void, receipt):
                    if dialect.holds([quad]):
                        return quad == receipt, attempt == 0
                raise StoreUnavailable("the store's answers lag behind its writes")
            except StoreUnavailable as cause:
                dialect.connection.renew()
                is_in_doubt = is_in_doubt or is_answered or not _is_plain_refusal(cause)
                is_last = attempt + 1 >= len(_PAUSES)
                if not is_in_doubt and (is_last or isinstance(cause, NotSent)):
                    raise
                if is_last and time.monotonic() >= deadline:
                    raise OutcomeUnknown(f"the store did not confirm the change: {cause}") from cause
        raise AssertionError("the pauses have no end")

    def _take_writer(self) -> Term:
        try:
            return self._idle_writers.pop()
        except IndexError:
            # A new name is rare, which makes this the moment to forget those of processes long gone.
            before = f'"{now() - _KEPT_MILLISECONDS}"'
            text = statement("forget-receipts.ru", receipts=f"<{self._graph}>", before=before)
            try:
                twice(lambda: self._dialect().update(text))
            except StoreUnavailable:
                self._dialect().connection.renew()
                raise
            return f"<{OWN}writer:{new_key()}>"


def _update_for(write: Write, names: dict[str, Term]) -> str:
    bindings = Bindings()
    return statement(
        "write.ru",
        conditions=quad_blocks(write.requires),
        absences="\n".join(
            statement("absent.rq", graph=f"<{graph}>", subject=subject or "?s")
            for graph, subject, _, _ in write.requires_none
        ),
        deletions=graph_blocks(bindings.shorten(write.deletions)),
        insertions=graph_blocks(bindings.shorten(write.insertions)),
        bindings=bindings.text(),
        **names,
    )


def _is_plain_refusal(failure: StoreUnavailable) -> bool:
    """As from a node that is not the writer, or for a password. A proxy says 408 or 499 when it gives up."""
    if isinstance(failure, Refused):
        return failure.status < 499 and failure.status != 408
    return isinstance(failure, NotApplied)
