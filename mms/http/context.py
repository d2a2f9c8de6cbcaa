"""The service and the caller of the current request."""

from flask import current_app

from mms.operations.service import OpenRepo, Service

SERVICE = "mms.service"

ORG = "/orgs/<org>"
REPO = f"{ORG}/repos/<repo>"


def service() -> Service:
    found: Service = current_app.extensions[SERVICE]()
    return found


def open_repo(org: str, repo: str) -> OpenRepo:
    return service().repo(org, repo)


def caller() -> str:
    return service().user("root")
