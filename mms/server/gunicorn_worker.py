"""gunicorn's threaded worker, mended where a crowd of connections would stop it."""

import errno
import logging
import socket
import time
from contextlib import suppress
from typing import Any

from gunicorn.workers.gthread import ThreadWorker

_log = logging.getLogger(__name__)

_SHORTAGES = (errno.EMFILE, errno.ENFILE, errno.ENOBUFS, errno.ENOMEM)
_SHORTAGE_PAUSE_SECONDS = 0.1


class Worker(ThreadWorker):  # type: ignore[misc]
    def __init__(self, *arguments: Any, **options: Any) -> None:
        super().__init__(*arguments, **options)
        # gunicorn keeps alive only the connections that exceed its threads, and with few files none do.
        self.max_keepalived: int = max(self.max_keepalived, self.worker_connections // 4)

    @classmethod
    def check_config(cls, cfg: object, log: object) -> None:
        """gunicorn would warn of what the constructor has mended."""

    def accept(self, listener: socket.socket) -> None:
        """Without a file for it, a connection stays in the system's queue. gunicorn would end the worker."""
        try:
            super().accept(listener)
        except OSError as error:
            if error.errno not in _SHORTAGES:
                raise
            _log.warning("a connection has to wait: %s", error.strerror)
            time.sleep(_SHORTAGE_PAUSE_SECONDS)

    def handle(self, conn: Any) -> Any:
        """Closing waits up to 2 seconds for the client. gunicorn would do that on the thread that accepts."""
        if not (is_kept := super().handle(conn)):
            with suppress(OSError):
                conn.close(graceful=True)
            conn.close = lambda graceful=False: None
        return is_kept
