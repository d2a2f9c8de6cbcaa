"""Version control for RDF models, behind SPARQL.

`connect` gives a client of a service, and `open` one of a data folder: see docs/guides/python.md.
"""

from typing import TYPE_CHECKING, Any

from mms import errors

if TYPE_CHECKING:
    from mms.client import (
        Ability,
        Access,
        AccessChange,
        Branch,
        Client,
        Collection,
        Commit,
        Diff,
        Grant,
        Grants,
        Lock,
        Outcome,
        ReadableDiff,
        Repo,
        Rows,
        Version,
        connect,
    )
    from mms.exchange.git_import import import_git
    from mms.in_process import open as open
    from mms.rdf.rdflib_terms import DirectionalText, TripleTerm, quad_of

__version__ = "0.1.0"
__all__ = [
    "Ability",
    "Access",
    "AccessChange",
    "Branch",
    "Client",
    "Collection",
    "Commit",
    "Diff",
    "DirectionalText",
    "Grant",
    "Grants",
    "Lock",
    "Outcome",
    "ReadableDiff",
    "Repo",
    "Rows",
    "TripleTerm",
    "Version",
    "__version__",
    "connect",
    "errors",
    "import_git",
    "quad_of",
]


def __getattr__(name: str) -> Any:
    """The client is imported on first use, so that the command starts quickly."""
    # It is not in `__all__`, where `from mms import *` would hide the built-in function.
    if name == "open":
        from mms import in_process

        return in_process.open
    if name not in __all__:
        raise AttributeError(f"module 'mms' has no attribute {name!r}")
    if name in ("DirectionalText", "TripleTerm", "quad_of"):
        from mms.rdf import rdflib_terms

        return getattr(rdflib_terms, name)
    if name == "import_git":
        from mms.exchange import git_import

        return git_import.import_git
    from mms import client

    return getattr(client, name)
