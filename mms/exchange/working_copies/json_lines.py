"""Triples as lines of JSON, and back."""

import json
import re
from collections.abc import Iterable, Iterator
from typing import Any

import pyoxigraph as ox

from mms.errors import BadEncoding, BadFile
from mms.rdf.decoding import decode_text
from mms.rdf.terms import Term, Triple, bare, literal_parts, split

_LONGEST_INDEXED = 256
_SHAPES = [
    {"subject", "predicate", *rest}
    for rest in (["object"], ["value"], ["value", "language"], ["value", "datatype"])
]
_HINT = "A line has subject, predicate, and either object, or value with perhaps a language or a datatype."


def data_lines(triples: Iterable[Triple]) -> Iterator[str]:
    for subject, predicate, object_ in map(split, sorted(triples)):
        fields: dict[str, str | None] = {"subject": bare(subject), "predicate": bare(predicate)}
        if object_[0] == '"':
            fields |= zip(("value", "language", "datatype"), literal_parts(object_), strict=True)
        else:
            fields["object"] = bare(object_)
        yield _line({name: value for name, value in fields.items() if value is not None})


def index_lines(triples: Iterable[Triple], partition: int, keys: tuple[str, str, str]) -> Iterator[str]:
    """With these keys, and sorted by them."""
    entries = set()
    for subject, predicate, object_ in map(split, triples):
        indexed = literal_parts(object_)[0] if object_[0] == '"' else bare(object_)
        values = {
            "subject": bare(subject),
            "predicate": bare(predicate),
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


def _line(fields: dict[str, str]) -> str:
    return json.dumps(fields, ensure_ascii=False) + "\n"


def _without_repeats(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    if len(fields := dict(pairs)) < len(pairs):
        raise ValueError("a key is there twice")
    return fields


def _triple(fields: Any) -> Triple:
    if not isinstance(fields, dict) or fields.keys() not in _SHAPES:
        raise ValueError("these are not the keys of a triple")
    if not all(isinstance(value, str) for value in fields.values()):
        raise ValueError("every value must be a string, in quotes")
    if "object" in fields:
        object_ = _node(fields["object"])
    elif "language" in fields:
        object_ = str(ox.Literal(fields["value"], language=fields["language"]))
    else:
        object_ = str(
            ox.Literal(fields["value"], datatype=_iri(fields["datatype"]) if "datatype" in fields else None)
        )
    return f"{_node(fields['subject'])} {_iri(fields['predicate'])} {object_}"


def _node(text: str) -> Term:
    return str(ox.BlankNode(text[2:]) if text.startswith("_:") else _iri(text))


def _iri(text: str) -> ox.NamedNode:
    try:
        return ox.NamedNode(text)
    except ValueError as cause:
        raise ValueError(f"{text[:200]!r} is not an absolute IRI") from cause
