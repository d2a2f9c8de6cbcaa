"""The service, and what is known about the current request once it has passed the gate."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache, partial
from typing import Protocol
from urllib.parse import quote

from flask import current_app, g, request
from werkzeug.sansio.utils import get_current_url

from mms.access.permissions import Access
from mms.access.tokens import Verifier
from mms.admin.gauges import Gauge
from mms.admin.resources import Place
from mms.core.service import OpenRepo, Service
from mms.errors import Unauthenticated
from mms.model.access import Caller
from mms.model.rights import Rights
from mms.settings import Authentication
from mms.snapshots.lifetime import check_not_archived


class Monitor(Protocol):
    """Counts the requests, and writes the text of `/metrics`."""

    def answered(self, route: str, status: int, seconds: float) -> None: ...

    def text(self, gauges: Iterable[Gauge]) -> bytes: ...


class Site:
    """What one application shares between its requests."""

    def __init__(
        self,
        service: Callable[[], Service],
        authentication: Authentication | None,
        monitor: Monitor,
        public_url: str | None,
    ) -> None:
        self.service, self.authentication, self.public_url = service, authentication, public_url
        self.monitor = monitor
        self.verifier = Verifier(authentication) if authentication else None

    @cached_property
    def access(self) -> Access | None:
        """None in local mode."""
        return Access(self.service()) if self.verifier else None


@dataclass(frozen=True)
class Admission:
    caller: Caller
    has_token: bool
    rights: Rights
    target: str
    """The path of the resource or container that the request is about."""


def site() -> Site:
    found: Site = current_app.extensions["mms"]
    return found


def service() -> Service:
    return site().service()


def addresses() -> tuple[str, ...]:
    """Where clients reach the service, without a closing slash. Links use the first."""
    direct = _root_url(request.scheme, request.host, request.root_path)
    return (public, direct) if (public := site().public_url) else (direct,)


@lru_cache(maxsize=16)
def _root_url(scheme: str, host: str, root_path: str) -> str:
    """Every query needs it, and to work it out takes a twentieth of a quick one."""
    return get_current_url(scheme, host, root_path).removesuffix("/")


def own_url() -> str:
    """The request's, as clients reach it, without its parameters."""
    return quote(addresses()[0], safe=":/[]%") + quote(request.path, safe=":/[]")


def admission() -> Admission:
    found: Admission = g.admission
    return found


def current_rights() -> Callable[[], Rights]:
    """For a request that outlasts the policies it began under, and perhaps its route."""
    access, admitted = site().access, admission()
    caller = admitted.caller if admitted.has_token else None
    return partial(access.rights_of, caller) if access else lambda: admitted.rights


def signed_in_user() -> str:
    """For the few writes that reading rights are enough for."""
    if site().verifier and not admission().has_token:
        raise Unauthenticated("the request has no bearer token")
    return admission().caller.user


def open_repo(org: str, repo: str, *, even_if_archived: bool = False) -> OpenRepo:
    opened = service().repo(org, repo)
    if not even_if_archived:
        _check_writable(opened)
    return opened


def place() -> Place:
    if (found := Place(service(), admission().target)).repo:
        _check_writable(found.repo)
    return found


def _check_writable(repo: OpenRepo) -> None:
    if request.method not in ("GET", "HEAD") and "/query" not in str(request.url_rule):
        check_not_archived(repo.catalog.cached(), repo)
