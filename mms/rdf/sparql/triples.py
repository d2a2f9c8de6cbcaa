"""SPARQL's abbreviations for triples (`;`, `,`, `[]`, lists and annotations), as plain triples."""

from abc import ABC, abstractmethod
from typing import Generic, TypeAlias, TypeVar

from mms.rdf.sparql.term_reader import CONSTANT_KINDS, IRI_KINDS, Reader
from mms.rdf.terms import FIRST, RDF_NIL, REIFIES, REST

TriplePattern: TypeAlias = tuple[str, str, str]
"""Each part is a term or a `?variable`, also inside a triple term.

A blank node's label means something only within its request.
"""

SUBJECT_KINDS = CONSTANT_KINDS | {"variable", "blank", "[", "(", "<<", "<<("}

_REIFIER_KINDS = IRI_KINDS | {"variable", "blank", "["}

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
        while self.next_statement():
            self._statement()
            if not self.reader.accept("."):
                if self.reader.kind in SUBJECT_KINDS:
                    raise self.reader.expected("`.`, `;`, `,` or `}`")
                break
        return self.triples[first:]

    def next_statement(self) -> bool:
        """Whether there is one left for `block` to read. A subclass may first read some by other means."""
        return self.reader.kind in SUBJECT_KINDS

    @abstractmethod
    def verb(self) -> Verb: ...

    def variable(self) -> str:
        return self.reader.variable()

    def predicate(self) -> str:
        """One that is no path."""
        return self.variable() if self.reader.kind == "variable" else self.reader.predicate()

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
        subject = self.node()
        if len(self.triples) == before or self.reader.kind in self.verb_kinds:
            self._properties(subject)

    def _properties(self, subject: str) -> None:
        reader = self.reader
        if reader.kind not in self.verb_kinds:
            raise reader.expected("a predicate")
        while reader.kind in self.verb_kinds:
            predicate = self.verb()
            self._object(subject, predicate)
            while reader.accept(","):
                self._object(subject, predicate)
            if reader.kind != ";":
                return
            while reader.kind == ";":
                reader.advance()

    def _object(self, subject: str, predicate: Verb | str) -> None:
        reader, reifier = self.reader, None
        self.add(subject, predicate, object_ := self.node())
        while reader.kind in ("~", "{|"):
            if not isinstance(predicate, str):
                raise reader.error("a path cannot be annotated", hint="Annotate one of its steps.")
            if reader.kind == "~" or reifier is None:
                reifier = self._reifier(reader.triple_term(subject, predicate, object_, reader.start))
            if reader.kind == "{|":
                reader.open("{|")
                self._properties(reifier)
                reader.close("|}")
                reifier = None

    def _reifier(self, term: str) -> str:
        is_given = self.reader.accept("~") and self.reader.kind in _REIFIER_KINDS
        self.add(reifier := self._inner_node() if is_given else self.new_blank(), REIFIES, term)
        return reifier

    def _triple_in(self, bracket: str) -> str:
        """As a triple term. The caller closes the bracket."""
        origin, may_reify = self.reader.start, bracket == "<<"
        self.reader.open(bracket)
        subject, predicate = self._inner_node(may_reify), self.predicate()
        return self.reader.triple_term(subject, predicate, self._inner_node(may_reify), origin)

    def _inner_node(self, may_reify: bool = False) -> str:
        """One that says nothing about itself."""
        reader = self.reader
        if reader.kind == "(" or (reader.kind == "<<" and not may_reify):
            raise reader.expected("an IRI, a literal, a variable or a blank node")
        if reader.kind != "[":
            return self.node()
        node = self.new_blank()
        reader.advance()
        reader.expect("]")
        return node

    def node(self) -> str:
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
            case "<<(":
                node = self._triple_in("<<(")
                reader.close(")>>")
                return node
            case "<<":
                node = self._reifier(self._triple_in("<<"))
                reader.close(">>")
                return node
        return reader.constant("an IRI, a literal, a variable or a blank node")

    def _collection(self) -> str:
        self.reader.open("(")
        head = cell = self._next_cell()
        while cell != RDF_NIL:
            self.add(cell, FIRST, self.node())
            rest = self._next_cell()
            self.add(cell, REST, rest)
            cell = rest
        self.reader.close(")")
        return head

    def _next_cell(self) -> str:
        return RDF_NIL if self.reader.kind == ")" else self.new_blank()


class TriplesParser(AbbreviationParser[str]):
    """For templates, which have no paths."""

    def verb(self) -> str:
        return self.predicate()
