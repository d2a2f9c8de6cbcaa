"""What the client returns."""

from dataclasses import dataclass, field
from datetime import datetime
from typing import Any, Self

from mms.errors import NotAcceptable


@dataclass(frozen=True)
class Commit:
    id: str
    parents: tuple[str, ...]
    message: str
    author: str
    """An IRI."""
    time: datetime
    hash: str
    added: int
    removed: int

    @classmethod
    def of(cls, fields: dict[str, Any]) -> Self:
        plain = {name: fields[name] for name in ("id", "message", "author", "hash", "added", "removed")}
        return cls(parents=tuple(fields["parents"]), time=datetime.fromisoformat(fields["time"]), **plain)


@dataclass(frozen=True)
class Diff:
    """Lines of N-Quads, which `mms.quad_of` reads. Those of the default graph are N-Triples."""

    added: list[str]
    removed: list[str]


@dataclass(frozen=True)
class ReadableDiff:
    """A change as people read it: see docs/guides/diffs.md. It is false if no triple has changed."""

    json: dict[str, Any]

    @classmethod
    def of(cls, fields: dict[str, Any]) -> Self:
        if "summary" not in fields:
            raise NotAcceptable("the service is too old to give a readable diff", hint="Ask for the triples.")
        return cls(fields)

    def text(self, *, has_colour: bool = False) -> str:
        from mms.diff import as_text, from_json

        return as_text(from_json(self.json), has_colour=has_colour)

    def markdown(self) -> str:
        from mms.diff import as_markdown, from_json

        return as_markdown(from_json(self.json))

    def __str__(self) -> str:
        return self.text()

    def __bool__(self) -> bool:
        return any(self.json["summary"][name] for name in ("triples_added", "triples_removed"))


@dataclass(frozen=True)
class Outcome:
    """Of a write to a branch."""

    result: str
    """`commit`, `merge`, `fast-forward` or `unchanged`."""
    commit: str
    """The branch's head afterwards."""
    added: int
    removed: int
    skipped: int = 0
    """How many triples an update left out of its INSERT because an expression failed."""
    readable: ReadableDiff | None = field(default=None, repr=False, compare=False)
    """What would change, after a write with `dry_run="readable"`."""


class Rows(list[dict[str, Any]]):
    """The solutions of a SELECT. An unbound variable is None.

    IRIs and blank nodes are rdflib's terms, and triple terms are `TripleTerm`. Literals are Python's values,
    unless that would lose a language or a datatype.
    """

    def __init__(self, results: dict[str, Any], commit: str | None) -> None:
        self.variables: list[str] = results["head"]["vars"]
        self.commit = commit
        rows = results["results"]["bindings"]
        super().__init__({name: _value(row.get(name)) for name in self.variables} for row in rows)

    def to_dataframe(self) -> Any:
        """Needs pandas."""
        import pandas

        return pandas.DataFrame(self, columns=self.variables)


def term_in_results(term: dict[str, Any]) -> str:
    """From SPARQL's JSON results, as N-Triples."""
    from mms.rdf.terms import literal, triple_term

    kind, value = term["type"], term["value"]
    if kind == "triple":
        return triple_term(*(term_in_results(value[part]) for part in ("subject", "predicate", "object")))
    if kind in ("uri", "bnode"):
        return f"<{value}>" if kind == "uri" else f"_:{value}"
    if language := term.get("xml:lang"):
        return f"{literal(value)}@{language}" + (f"--{term['its:dir']}" if "its:dir" in term else "")
    return literal(value, term.get("datatype"))


def _value(term: dict[str, Any] | None) -> Any:
    from rdflib import BNode, Literal, URIRef

    if term is None:
        return None
    if term["type"] in ("uri", "bnode"):
        return (URIRef if term["type"] == "uri" else BNode)(term["value"])
    if term["type"] == "triple" or "its:dir" in term:
        from mms.rdf.rdflib_terms import node_of

        return node_of(term_in_results(term))
    typed = Literal(term["value"], term.get("xml:lang"), term.get("datatype"), normalize=False)
    return typed if typed.language else typed.toPython()
