"""What creating or replacing any resource has in common."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, NamedTuple, TypeVar

from mms.core.descriptions import Body, read_description
from mms.errors import AlreadyExists
from mms.model.clock import now
from mms.model.conditions import ANY_TAG, UNCONDITIONAL, Conditions
from mms.model.ids import new_uuid
from mms.model.rdf_mapping import MMS
from mms.model.resources import Holder, Resource
from mms.model.rights import UNRESTRICTED, Rights
from mms.rdf.terms import RDF_TYPE, Term, literal

S = TypeVar("S", bound=Resource)


class Put(NamedTuple):
    """What a caller asks of a create or replace."""

    user: str
    body: Body = Body()
    conditions: Conditions = UNCONDITIONAL
    may_replace: bool = True
    rights: Rights = UNRESTRICTED
    groups: tuple[str, ...] = ()


class Proposal(NamedTuple):
    fields: dict[str, Any]
    """Those that every resource has."""
    links: Mapping[str, list[Term]]


def proposed(root: str, kind: type[Resource], path: str, id_: str, put: Put, *links: str) -> Proposal:
    """Read the body. `links` names the `mms:` predicates that it may have."""
    given = {RDF_TYPE: f"<{kind.TYPE}>", f"<{MMS}id>": literal(id_), f"<{MMS}createdBy>": f"<{put.user}>"}
    if issubclass(kind, Holder):
        given[f"<{MMS}org>"] = f"<{root}{path.rsplit('/', 2)[0]}>"
    description = read_description(put.body, root, path, given, links)
    made = {"id": id_, "etag": new_uuid(), "created": now(), "created_by": put.user}
    return Proposal(made | {"description": description.own}, description.links)


def replacing(old: S | None, new: S, put: Put, path: str, *kept: str) -> S:
    """The record to store. A replacement keeps its origin, and the fields that are named."""
    put.rights.require("Update" if old and put.may_replace else "Create", path, old)
    if old and (not put.may_replace or ANY_TAG in put.conditions.if_none_match):
        raise AlreadyExists(f"{path} already exists")
    put.conditions.check(old.etag if old else None)
    return (
        replace(new, **{name: getattr(old, name) for name in ("created", "created_by", *kept)})
        if old
        else new
    )
