"""The records of review threads: an append-only log of entries. The design is that of Urbit's graph store."""

import hashlib
import json
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, TypeAlias

from mms.model.clock import iso_time
from mms.model.commit import user_name
from mms.model.ids import CommitId
from mms.model.rdf_mapping import IRI, MMS, NUMBER, OWN, TEXTS, TIME, Record, stored
from mms.model.resources import COMMIT_LINK

Action: TypeAlias = Literal["add", "remove", "sign", "unsign"]

ROLES = ("admin", "writer", "reader")
LEVELS = ("no", "self", "yes")


@dataclass(frozen=True, kw_only=True)
class Forum(Record):
    """The state of a repo's threads. A repo has one such record, or none until it is needed."""

    TYPE = OWN + "Forum"
    CONTAINER = "/forum/"

    id: str = stored(MMS + "id", default="all")
    length: int = stored(OWN + "length", NUMBER, 0)
    """Entries in the log."""
    threads: int = stored(OWN + "threads", NUMBER, 0)
    add: tuple[str, ...] = stored(OWN + "mayAdd", TEXTS, ("yes", "yes", "no"))
    """A level for each role."""
    remove: tuple[str, ...] = stored(OWN + "mayRemove", TEXTS, ("yes", "self", "self"))


@dataclass(frozen=True, kw_only=True)
class Entry(Record):
    """Its id is its place in the log, from 1."""

    TYPE = OWN + "ThreadEntry"
    CONTAINER = "/threads/log/"

    action: Action = stored(OWN + "action")
    index: str = stored(OWN + "post")
    """The post's path, as in `3/1/2`. Each part counts from 1 among its siblings."""
    user: str = stored(MMS + "createdBy", IRI)
    time: int = stored(MMS + "created", TIME)
    commit: CommitId | None = stored(OWN + "onCommit", COMMIT_LINK, None)
    subject: str | None = stored(OWN + "onSubject", IRI, None)
    contents: str | None = stored(OWN + "contents", default=None)
    """A JSON array."""
    hash: str | None = stored(OWN + "hash", default=None)
    key_id: str | None = stored(OWN + "key", default=None)
    public_key: str | None = stored(OWN + "publicKey", default=None)
    signature: str | None = stored(OWN + "signature", default=None)

    @property
    def thread(self) -> int:
        return int(self.index.partition("/")[0])

    def hash_under(self, parent: str | None) -> str:
        fields = [parent, user_name(self.user), iso_time(self.time), self.commit, self.subject]
        whole = ["mms-post-1", *fields, json.loads(self.contents or "null")]
        text = json.dumps(whole, ensure_ascii=False, sort_keys=True, separators=(",", ":"))
        return hashlib.sha256(text.encode()).hexdigest()

    def derived(self, base: str) -> Iterable[str]:
        return [f"<{OWN}thread> {NUMBER.write(self.thread, base)}"]
