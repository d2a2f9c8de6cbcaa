"""The service under gunicorn: a supervisor that owns the socket, and workers that own the store."""

import gc
import logging
import os
import shutil
import signal
import socket
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import closing, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from flask import Flask
from gunicorn.app.base import BaseApplication
from gunicorn.arbiter import Arbiter
from gunicorn.glogging import Logger

from mms.access.tokens import secret_warning
from mms.core.first_use import check_if_new
from mms.core.service import MOST_WAITING_WRITERS, Service
from mms.errors import CannotStart, MmsError, StoreUnavailable, Unavailable, UnsoundStore
from mms.example import add_example
from mms.http.app import create_app
from mms.http.gate import is_loopback
from mms.nameservice.change_notifier import MOST_WATCHERS
from mms.readers.allowances import MOST_WAITING_QUERIES
from mms.readers.processes import shared_nursery
from mms.server import forking, interpreter, open_files
from mms.server.gunicorn_worker import Worker
from mms.server.job_schedule import start_jobs
from mms.server.metrics import Metrics, share_between_workers
from mms.settings import Endpoints, Settings, remote_store
from mms.store.interface import Store
from mms.store.oxigraph.data_folder import claim_folder, note_holder
from mms.store.oxigraph.driver import EmbeddedStore
from mms.store.remote.driver import RemoteStore

_log = logging.getLogger(__name__)

_THREADS = MOST_WAITING_WRITERS + MOST_WATCHERS + MOST_WAITING_QUERIES + 56
"""So that no kind of waiting request can take the last thread."""
_DRAIN_SECONDS = 120
_WATCH_SECONDS = 0.25
_LONG_REQUEST_SECONDS = 1
_LONGEST_HEADER = 128 * 1024
"""A token with 200 groups has 11 KiB if they are GUIDs, and several times that if they are paths."""
_BACKLOG = 2048
"""Connections that the system holds while every worker is full."""


@dataclass(frozen=True)
class Options:
    data: Path
    store: str | Endpoints | None = field(repr=False)
    host: str
    port: int
    workers: int
    example: bool


def serve(options: Options, settings: Settings, announce: Callable[[str], None]) -> None:
    """Run until a signal ends the process. `announce` gets the URL once requests are answered."""
    if settings.authentication is None and not is_loopback(options.host):
        raise CannotStart(
            f"cannot listen on {options.host}: without authentication, every caller is root",
            hint="Set JWT_SECRET or JWT_JWKS_URL, or use --host 127.0.0.1.",
        )
    if settings.authentication and (warning := secret_warning(settings.authentication)):
        _log.warning(warning)
    forking.take_proxies_from_the_environment_only()
    shares = open_files.divide(open_files.raise_limit())
    if not isinstance(options.store, Endpoints):
        options = replace(options, store=remote_store(options.store, settings))
    lock = None
    if options.store is not None:
        # Here one process checks for all the workers. If the store is away, each does so once it is there.
        with closing(RemoteStore(options.store, settings)) as store, suppress(StoreUnavailable):
            check_if_new(store, settings)
            settings = replace(settings, checks_store=False)
    elif settings.replica:
        raise CannotStart(
            "FLEXO_MMS_QUERY_URL is set, but no store to write to", hint="Add --store, or unset it."
        )
    elif options.workers > 1:
        raise CannotStart(
            "the embedded store takes one worker", hint="For --workers, use Fuseki with --store."
        )
    else:
        os.umask(0o077)
        lock = claim_folder(options.data)
    listener = _listen(options.host, options.port)
    host = f"[{options.host}]" if ":" in options.host else options.host
    url = f"http://{host}:{listener.getsockname()[1]}"
    if lock is not None:
        note_holder(lock, settings.public_url or url)
    _Application(options, settings, shares, listener.detach(), lambda: announce(url)).run()


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        listener = socket.create_server((host, port), family=family, backlog=_BACKLOG)
        # gunicorn sets it too late for a client that connects at once, whose every reply would wait 40 ms.
        listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, True)
        return listener
    except OSError as cause:
        reason = os.strerror(cause.errno or 0)
        raise CannotStart(
            f"cannot listen on {host}:{port}: {reason}", hint="Choose another --port."
        ) from cause


class _LazyService:
    """A remote store may come up after the service does."""

    def __init__(
        self, store: Store, settings: Settings, options: Options, metrics: Metrics, watchers: int
    ) -> None:
        self._store, self._settings, self._options, self._metrics = store, settings, options, metrics
        self._watchers = watchers
        self._guard = threading.Lock()
        self.started: Service | None = None
        self._refusal: UnsoundStore | None = None

    def __call__(self) -> Service:
        if self.started is None:
            with self._guard:
                self.started = self.started or self._start()
        return self.started

    def _check_store(self) -> None:
        """A verdict stands, since the jobs would else have the store checked again every second."""
        if not self._refusal:
            try:
                return check_if_new(self._store, self._settings)
            except UnsoundStore as refusal:
                self._refusal = refusal
        raise UnsoundStore(self._refusal.detail, hint=f"{self._refusal.hint} Then start the service again.")

    def _start(self) -> Service:
        self._check_store()
        store, url = self._options.store, self._settings.replica
        is_replica = url != (store.query if isinstance(store, Endpoints) else store)
        replica = RemoteStore(url, self._settings) if url and is_replica else None
        folder = None if store else self._options.data
        service = Service(self._store, self._settings, replica, folder, self._metrics)
        service.notifier.most_watchers = self._watchers
        if self._options.example:
            add_example(service)
        return service


class _Logger(Logger):  # type: ignore[misc]
    def setup(self, cfg: object) -> None:
        """In place of a format of its own, gunicorn gets the service's log."""
        self.error_log.propagate = True


class _Application(BaseApplication):  # type: ignore[misc]
    """Everything but the constructor and `load_config` runs in a worker: RocksDB does not survive a fork."""

    def __init__(
        self,
        options: Options,
        settings: Settings,
        shares: open_files.Shares,
        listener: int,
        announce: Callable[[], None],
    ) -> None:
        self._options, self._settings, self._listener, self._announce = options, settings, listener, announce
        self._shares = shares
        self._requests: dict[int, float] = {}
        super().__init__()

    def load_config(self) -> None:
        config = {
            "bind": f"fd://{self._listener}",
            "workers": self._options.workers,
            "worker_class": Worker,
            "worker_connections": self._shares.connections,
            "threads": min(_THREADS, self._shares.connections),
            "keepalive": 30,
            "timeout": 0,
            "graceful_timeout": _DRAIN_SECONDS,
            "limit_request_line": 0,
            "limit_request_field_size": _LONGEST_HEADER,
            "logger_class": _Logger,
            "control_socket_disable": True,
            "post_worker_init": self._on_ready,
            "pre_request": self._on_request,
            "post_request": lambda worker, request, environ, reply: self._requests.pop(id(request), None),
            "worker_exit": self._on_exit,
        }
        if self._options.workers > 1:
            share_between_workers(folder := tempfile.mkdtemp(prefix="mms-metrics-"))
            config["on_exit"] = lambda arbiter: shutil.rmtree(folder, ignore_errors=True)
        for name, value in config.items():
            self.cfg.set(name, value)

    def load(self) -> Flask:
        forking.die_with_supervisor()
        if not self._options.store:
            shared_nursery.fork_from_here()
        interpreter.take_short_turns()
        options, metrics = self._options, Metrics()
        try:
            self._service = _LazyService(
                self._open_store(), self._settings, options, metrics, self._shares.watchers
            )
            self._service()
        except MmsError as error:
            if not (options.store and isinstance(error, Unavailable)):
                print(f"Error: {error.detail}\n{error.hint}", file=sys.stderr, flush=True)
                os._exit(Arbiter.APP_LOAD_ERROR)
            _log.warning("waiting for the store: %s", error.detail)
        start_jobs(self._service, self._settings.sweep_interval, metrics)
        app = create_app(self._service, self._settings.authentication, metrics, self._settings.public_url)
        # Each full collection would else go through all that was imported, while every request waits.
        gc.freeze()
        return app

    def _open_store(self) -> Store:
        if self._options.store:
            return RemoteStore(self._options.store, self._settings)
        with open_files.keeping_oxigraph_to(self._shares.store_files):
            return EmbeddedStore(self._options.data)

    def _on_ready(self, worker: Any) -> None:
        threading.Thread(target=self._watch, args=[worker], name="mms-watch", daemon=True).start()
        if worker.age == 1:
            self._announce()

    def _on_request(self, worker: Any, request: Any) -> None:
        """Watchers do not count as long requests, since a drain ends them at once."""
        if not request.path.endswith(("/nameservice/watch", "/nameservice/events")):
            self._requests[id(request)] = time.monotonic()

    def _on_exit(self, arbiter: Any, worker: Any) -> None:
        """Python would wait for a job. Whatever was acknowledged is on disk already."""
        if worker.pid == os.getpid() and worker.booted:
            if (service := self._service.started) and isinstance(service.store, EmbeddedStore):
                service.store.remove_checkpoints()
            os._exit(0)

    def _watch(self, worker: Any) -> None:
        """Oxigraph cannot recover from a failed write, but a new worker starts afresh.

        New connections wait while this one drains, so that is put off while a long request is running.
        """
        well_at = time.monotonic()
        while True:
            time.sleep(_WATCH_SECONDS)
            forking.die_if_orphaned(worker.ppid)
            now, service = time.monotonic(), self._service.started
            if service and not worker.alive:
                service.notifier.close()
                continue
            if not (
                service and isinstance(service.store, EmbeddedStore) and service.store.should_be_reopened()
            ):
                well_at = now
                continue
            oldest = min(self._requests.copy().values(), default=now)
            if now - oldest < _LONG_REQUEST_SECONDS or now - well_at > _DRAIN_SECONDS:
                _log.warning("replacing the worker to open the store again after a failed write")
                os.kill(os.getpid(), signal.SIGTERM)
