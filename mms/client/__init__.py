"""The Python client."""

from mms.client.access import Ability, Access, AccessChange, Grant, Grants
from mms.client.branches import Branch
from mms.client.client import Client, connect
from mms.client.collections import Collection
from mms.client.repo import Repo
from mms.client.values import Commit, Diff, Outcome, ReadableDiff, Rows
from mms.client.versions import Lock, Version

__all__ = [
    "Ability",
    "Access",
    "AccessChange",
    "Branch",
    "Client",
    "Collection",
    "Commit",
    "Diff",
    "Grant",
    "Grants",
    "Lock",
    "Outcome",
    "ReadableDiff",
    "Repo",
    "Rows",
    "Version",
    "connect",
]
