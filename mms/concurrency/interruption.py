"""Stopping another thread's work, at a point where a failure of the store could have stopped it too."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from mms.concurrency.query_limits import Asker
from mms.errors import ClientGone

_current: "ContextVar[Interruption | None]" = ContextVar("interruption", default=None)


class Interruption:
    def __init__(self) -> None:
        self.is_requested = False
        self._is_noticed = False
        self._actions: list[Callable[[], object]] = []

    def request(self) -> None:
        """It takes no lock, so that a finaliser may call it."""
        self.is_requested = True
        for action in self._actions.copy():
            action()

    @contextmanager
    def heeded(self) -> Iterator[None]:
        """By what this thread does in the block."""
        token = _current.set(self)
        try:
            yield
        finally:
            _current.reset(token)

    def _notice(self) -> bool:
        if is_requested := self.is_requested:
            self._is_noticed = True
        return is_requested


def check() -> None:
    """Before each step of long work."""
    if (interruption := _current.get()) and interruption._notice():
        raise ClientGone("the work was interrupted")


def check_once() -> None:
    """Before a transaction. Those that follow an interruption clean up after it, so they may go ahead."""
    if (interruption := _current.get()) and not interruption._is_noticed:
        check()


def heeding(asker: Asker) -> Asker:
    """The same asker, who also counts as gone once this thread's work is interrupted."""
    if (interruption := _current.get()) is None:
        return asker
    return Asker(asker.name, lambda: interruption._notice() or asker.is_gone())


@contextmanager
def ended_by(action: Callable[[], object]) -> Iterator[None]:
    """For a wait that cannot check. An interruption calls `action`, on any thread and perhaps twice."""
    interruption = _current.get() or Interruption()
    interruption._actions.append(action)
    try:
        if interruption.is_requested:
            action()
        yield
    finally:
        interruption._actions.remove(action)
