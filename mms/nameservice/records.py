"""A nameservice record: its address, its meta fields and its four concerns."""

import base64
from dataclasses import dataclass
from typing import Any, NamedTuple

from mms.model.commit import Commit

_CID_V1_RAW_SHA256 = bytes([0x01, 0x55, 0x12, 0x20])


class Address(NamedTuple):
    name: str
    """`org/repo`."""
    branch: str

    def __str__(self) -> str:
        return f"{self.name}:{self.branch}"


class Concern(NamedTuple):
    v: int
    """The watermark, which only rises."""
    payload: Any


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
    concerns: dict[str, Concern]

    def flat(self) -> dict[str, Any]:
        head, index, status, config = (self.concerns[name] for name in UNBORN)
        return {
            "address": str(self.address),
            "name": self.address.name,
            "branch": self.address.branch,
            **self.meta,
            "commit_t": head.v,
            "commit": head.payload,
            "index_t": index.v,
            "index": index.payload,
            "status_v": status.v,
            "status": status.payload,
            "config_v": config.v,
            "config": config.payload,
        }


def head_of(commit: Commit, t: int) -> Concern:
    if t == 0:
        return UNBORN["head"]
    cid = base64.b32encode(_CID_V1_RAW_SHA256 + bytes.fromhex(commit.hash)).decode().rstrip("=").lower()
    return Concern(t, {"id": commit.id, "cid": f"b{cid}", "t": t})
