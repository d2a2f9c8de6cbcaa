"""A store with everything that this process keeps about it."""

import threading
from contextlib import suppress
from functools import partial
from pathlib import Path
from typing import TypeVar

from mms.concurrency.fair_mutex import KeyedMutexes
from mms.concurrency.query_limits import Limits
from mms.concurrency.writer_queue import WriterQueue
from mms.errors import NotFound
from mms.model.access import user_iri
from mms.model.clock import after
from mms.model.rdf_mapping import R
from mms.model.resources import Collection, Holder, Org, Repo
from mms.nameservice import Address, Nameservice
from mms.nameservice.backends.quadstore import QuadstoreBackend
from mms.nameservice.change_notifier import ChangeNotifier
from mms.nameservice.search.searching import Search
from mms.nameservice.subscriptions import Subscriptions
from mms.readers.dispatch import Readers
from mms.readers.processes import Nursery, shared_nursery
from mms.records.cache import Cache
from mms.records.catalog import CatalogGone, Records
from mms.records.cluster import open_cluster
from mms.records.commit_log import LogCache
from mms.records.repository import Repository
from mms.settings import DEFAULT_ROOT, Settings
from mms.shacl import Shapes, Validators
from mms.snapshots.building import Builder
from mms.snapshots.upgrading import upgrade
from mms.store.interface import Graph, Store
from mms.store.replica import Replica

MOST_WAITING_WRITERS = 200

H = TypeVar("H", bound=Holder)


class Timings:
    """Is told how long work took. This one keeps nothing; a server passes its metrics instead."""

    def committed(self, seconds: float) -> None:
        pass

    def compacted(self, seconds: float) -> None:
        pass


class Service:
    def __init__(
        self,
        store: Store,
        settings: Settings,
        replica: Store | None = None,
        folder: Path | None = None,
        timings: Timings | None = None,
        nursery: Nursery = shared_nursery,
    ) -> None:
        """`folder` keeps search indexes across restarts. Without one they are held in memory."""
        self.timings = timings or Timings()
        self.replica = Replica(replica) if replica else None
        self.store, self.settings = store, settings
        self.cluster, self.root = open_cluster(store, settings.root, DEFAULT_ROOT)
        self.nameservice_backend = QuadstoreBackend(store, lambda address: self.notifier.notify(address))
        self.nameservice = Nameservice(self.nameservice_backend)
        self.notifier = ChangeNotifier(self.nameservice_backend.fingerprints if store.is_shared else None)
        self.subscriptions = Subscriptions(self.nameservice_backend, self.notifier)
        self.search = Search(
            folder and folder / "search", self.nameservice, self.subscriptions, settings.query_timeout
        )
        self.limits = Limits(settings.query_timeout, settings.query_memory)
        self.validators = Validators(settings.query_timeout)
        self.shapes: Cache[Graph, Shapes] = Cache(500_000)
        self._cache = LogCache()
        self._guard = threading.Lock()
        self._open: dict[str, OpenRepo] = {}
        self.readers = Readers(store, settings, self.opened, nursery)

    def close(self) -> None:
        """End its threads and processes, for a process that goes on. Requests and jobs must have ended.

        It needs a nursery of its own. The store is left to whoever opened it.
        """
        self.readers.close()
        self.validators.close()
        self.search.close()

    def user(self, name: str) -> str:
        return user_iri(self.root, name)

    def repo(self, org: str, id_: str) -> "OpenRepo":
        """The repo, with its cached records brought up to date."""
        # A deleted repo's catalog ends in the same transaction, so a look at that catalog is proof enough.
        if record := self.cluster.cached().get(Repo, f"{org}/{id_}"):
            with suppress(CatalogGone):
                return self._refreshed(record)
        return self._refreshed(holder_in(self.cluster.current(), Repo, org, id_))

    def _refreshed(self, record: Repo) -> "OpenRepo":
        (repo := self.open(record)).catalog.current()
        return repo

    def open(self, record: Holder) -> "OpenRepo":
        return self._remembered(record).upgraded()

    def _remembered(self, record: Holder) -> "OpenRepo":
        with self._guard:
            if record.uid not in self._open:
                self._open[record.uid] = OpenRepo(self, record, self._cache)
            return self._open[record.uid]

    def opened(self) -> list["OpenRepo"]:
        """Those that this process has used."""
        with self._guard:
            return list(self._open.values())

    def repos(self) -> list["OpenRepo"]:
        """Every repo, and the store of every collection. Those that were deleted are forgotten.

        They may not be `upgraded` yet, so that one repo's upgrade holds up no look at the others' records.
        """
        with self._guard:
            known = set(self._open)
        records = holders(self.cluster.current())
        with self._guard:
            for uid in known - {record.uid for record in records}:
                self._open.pop(uid, None)
        return list(map(self._remembered, records))


class OpenRepo(Repository):
    def __init__(self, service: Service, record: Holder, cache: LogCache) -> None:
        super().__init__(service.store, service.root, record, cache)
        self.service, self.settings = service, service.settings
        self.has_one_base = isinstance(record, Repo) and record.has_one_base
        self.builder = Builder(self, self.settings.lease, self.settings.snapshot_grace)
        self.writers = KeyedMutexes(partial(WriterQueue, MOST_WAITING_WRITERS))
        self.announced: dict[str, int] = {}
        """For each branch, the last index watermark that this process has published."""
        self._is_upgraded = False
        self._upgrading = threading.Lock()

    @classmethod
    def detached(cls, service: Service, record: Holder) -> "OpenRepo":
        """Of a repo that the service does not have yet, and so must remember nothing of."""
        return cls(service, record, LogCache())

    def upgraded(self) -> "OpenRepo":
        """Must come before any use of its snapshots. Only the first call may take long."""
        if not self._is_upgraded:
            with self._upgrading, suppress(CatalogGone):
                upgrade(self)
                self._is_upgraded = True
        return self

    def address(self, branch: str) -> Address:
        return Address(self.name, branch)

    def end_of_grace(self) -> int:
        return after(self.settings.snapshot_grace)


def holders(records: Records) -> list[Holder]:
    return [*records.all(Repo).values(), *records.all(Collection).values()]


def record_in(records: Records, kind: type[R], key: str) -> R:
    if record := records.get(kind, key):
        return record
    raise NotFound(f"there is no {kind.__name__.lower()} {key!r}")


def holder_in(records: Records, kind: type[H], org: str, id_: str) -> H:
    return record_in(records, kind, f"{record_in(records, Org, org).id}/{id_}")
