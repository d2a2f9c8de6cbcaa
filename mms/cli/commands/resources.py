"""Repos, branches and locks."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import click

import mms
from mms.cli import common, output, targets
from mms.cli.connection import client
from mms.errors import BadInput, NotFound
from mms.model.near_names import nearest, question
from mms.model.revisions import has_steps

commands = targets.Group()

_repo = click.argument("name", metavar="REPO")


@commands.group()
def repo() -> None:
    """Create, list, archive and delete repos."""


@repo.command("create")
@_repo
@click.option("--title", help="A name for people.")
def create_repo(name: str, title: str | None) -> None:
    """Create org/repo, and its org if need be."""
    client().create_repo(name, title)
    output.say(f"Created {name}.")


@repo.command("list")
@click.option("--archived", is_flag=True, help="The archived ones instead.")
@common.as_json
def list_repos(archived: bool, as_json: bool) -> None:
    """List repos. Of one that you may read only in part, the table has those branches and locks."""
    found = client().repos(archived=archived)
    rows = [(f"{each['org']}/{each['id']}", each.get("title"), " ".join(each["tags"])) for each in found]
    if not (archived or as_json):
        rows += ((target, None, "") for target in targets.readable_parts())
    output.print_json(found) if as_json else output.table(("Repo", "Title", "Tags"), rows)


@repo.command()
@_repo
@click.option("--undo", is_flag=True, help="Bring it back.")
def archive(name: str, undo: bool) -> None:
    """Make a repo read-only and unlisted, and free its snapshots."""
    client().repo(name).archive(not undo)
    output.say(f"Brought {name} back." if undo else f"Archived {name}.")


@repo.command("delete")
@_repo
@click.option("--yes", is_flag=True, help="Do not ask on a terminal.")
def delete_repo(name: str, yes: bool) -> None:
    """Delete a repo with all its history."""
    if not yes and sys.stdin.isatty():
        click.confirm(f"Delete {name} with all its history?", abort=True)
    client().repo(name).delete()
    output.say(f"Deleted {name}.")


@commands.group()
def branch() -> None:
    """Create, list, guard and delete branches."""


@branch.command("create")
@targets.to_read()
@click.argument("name")
def create_branch(target: str, name: str) -> None:
    """Start the branch NAME at TARGET."""
    with _start_of(target, name) as (found, version):
        output.say(f"Created {found.name}:{name} at {found.create_branch(name, version).head().id[:8]}.")


@branch.command("list")
@targets.of_repo()
@common.as_json
def list_branches(name: str, as_json: bool) -> None:
    """List a repo's branches."""
    found = targets.repo(name).branches()
    guards = (" ".join(["protected"] * each["protected"] + ["shapes"] * each["has_shapes"]) for each in found)
    rows = ((each["id"], each["commit"][:8], guard) for each, guard in zip(found, guards, strict=True))
    output.print_json(found) if as_json else output.table(("Branch", "Head", "Guards"), rows)


@branch.command()
@targets.of_branch()
@click.option("--undo", is_flag=True, help="Take other changes again.")
def protect(target: str, undo: bool) -> None:
    """Let a branch take only merges."""
    targets.branch(target)[1].protect(not undo)
    output.say(f"{target} is {'no longer ' * undo}protected.")


@branch.command()
@targets.of_branch(unless="remove")
@click.argument("file", type=common.INPUT, required=False)
@click.option("--remove", is_flag=True, help="End the checks.")
def shapes(target: str, file: Path | None, remove: bool) -> None:
    """Set the SHACL shapes that a branch must meet."""
    if (file is None) != remove:
        raise click.UsageError("Give either FILE or --remove.")
    targets.branch(target)[1].set_shapes(common.read_all(file) if file else None)
    output.say(
        f"{target} has no shapes now." if remove else f"{target} meets the shapes, and must from now on."
    )


@branch.command("delete")
@targets.of_repo("target", "[TARGET]")
@click.argument("name", required=False)
def delete_branch(target: str, name: str | None) -> None:
    """Delete the branch NAME of TARGET's repo, or org/repo:branch. Its commits stay."""
    if name is not None:
        target = f"{targets.repo(target).name}:{name}"
    elif ":" not in target and not has_steps(target):
        raise BadInput(f"{target} names no branch", hint="Add its NAME, or write org/repo:branch.")
    head = (found := targets.branch(target)[1]).head()
    found.delete()
    output.say(f"Deleted {target}, which was at {head.id[:8]}.")


@commands.group()
def lock() -> None:
    """Keep versions queryable, and let them go."""


@lock.command("create")
@targets.to_read()
@click.argument("name")
@common.duration("--ttl", "It releases itself after this long.", may_be_zero=False)
def create_lock(target: str, name: str, ttl: float | None) -> None:
    """Lock TARGET as NAME, or as namespace:NAME."""
    with _start_of(target, name) as (found, version):
        made = found.create_lock(name, version, ttl=ttl)
    output.say(f"Locked {made.head().id[:8]} as {found.name}@{name}.")


@lock.command("list")
@targets.of_repo()
@click.option("--namespace", help="Only one application's.")
@common.as_json
def list_locks(name: str, namespace: str | None, as_json: bool) -> None:
    """List a repo's locks."""
    found = targets.repo(name).locks(namespace)
    rows = (
        (
            each["id"],
            each["commit"][:8],
            output.user(each["created_by"]),
            each["expires_at"] and output.moment(each["expires_at"]),
        )
        for each in found
    )
    output.print_json(found) if as_json else output.table(("Lock", "Commit", "By", "Expires"), rows)


@lock.command()
@targets.of_repo("target", "[TARGET]", unless="namespace")
@click.argument("name", required=False)
@click.option("--namespace", help="Release all of one application's locks in the repo TARGET.")
def release(target: str, name: str | None, namespace: str | None) -> None:
    """Release the lock NAME of TARGET's repo, or org/repo@lock."""
    id_ = target.partition("@")[2] if name is None else name
    if bool(id_) == bool(namespace):
        raise click.UsageError(
            "Give either org/repo and NAME, or org/repo@lock, or org/repo with --namespace."
        )
    # Without NAME, nothing else in the target may be passed over.
    found = client().repo(target.partition("@")[0]) if name is None else targets.repo(target)
    released = found.release_locks(namespace) if namespace else [found.release_lock(id_)]
    output.say(f"Released {', '.join(released) or 'nothing'}.")
    if namespace and (left := [each["id"] for each in found.locks(namespace)]):
        output.warn(f"these stay, since they are not yours to release: {', '.join(left)}")
    elif namespace and not released:
        used = {each["namespace"] for each in found.locks()} - {None}
        said = f"{found.name} has no lock in the namespace {namespace}. {question(nearest(namespace, used))}"
        click.echo(output.plain(said.rstrip()), err=True)


@contextmanager
def _start_of(target: str, name: str) -> Iterator[tuple["mms.Repo", "mms.Version"]]:
    """git takes the new name first."""
    try:
        yield targets.version(target)
    except NotFound as error:
        if targets.names_a_version(name):
            error.hint = f"The order is TARGET NAME, so {name} comes first."
        raise
