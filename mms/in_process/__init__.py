"""A data folder in the caller's own process: the service's application and its client, with no socket.

The process is the caller's, so nothing here changes its umask, limits, signal handlers or logging.
"""

from mms.in_process.folder_transport import open

__all__ = ["open"]
