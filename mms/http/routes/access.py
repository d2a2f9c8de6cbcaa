"""Groups, policies, grants, and what a caller may do."""

from flask import Response

from mms.access import abilities, granting, grants, policies
from mms.access.problems import problems_of
from mms.access.subjects import Subject
from mms.errors import BadInput, NotFound
from mms.http import access_replies, replies
from mms.http.bodies import body_text
from mms.http.context import admission, service, signed_in_user, site
from mms.http.parameters import conditions, flag, json_object, new_id, parameter, repeated
from mms.http.resource_creation import creates, put_request
from mms.http.routing import CONDITIONS, GROUP, JSON_BODY, POLICY, REPO, Routes
from mms.model.access import Caller
from mms.model.scopes import SERVICE, scope_name, scope_path

routes = Routes()


@creates(routes, GROUP)
def put_group(group: str | None = None) -> Response:
    """Register a group that tokens may name, or replace its description."""
    return replies.written(*policies.put_group(service(), group or new_id(), put_request()))


@routes.add("DELETE", "Delete", GROUP, parameters=CONDITIONS)
def delete_group(group: str) -> Response:
    """Delete a group."""
    return replies.deleted(policies.delete_group(service(), group, conditions()))


@creates(routes, POLICY)
def put_policy(policy: str | None = None) -> Response:
    """Create or replace a policy, which gives mms:subject each mms:role within mms:scope."""
    written, is_new = policies.put_policy(service(), policy or new_id(), put_request())
    return access_replies.warned(
        replies.written(written, is_new), problems_of(service(), written, admission().rights)
    )


@routes.add("DELETE", "Delete", POLICY, parameters=CONDITIONS)
def delete_policy(policy: str) -> Response:
    """Revoke a policy."""
    return replies.deleted(policies.delete_policy(service(), policy, conditions()))


@routes.add("POST", "Grant", "/access/grant", takes=JSON_BODY, parameters="dry_run")
def grant() -> Response:
    """Give a user or a group a role on a scope, in place of any other there: {user or group, role, scope}."""
    asked, (role, scope) = _change_request("role", "scope")
    return access_replies.change(granting.grant(service(), asked, role, scope_path(scope)))


@routes.add("POST", "Grant", "/access/revoke", takes=JSON_BODY, parameters="dry_run")
def revoke() -> Response:
    """Take away the role on a scope, and the ownership that came with it: {user or group, scope}."""
    asked, (scope,) = _change_request("scope")
    return access_replies.change(granting.revoke(service(), asked, scope_path(scope)))


@routes.add("POST", "Grant", "/access/remove", takes=JSON_BODY, parameters="dry_run")
def remove() -> Response:
    """Take away every right that the caller administers, ownership included: {user or group}."""
    return access_replies.change(granting.remove(service(), _change_request()[0]))


@routes.add("GET", "ReadAny", "/access/grants", parameters="scope user group")
def list_grants() -> Response:
    """List who has which role: on a scope, within it, and on the wider scopes that reach it."""
    user, group, scope = map(parameter, ("user", "group", "scope"))
    subject = None if user is None and group is None else Subject.named(user, group)
    path = None if scope is None else scope_path(scope)
    return access_replies.grants(grants.listed(service(), admission().rights, _caller(), path, subject))


@routes.add("GET", "ReadAny", "/access/explanation", parameters="scope user group")
def explain() -> Response:
    """What a user in some groups may do on a scope, and by which policies. By default it is the caller."""
    scope = scope_path(SERVICE if (text := parameter("scope")) is None else text)
    about = grants.person(service(), _caller(), parameter("user"), repeated("group"))
    found = grants.explained(service(), admission().rights, _caller(), scope, about)
    return access_replies.about(
        about, {"scope": scope_name(scope), "abilities": access_replies.verdicts(found)}
    )


@routes.add("GET", "ReadAny", "/rights")
def get_rights() -> Response:
    """What the caller may do in the service, and in each org, repo and collection."""
    return access_replies.about(_caller(), abilities.in_service(service(), admission().rights)._asdict())


@routes.add("GET", "ReadAny", f"{REPO}/rights")
def get_rights_in_repo(org: str, repo: str) -> Response:
    """What the caller may do in a repo, and with each of its branches and locks."""
    try:
        found = abilities.in_repo(service(), admission().rights, org, repo)
    except NotFound:
        signed_in_user()
        raise
    return access_replies.about(_caller(), found._asdict())


def _caller() -> Caller | None:
    """None for one without a token, where tokens are checked."""
    return admission().caller if admission().has_token or site().verifier is None else None


def _change_request(*names: str) -> tuple[granting.Request, list[str]]:
    """Also gives the members with these names."""
    is_dry_run, body = flag("dry_run"), json_object(body_text(), "user", "group", *names)
    for name in sorted({*names, *(name for name, value in body.items() if value is not None)}):
        if not isinstance(body.get(name), str):
            raise BadInput(f"the request needs text as its {name}")
    subject, admitted = Subject.named(body.get("user"), body.get("group")), admission()
    asked = granting.Request(admitted.caller.user, admitted.rights, subject, is_dry_run)
    return asked, [body[name] for name in names]
