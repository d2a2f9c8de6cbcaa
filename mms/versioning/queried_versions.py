"""The other versions of its repo that a query names."""

from contextlib import ExitStack
from urllib.parse import unquote

from mms.core.service import OpenRepo
from mms.core.snapshot_lookup import viewing
from mms.core.version_names import Version, commit_named
from mms.model.resources import Lock
from mms.model.rights import Rights
from mms.rdf.sparql import Query
from mms.rdf.terms import Term
from mms.snapshots import lifetime
from mms.snapshots.changes import change_view
from mms.snapshots.view import View


def require_readable(repo: OpenRepo, rights: Rights, query: Query) -> None:
    """It looks nothing up, so a refusal does not tell whether the version exists."""
    for path in query.other_versions.values():
        version = _version(path)
        is_commit = version.container == "commits" or version.is_implicit_lock
        rights.require(
            "Read", repo.path + (Lock.CONTAINER if is_commit else f"/{version.container}/{version.id}")
        )


def views_for(repo: OpenRepo, query: Query, is_contested: bool, pins: ExitStack) -> dict[Term, View]:
    views = {}
    for name, path in query.other_versions.items():
        if path.count("/") == 1:
            views[name] = pins.enter_context(viewing(repo, _version(path), is_contested, is_exact=True))
        else:
            lifetime.check_not_archived(repo.catalog.cached(), repo)
            commit, side = commit_named(repo, _version(path).id), path.endswith("/added")
            views[name] = change_view(
                repo.builder, commit, "added" if side else "removed", repo.end_of_grace()
            )
    return views


def _version(path: str) -> Version:
    container, id_, *_ = path.split("/")
    return Version(container, unquote(id_).replace("/", "%2F"))
