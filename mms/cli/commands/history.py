"""History."""

import base64
import io
import json
import sys
from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

import mms
from mms.cli import common, diffs, output, targets
from mms.cli.branch_graph import Lanes
from mms.cli.connection import client
from mms.cli.enclosing_copy import enclosing_folder
from mms.errors import BadInput
from mms.model.near_names import question
from mms.rdf.shortener import Shortener

commands = targets.Group()


@commands.command()
@targets.to_read()
@click.option("-n", "--limit", type=click.IntRange(1), help="The most commits.")
@click.option("--since", metavar="TIME", help="An ISO date or time, by default in UTC, or like `2 days ago`.")
@click.option("--until", metavar="TIME", help="Likewise.")
@click.option("--author", help="A user's name.")
@common.as_json
def log(target: str, as_json: bool, **wanted: Any) -> None:
    """Show the commits behind a version, with the branch graph."""
    repo, version = targets.version(target)
    if as_json:
        output.print_json(list(version.log(**wanted)))
        return
    refs, lanes = defaultdict(list), Lanes()
    for mark in ":@":
        for id_, head in targets.readable_refs(repo, mark).items():
            refs[head].append(mark.strip(":") + id_)
    for commit in version.log(**wanted):
        above, line, below = lanes.rows(commit.id, () if wanted["author"] else commit.parents)
        click.echo("\n".join(filter(None, (above, f"{line} {_summary(commit, refs[commit.id])}", below))))


@commands.command()
@targets.to_read()
@diffs.options
@common.as_json
def show(target: str, format_: diffs.Format, limit: int | None, as_json: bool) -> None:
    """Show a commit with its change. Any --format but text gives the change alone."""
    diffs.check_one_form(format_, json=as_json)
    repo, version = targets.version(target)
    commit = version.head()
    start = f"commits/{commit.parents[0] if commit.parents else commit.id}"
    signatures = None
    with suppress(*targets.REFUSALS):
        signatures = repo.signatures(commit.id)
    if format_ == "text" and not as_json:
        _introduce(commit, signatures or [])
    try:
        if as_json:
            output.print_json(
                asdict(commit) | {"signatures": signatures, "changes": repo.diff(start, commit)}
            )
        else:
            diffs.show_between(repo, start, commit, format_, limit)
    except targets.REFUSALS:
        if format_ != "text":
            raise
        if as_json:
            output.print_json(asdict(commit) | {"signatures": signatures, "changes": None})
        output.warn("the change is left out, because you may not read the version before it")


def _introduce(commit: "mms.Commit", signatures: list[dict[str, Any]]) -> None:
    click.secho(f"Commit  {commit.id}", fg="yellow")
    output.say(f"Parents {' '.join(parent[:8] for parent in commit.parents) or 'none'}")
    output.say(f"Author  {output.user(commit.author)}, {output.moment(commit.time)}")
    for signature in signatures:
        state = f"{signature['key_status']} key" if signature["valid"] else "NOT VALID"
        output.say(f"Signed  {output.user(signature['signer'])} ({state})")
    lines = [f"    {output.plain(line)}" for line in commit.message.splitlines()]
    click.echo("\n".join(["", *lines, ""]) if lines else "")


@commands.command()
@click.argument("target", metavar="[TARGET]", required=False, shell_complete=targets.complete)
@click.argument("other", metavar="[REV]", required=False)
@diffs.options
@click.option("--patch", is_flag=True, help="Print RDF Patch, which `mms update` takes.")
@click.option("--json", "as_json", is_flag=True, help="Print the exact triples as JSON.")
def diff(
    target: str | None,
    other: str | None,
    format_: diffs.Format,
    limit: int | None,
    patch: bool,
    as_json: bool,
) -> None:
    """Show the change from TARGET to another branch, lock or commit. TARGET..REV means the same.

    In a working copy, REV is by default its files, and TARGET the commit that they were checked out from.
    """
    diffs.check_one_form(format_, **{"patch" if patch else "json": patch or as_json})
    if target is not None and other is None:
        target, other = targets.ends_of(target)
    if target is None or other is None:
        _diff_to_files(target, format_, limit, patch, as_json)
        return
    repo, version = targets.version(targets.in_full(target))
    end = targets.revision(repo, version, other)
    if patch:
        with common.writing(None) as file:
            repo.patch(version, end, file)
    elif as_json:
        output.print_json(repo.diff(version, end))
    else:
        diffs.show_between(repo, version, end, format_, limit)


def _diff_to_files(
    target: str | None, format_: diffs.Format, limit: int | None, patch: bool, as_json: bool
) -> None:
    from mms.exchange import working_copies
    from mms.model.delta import Delta
    from mms.model.delta_text import text_of_delta
    from mms.rdf.chunks import triples_of
    from mms.rdf.named_graphs import from_quad, lines

    if (folder := enclosing_folder()) is None:
        raise click.UsageError("Outside a working copy, give both TARGET and REV.")
    config, before, change = working_copies.status(folder)
    if target is not None:
        targets.version(targets.in_full(target))[1].export(file := io.BytesIO(), "application/n-quads")
        files = change.applied_to(before)
        before = set(map(from_quad, triples_of([file.getvalue()])))
        change = Delta.between(before, files)
    if patch:
        click.echo(b"".join([b"TX .\n", *text_of_delta(change), b"TC .\n"]), nl=False)
    elif as_json:
        output.print_json({"added": lines(change.added), "removed": lines(change.removed)})
    else:
        diffs.show_local(before, change, config.prefixes, format_, limit)


@commands.command()
@targets.to_read()
@click.argument("subject")
@common.as_json
def blame(target: str, subject: str, as_json: bool) -> None:
    """Show the commit behind each triple of an element, given by IRI or prefixed name."""
    version = targets.version(target)[1]
    short = Shortener(prefixes := version.prefixes())
    found = version.blame(short.expanded(subject))
    if not (found or as_json):
        raise _nothing_about(target, "says nothing about", subject, prefixes)
    rows = (
        (
            row["commit"][:8],
            output.user(row["author"]),
            output.moment(row["time"]),
            short.statement(row["triple"]),
        )
        for row in found
    )
    output.print_json(found) if as_json else output.table(("Commit", "Author", "Time", "Triple"), rows)


@commands.command()
@targets.to_read()
@click.argument("subject")
@common.as_json
def history(target: str, subject: str, as_json: bool) -> None:
    """Show each commit that changed an element, with what it did to it."""
    version = targets.version(target)[1]
    element = Shortener(prefixes := version.prefixes()).expanded(subject)
    if as_json:
        output.print_json(
            [asdict(commit) | {"changes": change} for commit, change in version.history(element)]
        )
        return
    if not (found := version.readable_history(element)):
        raise _nothing_about(target, "has never said anything about", subject, prefixes)
    for n, (commit, change) in enumerate(found):
        click.echo("\n" * bool(n) + _summary(commit, []))
        diffs.show_fetched(change)


def _carrying(name: str, metavar: str, help_: str, method: Callable[["mms.Branch"], Any]) -> None:
    @commands.command(name, help=help_)
    @targets.of_branch()
    @click.argument("source", metavar=metavar)
    @common.message
    @common.prefer
    @click.option("--resolve", multiple=True, metavar="ID=SIDE", help="Settle one conflict. May be repeated.")
    @common.dry_run
    @common.as_json
    def carry(
        target: str, source: str, resolve: list[str], dry_run: bool, as_json: bool, **options: Any
    ) -> None:
        options["dry_run"] = diffs.wanted_dry_run(dry_run, as_json)
        repo, branch = targets.branch(target)
        resolutions = {id_: side for id_, _, side in (choice.partition("=") for choice in resolve)}
        found = method(branch)(targets.revision(repo, branch, source), resolutions=resolutions, **options)
        diffs.show_outcome(found, as_json, is_dry_run=dry_run)


_carrying("merge", "REV", "Merge a branch, lock or commit into TARGET.", lambda branch: branch.merge)
_carrying("revert", "COMMIT", "Commit the opposite of a commit's change.", lambda branch: branch.revert)
_carrying(
    "cherry-pick", "COMMIT", "Commit another commit's change here too.", lambda branch: branch.cherry_pick
)


@commands.command()
@targets.of_repo()
@click.option("--rebuild", is_flag=True, help="First build every snapshot anew from the log.")
@common.as_json
def verify(name: str, rebuild: bool, as_json: bool) -> None:
    """Check hashes, signatures and snapshots. The status is 1 if anything is wrong."""
    repo = client().repo(name)
    if rebuild:
        repo.rebuild()
    problems = repo.verify()
    if as_json:
        output.print_json({"ok": not problems, "problems": problems})
    else:
        for line in [problem["detail"] for problem in problems] or [f"{name} is sound."]:
            output.say(line)
    sys.exit(1 if problems else 0)


@commands.command()
@targets.to_read()
@click.option(
    "--key", "path", type=common.INPUT, required=True, help="An Ed25519 private key, PEM or OpenSSH."
)
def sign(target: str, path: Path) -> None:
    """Sign a commit. The public key is registered as yours, and the private one stays here."""
    key, (repo, version) = _private_key(common.read_all(path)), targets.version(target)
    client().register_key(base64.b64encode(key.public_key().public_bytes_raw()).decode())
    commit = version.head()
    made = repo.add_signature(commit.id, base64.b64encode(key.sign(commit.hash.encode())).decode())
    output.say(f"Signed {commit.id[:8]} with the key {made['key']}.")


@commands.command()
@targets.of_branch()
@common.duration("--timeout", "End after this long without a commit.", may_be_zero=True)
@click.option("--json", "as_json", is_flag=True, help="Print a line of JSON for each.")
def watch(target: str, timeout: float | None, as_json: bool) -> None:
    """Print each new head of a branch."""
    heads = targets.branch(target)[1].watch(timeout=timeout)
    click.echo(output.plain(f"Watching {target}."), err=True)
    for commit in heads:
        click.echo(
            json.dumps(asdict(commit) | {"time": commit.time.isoformat()})
            if as_json
            else _summary(commit, [])
        )


def _summary(commit: "mms.Commit", refs: list[str]) -> str:
    title = commit.message.partition("\n")[0] or ("(no message)" if commit.parents else "(the empty start)")
    facts = (
        f"+{commit.added:,} -{commit.removed:,}, {output.user(commit.author)}, {output.moment(commit.time)}"
    )
    labels = [click.style(f"({', '.join(refs)})", fg="cyan")] if refs else []
    parts = (click.style(commit.id[:8], fg="yellow"), *labels, output.plain(title))
    return " ".join(parts) + click.style(f"  {output.plain(facts)}", dim=True)


def _nothing_about(target: str, says: str, subject: str, prefixes: dict[str, str]) -> click.ClickException:
    from mms.client.declarations import near_prefixes

    prefix, colon, local = subject.partition(":")
    near = near_prefixes(prefix, prefixes) if colon and prefix not in prefixes else []
    lines = (f"{target} {says} {Shortener(prefixes).expanded(subject)}", question([p + local for p in near]))
    return click.ClickException("\n".join(map(output.plain, filter(None, lines))))


def _private_key(data: bytes) -> Any:
    from cryptography.exceptions import UnsupportedAlgorithm
    from cryptography.hazmat.primitives import serialization
    from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

    read = serialization.load_ssh_private_key if b"OPENSSH" in data else serialization.load_pem_private_key
    hint = "Make one with `openssl genpkey -algorithm ed25519`."
    try:
        try:
            key = read(data, None)
        except TypeError:
            key = read(data, click.prompt("Passphrase", hide_input=True, err=True).encode())
    except (ValueError, UnsupportedAlgorithm) as cause:
        raise BadInput(f"the private key cannot be read: {str(cause).split('.')[0]}", hint=hint) from cause
    if not isinstance(key, Ed25519PrivateKey):
        raise BadInput("the key is not an Ed25519 key", hint=hint)
    return key
