"""A git repository's branches and tags, and the names that they get here."""

import hashlib
import os
import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from typing import NamedTuple

from mms.errors import BadId, NotFound
from mms.exchange.git import GitFailed, Repository
from mms.model.ids import MAX_ID_LENGTH, check_lock_id
from mms.model.resources import DEFAULT_BRANCH

_USUAL_DEFAULTS = ("main", "master")
_LONGEST_STEM = MAX_ID_LENGTH - 16


class GitRefs(NamedTuple):
    """Names, each with the id of its commit."""

    branches: dict[str, str]
    """The local ones, and those of the remote that have no local namesake."""
    tags: dict[str, str]
    remote_branches: dict[str, str]
    other_tags: list[str]
    """Those that lead to no commit."""
    default: str


def read_refs(git: Repository) -> GitRefs:
    listing = git.run(
        "for-each-ref", "--format=%(refname) %(symref)", "refs/heads", "refs/remotes", "refs/tags"
    )
    targets = dict(os.fsdecode(line).split(" ") for line in listing.splitlines())
    names = [name for name, target in targets.items() if not target]
    questions = b"".join(os.fsencode(name) + b"^{commit}\n" for name in names)
    answers = git.run("cat-file", "--batch-check=%(objectname)", given=questions).splitlines()
    commits = {name: id_.decode() for name, id_ in zip(names, answers, strict=True) if b" " not in id_}

    remotes = {name.split("/")[2] for name in commits if name.startswith("refs/remotes/")}
    remote = f"refs/remotes/{remotes.pop() if len(remotes) == 1 else 'origin'}/"
    remote_branches = {name: id_ for name, id_ in _under(remote, commits).items() if name != "HEAD"}
    branches = remote_branches | _under("refs/heads/", commits)
    if not branches:
        if (detached := git.resolve("HEAD")) is None:
            raise NotFound(f"{git.folder} has no commits", hint="Commit the files to git first.")
        branches = {"HEAD": detached}

    # In a work tree, HEAD is only what somebody happens to work on.
    head = _checked_out(git)
    is_bare = git.run("config", "--type=bool", "--default=true", "core.bare").strip() == b"true"
    likely = [targets.get(f"{remote}HEAD", "").removeprefix(remote)]
    likely += [head] if is_bare or head in _USUAL_DEFAULTS else []
    default = next(name for name in (*likely, *_USUAL_DEFAULTS, head, min(branches)) if name in branches)
    tags = _under("refs/tags/", commits)
    other_tags = sorted(_under("refs/tags/", dict.fromkeys(names, "")).keys() - tags.keys())
    return GitRefs(branches, tags, remote_branches, other_tags, default)


def branch_for_master(refs: GitRefs, wanted: str | None, earlier: Mapping[str, str]) -> str | None:
    """`earlier` has git's name for each branch that was imported before. None if this clone lacks the one."""
    if wanted is not None:
        if wanted not in refs.branches:
            names = ", ".join(sorted(refs.branches)[:20])
            raise NotFound(f"git has no branch {wanted!r}", hint=f"It has {names}.")
        return wanted
    if (before := earlier.get(DEFAULT_BRANCH, refs.default)) in refs.branches:
        return before
    is_renamed = refs.default in _USUAL_DEFAULTS and refs.default not in earlier.values()
    return refs.default if is_renamed else None


def assign_ids(names: Collection[str], earlier: Mapping[str, str]) -> dict[str, str]:
    """An id for each of git's names. `earlier` has the name behind each id that is settled.

    A name that is an id already has the first claim to it.
    """
    ids = {name: id_ for id_, name in earlier.items() if name in names}
    taken = set(earlier)
    for name in sorted(set(names) - ids.keys(), key=lambda name: (_as_id(name) != name, name)):
        id_ = f"git-{name}" if name == DEFAULT_BRANCH and name in taken else _as_id(name)
        while id_ in taken:
            id_ = f"{id_[:_LONGEST_STEM]}-{hashlib.sha256(os.fsencode(name + id_)).hexdigest()[:6]}"
        taken.add(ids.setdefault(name, id_))
    return ids


def _as_id(name: str) -> str:
    text = "".join(c if c.isalpha() or re.fullmatch("[0-9._-]", c) else "-" for c in name)[:MAX_ID_LENGTH]
    with suppress(BadId):
        return check_lock_id(text)
    return f"git-{text[:_LONGEST_STEM]}"


def _under(start: str, refs: Mapping[str, str]) -> dict[str, str]:
    return {name.removeprefix(start): id_ for name, id_ in refs.items() if name.startswith(start)}


def _checked_out(git: Repository) -> str:
    with suppress(GitFailed):
        return os.fsdecode(git.run("symbolic-ref", "HEAD")).removesuffix("\n").removeprefix("refs/heads/")
    return ""
