"""Review threads on a commit or an element."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from mms.core.service import OpenRepo
from mms.errors import BadInput, Conflict, Forbidden, LimitExceeded, NotFound
from mms.model.clock import now
from mms.model.commit import Commit
from mms.model.rdf_mapping import NUMBER, OWN
from mms.model.resources import COMMIT_LINK, Branch
from mms.model.rights import Rights
from mms.model.threads import LEVELS, ROLES, Action, Entry, Forum
from mms.records.catalog import Records, Transaction
from mms.review.post_contents import read_contents
from mms.review.posts import Post, post_in, replay
from mms.review.signatures import key_behind

DEEPEST = 32


class Member(NamedTuple):
    user: str
    role: str

    @classmethod
    def of(cls, repo: OpenRepo, user: str, rights: Rights) -> "Member":
        is_writer = rights.allows("Update", repo.path) or any(
            rights.allows("Update", repo.path + branch.path, branch)
            for branch in repo.catalog.cached().all(Branch).values()
        )
        return cls(
            user, "admin" if rights.allows("Delete", repo.path) else "writer" if is_writer else "reader"
        )


class Topic(NamedTuple):
    commit: Commit | None = None
    subject: str | None = None


def forum_in(records: Records) -> Forum:
    return records.get(Forum, "all") or Forum()


def level(repo: OpenRepo, member: Member, action: str) -> str:
    """Raises Forbidden if it is `no`."""
    found: str = getattr(forum_in(repo.catalog.cached()), action)[ROLES.index(member.role)]
    if found == "no":
        raise Forbidden(f"a {member.role} of {repo.name} may not {action} posts")
    return found


def set_rights(repo: OpenRepo, changes: Mapping[str, Any]) -> Forum:
    """For `add` and `remove`, the level of some roles."""
    for levels in changes.values():
        if not (isinstance(levels, dict) and all(r in ROLES and v in LEVELS for r, v in levels.items())):
            raise BadInput(
                f"add and remove must each map {', '.join(ROLES)} to one of {', '.join(LEVELS)}",
                hint='Send {"add": {"reader": "yes"}}, say.',
            )

    def plan(txn: Transaction) -> Forum:
        forum = forum_in(txn)
        add, remove = (
            tuple(changes.get(name, {}).get(role, old) for role, old in zip(ROLES, levels, strict=True))
            for name, levels in (("add", forum.add), ("remove", forum.remove))
        )
        return txn.put(replace(forum, add=add, remove=remove))

    return repo.catalog.transact(plan)


def threads(repo: OpenRepo, topic: Topic, limit: int | None, before: int | None) -> tuple[list[Post], bool]:
    """Newest first, and whether there are more."""
    end = forum_in(repo.catalog.cached()).threads
    numbers: range | list[int] = range(end if before is None else min(end, before - 1), 0, -1)
    links = {
        "onCommit": topic.commit and COMMIT_LINK.write(topic.commit.id, repo.iri),
        "onSubject": topic.subject and f"<{topic.subject}>",
    }
    for name, term in links.items():
        if term:
            firsts = repo.threads.having(OWN + name, [term])
            numbers = sorted((first.thread for first in firsts if first.thread in numbers), reverse=True)
    posts = _posts(repo, page := numbers[:limit])
    return [posts[str(number)] for number in page], len(page) < len(numbers)


def post(repo: OpenRepo, index: str) -> Post:
    first = index.partition("/")[0]
    return post_in(_posts(repo, [int(first)] if re.fullmatch("[0-9]{1,15}", first) else []), index)


def entries(repo: OpenRepo, limit: int | None, before: int | None) -> tuple[list[Entry], bool]:
    """The log, newest first, and whether there is more."""
    end = forum_in(repo.catalog.cached()).length
    numbers = range(end if before is None else min(end, before - 1), 0, -1)
    found = repo.threads.named(f"<{repo.iri}{Entry.CONTAINER}{number}>" for number in numbers[:limit])
    return sorted(found, key=lambda entry: -int(entry.id)), len(numbers[:limit]) < len(numbers)


def start(repo: OpenRepo, member: Member, topic: Topic, contents: Any) -> Post:
    text = read_contents(contents)
    if topic == Topic():
        raise BadInput(
            "a thread needs a commit or a subject", hint='Send {"commit": ID, "contents": …}, say.'
        )

    def entry(txn: Transaction) -> Entry:
        level(repo, member, "add")
        forum = txn.put(replace(forum := forum_in(txn), threads=forum.threads + 1))
        first = _entry(member, "add", str(forum.threads))
        first = replace(
            first, commit=topic.commit.id if topic.commit else None, subject=topic.subject, contents=text
        )
        return replace(first, hash=first.hash_under(None))

    return _append(repo, entry)


def reply(repo: OpenRepo, member: Member, index: str, contents: Any) -> Post:
    text = read_contents(contents)

    def entry(txn: Transaction) -> Entry:
        lineage = list((parent := post(repo, index)).lineage())
        if level(repo, member, "add") == "self" and all(above.added.user != member.user for above in lineage):
            raise Forbidden(f"a {member.role} of {repo.name} may reply only beneath their own posts")
        if len(lineage) >= DEEPEST:
            raise LimitExceeded(f"posts may be nested {DEEPEST} deep", hint="Reply to one further up.")
        new = replace(_entry(member, "add", f"{index}/{len(parent.replies) + 1}"), contents=text)
        return replace(new, hash=new.hash_under(parent.added.hash))

    return _append(repo, entry)


def remove(repo: OpenRepo, member: Member, index: str) -> Post:
    """Its replies stay, and so does its hash, which theirs rest on."""

    def entry(txn: Transaction) -> Entry:
        if level(repo, member, "remove") == "self" and post(repo, index).added.user != member.user:
            raise Forbidden(f"a {member.role} of {repo.name} may remove only their own posts")
        return _entry(member, "remove", _live(repo, index).added.index)

    return _append(repo, entry)


def sign(repo: OpenRepo, member: Member, index: str, signature: object) -> Post:
    def entry(txn: Transaction) -> Entry:
        key, stored = key_behind(repo.service, member.user, signature, _live(repo, index).added.hash or "")
        return replace(
            _entry(member, "sign", index), key_id=key.id, public_key=key.public_key, signature=stored
        )

    return _append(repo, entry)


def unsign(repo: OpenRepo, member: Member, index: str, key: str) -> Post:
    def entry(txn: Transaction) -> Entry:
        old = post(repo, index).signatures.get(key)
        if member.role != "admin" and not (old and old.user == member.user):
            raise Forbidden("only its signer or an administrator of the repo may remove a signature")
        if old is None:
            raise NotFound(f"the post {index} has no signature by the key {key!r}")
        return replace(_entry(member, "unsign", index), key_id=key)

    return _append(repo, entry)


def _live(repo: OpenRepo, index: str) -> Post:
    if (found := post(repo, index)).is_removed:
        raise Conflict(f"the post {index} has been removed", hint="Nothing more can be done with it.")
    return found


def _entry(member: Member, action: Action, index: str) -> Entry:
    return Entry(id="", action=action, index=index, user=member.user, time=now())


def _append(repo: OpenRepo, make: Callable[[Transaction], Entry]) -> Post:
    def plan(txn: Transaction) -> Entry:
        entry = make(txn)
        forum = txn.put(replace(forum := forum_in(txn), length=forum.length + 1))
        return repo.threads.add(txn.write, replace(entry, id=str(forum.length)))

    return post(repo, repo.catalog.transact(plan).index)


def _posts(repo: OpenRepo, numbers: Iterable[int]) -> dict[str, Post]:
    return replay(repo.threads.having(OWN + "thread", [NUMBER.write(number, "") for number in numbers]))
