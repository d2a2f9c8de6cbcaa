"""A diff as JSON, and back. Terms are N-Triples, and a member that would say nothing is left out."""

from dataclasses import asdict, fields
from typing import Any

from mms.diff.model import (
    Annotation,
    Block,
    Change,
    Diff,
    Element,
    Listing,
    Move,
    Rename,
    Repeated,
    Step,
    Summary,
    Value,
    Words,
)
from mms.diff.wording import headline, notes

Json = dict[str, Any]


def as_json(diff: Diff) -> Json:
    return {
        "summary": {"headline": headline(diff), "notes": notes(diff), **asdict(diff.summary)},
        "moves": [{"old": move.old, "new": move.new, "names": [*move.names]} for move in diff.moves],
        "renames": [_without_gaps(**asdict(rename)) for rename in diff.renames],
        "repeated": [
            _without_gaps(subjects=[*g.subjects], graph=g.graph, changes=[*map(_of_change, g.changes)])
            for g in diff.repeated
        ],
        "elements": [*map(_of_element, diff.elements)],
        "prefixes": dict(diff.prefixes),
        "labels": dict(diff.labels),
    }


def from_json(found: Json) -> Diff:
    """It passes over members that a later release may add."""
    return Diff(
        Summary(**_members_of(Summary, found["summary"])),
        tuple(Move(move["old"], move["new"], tuple(move["names"])) for move in found["moves"]),
        tuple(Rename(**_members_of(Rename, rename)) for rename in found["renames"]),
        tuple(
            Repeated(tuple(group["subjects"]), group.get("graph"), tuple(map(_change, group["changes"])))
            for group in found["repeated"]
        ),
        tuple(map(_element, found["elements"])),
        found["prefixes"],
        found["labels"],
    )


def _of_element(element: Element) -> Json:
    return _without_gaps(
        subject=element.subject,
        graph=element.graph,
        label=element.label,
        status=element.status,
        annotates=[*element.annotates],
        changes=[*map(_of_change, element.changes)],
    )


def _element(found: Json) -> Element:
    changes, annotates = tuple(map(_change, found["changes"])), tuple(found.get("annotates", ()))
    return Element(
        found.get("subject"), found.get("graph"), changes, found["status"], found.get("label"), annotates
    )


def _of_change(change: Change) -> Json:
    return _without_gaps(
        kind=change.kind,
        path=[*map(_of_step, change.path)],
        predicate=change.predicate,
        old_predicate=change.old_predicate,
        position=change.position,
        old=_of_value(change.old),
        new=_of_value(change.new),
        words=[{"fate": fate, "text": text} for fate, text in change.words],
        annotations=[{"fate": fate, **_of_value(block)} for fate, block in change.annotations],
    )


def _change(found: Json) -> Change:
    return Change(
        tuple(map(_step, found.get("path", ()))),
        found.get("predicate"),
        _optional(found, "old"),
        _optional(found, "new"),
        found.get("position"),
        tuple(Words(words["fate"], words["text"]) for words in found.get("words", ())),
        tuple(Annotation(each["fate"], _block(each)) for each in found.get("annotations", ())),
        found.get("old_predicate"),
    )


def _of_step(step: Step) -> Json:
    context, annotated = _of_value(step.context), _of_value(step.annotated)
    return _without_gaps(
        predicate=step.predicate, position=step.position, annotated=annotated, context=context
    )


def _step(found: Json) -> Step:
    context, annotated = _structure(found["context"]), _optional(found, "annotated")
    return Step(found.get("predicate"), context, found.get("position"), annotated)


def _of_value(value: Value | None) -> Any:
    if isinstance(value, Block):
        return {"properties": [[predicate, _of_value(inner)] for predicate, inner in value.properties]}
    return {"items": [*map(_of_value, value.items)]} if isinstance(value, Listing) else value


def _optional(found: Json, name: str) -> Value | None:
    return _value(found[name]) if name in found else None


def _value(found: str | Json) -> Value:
    return found if isinstance(found, str) else _structure(found)


def _structure(found: Json) -> Block | Listing:
    return Listing(tuple(map(_value, found["items"]))) if "items" in found else _block(found)


def _block(found: Json) -> Block:
    return Block(tuple((predicate, _value(inner)) for predicate, inner in found["properties"]))


def _without_gaps(**members: object) -> Json:
    return {name: value for name, value in members.items() if value is not None and value != []}


def _members_of(kind: type[Summary | Rename], found: Json) -> Json:
    return {field.name: found[field.name] for field in fields(kind) if field.name in found}
