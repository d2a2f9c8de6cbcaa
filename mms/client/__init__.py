"""The Python client."""

from mms.client.branches import Branch
from mms.client.client import Client, connect
from mms.client.repo import Repo
from mms.client.values import Commit, Diff, Outcome, ReadableDiff, Rows
from mms.client.versions import Lock, Version

__all__ = [
    "Branch",
    "Client",
    "Commit",
    "Diff",
    "Lock",
    "Outcome",
    "ReadableDiff",
    "Repo",
    "Rows",
    "Version",
    "connect",
]
