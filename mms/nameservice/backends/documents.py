"""Records as JSON documents, for a place that can change only one document at a time.

`{branch}.json` has the meta fields and the concerns as they began, so one write makes a whole record.
`{branch}.{concern}.json` exists from that concern's first change, so no two parts share a writer.
"""

import hashlib
import json
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, Protocol

from mms.errors import Corrupt, MmsError, StoreUnavailable
from mms.model.ids import new_key
from mms.nameservice.records import UNBORN, Address, Concern, Entry, canonical_json

SCHEMA = 2
ROOT = f"ns@v{SCHEMA}"

_LONGEST_SEGMENT = 100
"""Five of these leave room for a prefix in an S3 key's 1,024 bytes."""
_RECORD_KEY = re.compile(rf"{ROOT}(/[a-z0-9_-]+){{2,}}\.json")


class Stored(NamedTuple):
    body: bytes
    version: str


class Documents(Protocol):
    """Keys are paths of lower-case ASCII. Nothing is ever deleted. A failure raises StoreUnavailable."""

    def read(self, key: str) -> Stored | None: ...

    def write(self, key: str, body: bytes, replacing: Stored | None) -> bool:
        """Atomic and durable, if the key still has what was read from it. No two bodies are the same."""

    def all_keys(self) -> Iterable[str]:
        """Of everything under ROOT."""


class DocumentBackend:
    def __init__(self, documents: Documents) -> None:
        self._documents = documents

    def lookup(self, address: Address) -> Entry | None:
        begun = self._begun(_key(address))
        return self._current(begun) if begun else None

    def entries(self, kind: str | None) -> list[Entry]:
        found = map(self._begun, filter(_RECORD_KEY.fullmatch, self._documents.all_keys()))
        return [self._current(begun) for begun in found if begun and kind in (None, begun.meta["kind"])]

    def create(self, entry: Entry) -> bool:
        return self._documents.write(_key(entry.address), _record_body(entry), None)

    def swap(self, address: Address, name: str, expected: Concern, new: Concern) -> bool:
        key = _key(address, name)
        if stored := self._documents.read(key):
            actual = _concern(key, stored)
        elif begun := self._begun(_key(address)):
            actual = begun.concerns[name]
        else:
            return False
        if not actual.is_same(expected):
            return False
        return self._documents.write(key, _body(new._asdict()), stored)

    def swap_meta(self, address: Address, expected: dict[str, Any], new: dict[str, Any]) -> bool:
        key = _key(address)
        if not (stored := self._documents.read(key)):
            return False
        begun = _record(key, stored)
        if canonical_json(begun.meta) != canonical_json(expected):
            return False
        return self._documents.write(key, _record_body(Entry(address, new, begun.concerns)), stored)

    def _begun(self, key: str) -> Entry | None:
        stored = self._documents.read(key)
        return _record(key, stored) if stored else None

    def _current(self, begun: Entry) -> Entry:
        changed = {}
        for name in UNBORN:
            if stored := self._documents.read(key := _key(begun.address, name)):
                changed[name] = _concern(key, stored)
        return begun.with_concerns(**changed)


@contextmanager
def decoding(what: str) -> Iterator[None]:
    try:
        yield
    except StoreUnavailable:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError, MmsError) as cause:
        raise Corrupt(f"the nameservice's {what} is damaged: {cause!r}") from cause


def check_schema(what: str, schema: int) -> None:
    if schema > SCHEMA:
        raise StoreUnavailable(
            f"the nameservice's {what} has schema version {schema}, and this release reads only {SCHEMA}",
            hint="Upgrade mms to the release that wrote it.",
        )
    if schema != SCHEMA:
        raise ValueError(f"no release wrote schema version {schema}")


def checked_meta(meta: dict[str, Any]) -> dict[str, Any]:
    if missing := {"kind", "source_type", "retracted"} - meta.keys():
        raise ValueError(f"the meta fields lack {', '.join(sorted(missing))}")
    return meta


def _key(address: Address, concern: str | None = None) -> str:
    path = "/".join(map(_segment, (*address.name.split("/"), address.branch)))
    return f"{ROOT}/{path}.{concern}.json" if concern else f"{ROOT}/{path}.json"


def _segment(id_: str) -> str:
    """Without dots it cannot pass for a document or a parent folder; without capitals, for another id.

    Escaping never gives two underscores in a row, so those mark an id that is hashed.
    """
    utf8 = id_.encode(errors="surrogatepass")
    escaped = re.sub(rb"[^a-z0-9-]", lambda match: b"_%02x" % ord(match[0]), utf8).decode()
    if 0 < len(escaped) <= _LONGEST_SEGMENT:
        return escaped
    return f"{escaped[:32]}__{hashlib.sha256(utf8).hexdigest()}"


def _body(fields: dict[str, Any]) -> bytes:
    """`write` lets a writer whose reply was lost tell its own document from an equal one."""
    return json.dumps({"schema": SCHEMA, "write": new_key(), **fields}).encode() + b"\n"


def _record_body(entry: Entry) -> bytes:
    initial = {name: concern._asdict() for name, concern in entry.concerns.items()}
    return _body({**entry.address._asdict(), "meta": entry.meta, "initial": initial})


@contextmanager
def _fields(key: str, stored: Stored) -> Iterator[Any]:
    with decoding(what := f"document {key}"):
        fields = json.loads(stored.body)
        check_schema(what, fields["schema"])
        yield fields


def _record(key: str, stored: Stored) -> Entry:
    with _fields(key, stored) as fields:
        if _key(address := Address(fields["name"], fields["branch"])) != key:
            raise ValueError(f"it is the record of {address}")
        initial = {name: Concern(**fields["initial"][name]).checked() for name in UNBORN}
        return Entry(address, checked_meta(fields["meta"]), initial)


def _concern(key: str, stored: Stored) -> Concern:
    with _fields(key, stored) as fields:
        return Concern(fields["v"], fields["payload"]).checked()
