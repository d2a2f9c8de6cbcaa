"""Other places, and working copies."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

import mms
from mms.cli import common, diffs, output, targets
from mms.cli.connection import client
from mms.cli.enclosing_copy import copy_at, enclosing_copy, enclosing_folder, forget_origin, note_origin
from mms.model.revisions import split_steps

if TYPE_CHECKING:
    from mms.exchange.remotes import Transfer

commands = targets.Group()

_FOLDER = click.Path(file_okay=False, path_type=Path)
_folder = click.argument("folder", metavar="[DIR]", type=_FOLDER, default=lambda: enclosing_folder() or ".")
_remote_branch = click.option("--remote-branch", metavar="NAME", help="By default, it has the same name.")


@commands.command()
@targets.of_branch()
@click.argument("remote")
@_remote_branch
@click.option("--all", "is_all", is_flag=True, help="Every branch of the repo.")
@common.as_json
def push(target: str, remote: str, remote_branch: str | None, is_all: bool, as_json: bool) -> None:
    """Send a branch's new commits to REMOTE.

    REMOTE is a folder, s3://bucket/prefix, or a repo's URL in a service, whose
    token is MMS_REMOTE_TOKEN.
    """
    from mms.exchange import remotes

    if is_all and remote_branch:
        raise click.UsageError("Give either --all or --remote-branch.")
    repo, branch = targets.branch(target)
    names = [found["id"] for found in repo.branches()] if is_all else [branch.id]
    repo.branch(names[0] if names else branch.id).head()
    opened = remotes.open_remote(remote, client(), create=True)
    _report([remotes.push(repo, name, opened, remote_branch) for name in names], as_json)


@commands.command()
@targets.of_branch()
@click.argument("remote")
@_remote_branch
@click.option("--ff-only", is_flag=True, help="Refuse to merge.")
@common.prefer
@common.as_json
def pull(
    target: str, remote: str, remote_branch: str | None, ff_only: bool, prefer: Any, as_json: bool
) -> None:
    """Bring REMOTE's new commits into a branch, by a merge if need be."""
    from mms.exchange import remotes

    (repo, branch), opened = targets.branch(target), remotes.open_remote(remote, client())
    _report([remotes.pull(repo, branch.id, opened, remote_branch, merge=not ff_only, prefer=prefer)], as_json)


@commands.command()
@click.argument("remote")
@click.argument("name", metavar="REPO")
@common.as_json
def clone(remote: str, name: str, as_json: bool) -> None:
    """Copy every branch of REMOTE into the new repo org/repo."""
    from mms.exchange import remotes

    _report(remotes.clone(here := client(), remotes.open_remote(remote, here), name), as_json)


@commands.command("import-git")
@click.argument("folder", metavar="GITDIR", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("name", metavar="REPO")
@click.argument("paths", metavar="PATH...", nargs=-1, required=True)
@click.option("--graph-per-file", is_flag=True, help="Put each file in a named graph.")
@click.option("--graph-prefix", metavar="IRI", help="Likewise, named by IRI and path. By default, urn:file:")
@click.option("--base", metavar="IRI", help="For relative IRIs. By default, as for `mms load`.")
@click.option("--master", metavar="BRANCH", help="What becomes master. By default, git's default branch.")
@click.option(
    "--only", metavar="PATTERN", multiple=True, help="Besides master, only these branches and tags."
)
@common.contexts
@click.option("--ff-only", is_flag=True, help="Refuse to merge with commits that were made in mms.")
@common.as_json
def import_git(folder: Path, name: str, paths: list[str], as_json: bool, **options: Any) -> None:
    """Import the history of RDF files from a local git repository.

    REPO is org/repo. A PATH is a file, a folder or a pattern within GITDIR.
    Tags become locks. Run it again to catch up.
    """
    from mms.cli import import_progress
    from mms.exchange import git_import

    options |= {"merge": not options.pop("ff_only"), "contexts": common.context_files(options["contexts"])}
    with import_progress.shown() as listener:
        report = git_import.import_git(client(), folder, name, paths, listener=listener, **options)
    output.print_json(report) if as_json else import_progress.summarise(report)
    if count := len(report.refused):
        raise click.ClickException(f"{count:,} of the branches and locks could not follow git")


@commands.command()
@click.argument("target", shell_complete=targets.complete)
@click.argument("folder", metavar="[DIR]", type=_FOLDER, required=False)
@click.option("--branch", help="Where commits go, if TARGET is no branch. By default, master.")
@click.option("--keep", is_flag=True, help="Leave the files, and take them as edits of TARGET.")
@click.option("--force", is_flag=True, help="Lose edits that are not committed.")
def checkout(target: str, folder: Path | None, **options: Any) -> None:
    """Write a version as text files that git can merge.

    Inside a working copy of the same repo, DIR is by default that copy.
    """
    from mms.exchange import working_copies

    if options["keep"] and options["force"]:
        raise click.UsageError("Give either --keep or --force.")
    target = targets.in_full(target)
    if folder is None:
        if (copy := enclosing_copy()) is None or copy.repo != targets.repo(target).name:
            raise click.UsageError("Missing argument 'DIR'.")
        folder = copy.path.resolve()
    repo, version = targets.version(target)
    start, steps = split_steps(version.id)
    if version.container == "branches":
        options["branch"] = options["branch"] or start
    config = working_copies.checkout(repo, version, folder, **options)
    if options["keep"] or (version.container == "branches" and not steps):
        forget_origin(folder)
    else:
        is_lock = isinstance(version, mms.Lock)
        note_origin(folder, config.base, f"locks/{version.id}" if is_lock else f"commits/{config.base}")
    output.say(f"{folder} is at {config.base[:8]}, for {config.repo}:{config.branch}.")


@commands.command()
@_folder
@diffs.options
@common.as_json
def status(folder: Path, format_: diffs.Format, limit: int | None, as_json: bool) -> None:
    """Show a working copy's edits. It needs no service."""
    from mms.exchange import working_copies
    from mms.rdf.named_graphs import lines

    diffs.check_one_form(format_, json=as_json)
    config, base, edits = working_copies.status(folder)
    if as_json:
        place = {"repo": config.repo, "branch": config.branch, "base": config.base}
        output.print_json(place | {"added": lines(edits.added), "removed": lines(edits.removed)})
        return
    if format_ == "text":
        counts = f"+{len(edits.added):,} -{len(edits.removed):,}" if edits else "no edits"
        output.say(f"{config.repo}:{config.branch} at {config.base[:8]}: {counts}")
        if (copy := copy_at(folder)).version != copy.branch:
            back = f"`mms checkout {config.branch}` follows the branch again"
            click.echo(output.plain(f"Commands here read {copy.version}. {back}."), err=True)
    diffs.show_local(base, edits, config.prefixes, format_, limit)


@commands.command()
@_folder
@common.message
@common.prefer
@click.option("--force", is_flag=True, help="Commit files that look like git's doing.")
@common.as_json
def commit(folder: Path, message: str, prefer: Any, force: bool, as_json: bool) -> None:
    """Commit a working copy's edits, and bring it up to date. In a conflict, they are `theirs`."""
    from mms.exchange import working_copies

    outcome = working_copies.commit(client(), folder, message, prefer, force=force)
    forget_origin(folder)
    diffs.show_outcome(outcome, as_json)


@commands.command()
@_folder
@click.option(
    "--prefer", type=click.Choice(["ours", "theirs", "newer", "both"]), help="Settle every conflict so."
)
def tidy(folder: Path, prefer: Any) -> None:
    """Sort a working copy, rebuild its indexes, and mend what git's merges got wrong."""
    from mms.exchange import working_copies

    before, mended, config, doubled = working_copies.tidy(folder, prefer)
    for slot in doubled:
        click.echo(output.plain(f"Note: {slot} had one value, and now has several."), err=True)
    diffs.show_local(before, mended, config.prefixes)
    output.say(
        f"Tidied {config.partitions} partitions" + (f", and mended {len(mended):,} lines." if mended else ".")
    )


def _report(transfers: "list[Transfer]", as_json: bool) -> None:
    if as_json:
        output.print_json([transfer._asdict() for transfer in transfers])
        return
    for branch, result, head, count in transfers:
        travelled = f"{count:,} commit{'s' * (count != 1)}{', merged' * (result == 'merge')}"
        output.say(
            f"{branch}: {'nothing new' if result == 'unchanged' else travelled}; the head is {head[:8]}."
        )
