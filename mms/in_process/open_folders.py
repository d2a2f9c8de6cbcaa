"""The life of an open folder. A thread of its own opens and closes it, so Ctrl-C leaves neither half done."""

import atexit
import ctypes
import gc
import logging
import os
import signal
import threading
import time
from collections.abc import Iterable
from concurrent.futures import Future
from contextlib import ExitStack, closing
from functools import partial
from pathlib import Path
from queue import SimpleQueue
from wsgiref.types import WSGIApplication, WSGIEnvironment

from mms.admin.gauges import Gauge
from mms.concurrency.thread_group import ThreadGroup
from mms.core.service import Service
from mms.errors import ClientClosed, FolderInUse, NotFound
from mms.http.app import create_app
from mms.in_process.exchanges import Exchange
from mms.in_process.folder_jobs import FolderJobs
from mms.readers.processes import Nursery
from mms.settings import Settings, read_settings
from mms.store.oxigraph import data_folder
from mms.store.oxigraph.driver import EmbeddedStore

_log = logging.getLogger(__name__)

_SETTINGS = (
    "MMS_SNAPSHOT_GRACE",
    "MMS_SWEEP_INTERVAL",
    "MMS_QUERY_TIMEOUT",
    "MMS_QUERY_MEMORY",
    "MMS_QUERIES_PER_CALLER",
    "MMS_READ_CACHE",
    "MMS_MAX_BODY",
    "MMS_ROOT_CONTEXT",
    "FLEXO_MMS_ROOT_CONTEXT",
)
"""The others are about a service: its tokens, its address, its log and its remote store."""
_NEEDED_BY_READERS = ("mms.versioning.reads", "mms.versioning.changes.sparql_update")
_EXIT_SECONDS = 1.5

_held: "dict[Path, OpenFolder]" = {}


class OpenFolder:
    def __init__(self, path: Path) -> None:
        self.path, self.url = path, path.as_uri()
        self._process, self._is_closing = os.getpid(), False
        self._told_to_close: SimpleQueue[None] = SimpleQueue()
        self._closed = threading.Event()
        self._guard = threading.Lock()
        self._exchanges: set[Exchange] = set()
        self._threads = ThreadGroup("mms-request")
        self._lock: int | None = None
        self._service: Service | None = None
        self._application: WSGIApplication | None = None
        self._jobs: FolderJobs | None = None

    def open(self, *, may_be_new: bool) -> None:
        settings = read_settings({name: os.environ[name] for name in _SETTINGS if name in os.environ})
        data_folder.check_folder(self.path, may_be_new=may_be_new)
        _wait_if_given_up(self.path)
        opened: Future[None] = Future()
        self._owner = threading.Thread(
            target=self._own, args=[settings, opened], name="mms-folder", daemon=True
        )
        try:
            self._owner.start()
            opened.result()
        except BaseException:
            self.begin_closing()
            raise

    def check_open(self) -> None:
        if self._process != os.getpid():
            raise ClientClosed(
                f"{self.path} was opened by the process that this one was forked from",
                hint="Use threads. Or run `mms serve` on the folder, and connect from each process.",
            )
        if self._is_closing:
            raise ClientClosed(f"the client of {self.path} has been closed")

    def start(self, exchange: Exchange, environ: WSGIEnvironment) -> None:
        # After a fork, the guard may be held for good.
        self.check_open()
        with self._guard:
            self.check_open()
            self._threads.start(partial(self._serve, exchange, environ))

    def begin_closing(self) -> None:
        """It takes no lock, so that a finaliser may call it."""
        self._is_closing = True
        self._told_to_close.put(None)

    def close(self) -> None:
        """Returns once another may open the folder."""
        if self._process == os.getpid():
            self.begin_closing()
            try:
                self._closed.wait()
            except BaseException:
                self._interrupt_jobs()
                raise
            self._owner.join()

    def _own(self, settings: Settings, opened: "Future[None]") -> None:
        _leave_signals_to_the_program()
        try:
            with ExitStack() as stack:
                self._set_up(stack, settings)
                opened.set_result(None)
                self._told_to_close.get()
        except BaseException as error:
            if opened.done():
                _log.exception("%s was not closed cleanly", self.path)
            else:
                opened.set_exception(error)
        finally:
            self._service = self._application = self._jobs = None
            self._closed.set()

    def _set_up(self, stack: ExitStack, settings: Settings) -> None:
        if _held.setdefault(self.path, self) is not self:
            raise FolderInUse(
                f"this process has the data folder {self.path} open already",
                hint="Use the client that you have, which threads may share. Or call its `close()` first.",
            )
        stack.callback(_held.pop, self.path)
        self._lock = data_folder.claim_folder(self.path)
        stack.callback(self._release)
        store = stack.enter_context(closing(EmbeddedStore(self.path)))
        service = Service(store, settings, folder=self.path, nursery=Nursery(_NEEDED_BY_READERS))
        self._service = stack.enter_context(closing(service))
        self._application = create_app(lambda: service, None, _NoMetrics(), self.url)
        self._jobs = stack.enter_context(closing(FolderJobs(service, self.path)))
        stack.callback(self._end_requests, service)

    def _serve(self, exchange: Exchange, environ: WSGIEnvironment) -> None:
        _leave_signals_to_the_program()
        self._exchanges.add(exchange)
        try:
            if self._is_closing:
                exchange.abandon()
            assert self._application is not None, "it stays until every request has ended"
            exchange.serve(self._application, environ)
        finally:
            self._exchanges.remove(exchange)

    def _end_requests(self, service: Service) -> None:
        with self._guard:
            for exchange in self._exchanges.copy():
                exchange.abandon()
        service.notifier.close()
        self._threads.wait()

    def _release(self) -> None:
        lock, self._lock = self._lock, None
        assert lock is not None
        data_folder.make_private(self.path)
        data_folder.release_folder(lock)

    def _interrupt_jobs(self) -> None:
        if jobs := self._jobs:
            jobs.interrupt()


class _NoMetrics:
    def answered(self, route: str, status: int, seconds: float) -> None:
        pass

    def text(self, gauges: Iterable[Gauge]) -> bytes:
        raise NotFound("a folder keeps no metrics", hint="A service does: run `mms serve` on it.")


def _leave_signals_to_the_program() -> None:
    """For this thread alone, and for the threads and processes that it starts.

    So Ctrl-C spares a reader that is still starting, and a write to a dead one cannot end the program.
    """
    signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT, signal.SIGPIPE})


def _wait_if_given_up(path: Path) -> None:
    if folder := _held.get(path):
        # A client that the program has dropped may still be in a cycle.
        if not folder._is_closing:
            gc.collect()
        if folder._is_closing:
            folder._closed.wait()


@atexit.register
def _close_before_exit() -> None:
    """It is only tidier. What was acknowledged is on disk, and the readers end with this process."""
    folders = list(_held.values())
    for hurry in (OpenFolder.begin_closing, OpenFolder._interrupt_jobs):
        for folder in folders:
            hurry(folder)
        deadline = time.monotonic() + _EXIT_SECONDS
        for folder in folders:
            folder._closed.wait(deadline - time.monotonic())


def _disown_after_fork() -> None:
    """A forked process must neither keep the folder locked, nor close RocksDB when it ends."""
    while _held:
        folder = _held.popitem()[1]
        ctypes.pythonapi.Py_IncRef(ctypes.py_object(folder))
        if folder._lock is not None:
            os.close(folder._lock)
        if folder._service:
            folder._service.readers.nursery.disown()


os.register_at_fork(after_in_child=_disown_after_fork)
