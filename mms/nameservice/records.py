"""A nameservice record: its address, its meta fields and its four concerns."""

import base64
import json
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple, Self

from mms.errors import BadId, BadInput, NotFound, TooLarge
from mms.model.clock import now
from mms.model.commit import Commit
from mms.model.ids import check_id

LEDGER = "ledger"
GRAPH_SOURCE = "graph_source"
JOB = "job"

JOBS = "__mms/jobs"
"""The name of the jobs' records. No user's id can begin like it."""

WATERMARKS = {"head": "commit_t", "index": "index_t", "status": "status_v", "config": "config_v"}
PAYLOADS = {"head": "commit", "index": "index", "status": "status", "config": "config"}

MOST_PAYLOAD_BYTES = 16 * 1024
HIGHEST_WATERMARK = 2**53 - 1
"""Beyond this, a JavaScript client could not tell two apart."""

_MOST_NAME_PARTS = 4
_CID_V1_RAW_SHA256 = bytes([0x01, 0x55, 0x12, 0x20])

_as_json = json.JSONEncoder(sort_keys=True, allow_nan=False, separators=(",", ":")).encode


class Address(NamedTuple):
    name: str
    """Ids joined by slashes. That of a branch is `org/repo`."""
    branch: str

    def __str__(self) -> str:
        return f"{self.name}:{self.branch}"

    @classmethod
    def parse(cls, text: str) -> Self:
        name, colon, branch = text.rpartition(":")
        if not colon or name.count("/") >= _MOST_NAME_PARTS:
            raise BadId(f"{text[:300]!r} is not an address", hint="An address is org/repo:branch.")
        for id_ in (*name.split("/"), branch):
            check_id(id_)
        return cls(name, branch)


class Concern(NamedTuple):
    v: int
    """The watermark, which never falls."""
    payload: Any
    """A JSON object, or None."""

    def is_same(self, other: "Concern") -> bool:
        """As JSON, in which 1 is not true."""
        return self.v == other.v and canonical_json(self.payload) == canonical_json(other.payload)

    def checked(self) -> Self:
        if type(self.v) is not int or not 0 <= self.v <= HIGHEST_WATERMARK:
            raise BadInput(f"a watermark must be a whole number from 0 to {HIGHEST_WATERMARK}")
        if not (self.payload is None or isinstance(self.payload, dict)):
            raise BadInput("a payload must be a JSON object or null")
        canonical_json(self.payload)
        return self


UNBORN = {
    "head": Concern(0, None),
    "index": Concern(0, None),
    "status": Concern(1, {"state": "ready"}),
    "config": Concern(0, None),
}


@dataclass(frozen=True)
class Entry:
    address: Address
    meta: dict[str, Any]
    """`kind`, `source_type`, `dependencies`, `source_branch`, `branches`, `created_at` and `retracted`."""
    concerns: dict[str, Concern]
    """All four. The head of a graph source stays unborn."""

    @classmethod
    def unborn(
        cls,
        address: Address,
        kind: str,
        *,
        source_type: str | None = None,
        dependencies: Sequence[str] | None = None,
        source_branch: str | None = None,
    ) -> Self:
        meta = {
            "kind": kind,
            "source_type": source_type,
            "dependencies": None if dependencies is None else list(dependencies),
            "source_branch": source_branch,
            "branches": 0,
            "created_at": now() // 1000,
            "retracted": False,
        }
        canonical_json(meta)
        return cls(address, meta, dict(UNBORN))

    def concern(self, name: str) -> Concern:
        if name not in self.concerns:
            raise NotFound(f"a record has no concern {name!r}", hint=f"Use one of {', '.join(WATERMARKS)}.")
        return self.concerns[name]

    def with_concerns(self, **concerns: Concern) -> "Entry":
        return Entry(self.address, self.meta, self.concerns | concerns)

    def after(self, old: "Entry") -> "Entry":
        """This new record in the place of a retracted one, with no watermark lower than it was."""

        def following(name: str, new: Concern) -> Concern:
            was = old.concerns[name]
            is_silent = new.v == 0 and (name != "config" or was.payload is None)
            return Concern(was.v if is_silent else max(new.v, was.v + 1), new.payload)

        return self.with_concerns(**{name: following(name, new) for name, new in self.concerns.items()})

    @property
    def says_retracted(self) -> bool:
        """Of the status, which follows the meta fields last. Until it agrees, their change is unfinished."""
        return (self.concerns["status"].payload or {}).get("state") == "retracted"

    def retracted(self) -> "Entry":
        """Without its settings, which the next owner of its name must not inherit."""
        status, config = self.concerns["status"], self.concerns["config"]
        return Entry(self.address, self.meta | {"retracted": True}, self.concerns).with_concerns(
            status=Concern(status.v + 1, {"state": "retracted", "retracted_at": now() // 1000}),
            config=config if config.payload is None else Concern(config.v + 1, None),
        )

    def flat(self) -> dict[str, Any]:
        fields = {"address": str(self.address), **self.address._asdict(), **self.meta}
        for name, concern in self.concerns.items():
            fields |= {WATERMARKS[name]: concern.v, PAYLOADS[name]: concern.payload}
        return fields


def canonical_json(value: Any) -> str:
    """One text for each value, so that a backend can compare payloads as text."""
    try:
        text = _as_json(value)
        if "\\ud" in text:
            json.dumps(value, ensure_ascii=False).encode()
    except (ValueError, RecursionError) as cause:
        raise BadInput(f"the value is not plain JSON: {cause}") from cause
    if len(text) > MOST_PAYLOAD_BYTES:
        raise TooLarge(f"the value is over the limit of {MOST_PAYLOAD_BYTES:,} bytes of JSON")
    return text


def head_of(commit: Commit, t: int) -> Concern:
    return head_at(commit.id, commit.hash, t)


def head_at(commit: str, hash_: str, t: int) -> Concern:
    return Concern(t, {"id": commit, "cid": cid_of(hash_), "t": t}) if t else UNBORN["head"]


def next_watermark(t: int, head: Commit, steps: int = 1) -> int:
    """Of a branch whose head has moved so many times. It is the head's depth, unless that would not rise."""
    return max(t + steps, head.depth)


def cid_of(hash_: str) -> str:
    return "b" + base64.b32encode(_CID_V1_RAW_SHA256 + bytes.fromhex(hash_)).decode().rstrip("=").lower()
