"""Makes the writes of a background job depend on its lease, so that one that has lost it cannot publish."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from mms.store.interface import Quad, Write

_proof: ContextVar[Callable[[], Quad] | None] = ContextVar("proof", default=None)


@contextmanager
def fenced(proof: Callable[[], Quad] | None) -> Iterator[None]:
    """Within this block and thread, a guarded write requires the quad that `proof` gives, if any."""
    token = _proof.set(proof)
    try:
        yield
    finally:
        _proof.reset(token)


def guard(write: Write) -> None:
    if proof := _proof.get():
        write.requires.append(proof())


def check() -> None:
    """Before work that is harmless, but wasteful to do twice."""
    guard(Write())
