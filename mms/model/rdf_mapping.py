"""Frozen dataclasses as RDF and back. Every value passes through one of the codecs here."""

import dataclasses
import json
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any, ClassVar, NamedTuple, TypeVar

from mms.errors import Corrupt
from mms.model.clock import from_iso_time, iso_time
from mms.rdf.terms import RDF_NIL, RDF_TYPE, XSD, Term, Triple, literal, split, text_of

MMS = "https://mms.openmbee.org/rdf/ontology/"
"""Flexo's vocabulary, used wherever it has a term."""
MMS_DATATYPE = "https://mms.openmbee.org/rdf/datatypes/"
OWN = "urn:rdf-mms:"
"""Our vocabulary, which sparql/vocabulary.ttl describes, and the names of our graphs."""

_OWN_PREDICATE = f"<{OWN}"
_PUBLIC = {f"<{OWN}{name}>" for name in ("hash", "added", "removed", "merged", "expiresAt", "tag")}


class Codec(NamedTuple):
    """Both functions take the IRI that paths are relative to: the root, or a repo's."""

    write: Callable[[Any, str], Term]
    read: Callable[[Term, str], Any]


def link(path: str) -> Codec:
    """An id, stored as the IRI of the resource that has it."""
    return Codec(
        lambda id_, base: RDF_NIL if id_ is None else f"<{base}{path}{id_}>",
        lambda term, base: None if term == RDF_NIL else term[1 + len(base) + len(path) : -1],
    )


def text(datatype: str | None = None) -> Codec:
    return Codec(lambda value, _: literal(value, datatype), lambda term, _: text_of(term))


TEXT = text()
IRI = Codec(lambda value, _: f"<{value}>", lambda term, _: term[1:-1])
NUMBER = Codec(lambda value, _: f'"{value:d}"^^<{XSD}integer>', lambda term, _: int(text_of(term)))
FLAG = Codec(
    lambda value, _: f'"{json.dumps(value)}"^^<{XSD}boolean>', lambda term, _: text_of(term) == "true"
)
TIME = Codec(
    lambda value, _: f'"{iso_time(value)}"^^<{XSD}dateTime>', lambda term, _: from_iso_time(text_of(term))
)
TEXTS = Codec(lambda value, _: literal(json.dumps(value)), lambda term, _: tuple(json.loads(text_of(term))))


def stored(predicate: str, codec: Codec = TEXT, default: Any = dataclasses.MISSING) -> Any:
    """Declare a field of a record. A value equal to its default takes no triple."""
    return dataclasses.field(default=default, metadata={"predicate": f"<{predicate}>", "codec": codec})


@dataclasses.dataclass(frozen=True, kw_only=True)
class Record:
    TYPE: ClassVar[str]
    CONTAINER: ClassVar[str]

    id: str = stored(MMS + "id")

    @property
    def key(self) -> str:
        """Unique among the records of one class in one graph."""
        return self.id

    @property
    def path(self) -> str:
        return self.CONTAINER + self.id

    def derived(self, base: str) -> Iterable[str]:
        """Further predicates and objects, which serve queries and are never read back."""
        return ()


R = TypeVar("R", bound=Record)


class _Field(NamedTuple):
    name: str
    predicate: Term
    codec: Codec
    default: object


_FIELDS: dict[type[Record], dict[Term, _Field]] = {}


def _fields(kind: type[Record]) -> dict[Term, _Field]:
    """By their predicates."""
    if kind not in _FIELDS:
        declared = ((field.name, field.metadata, field.default) for field in dataclasses.fields(kind))
        _FIELDS[kind] = {
            facts["predicate"]: _Field(name, facts["predicate"], facts["codec"], default)
            for name, facts, default in declared
        }
    return _FIELDS[kind]


def triples_of(record: Record, base: str) -> set[Triple]:
    return _triples(
        record, base, _fields(type(record)).values(), [f"{RDF_TYPE} <{record.TYPE}>", *record.derived(base)]
    )


def changed_triples(old: R | None, new: R | None, base: str) -> tuple[set[Triple], set[Triple]]:
    """Those that only the old state of a record has, and those that only the new one has."""
    if old and new and not (old.derived(base) or new.derived(base)):
        was, is_now = vars(old), vars(new)
        fields = [field for field in _fields(type(old)).values() if was[field.name] != is_now[field.name]]
        before, after = _triples(old, base, fields, []), _triples(new, base, fields, [])
    else:
        before, after = (triples_of(record, base) if record else set() for record in (old, new))
    return before - after, after - before


def _triples(record: Record, base: str, fields: Iterable[_Field], others: list[str]) -> set[Triple]:
    subject, values = f"<{base}{record.path}>", vars(record)
    triples = {f"{subject} {other}" for other in others} if others else set()
    for name, predicate, codec, default in fields:
        if (value := values[name]) != default:
            triples.add(f"{subject} {predicate} {codec.write(value, base)}")
    return triples


def field_triple(record: Record, base: str, predicate: Term) -> Triple:
    """Of a field that does not have its default."""
    name, _, codec, _ = _fields(type(record))[predicate]
    return f"<{base}{record.path}> {predicate} {codec.write(getattr(record, name), base)}"


def is_public(triple: Triple) -> bool:
    """Whether a triple of a resource is for clients, and not our own bookkeeping."""
    predicate = triple.split(" ", 2)[1]
    return predicate in _PUBLIC or not predicate.startswith(_OWN_PREDICATE)


def public_triples(record: Record, base: str) -> list[Triple]:
    return list(filter(is_public, triples_of(record, base)))


def records_in(triples: Iterable[Triple], kinds: Iterable[type[R]], base: str) -> Iterator[R]:
    """Subjects of other types are passed over."""
    by_type = {f"<{kind.TYPE}>": kind for kind in kinds}
    subjects: defaultdict[Term, dict[Term, Term]] = defaultdict(dict)
    for subject, predicate, object_ in map(split, triples):
        subjects[subject][predicate] = object_
    for subject, properties in subjects.items():
        if kind := by_type.get(properties.get(RDF_TYPE, "")):
            yield _record(kind, subject, properties, base)


def _record(kind: type[R], subject: Term, properties: Mapping[Term, Term], base: str) -> R:
    try:
        values = {
            name: codec.read(properties[predicate], base)
            for name, predicate, codec, _ in _fields(kind).values()
            if predicate in properties
        }
        return kind(**values)
    except (TypeError, ValueError) as cause:
        raise Corrupt(f"the record {subject} cannot be read: {cause}") from cause
