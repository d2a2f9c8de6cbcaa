"""Local files and git, with no service."""

import os
import stat
import sys
from pathlib import Path
from typing import TYPE_CHECKING

import click

from mms.cli import common, diffs, output
from mms.errors import BadRdf

if TYPE_CHECKING:
    from mms.exchange.local_files.comparing import Comparison
    from mms.merge import Choice

commands = click.Group()

_MOST_NOTES = 10


@commands.group()
def file() -> None:
    """Compare, merge and format RDF files."""


@file.command("diff")
@click.argument("old", metavar="A", type=common.INPUT)
@click.argument("new", metavar="B", type=common.INPUT)
@diffs.options
@click.option("--exit-code", is_flag=True, help="End with the status 1 if the triples differ.")
def diff_files(old: Path, new: Path, format_: diffs.Format, limit: int | None, exit_code: bool) -> None:
    """Show how the triples of B differ from those of A.

    The two may have different formats. If one does not parse, their lines are
    compared instead, and the status is 1.
    """
    versions = common.read_all(old), common.read_all(new)
    try:
        found = _compared(versions, (str(old), str(new)))
    except BadRdf:
        if format_ == "text":
            _show_lines(versions)
        raise
    diffs.show_local(found.before, found.delta, found.prefixes, format_, limit)
    if found.remarks and not found.delta:
        click.echo("The triples are the same, but comments or prefixes differ.", err=True)
    if exit_code and found.delta:
        raise SystemExit(1)


@file.command("merge")
@click.argument("base", type=common.INPUT)
@click.argument("ours", type=common.INPUT)
@click.argument("theirs", type=common.INPUT)
@click.option("-o", "--output", "result", type=common.OUTPUT, help="By default, standard output.")
@common.prefer
@click.option("--marker-size", type=click.IntRange(1), default=7, help="The length of a conflict's markers.")
@click.option("--name", help="What messages call the file. By default, OURS.")
def merge_files(
    base: Path,
    ours: Path,
    theirs: Path,
    result: Path | None,
    prefer: "Choice | None",
    marker_size: int,
    name: str | None,
) -> None:
    """Merge the changes from BASE to OURS and to THEIRS.

    The result keeps the text and the comments of the files. Conflicts get
    git's markers, and make the status 1. If a file does not parse, the lines
    are merged as git does.
    """
    from mms.exchange.local_files import merging

    name = name or str(ours)
    old, our, their = map(common.read_all, (base, ours, theirs))
    merged = merging.merge_files(old, our, their, name, prefer=prefer, marker_size=marker_size)
    _write(result, merged.data)
    for note in merged.notes[:_MOST_NOTES]:
        output.warn(f"{name}: {note}")
    if more := len(merged.notes[_MOST_NOTES:]):
        output.warn(f"{name}: and {more:,} more like these")
    if not merged.is_clean:
        diffs.show_conflicts(list(merged.readable_conflicts))
        click.echo(output.plain(f"{name} has conflicts. Keep one half of each marked passage."), err=True)
        raise SystemExit(1)


@file.command("format")
@click.argument("paths", metavar="FILE...", type=common.INPUT, nargs=-1, required=True)
@click.option("-o", "--output", "result", type=common.OUTPUT, help="By default, standard output.")
@click.option("-i", "--in-place", is_flag=True, help="Replace each file that is not formatted.")
@click.option("--check", is_flag=True, help="Only name each such file. The status is 1 if there is one.")
def format_files(paths: tuple[Path, ...], result: Path | None, in_place: bool, check: bool) -> None:
    """Write a file as sorted, nested Turtle or TriG, with its comments.

    Any RDF format can be read. Only Turtle and TriG can be formatted in place
    or checked, since that must not change a file's format.
    """
    from mms.exchange.local_files.formatting import formatted, reformatted
    from mms.exchange.local_files.rdf_file import RdfFile

    if in_place + check + bool(result) > 1:
        raise click.UsageError("Give only one of --output, --in-place and --check.")
    if not (in_place or check):
        if len(paths) > 1:
            raise click.UsageError("Several files need --in-place or --check.")
        name = str(paths[0])
        _write(result, formatted(RdfFile.read(common.read_all(paths[0]), name), name).encode())
        return
    if in_place and Path("-") in paths:
        raise click.UsageError("Standard input cannot be formatted in place.")
    # All are read before any is replaced, so that a failure changes nothing.
    changes = {
        path: data for path in paths if (data := reformatted(common.read_all(path), str(path))) is not None
    }
    for path, data in changes.items():
        if in_place:
            _write(path, data)
        output.say(f"Formatted {path}." if in_place else f"{path} is not formatted.")
    if check and changes:
        raise SystemExit(1)


@commands.group()
def git() -> None:
    """Let git compare and merge RDF files by their meaning."""


@git.command()
@click.option("--undo", is_flag=True, help="Remove the drivers again.")
def setup(undo: bool) -> None:
    """Make mms the diff and merge driver for RDF files in this repository.

    It adds lines to .gitattributes, which you commit, and settings to
    .git/config, which each clone needs for itself.
    """
    from mms.exchange.local_files import git_setup

    if undo:
        output.say(f"Removed the drivers from this clone's settings and from {git_setup.undo(Path())}.")
        return
    done = git_setup.set_up(Path())
    extensions = ", ".join(f".{extension}" for extension in git_setup.EXTENSIONS)
    output.say(f"In this clone, git now compares and merges {extensions} files with mms.")
    if done.has_new_attributes:
        output.say(f"Commit {done.attributes}, so that it holds on every branch that you merge into.")
    output.say(
        "Colleagues install mms and run `mms git setup` in their clones. Until then, git merges lines."
    )
    output.say("To undo this, run `mms git setup --undo`.")
    if done.overruled:
        named = ", ".join(done.overruled[:_MOST_NOTES]) + " and more" * (len(done.overruled) > _MOST_NOTES)
        output.warn(f"your attributes choose another driver for {named}, and that was left as it is")


@git.command("diff", hidden=True)
@click.argument("path")
@click.argument("details", nargs=-1)
@click.pass_context
def diff_for_git(context: click.Context, path: str, details: tuple[str, ...]) -> None:
    """What git calls, with the arguments of GIT_EXTERNAL_DIFF. A status but 0 would end its whole diff."""
    from mms.exchange.local_files.git_setup import wants_colour

    context.color = wants_colour() or None
    try:
        _show_for_git(path, details)
    except BrokenPipeError:
        # The pager was closed. Python would fail again when it flushes at its exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def _show_for_git(path: str, details: tuple[str, ...]) -> None:
    if len(details) < 6:
        output.say(f"* Unmerged path {path}")
        return
    old, _, old_mode, new, _, new_mode, *renaming = details
    names = path, renaming[0] if renaming else path
    click.secho(output.plain(f"diff --mms a/{names[0]} b/{names[1]}"), bold=True)
    if old_mode != new_mode:
        modes = f"mode {old_mode} becomes {new_mode}"
        output.say("new file" if old == os.devnull else "deleted file" if new == os.devnull else modes)
    if names[0] != names[1]:
        output.say(f"{'copy' if 'copy from' in renaming[-1] else 'rename'} from {names[0]} to {names[1]}")
    versions = Path(old).read_bytes(), Path(new).read_bytes()
    try:
        found = _compared(versions, names)
    except BadRdf as error:
        output.say(f"{error.detail}; so the lines are compared as git does.")
        _show_lines(versions)
        return
    diffs.show_local(found.before, found.delta, found.prefixes)
    if not found.delta:
        output.say("No triple has changed.")
    if found.remarks:
        click.secho("\nComments and prefixes", bold=True)
        _show_signed(found.remarks)
    click.echo()


def _compared(versions: tuple[bytes, bytes], names: tuple[str, str]) -> "Comparison":
    from mms.exchange.local_files.comparing import Comparison
    from mms.exchange.local_files.rdf_file import RdfFile

    return Comparison.between(*map(RdfFile.read, versions, names))


def _show_lines(versions: tuple[bytes, bytes]) -> None:
    from mms.exchange.local_files.git_lines import compare_lines

    _show_signed(compare_lines(*versions))


def _show_signed(lines: list[str]) -> None:
    for line in lines:
        colour = {"+": "green", "-": "red", "@": "cyan"}.get(line[:1])
        click.secho("\t".join(map(output.plain, line.split("\t"))), fg=colour)


def _write(path: Path | None, data: bytes) -> None:
    """A file that is replaced keeps its permissions."""
    mode = stat.S_IMODE(path.stat().st_mode) if path and path.is_file() else 0o666
    with common.writing(path, mode) as written:
        written.write(data)
