"""A resource as a client sees it: Flexo's triples, or plain JSON."""

from typing import Any

from mms.model.commit import Commit
from mms.model.ids import iso_time
from mms.model.mapping import OWN, Record, triples_of
from mms.model.resources import Lock, Ref, Repo, Resource
from mms.operations.descriptions import DCT
from mms.rdf.terms import Triple, split, text_of

_PUBLIC = {f"<{OWN}{name}>" for name in ("hash", "added", "removed", "expiresAt")}


def as_triples(record: Record, base: str) -> list[Triple]:
    predicates = ((triple, split(triple)[1]) for triple in triples_of(record, base))
    return [triple for triple, name in predicates if name in _PUBLIC or not name.startswith(f"<{OWN}")]


def as_json(record: Resource | Commit, base: str) -> dict[str, Any]:
    named = {"id": record.id, "iri": base + record.path, "etag": record.etag}
    if isinstance(record, Commit):
        return named | {
            "parents": record.parents,
            "message": record.message,
            "author": record.author,
            "time": iso_time(record.time),
            "hash": record.hash,
            "added": record.added,
            "removed": record.removed,
        }
    fields: dict[str, Any] = {**named, "created": iso_time(record.created), "created_by": record.created_by}
    for predicate, object_ in (pair.split(" ", 1) for pair in record.description):
        if predicate in (f"<{DCT}title>", f"<{DCT}description>") and object_[0] == '"':
            fields[predicate[len(DCT) + 1 : -1]] = text_of(object_)
    if isinstance(record, Repo):
        fields["org"] = record.org
    if isinstance(record, Ref):
        fields["commit"] = record.commit
    if isinstance(record, Lock):
        fields |= {
            "namespace": record.namespace,
            "expires_at": record.expires_at and iso_time(record.expires_at),
        }
    return fields
