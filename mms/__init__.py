"""Version control for RDF models, behind SPARQL. `connect` gives a client: see docs/guides/python.md."""

from typing import TYPE_CHECKING, Any

from mms import errors

if TYPE_CHECKING:
    from mms.client import Branch, Client, Commit, Diff, Lock, Outcome, Repo, Rows, Version, connect

__version__ = "0.1.0"
__all__ = [
    "Branch",
    "Client",
    "Commit",
    "Diff",
    "Lock",
    "Outcome",
    "Repo",
    "Rows",
    "Version",
    "__version__",
    "connect",
    "errors",
]


def __getattr__(name: str) -> Any:
    """The client is imported on first use, so that the command starts quickly."""
    if name not in __all__:
        raise AttributeError(f"module 'mms' has no attribute {name!r}")
    from mms import client

    return getattr(client, name)
