"""What the service withholds from the client of format 1, which would misread it."""

from itertools import chain

from flask import request

from mms.errors import NotAcceptable
from mms.model.delta import Delta
from mms.rdf.named_graphs import beyond_one_graph


def check_diff(delta: Delta) -> None:
    """Its `mms commit` takes each line of a diff for a triple, so a graph's name would become a datatype."""
    if _is_from_its_working_copy() and any(beyond_one_graph(chain(delta.added, delta.removed))):
        raise NotAcceptable(
            "the change has named graphs or RDF 1.2, which this client's working copy cannot hold",
            hint="Upgrade mms, and run `mms commit` again; any edits are already on the branch. "
            "Another program gets this diff with `from=commits/ID`.",
        )


def _is_from_its_working_copy() -> bool:
    """That client does not name itself, as later ones do, so only the form of its request tells."""
    return (
        request.headers.get("User-Agent", "").startswith("python-requests/")
        and request.headers.get("Accept") == "application/json"
        and request.args.get("from", "").startswith("locks/Commit.")
        and request.args.get("to", "").startswith("commits/")
    )
