"""The state of things: health, metrics and snapshots."""

from flask import Response

from mms.admin import repo_status
from mms.admin.gauges import gauges
from mms.http import replies
from mms.http.context import open_repo, service, site
from mms.http.routing import REPO, Routes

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
