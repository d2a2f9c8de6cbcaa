"""Triples as lines of JSON, and back.

A line of a named graph or of RDF 1.2 has a key, or a value that is no string, which format 1.0 refuses. So an
older release cannot misread it, even in a git clone that has no metadata.
"""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

import pyoxigraph as ox

from mms.errors import BadEncoding, BadFile
from mms.rdf.decoding import decode_text
from mms.rdf.named_graphs import DEFAULT_GRAPH_NAMES, FOLDED, as_quad, folded, unfolded
from mms.rdf.terms import (
    DIRECTIONS,
    MAX_TERM_DEPTH,
    Term,
    Triple,
    bare,
    inside,
    is_triple_term,
    literal_parts,
    split,
    triple_term,
)

_LONGEST_INDEXED = 256
_SHAPES = [
    {"subject", "predicate", *rest}
    for rest in (
        ["object"],
        ["value"],
        ["value", "language"],
        ["value", "datatype"],
        ["value", "language", "direction"],
    )
]
_HINT = (
    "A line has subject, predicate, and either object, or value with perhaps a language and a direction, "
    "or a datatype. It may have a graph."
)


def data_lines(triples: Iterable[Triple]) -> Iterator[str]:
    for subject, predicate, object_ in map(split, sorted(triples, key=as_quad)):
        real, graph = unfolded(predicate)
        fields = _fields(subject, real, object_)
        if graph:
            fields["graph"] = bare(graph)
        yield _line(fields)


def _fields(subject: Term, predicate: Term, object_: Term) -> dict[str, Any]:
    fields: dict[str, Any] = {"subject": bare(subject), "predicate": bare(predicate)}
    if object_[0] != '"':
        fields["object"] = _fields(*inside(object_)) if is_triple_term(object_) else bare(object_)
        return fields
    fields["value"], language, datatype = literal_parts(object_)
    if language:
        fields |= zip(("language", "direction"), language.split("--"), strict=False)
    elif datatype:
        fields["datatype"] = datatype
    return fields


def index_lines(triples: Iterable[Triple], partition: int, keys: tuple[str, str, str]) -> Iterator[str]:
    """With these keys, and sorted by them. An entry leads to a partition, for whichever graphs."""
    entries = set()
    for subject, predicate, object_ in map(split, triples):
        indexed = literal_parts(object_)[0] if object_[0] == '"' else bare(object_)
        values = {
            "subject": bare(subject),
            "predicate": bare(unfolded(predicate)[0]),
            "indexedObject": indexed[:_LONGEST_INDEXED],
        }
        entries.add(tuple(values[key] for key in keys))
    return (
        _line(dict(zip(keys, entry, strict=True)) | {"partition": str(partition)})
        for entry in sorted(entries)
    )


def read_triples(data: bytes, name: str, *, is_lenient: bool = False) -> set[Triple]:
    """Only old versions may be read leniently: a line that is passed over would be committed as deleted."""
    try:
        text = decode_text(data, None)
    except BadEncoding as error:
        if is_lenient:
            return read_triples(
                data.decode(errors="ignore").replace("\0", "").encode(), name, is_lenient=True
            )
        raise BadFile(f"{name}: {error.detail}", hint="Save it as UTF-8.") from error
    triples = set()
    for number, line in enumerate(re.split(r"\r\n|\r|\n", text), 1):
        # A byte-order mark is in mid-file where git has joined two sides.
        if line := line.strip(" \t\ufeff"):
            try:
                triples.add(_triple(json.loads(line, object_pairs_hook=_without_repeats)))
            except (ValueError, RecursionError) as cause:
                if is_lenient:
                    continue
                reason = (
                    f"not JSON: {cause.msg}, at column {cause.colno}"
                    if isinstance(cause, json.JSONDecodeError)
                    else cause
                )
                raise BadFile(f"{name}, line {number}: {reason}", hint=_HINT) from cause
    return triples


def _line(fields: dict[str, Any]) -> str:
    return json.dumps(fields, ensure_ascii=False) + "\n"


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(fields := dict(pairs)) < len(pairs):
        raise ValueError("a key is there twice")
    return fields


def _triple(fields: Any) -> Triple:
    graph = _node(_string(fields.pop("graph"))) if isinstance(fields, dict) and "graph" in fields else None
    subject, predicate, object_ = _terms(fields, 0)
    if predicate.startswith(FOLDED):
        raise ValueError(f"{predicate[:200]} uses a scheme that mms reserves")
    return f"{subject} {folded(predicate, None if graph in DEFAULT_GRAPH_NAMES else graph)} {object_}"


def _terms(fields: Any, depth: int) -> tuple[Term, Term, Term]:
    if not isinstance(fields, dict) or fields.keys() not in _SHAPES:
        raise ValueError(f"these are not the keys of a triple{' term' * (depth > 0)}")
    if isinstance(fields.get("object"), dict):
        if depth == MAX_TERM_DEPTH:
            raise ValueError(f"triple terms are nested more than {MAX_TERM_DEPTH} deep")
        object_ = triple_term(*_terms(fields["object"], depth + 1))
    else:
        object_ = _node(_string(fields["object"])) if "object" in fields else _literal(fields)
    return _node(_string(fields["subject"])), str(_iri(_string(fields["predicate"]))), object_


def _literal(fields: dict[str, Any]) -> Term:
    text = _string(fields["value"])
    if "language" not in fields:
        return str(
            ox.Literal(text, datatype=_iri(_string(fields["datatype"])) if "datatype" in fields else None)
        )
    direction = f"--{_string(fields['direction'])}" if "direction" in fields else ""
    if direction and direction not in DIRECTIONS:
        raise ValueError("a direction is ltr or rtl")
    return f"{ox.Literal(text, language=_string(fields['language']))}{direction}"


def _string(value: Any) -> str:
    if not isinstance(value, str):
        raise ValueError("every value must be a string, in quotes")
    return value


def _node(text: str) -> Term:
    return str(ox.BlankNode(text[2:]) if text.startswith("_:") else _iri(text))


def _iri(text: str) -> ox.NamedNode:
    try:
        return ox.NamedNode(text)
    except ValueError as cause:
        raise ValueError(f"{text[:200]!r} is not an absolute IRI") from cause
