"""SPARQL's abbreviations for triples (`;`, `,`, `[]` and lists), written out as plain triples."""

from abc import ABC, abstractmethod
from typing import Generic, TypeAlias, TypeVar

from mms.rdf.sparql.term_reader import CONSTANT_KINDS, IRI_KINDS, Reader
from mms.rdf.terms import RDF, RDF_NIL, RDF_TYPE

TriplePattern: TypeAlias = tuple[str, str, str]
"""Each part is a term or a `?variable`. A blank node's label means something only within its request."""

SUBJECT_KINDS = CONSTANT_KINDS | {"variable", "blank", "[", "("}

_FIRST, _REST = f"<{RDF}first>", f"<{RDF}rest>"

Verb = TypeVar("Verb")


class AbbreviationParser(ABC, Generic[Verb]):
    """Reads triples into `triples`. Subclasses say what may stand in one."""

    verb_kinds = IRI_KINDS | {"variable", "a"}

    def __init__(self, reader: Reader) -> None:
        self.reader = reader
        self.triples: list[tuple[str, Verb | str, str]] = []
        self._labels: dict[str, str] = {}
        self._blanks = 0

    def block(self) -> list[tuple[str, Verb | str, str]]:
        """Read statements for as long as dots join them, and return their triples."""
        first = len(self.triples)
        while self.reader.kind in SUBJECT_KINDS:
            self._statement()
            if not self.reader.accept("."):
                if self.reader.kind in SUBJECT_KINDS:
                    raise self.reader.expected("`.`, `;`, `,` or `}`")
                break
        return self.triples[first:]

    @abstractmethod
    def verb(self) -> Verb: ...

    def variable(self) -> str:
        return self.reader.variable()

    def labelled_blank(self) -> str:
        label = self.reader.token
        if label not in self._labels:
            self._labels[label] = self.new_blank()
        self.reader.advance()
        return self._labels[label]

    def new_blank(self) -> str:
        self._blanks += 1
        return f"_:b{self._blanks}"

    def add(self, subject: str, predicate: Verb | str, object_: str) -> None:
        self.reader.spend(len(subject) + (len(predicate) if isinstance(predicate, str) else 0))
        self.triples.append((subject, predicate, object_))

    def _statement(self) -> None:
        before = len(self.triples)
        subject = self._node()
        if len(self.triples) == before or self.reader.kind in self.verb_kinds:
            self._properties(subject)

    def _properties(self, subject: str) -> None:
        reader = self.reader
        if reader.kind not in self.verb_kinds:
            raise reader.expected("a predicate")
        while reader.kind in self.verb_kinds:
            predicate = self.verb()
            self.add(subject, predicate, self._node())
            while reader.accept(","):
                self.add(subject, predicate, self._node())
            if reader.kind != ";":
                return
            while reader.kind == ";":
                reader.advance()

    def _node(self) -> str:
        reader = self.reader
        match reader.kind:
            case "variable":
                return self.variable()
            case "blank":
                return self.labelled_blank()
            case "[":
                node = self.new_blank()
                reader.open("[")
                if reader.kind in self.verb_kinds:
                    self._properties(node)
                reader.close("]")
                return node
            case "(":
                return self._collection()
        return reader.constant("an IRI, a literal, a variable or a blank node")

    def _collection(self) -> str:
        self.reader.open("(")
        head = cell = self._next_cell()
        while cell != RDF_NIL:
            self.add(cell, _FIRST, self._node())
            rest = self._next_cell()
            self.add(cell, _REST, rest)
            cell = rest
        self.reader.close(")")
        return head

    def _next_cell(self) -> str:
        return RDF_NIL if self.reader.kind == ")" else self.new_blank()


class TriplesParser(AbbreviationParser[str]):
    """For templates, which have no paths."""

    def verb(self) -> str:
        if self.reader.kind == "variable":
            return self.variable()
        return RDF_TYPE if self.reader.accept("a") else self.reader.iri()
