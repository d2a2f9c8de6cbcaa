"""The state of things: health, metrics and snapshots."""

from flask import Response

from mms import metrics
from mms.http import replies
from mms.http.context import open_repo, service
from mms.http.routing import REPO, Routes
from mms.operations import status
from mms.operations.gauges import gauges

routes = Routes()


@routes.add("GET", "Nothing", "/health")
def health() -> Response:
    """Whether the store answers."""
    service().cluster.current()
    return replies.plain({"status": "ok"})


@routes.add("GET", "Read", "/metrics", on="/orgs/")
def get_metrics() -> Response:
    """Counts, times and sizes, for Prometheus."""
    return Response(service().metrics.text(gauges(service())), content_type=metrics.MEDIA_TYPE)


@routes.add("GET", "Read", f"{REPO}/snapshots")
def list_snapshots(org: str, repo: str) -> Response:
    """List the versions that are ready to be queried."""
    return replies.plain(status.snapshots(open_repo(org, repo)))
