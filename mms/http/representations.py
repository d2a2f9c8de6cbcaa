"""A resource as plain JSON."""

from typing import Any

from mms.core.descriptions import DCT
from mms.model.access import Policy
from mms.model.clock import iso_time
from mms.model.commit import Commit
from mms.model.delta import Delta
from mms.model.resources import Artifact, Branch, Collection, Lock, Repo, Resource
from mms.model.signatures import Key, Signature
from mms.rdf.named_graphs import lines
from mms.rdf.terms import text_of


def as_json(record: Resource | Commit, base: str) -> dict[str, Any]:
    named = {"id": record.id, "iri": base + record.path, "etag": record.etag}
    for predicate, object_ in (pair.split(" ", 1) for pair in record.description):
        if predicate in (f"<{DCT}title>", f"<{DCT}description>") and object_[0] == '"':
            named[predicate[len(DCT) + 1 : -1]] = text_of(object_)
    if isinstance(record, Resource):
        named |= {"created": iso_time(record.created), "created_by": record.created_by}
    return named | _particulars(record, base)


def delta_json(delta: Delta) -> dict[str, list[str]]:
    return {"added": lines(delta.added), "removed": lines(delta.removed)}


def key_json(key: Key) -> dict[str, Any]:
    times = {"created": iso_time(key.created), "retired": key.retired and iso_time(key.retired)}
    return {"id": key.id, "user": key.user, "public_key": key.public_key} | times


def signature_json(signature: Signature, hash_: str, key: Key | None) -> dict[str, Any]:
    return {
        "key": signature.id,
        "key_status": "unknown" if key is None else "retired" if key.retired else "active",
        "signer": signature.user,
        "time": iso_time(signature.time),
        "public_key": signature.public_key,
        "signature": signature.signature,
        "valid": signature.is_over(hash_),
    }


def _particulars(record: Resource | Commit, base: str) -> dict[str, Any]:
    match record:
        case Commit():
            names = ("parents", "message", "author", "hash", "added", "removed")
            return {name: getattr(record, name) for name in names} | {"time": iso_time(record.time)}
        case Repo():
            return {"org": record.org, "tags": record.tags, "archived": record.is_archived}
        case Collection():
            return {"org": record.org, "collects": [base + path for path in record.members]}
        case Branch():
            return {
                "commit": record.commit,
                "protected": record.is_protected,
                "has_shapes": bool(record.shapes),
            }
        case Lock():
            expires_at = record.expires_at and iso_time(record.expires_at)
            return {"commit": record.commit, "namespace": record.namespace, "expires_at": expires_at}
        case Artifact():
            return {"content_type": record.content_type, "size": record.size, "sha256": record.digest}
        case Policy():
            return {"subjects": record.subjects, "scope": record.scope, "roles": record.roles}
    return {}
