"""Between a working copy and the service."""

import io
from collections.abc import Mapping, Set
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from mms.client import Branch, Client, Diff, Outcome, Repo, Version
from mms.client.branches import Prefer
from mms.client.uploads import N_QUADS
from mms.client.versions import graph_names
from mms.errors import Conflict, Forbidden, NotFound
from mms.exchange.working_copies.folder import FORMAT, PARTITIONS, Config, Folder
from mms.exchange.working_copies.git_merges import Git
from mms.exchange.working_copies.tidying import mend
from mms.merge import Resolutions, ThreeWay
from mms.model.delta import Delta
from mms.model.partial_model import InMemory
from mms.rdf.named_graphs import from_quad, lines
from mms.rdf.terms import Triple

_MOST_REMEMBERED = 50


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
    id_, triples = _exported(version)
    with (folder := Folder(path)).locked(create=True):
        old = folder.config() if folder.has_config and not force else None
        base = folder.base(old) if old else set()
        if not (keep or force) and folder.read(old.partitions if old else 0) not in (base, triples):
            raise Conflict(
                f"{path} has edits that are not committed",
                hint="Commit them. Or add --keep to make this version their base, or --force to lose them.",
            )
        name = branch or (version.id if isinstance(version, Branch) else old.branch if old else "master")
        config = replace(
            old or Config(repo.name, name, id_), repo=repo.name, branch=name, prefixes=version.prefixes()
        )
        if keep:
            config = replace(config, base=id_, partitions=folder.partitions(PARTITIONS), arrived={})
        else:
            config = _moved(folder, config, id_, Delta.between(base, triples) if old else Delta(), triples)
        folder.record(config, triples)
        return config


def status(path: Path) -> tuple[Config, Set[Triple], Delta]:
    """With the base's triples, and the edits of them."""
    with (folder := Folder(path)).locked():
        base = folder.base(config := folder.config())
        return config, base, Delta.between(base, folder.read(config.partitions))


def commit(
    client: Client, path: Path, message: str = "", prefer: Prefer = None, *, force: bool = False
) -> Outcome:
    """Carry the edits onto the branch's head, and then bring the files up to that head."""
    with (folder := Folder(path)).locked():
        config = folder.config()
        base, sent = folder.base(config), folder.read(config.partitions)
        if not force:
            _check_intended(folder, config, sent)
        repo, edits = client.repo(config.repo), Delta.between(base, sent)
        branch, start = repo.branch(config.branch), f"locks/Commit.{config.base}"
        if not edits:
            outcome = Outcome("unchanged", branch.head().id, 0, 0)
        else:
            try:
                outcome = branch.apply(_diff(edits), message=message, base=start, prefer=prefer)
            except NotFound:
                outcome = _carry_here(branch, base, edits, config.prefixes, message, prefer)
        id_, head = _head_after(outcome, repo, config, base)
        files = Delta.between(sent, folder.read(config.partitions)).applied_to(head)
        folder.record(_moved(folder, config, id_, Delta.between(base, head), files), head)
        return outcome


def _head_after(outcome: Outcome, repo: Repo, config: Config, base: Set[Triple]) -> tuple[str, Set[Triple]]:
    branch = repo.branch(config.branch)
    with suppress(NotFound, Forbidden):
        # A release that knows no named graphs checks out the default graph alone, so its base may lack them.
        if config.format != FORMAT or not graph_names(branch):
            diff = repo.diff(f"locks/Commit.{config.base}", outcome)
            return outcome.commit, Delta(_triples(diff.added), _triples(diff.removed)).applied_to(base)
    return _exported(branch)


def _check_intended(folder: Folder, config: Config, files: Set[Triple]) -> None:
    if config.arrived and all((triple in files) != is_there for triple, is_there in config.arrived.items()):
        raise Conflict(
            f"the files undo what came with {config.base[:8]}, as if git had gone back to older ones",
            hint=f"Name their base with `mms checkout --keep {config.repo}@COMMIT DIR`; earlier ones were "
            f"{', '.join(id_[:8] for id_ in config.earlier[:5])}. If you mean to undo it, add --force.",
        )
    if mend(folder, config, files, None):
        raise Conflict("a git merge has left lines that do not belong", hint="Run `mms tidy` first.")


def _carry_here(
    branch: Branch, base: Set[Triple], edits: Delta, prefixes: Mapping[str, str], message: str, prefer: Prefer
) -> Outcome:
    """A squash has erased the base from the log, but the working copy has it."""
    id_, head = _exported(branch)
    three_way = ThreeWay(InMemory(base), Delta.between(base, head), edits)
    carried = three_way.onto_ours(Resolutions(prefer).choices(three_way.conflicts, InMemory(head), prefixes))
    return branch.apply(_diff(carried), message=message, base=f"locks/Commit.{id_}", prefer=prefer)


def _moved(folder: Folder, config: Config, base: str, change: Delta, files: Set[Triple]) -> Config:
    """Write the files. `change` leads from the old base to the new one."""
    if change:
        sides = ((change.added, True), (change.removed, False))
        arrived = {t: is_there for side, is_there in sides for t in sorted(side, key=len)[:_MOST_REMEMBERED]}
        config = replace(config, arrived=arrived, earlier=[config.base, *config.earlier[:_MOST_REMEMBERED]])
    partitions = folder.write(files, config.partitions)
    return replace(config, base=base, partitions=partitions, tidied=Git(folder.path).head())


def _exported(version: Version) -> tuple[str, Set[Triple]]:
    id_ = version.export(file := io.BytesIO(), N_QUADS)
    return id_, _triples(file.getvalue().decode().split("\n"))


def _diff(delta: Delta) -> Diff:
    return Diff(lines(delta.added), lines(delta.removed))


def _triples(lines_: list[str]) -> set[Triple]:
    return {from_quad(line[:-2]) for line in lines_ if line}
