"""Between a working copy and the service."""

import io
from collections.abc import Set
from dataclasses import replace
from pathlib import Path

from mms.client import Branch, Client, Diff, Outcome, Repo, Version
from mms.client.versions import N_TRIPLES, Prefer
from mms.errors import Conflict
from mms.model.delta import Delta
from mms.rdf.terms import Triple, lines
from mms.workcopy.folder import PARTITIONS, Config, Folder
from mms.workcopy.git import Git
from mms.workcopy.tidying import mend


def checkout(
    repo: Repo,
    version: Version,
    path: Path,
    *,
    branch: str | None = None,
    keep: bool = False,
    force: bool = False,
) -> Config:
    """Write a version, or with `keep` only note it as the base of the files that are there."""
    base = version.export(file := io.BytesIO(), N_TRIPLES)
    triples = _triples(file.getvalue().decode().split("\n"))
    with (folder := Folder(path)).locked(create=True):
        if not (keep or force):
            _check_unedited(folder, triples)
        partitions = folder.partitions(PARTITIONS) if keep else folder.write(triples, PARTITIONS)
        name = branch or (version.id if isinstance(version, Branch) else "master")
        config = Config(repo.name, name, base, partitions, Git(path).head(), repo.prefixes())
        folder.record(config, triples)
        return config


def status(path: Path) -> tuple[Config, Delta]:
    with (folder := Folder(path)).locked():
        config = folder.config()
        return config, Delta.between(folder.base(config), folder.read(config.partitions))


def commit(client: Client, path: Path, message: str = "", prefer: Prefer = None) -> Outcome:
    """Carry the edits onto the branch's head, and then bring the files up to that head."""
    with (folder := Folder(path)).locked():
        config = folder.config()
        base, sent = folder.base(config), folder.read(config.partitions)
        if mend(folder, config, sent, None):
            raise Conflict(
                "a git merge has brought back lines that were deleted", hint="Run `mms tidy` first."
            )
        repo, edits = client.repo(config.repo), Delta.between(base, sent)
        branch, start = repo.branch(config.branch), f"locks/Commit.{config.base}"
        if edits:
            outcome = branch.apply(
                Diff(lines(edits.added), lines(edits.removed)), message=message, base=start, prefer=prefer
            )
        else:
            outcome = Outcome("unchanged", branch.head().id, 0, 0)
        diff = repo.diff(start, outcome)
        head = Delta(_triples(diff.added), _triples(diff.removed)).applied_to(base)
        meanwhile = Delta.between(sent, folder.read(config.partitions))
        partitions = folder.write(meanwhile.applied_to(head), config.partitions)
        folder.record(
            replace(config, base=outcome.commit, partitions=partitions, tidied=Git(path).head()), head
        )
        return outcome


def _check_unedited(folder: Folder, new: Set[Triple]) -> None:
    config = folder.config() if folder.has_config else None
    present = folder.read(config.partitions if config else 0)
    if present != new and present != (folder.base(config) if config else set()):
        raise Conflict(
            f"{folder.path} has edits that are not committed",
            hint="Commit them. Or add --keep to make this version their base, or --force to lose them.",
        )


def _triples(lines_: list[str]) -> set[Triple]:
    return {line[:-2] for line in lines_ if line}
