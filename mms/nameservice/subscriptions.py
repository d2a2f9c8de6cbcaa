"""Waiting for records to change. The client's watermarks are the only state, so it can always resume."""

import time
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, Self

from mms.errors import BadInput, Forbidden
from mms.model.rights import Rights
from mms.nameservice import Address, Entry, client_access
from mms.nameservice.backends.quadstore import QuadstoreBackend
from mms.nameservice.change_notifier import ChangeNotifier, Watcher
from mms.nameservice.records import GRAPH_SOURCE, JOB, JOBS, LEDGER, WATERMARKS

MOST_SUBSCRIPTIONS = 10_000

_CONCERNS = {watermark: name for name, watermark in WATERMARKS.items()}
_UNKNOWN = -1


@dataclass
class Subscription:
    known: dict[Address, dict[str, int]]
    """For each address, the watermark that the client has of each concern that it follows."""
    kind: str | None
    """Every record of this kind is followed too. One that is not in `known` is news."""
    concerns: Collection[str]
    """Those that are followed where no watermark is given."""

    @classmethod
    def of(cls, subscriptions: Any, kind: Any, concerns: Any) -> Self:
        hint = 'Send {"subscriptions": {"org/repo:master": {"commit_t": 41}}}, or {"kind": "ledger"}.'
        if kind not in (None, LEDGER, GRAPH_SOURCE, JOB) or not (
            isinstance(concerns, list) and all(name in tuple(WATERMARKS) for name in concerns)
        ):
            raise BadInput(f"the kinds are {LEDGER} and {GRAPH_SOURCE}; the concerns {', '.join(WATERMARKS)}")
        if not (isinstance(subscriptions, dict) and (subscriptions or kind)):
            raise BadInput("there is nothing to watch", hint=hint)
        if len(subscriptions) > MOST_SUBSCRIPTIONS:
            raise BadInput(f"over the limit of {MOST_SUBSCRIPTIONS:,} subscriptions")
        made = cls({}, kind, concerns or tuple(WATERMARKS))
        for text, marks in subscriptions.items():
            if not isinstance(marks, dict) or any(
                type(v) is not int if key in _CONCERNS else key not in ("kind", "source_type")
                for key, v in marks.items()
            ):
                raise BadInput(f"{text[:300]} takes whole numbers for {', '.join(_CONCERNS)}", hint=hint)
            given = {_CONCERNS[key]: v for key, v in marks.items() if key in _CONCERNS}
            made.known[Address.parse(text)] = given or dict.fromkeys(made.concerns, _UNKNOWN)
        return made

    def watermarks(self) -> dict[str, dict[str, int]]:
        """In the form that `of` takes."""
        return {
            str(at): {WATERMARKS[name]: v for name, v in marks.items()}
            for at, marks in self.known.items()
            if at.name != JOBS
        }

    def take(self, entry: Entry) -> bool:
        """Whether the record is news, which it then no longer is."""
        if entry.address not in self.known and entry.meta["kind"] != self.kind:
            return False
        marks = self.known.get(entry.address) or dict.fromkeys(self.concerns, _UNKNOWN)
        self.known[entry.address] = {name: max(v, entry.concerns[name].v) for name, v in marks.items()}
        return self.known[entry.address] != marks


class Watch:
    def __init__(
        self,
        backend: QuadstoreBackend,
        rights: Callable[[], Rights],
        subscription: Subscription,
        watcher: Watcher,
    ) -> None:
        self._backend, self._rights = backend, rights
        self._subscription, self._watcher = subscription, watcher
        self._is_first = True

    @property
    def is_over(self) -> bool:
        return self._watcher.is_closed

    def next_changes(self, seconds: float) -> list[Entry]:
        """Empty at the time-out. Rights are asked for anew each time."""
        deadline, backend, subscription = (
            time.monotonic() + seconds,
            self._backend,
            self._subscription,
        )
        while True:
            if self._is_first:
                self._is_first = False
                found = backend.entries(None) if subscription.kind else backend.lookup_all(subscription.known)
            elif woken_for := self._watcher.wait(deadline - time.monotonic()):
                found = backend.lookup_all(woken_for)
            else:
                return []
            rights = self._rights()
            readable = (entry for entry in found if client_access.may(rights, "Read", entry.address, entry))
            if (changes := list(filter(subscription.take, readable))) or time.monotonic() >= deadline:
                return changes


@dataclass(frozen=True)
class Subscriptions:
    backend: QuadstoreBackend
    notifier: ChangeNotifier

    @contextmanager
    def watching(self, rights: Callable[[], Rights], subscription: Subscription) -> Iterator[Watch]:
        parts = [(address, name) for address, marks in subscription.known.items() for name in marks]
        with self.notifier.watching(None if subscription.kind else parts) as watcher:
            yield Watch(self.backend, rights, subscription, watcher)


def check_readable(rights: Rights, subscription: Subscription) -> None:
    """So that a client does not wait for ever on what it will never be shown."""
    for address in () if subscription.kind else subscription.known:
        if not client_access.may(rights, "Read", address, None):
            raise Forbidden(f"the permission to read the branch or repo behind {address} is needed")
