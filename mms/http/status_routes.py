"""The state of things: health, snapshots and the nameservice."""

from flask import Blueprint, Response

from mms.http import replies
from mms.http.context import REPO, open_repo, service
from mms.operations import listings

routes = Blueprint("status", __name__)


@routes.get("/health")
def health() -> Response:
    service().cluster.current()
    return replies.plain({"status": "ok"})


@routes.get(f"{REPO}/snapshots")
def list_snapshots(org: str, repo: str) -> Response:
    return replies.plain(listings.snapshots(open_repo(org, repo)))


@routes.get("/nameservice/<path:address>")
def get_nameservice_record(address: str) -> Response:
    return replies.plain(listings.nameservice_entry(service(), address).flat())
