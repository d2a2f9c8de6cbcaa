"""Orgs and collections."""

import click

from mms.cli import common, output
from mms.cli.connection import client

commands = click.Group()


@commands.group()
def org() -> None:
    """Create, list and delete orgs, which keep tenants apart."""


@org.command("create")
@click.argument("name")
@click.option("--title", help="A name for people.")
def create_org(name: str, title: str | None) -> None:
    """Create an org without repos."""
    client().create_org(name, title)
    output.say(f"Created {name}.")


@org.command("list")
@common.as_json
def list_orgs(as_json: bool) -> None:
    """List orgs."""
    found = client().orgs()
    rows = ((each["id"], each.get("title")) for each in found)
    output.print_json(found) if as_json else output.table(("Org", "Title"), rows)


@org.command("delete")
@click.argument("name")
def delete_org(name: str) -> None:
    """Delete an org that has no repos or collections."""
    client().delete_org(name)
    output.say(f"Deleted {name}.")


@commands.group()
def collection() -> None:
    """Share several branches and locks as one model."""


@collection.command("create")
@click.argument("name", metavar="ORG/collections/NAME")
@click.argument("members", nargs=-1, required=True, metavar="TARGET...")
@click.option("--replace", is_flag=True, help="If it exists, change its members and keep the rest.")
def create_collection(name: str, members: tuple[str, ...], replace: bool) -> None:
    """Collect branches and locks. Whoever may read the collection needs no rights on them."""
    chosen = [client().version(member) for member in members]
    for member, version in zip(members, chosen, strict=True):
        if end := client().transport.json("GET", version.path).get("expires_at"):
            output.warn(f"{member} expires at {output.moment(end)}, and the collection then stops answering")
    made = client().create_collection(name, chosen, replace=replace)
    output.say(f"{made.name} has {', '.join(made.members())}.")


@collection.command("list")
@common.as_json
def list_collections(as_json: bool) -> None:
    """List collections, with their members."""
    found = [{"name": each.name, "members": each.members()} for each in client().collections()]
    rows = ((each["name"], " ".join(each["members"])) for each in found)
    output.print_json(found) if as_json else output.table(("Collection", "Members"), rows)


@collection.command("delete")
@click.argument("name", metavar="ORG/collections/NAME")
def delete_collection(name: str) -> None:
    """Delete a collection and its grants. Its members stay."""
    (found := client().collection(name)).delete()
    output.say(f"Deleted {found.name}.")
