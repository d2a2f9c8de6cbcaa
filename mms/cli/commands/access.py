"""Access."""

import sys
import warnings
from contextlib import suppress
from typing import TYPE_CHECKING

import click

from mms.cli import common, output
from mms.cli.connection import client
from mms.errors import Forbidden, NotFound, Unauthenticated
from mms.model.near_names import nearest, question

if TYPE_CHECKING:
    from mms.client.access import Ability, AccessChange, Grant, Grants

commands = click.Group()

_who = click.argument("who", metavar="USER")
_group = click.option("--group", is_flag=True, help="USER is the id of a group.")
_dry_run = click.option("--dry-run", is_flag=True, help="Show what would change, and change nothing.")


@commands.group()
def access() -> None:
    """Grant, revoke and show who may do what."""


@access.command()
@_who
@click.argument("role")
@click.argument("scope")
@_group
@_dry_run
@common.as_json
def grant(who: str, role: str, scope: str, group: bool, dry_run: bool, as_json: bool) -> None:
    """Give USER a ROLE on SCOPE, in place of any other there.

    \b
    reader     reads
    locker     reads, creates locks and releases their own
    writer     reads and commits
    developer  does all of those, and creates branches and scratches and deletes their own
    admin      does everything

    SCOPE is org, org/repo, org/repo:branch, org/repo@lock, org/collections/name, or / for the whole service.
    On an org, the role holds for all its repos. The user `anon` is everybody, even without a token.
    """
    with warnings.catch_warnings(action="ignore", category=UserWarning):
        change = client().access.grant(who, role, scope, group=group, dry_run=dry_run)
    _show_change(change, dry_run, as_json)


@access.command()
@_who
@click.argument("scope")
@_group
@_dry_run
@common.as_json
def revoke(who: str, scope: str, group: bool, dry_run: bool, as_json: bool) -> None:
    """Take USER's role on SCOPE, and what they own within it unless another role has earned it."""
    _show_change(client().access.revoke(who, scope, group=group, dry_run=dry_run), dry_run, as_json)


@access.command()
@_who
@_group
@click.option("--yes", is_flag=True, help="Do not ask.")
@_dry_run
@common.as_json
def remove(who: str, group: bool, yes: bool, dry_run: bool, as_json: bool) -> None:
    """Take every right of USER's that you administer, ownership included."""
    if not (yes or dry_run):
        if not sys.stdin.isatty():
            raise click.UsageError("Add --yes to take every right, or --dry-run to see them first.")
        _show_change(client().access.remove(who, group=group, dry_run=True), True, False)
        click.confirm("Go ahead?", abort=True)
    _show_change(client().access.remove(who, group=group, dry_run=dry_run), dry_run, as_json)


@access.command("list")
@click.argument("scope", required=False)
@common.as_json
def list_grants(scope: str | None, as_json: bool) -> None:
    """List who has which role: on SCOPE, within it and above it."""
    _show_grants(client().access.grants(scope), as_json)
    if scope is not None:
        _warn_if_missing(scope)


@access.command()
@_who
@click.argument("scope", required=False)
@_group
@click.option(
    "--in", "groups", multiple=True, metavar="GROUP", help="A group in USER's token. May be repeated."
)
@common.as_json
def show(who: str, scope: str | None, group: bool, groups: tuple[str, ...], as_json: bool) -> None:
    """Show what USER may do on SCOPE, and by which policy. Without SCOPE, list their grants."""
    if scope is not None:
        user, groups = (None, (who, *groups)) if group else (who, groups)
        _show_abilities(client().access.abilities(scope, user, groups=groups), as_json)
        _warn_if_missing(scope)
        return
    found = client().access.grants(who=who, group=group)
    found += [each for id_ in groups for each in client().access.grants(who=id_, group=True)]
    _show_grants(found, as_json)
    if not found:
        _say_has_no_grants(who, group)


@access.command()
@click.argument("scope", required=False)
@common.as_json
def whoami(scope: str | None, as_json: bool) -> None:
    """Show your own grants, or what you may do on SCOPE."""
    me = client().access.whoami()
    groups = f", in {', '.join(me['groups'])}" if me["groups"] else ""
    click.echo(output.plain(f"You are {me['user'] or 'not signed in'}{groups}."), err=True)
    if not me["has_tokens"]:
        output.warn("the service checks no tokens, so every caller may do everything")
    if scope is None:
        _show_grants(client().access.grants(who=me["user"] or "anon"), as_json)
    else:
        _show_abilities(client().access.abilities(scope), as_json)


@commands.group("group")
def groups() -> None:
    """Register the groups that tokens may name."""


@groups.command("create")
@click.argument("name")
def create_group(name: str) -> None:
    """Register a group. Its members are the users whose tokens list it."""
    client().access.create_group(name)
    output.say(f"Registered the group {name}.")


@groups.command("list")
@common.as_json
def list_groups(as_json: bool) -> None:
    """List the registered groups."""
    found = client().access.groups()
    rows = ((each["id"], each.get("title"), output.user(each["created_by"])) for each in found)
    output.print_json(found) if as_json else output.table(("Group", "Title", "By"), rows)


@groups.command("delete")
@click.argument("name")
def delete_group(name: str) -> None:
    """Stop a group from counting. Its grants stay, and count again if you register it again."""
    client().access.delete_group(name)
    output.say(f"Deleted the group {name}.")


def _warn_if_missing(scope: str) -> None:
    """Wider grants reach even a scope that does not exist, so a slip would get a likely answer."""
    from mms.model.scopes import SERVICE, scope_path

    try:
        if (path := scope_path(scope)) != SERVICE:
            with suppress(Unauthenticated):
                client().transport.json("GET", path)
    except NotFound as error:
        click.echo(output.plain(f"Warning: {error.detail}. {error.hint}"), err=True)


def _say_has_no_grants(who: str, is_group: bool) -> None:
    known: list[str] = []
    with suppress(Forbidden, Unauthenticated):
        known = [name for each in client().access.grants() if (name := each.group if is_group else each.user)]
    said = f"You can see no grant to {who}. {question(nearest(who, known))}"
    click.echo(output.plain(said.rstrip()), err=True)


def _show_change(change: "AccessChange", is_dry_run: bool, as_json: bool) -> None:
    if as_json:
        output.print_json(change)
    else:
        took, gave = ("Would take", "Would give") if is_dry_run else ("Took", "Gave")
        for each in change.revoked:
            output.say(f"{took} {_role(each)} on {each.scope} from {_subject(each)}.")
        if made := change.granted:
            output.say(f"{gave} {made.role} on {made.scope} to {_subject(made)}.")
        elif not change.revoked:
            output.say(f"{took} the rights of a creator.")
    for warning in change.warnings:
        output.warn(warning)


def _show_grants(found: "Grants", as_json: bool) -> None:
    rows = ((each.scope, _subject(each), _role(each), each.policy) for each in found)
    output.print_json(found) if as_json else output.table(("Scope", "Who", "Role", "Policy"), rows)
    for problem in dict.fromkeys(problem for each in found for problem in each.problems):
        output.warn(problem)
    if found.hidden:
        click.echo(f"Grants on wider scopes, which you may not read: {found.hidden:,}.", err=True)


def _show_abilities(found: "dict[str, Ability]", as_json: bool) -> None:
    rows = ((name, "yes" if each else "no", "; ".join(_reasons(each))) for name, each in found.items())
    output.print_json(found) if as_json else output.table(("To", "May", "By"), rows)


def _reasons(ability: "Ability") -> list[str]:
    return [
        *(f"{_role(g)} on {g.scope} for {_subject(g)} (policy {g.policy})" for g in ability.grants),
        *["a policy that you may not read"][: ability.hidden],
        *["being its creator"][: ability.is_creator],
    ]


def _subject(each: "Grant") -> str:
    return each.user or f"the group {each.group}"


def _role(each: "Grant") -> str:
    return f"{each.role} (owner)" if each.is_owner else each.role
