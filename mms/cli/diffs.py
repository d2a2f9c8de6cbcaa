"""How a command shows a change."""

from collections.abc import Callable, Iterable, Mapping, Set
from typing import TYPE_CHECKING, Any, Literal, TypeAlias

import click

from mms.cli import output

if TYPE_CHECKING:
    import mms
    from mms.client.versions import Revision
    from mms.diff import Diff
    from mms.model.delta import Delta

Format: TypeAlias = Literal["text", "markdown", "readable-json", "triples"]

_format = click.option(
    "--format",
    "format_",
    type=click.Choice(["text", "markdown", "readable-json", "triples"]),
    default="text",
    help="Of the change. `markdown` suits a pull request, and `triples` is exact.",
)
_limit = click.option("--limit", type=click.IntRange(1), help="The most changes to list.")


def options(command: Callable[..., Any]) -> Any:
    return _format(_limit(command))


def check_one_form(format_: Format, **flags: bool) -> None:
    given = [f"--{name}" for name, is_given in flags.items() if is_given] + ["--format"] * (format_ != "text")
    if len(given) > 1:
        raise click.UsageError(f"Give either {given[0]} or {given[1]}.")


def show(diff: "Diff", format_: Format = "text", *, err: bool = False) -> None:
    from mms.diff import as_json, as_markdown, as_text

    if format_ == "readable-json":
        output.print_json(as_json(diff))
    else:
        text = as_markdown(diff) if format_ == "markdown" else as_text(diff, has_colour=True)
        click.echo(text, nl=False, err=err)


def show_fetched(diff: "mms.ReadableDiff", format_: Format = "text", *, err: bool = False) -> None:
    from mms.diff import from_json

    show(from_json(diff.json), format_, err=err)


def show_local(
    before: Set[str],
    delta: "Delta",
    prefixes: Mapping[str, str],
    format_: Format = "text",
    limit: int | None = None,
) -> None:
    """Of triples that are at hand."""
    from mms.diff import readable
    from mms.model.partial_model import InMemory
    from mms.rdf.named_graphs import lines

    if format_ == "triples":
        show_triples(lines(delta.added), lines(delta.removed))
    else:
        show(readable(InMemory(before), delta, prefixes, limit), format_)


def show_between(
    repo: "mms.Repo", start: "Revision", end: "Revision", format_: Format, limit: int | None
) -> None:
    if format_ == "triples":
        change = repo.diff(start, end)
        show_triples(change.added, change.removed)
    else:
        show_fetched(repo.readable_diff(start, end, limit=limit), format_)


def show_triples(added: Iterable[str], removed: Iterable[str]) -> None:
    """Each line is still N-Quads after its sign."""
    from mms.diff.spelling import visible

    for sign, colour, lines in (("-", "red", removed), ("+", "green", added)):
        for line in lines:
            click.secho(f"{sign} {visible(line)}", fg=colour)


def wanted_dry_run(is_dry_run: bool, as_json: bool) -> "bool | Literal['readable']":
    return "readable" if is_dry_run and not as_json else is_dry_run


def show_outcome(found: "mms.Outcome", as_json: bool, *, is_dry_run: bool = False) -> None:
    """What a dry run would change goes to standard error, so that a script still reads just one line."""
    counts = f"+{found.added:,} -{found.removed:,}"
    if found.readable:
        show_fetched(found.readable, err=True)
        click.echo(err=True)
    if as_json:
        output.print_json({name: value for name, value in vars(found).items() if name != "readable"})
    elif found.result == "unchanged":
        click.echo(f"Nothing changed; the head is {found.commit[:8]}.")
    elif is_dry_run:
        click.echo(f"This would be a {found.result} of {counts}.")
    else:
        verb = {"merge": "Merged as", "fast-forward": "Fast-forwarded to"}.get(found.result, "Committed")
        click.echo(f"{verb} {click.style(found.commit[:8], fg='yellow')} ({counts}).")


def show_conflicts(conflicts: list[dict[str, Any]]) -> None:
    from mms.diff import conflict_as_text, with_readable
    from mms.model.partial_model import InMemory

    # An older service gives only the triples.
    if not all("readable" in conflict for conflict in conflicts):
        conflicts = with_readable(conflicts, InMemory(()), {})
    for conflict in conflicts:
        click.echo(conflict_as_text(conflict, has_colour=True), err=True)
