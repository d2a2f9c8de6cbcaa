"""The state of things: health, metrics, snapshots, namespaces, and what locks cost."""

from typing import Any

from flask import Response

from mms.admin import lock_costs, repo_status
from mms.admin.gauges import gauges
from mms.http import replies
from mms.http.context import admission, open_repo, service, site
from mms.http.parameters import parameter
from mms.http.representations import as_json
from mms.http.routing import REPO, Routes
from mms.model.scopes import SERVICE, scope_path

routes = Routes()

_PROMETHEUS_TEXT = "text/plain; version=0.0.4; charset=utf-8"


@routes.add("GET", "Nothing", "/health")
def health() -> Response:
    """Whether the store answers."""
    service().cluster.current()
    return replies.plain({"status": "ok"})


@routes.add("GET", "Read", "/metrics", on="/orgs/")
def get_metrics() -> Response:
    """Counts, times and sizes, for Prometheus."""
    return Response(site().monitor.text(gauges(service())), content_type=_PROMETHEUS_TEXT)


@routes.add("GET", "Read", f"{REPO}/snapshots")
def list_snapshots(org: str, repo: str) -> Response:
    """List the versions that are ready to be queried."""
    return replies.plain(repo_status.snapshots(open_repo(org, repo)))


@routes.add("GET", "Read", f"{REPO}/namespaces")
def get_namespaces(org: str, repo: str) -> Response:
    """Read a repo's prefixes and its namespace table."""
    return replies.plain(repo_status.namespaces(open_repo(org, repo)))


@routes.add("GET", "ReadAny", "/locks", on="/orgs/", parameters="scope")
def list_all_locks() -> Response:
    """List the locks that the caller may read in all repos, or within a scope, with what each costs."""
    scope = scope_path(SERVICE if (text := parameter("scope")) is None else text)
    found = lock_costs.readable_locks(service(), admission().rights, scope)
    return replies.plain(list(map(_lock_json, found)))


def _lock_json(costed: lock_costs.CostedLock) -> dict[str, Any]:
    return as_json(costed.lock, costed.repo.iri) | {
        "repo": costed.repo.name,
        "size": costed.size,
        "frees": costed.frees,
        "shares": None if costed.shares is None else [share._asdict() for share in costed.shares],
        "may_release": costed.may_release,
        "collections": costed.collections,
    }
