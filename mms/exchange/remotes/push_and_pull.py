"""Only the commits that one side lacks travel, and a head moves last."""

import tempfile
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

from mms.client import Client, Repo
from mms.client.branches import Prefer
from mms.errors import AlreadyExists, Diverged, HistoriesDiffer, NotFound
from mms.exchange.remotes.interface import Remote, ServiceRemote
from mms.exchange.remotes.missing_commits import Walk

_MOST_HAD = 150
"""Their ids go in a URL. Naming fewer only makes a pack larger."""


class Transfer(NamedTuple):
    branch: str
    result: str
    """`fast-forward`, `merge` or `unchanged`."""
    commit: str
    commits: int
    """How many travelled."""


def push(repo: Repo, branch: str, remote: Remote, remote_branch: str | None = None) -> Transfer:
    name, head, heads = remote_branch or branch, repo.branch(branch).head().id, remote.heads()
    known, onto = repo.known(list(heads.values())), heads.get(name)
    have = set(known)
    for other in [name] if onto else heads:
        walk = _meet(repo, remote, other, heads[other])
        have |= walk.boundary
        if other == name and walk.missing:
            if head in walk.boundary:
                return Transfer(name, "unchanged", heads[name], 0)
            # A new repo's empty root commit is the one thing that a push may replace.
            if not (isinstance(remote, ServiceRemote) and len(walk.missing) == 1 and not walk.boundary):
                raise Diverged(f"{name} in {remote.name} has commits that {repo.name} lacks")
            onto = None
    if onto == head:
        return Transfer(name, "unchanged", head, 0)
    with tempfile.TemporaryFile() as file:
        try:
            repo.export_pack(
                branch, file, have=sorted(have, key=lambda id_: id_ != onto)[:_MOST_HAD], onto=onto
            )
        except Diverged:
            raise Diverged(
                f"{name} in {remote.name} has commits that {branch} in {repo.name} lacks"
            ) from None
        file.seek(0)
        return Transfer(name, "fast-forward", head, remote.accept(name, file))


def pull(
    repo: Repo,
    branch: str,
    remote: Remote,
    remote_branch: str | None = None,
    *,
    merge: bool = True,
    prefer: Prefer = None,
) -> Transfer:
    """Create the branch, move it forward, or merge into it."""
    name = remote_branch or branch
    if name not in (heads := _heads(remote)):
        raise NotFound(
            f"{remote.name} has no branch {name!r}", hint=f"It has {', '.join(sorted(heads)[:20])}."
        )
    with tempfile.TemporaryFile() as file:
        remote.export(name, sorted(_meet(repo, remote, name, heads[name]).boundary)[:_MOST_HAD], file)
        file.seek(0)
        message = f"Merge {name} of {remote.name} into {branch}"
        outcome, count = repo.import_pack(branch, file, merge=merge, prefer=prefer, message=message)
    return Transfer(branch, outcome.result, outcome.commit, count)


def clone(client: Client, remote: Remote, name: str) -> list[Transfer]:
    """Every branch, into a new repo. One that was cut off is finished by running it again."""
    branches = sorted(_heads(remote), key=lambda branch: (branch != "master", branch))
    with suppress(AlreadyExists):
        client.create_repo(name)
    return [pull(client.repo(name), branch, remote, merge=False) for branch in branches]


def _heads(remote: Remote) -> Mapping[str, str]:
    if heads := remote.heads():
        return heads
    raise NotFound(f"{remote.name} holds no repo", hint="Check the name, or push to it first.")


def _meet(repo: Repo, remote: Remote, branch: str, head: str) -> Walk:
    """The remote branch's history, down to the commits that the repo has."""
    walk, known = Walk(head), dict[str, str]()
    for links in remote.history(branch):
        known |= repo.known([link.id for link in links])
        if changed := next((link for link in links if known.get(link.id, link.hash) != link.hash), None):
            raise HistoriesDiffer(
                f"commit {changed.id} has one hash in {repo.name} and another in {remote.name}"
            )
        walk.learn(links, known)
        if not walk.waiting:
            break
    return walk
