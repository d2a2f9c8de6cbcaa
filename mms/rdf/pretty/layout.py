"""The text of statements. Each value has a line of its own, so that a change to it is a change to one line.

Whatever has no order in RDF is sorted by its text, which the order of the triples cannot affect.
"""

from collections import defaultdict
from collections.abc import Collection, Iterable, Iterator, Mapping

from mms.rdf.pretty.nesting import (
    GraphName,
    Nesting,
    Property,
    reified_by,
    statement_of,
)
from mms.rdf.pretty.spelling import Spelling
from mms.rdf.terms import FIRST, RDF_NIL, RDF_TYPE, REIFIES, REST, Term, Triple, bare, inside, is_triple_term
from mms.rdf.writing import W3C_PREFIXES

INDENT = "    "

_RDFS, _OWL = W3C_PREFIXES["rdfs"], W3C_PREFIXES["owl"]
_LEADING = (
    RDF_TYPE,
    f"<{_RDFS}label>",
    "<http://www.w3.org/2004/02/skos/core#prefLabel>",
    "<http://www.w3.org/ns/shacl#path>",
    *(
        f"<{_OWL}{name}>"
        for name in ("onProperty", "annotatedSource", "annotatedProperty", "annotatedTarget")
    ),
)
"""The predicates that say what a subject is, or is about."""
_RANKS = {predicate: rank for rank, predicate in enumerate(_LEADING)}
_SHORT = 60
"""The most characters between two brackets on one line."""


def statements(
    triples: Collection[Triple],
    prefixes: Mapping[str, str],
    *,
    indent: str = INDENT,
    level: int = 0,
    labelled: Iterable[Term] = (),
) -> list[str]:
    """A statement for each subject, to be put into a file that declares these prefixes.

    The triples are of one graph, whose name is not written. Each text begins with its subject and ends with
    its dot, and its later lines are indented as if it began at `level`. A blank node that is `labelled`, or
    that cannot be nested, is written with the label that it has.
    """
    every = list(map(statement_of, triples))
    nesting = Nesting(triples, set(every).intersection(filter(None, map(reified_by, every))), labelled)
    layout = Layout(nesting, Spelling(prefixes, {}), every[0][0] if every else None, indent, level)
    named: defaultdict[Term, list[Property]] = defaultdict(list)
    for statement in every:
        if statement[1][0] != "_" and not nesting.is_annotation(statement):
            named[statement[1]].append(statement[2:])
    return [
        *(layout.statement(subject, named[subject]) for subject in sorted(named, key=bare)),
        *layout.blank_statements(nesting.roots(layout.graph)),
    ]


class Layout:
    """Of one graph."""

    def __init__(
        self, nesting: Nesting, spelling: Spelling, graph: GraphName, indent: str, level: int
    ) -> None:
        self._nesting, self._spelling, self.graph = nesting, spelling, graph
        self._indent, self._margin = indent, "\n" + indent * level
        self._blank = nesting.properties[graph]

    def statement(self, subject: Term, properties: list[Property]) -> str:
        start = self._spelling.term(subject)
        if subject[0] == "_" and subject not in self._nesting.labelled:
            start, properties = self._anonymous(properties)
        margin = self._margin + self._indent
        return f"{start}{margin}{self._properties(subject, properties, margin)} ."

    def blank_statements(self, roots: Iterable[Term]) -> list[str]:
        return sorted(self.statement(node, self._blank[node]) for node in roots)

    def _anonymous(self, properties: list[Property]) -> tuple[str, list[Property]]:
        """How a subject without a label is written, and what is then left to say of it."""
        reified = [each for each in properties if each[0] == REIFIES and is_triple_term(each[1])]
        if len(reified) != 1 or len(properties) == 1:
            return "[]", properties
        terms = " ".join(map(self._spelling.in_triple, inside(reified[0][1])))
        return f"<< {terms} >>", [each for each in properties if each != reified[0]]

    def _properties(self, subject: Term, properties: list[Property], margin: str) -> str:
        """A margin is a line break with the indentation of the line on which the text begins."""
        objects: defaultdict[Term, list[Term]] = defaultdict(list)
        for predicate, object_ in properties:
            objects[predicate].append(object_)
        verbs = sorted((_RANKS.get(each, len(_RANKS)), self._verb(each), each) for each in objects)
        parts = []
        for _, verb, predicate in verbs:
            if len(values := objects[predicate]) == 1:
                parts.append(f"{verb} {self._annotated(subject, predicate, values[0], margin)}")
            else:
                inner = margin + self._indent
                texts = [self._annotated(subject, predicate, value, inner) for value in values]
                parts.append(verb + inner + f" ,{inner}".join(sorted(texts, key=_brackets_last)))
        return f" ;{margin}".join(parts)

    def _verb(self, predicate: Term) -> str:
        return "a" if predicate == RDF_TYPE else self._spelling.iri(predicate)

    def _annotated(self, subject: Term, predicate: Term, object_: Term, margin: str) -> str:
        text = self._value(object_, margin)
        if not (reifiers := self._nesting.reifiers.get((self.graph, subject, predicate, object_))):
            return text
        # A block that came after `~` would describe that reifier, and `{` sorts before `~`.
        return " ".join([text, *sorted(self._annotation(reifier, margin) for reifier in reifiers)])

    def _annotation(self, reifier: Term, margin: str) -> str:
        if not self._nesting.is_nested(reifier):
            return f"~ {self._spelling.term(reifier)}"
        return self._node(reifier, "{|", "|}", margin) if reifier in self._blank else "~"

    def _value(self, term: Term, margin: str) -> str:
        if not self._nesting.is_nested(term):
            return "()" if term == RDF_NIL else self._spelling.term(term)
        if term in self._nesting.cells:
            return self._list(term, margin)
        return self._node(term, "[", "]", margin) if term in self._blank else "[]"

    def _node(self, node: Term, opening: str, closing: str, margin: str) -> str:
        inner = margin + self._indent
        text = self._properties(node, self._blank[node], inner)
        return (
            f"{opening} {text} {closing}" if _is_short(text) else f"{opening}{inner}{text}{margin}{closing}"
        )

    def _list(self, head: Term, margin: str) -> str:
        inner, items = margin + self._indent, list(self._items(head))
        texts = [self._value(item, inner) for item in items]
        # Such as coordinates, which are one value to those who edit them.
        is_one_value = len(items) == 1 or all(item[0] == '"' for item in items)
        if is_one_value and _is_short(line := " ".join(texts)):
            return f"( {line} )"
        return f"({inner}{inner.join(texts)}{margin})"

    def _items(self, cell: Term) -> Iterator[Term]:
        while cell != RDF_NIL:
            links = dict(self._blank[cell])
            yield links[FIRST]
            cell = links[REST]


def _is_short(text: str) -> bool:
    return len(text) <= _SHORT and "\n" not in text


def _brackets_last(text: str) -> tuple[bool, str]:
    return text[0] in "[(", text
