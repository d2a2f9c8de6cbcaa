"""Every request passes here before its route runs. A route that declares no need is refused."""

import ipaddress
from collections.abc import Mapping
from functools import lru_cache
from urllib.parse import urlsplit

from flask import g, request

from mms.access.tokens import Verifier
from mms.errors import BadId, Forbidden, NotFound, Unauthenticated
from mms.http.context import Admission, service, site
from mms.http.routing import Route, earlier_commit_in, without_steps
from mms.model.access import ANONYMOUS, Caller, type_at
from mms.model.resources import Lock
from mms.model.rights import UNRESTRICTED, Rights


def admit(routes: Mapping[str, Route]) -> None:
    verifier = site().verifier
    if verifier is None:
        _refuse_web_pages()
    if request.endpoint is None or request.method == "OPTIONS":
        return
    if (route := routes.get(request.endpoint)) is None:
        raise Forbidden("this route does not say who may use it")
    if route.need == "Nothing":
        return
    ids = request.view_args or {}
    path, earlier = route.target_path(ids), earlier_commit_in(ids)
    if verifier is None:
        g.rights = UNRESTRICTED
        g.admission = Admission(Caller(service().user("root")), False, UNRESTRICTED, path)
    else:
        caller, access = _caller(verifier), site().access
        assert access is not None
        g.rights = rights = access.rights_of(caller)
        _require(route, caller, rights, route.target_path(without_steps(ids)) if earlier else path)
        if earlier and route.is_read:
            hint = (
                f"{earlier.id[:300]} is an earlier commit. To read it, you must be able to read every lock."
            )
            _require(route, caller, rights, f"/orgs/{ids['org']}/repos/{ids['repo']}{Lock.CONTAINER}", hint)
        g.admission = Admission(caller or Caller(service().user(ANONYMOUS)), caller is not None, rights, path)
    if earlier and not route.is_read:
        raise BadId(
            f"{earlier.id[:300]} names an earlier commit, which can only be read",
            hint="Nothing was changed. An id has no ~, ^ or @. To build on a commit, start a branch at it.",
        )


def _require(route: Route, caller: Caller | None, rights: Rights, path: str, hint: str | None = None) -> None:
    if not _is_met(route, rights, path):
        if caller is None:
            raise Unauthenticated("the request has no bearer token")
        if route.need == "See":
            raise NotFound(f"there is nothing at {path}, or you may not read it", hint=hint)
        raise Forbidden(_lack(route, path), hint=hint)


@lru_cache(8)
def is_loopback(host: str | None) -> bool:
    try:
        return host == "localhost" or ipaddress.ip_address(host or "").is_loopback
    except ValueError:
        return False


def _caller(verifier: Verifier) -> Caller | None:
    if (header := request.headers.get("Authorization")) is None:
        return None
    scheme, _, token = header.strip().partition(" ")
    if scheme.lower() != "bearer":
        raise Unauthenticated("the Authorization header does not hold a bearer token")
    username, groups = verifier.identify(token.strip())
    return Caller(service().user(username), groups)


def _is_met(route: Route, rights: Rights, path: str) -> bool:
    match route.need:
        case "List":
            return rights.may_list(path)
        case "Grant":
            return rights.permits_anywhere("Delete")
        case "ReadAny":
            return rights.permits_anywhere("Read")
        case "UpdateAny":
            return rights.permits_anywhere("Update")
        case "Put":
            return rights.allows("Create", path) or rights.allows("Update", path)
        case "See" | "Nothing":
            return rights.allows("Read", path)
        case action:
            return rights.allows(action, path)


def _lack(route: Route, path: str) -> str:
    if route.need == "Grant":
        return "only an administrator of a policy's scope may write the policy"
    if route.need.endswith("Any"):
        return f"no policy lets you {route.need.removesuffix('Any').lower()} anything"
    actions = {"List": ["Read"], "Put": ["Create", "Update"]}.get(route.need, [route.need])
    return f"the permission {' or '.join(action + type_at(path) for action in actions)} is needed on {path}"


def _refuse_web_pages() -> None:
    """In local mode every caller is root, so a page in a local browser must not be able to act as one."""
    hint = "Without authentication the service answers only programs on its own machine, as localhost."
    host, origin = request.headers.get("Host", "localhost"), request.headers.get("Origin")
    try:
        is_local = is_loopback(urlsplit(f"//{host}").hostname)
    except ValueError:
        is_local = False
    if not is_local:
        raise Forbidden(f"the Host {host!r} is not this machine", hint=hint)
    if origin is not None and origin.lower() != f"http://{host}".lower():
        raise Forbidden(f"requests from the Origin {origin!r} are not accepted", hint=hint)
