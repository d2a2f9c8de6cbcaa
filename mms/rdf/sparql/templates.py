"""The templates of an update, and what solutions make of them."""

import re
from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from mms.errors import LimitExceeded, NotAllowed, TooLarge
from mms.rdf.blank_nodes import fresh_label
from mms.rdf.literals import one_spelling
from mms.rdf.named_graphs import DEFAULT, folded
from mms.rdf.sparql import limits
from mms.rdf.sparql.graph_names import GraphNames
from mms.rdf.sparql.lexer import shown
from mms.rdf.sparql.plain_statements import PlainStatements
from mms.rdf.sparql.term_reader import TAGGED_DATATYPES, Reader, is_too_large
from mms.rdf.sparql.triples import TriplesParser
from mms.rdf.terms import (
    BLANK_SCHEME,
    MAX_TERM_BYTES,
    Term,
    Triple,
    inside,
    is_triple_term,
    leaves,
    term_from_store,
    triple_term,
)

Template: TypeAlias = tuple[str, ...]
"""The three parts of a triple, and then a graph's name or a variable, unless it is in the default graph."""

_RESERVED = re.compile(f"(?:\\^\\^)?<{BLANK_SCHEME}", re.IGNORECASE)


class Edit(NamedTuple):
    insert: bool
    triple: Triple
    from_store: bool
    """The object, or its last leaf, came from a variable, and so has the store's spelling."""


class TemplateParser(TriplesParser):
    """Reads the braces after one of INSERT, DELETE, INSERT DATA, DELETE DATA and DELETE WHERE."""

    def __init__(self, reader: Reader, clause: str, data_labels: set[str], plain: PlainStatements) -> None:
        """`data_labels` holds the labels of the request's earlier INSERT DATA, and gains this one's."""
        super().__init__(reader)
        self._clause, self._data_labels, self._plain = clause, data_labels, plain
        self._is_data = clause.endswith("DATA")

    def next_statement(self) -> bool:
        if super().next_statement():
            self._plain.read_into(self)
        return super().next_statement()

    def variable(self) -> str:
        if self._is_data:
            raise self.reader.error(
                f"{self._clause} takes no variables, found {shown(self.reader.token)}",
                hint="Leave out DATA and add a WHERE clause.",
            )
        return super().variable()

    def new_blank(self) -> str:
        if self._clause.startswith("DELETE"):
            raise self.reader.error(
                f"{self._clause} takes no blank nodes",
                hint="Match the node with a variable, as in DELETE WHERE { ?node :p 1 }.",
            )
        if self._is_data and self.reader.kind == "blank":
            self._claim(self.reader.token)
        return super().new_blank()

    def _claim(self, label: str) -> None:
        if label in self._data_labels:
            raise self.reader.error(
                f"{shown(label)} is already used in an earlier operation",
                hint="Put all triples about one blank node into one INSERT DATA.",
            )
        self._data_labels.add(label)

    def add(self, subject: str, predicate: str, object_: str) -> None:
        if self._is_data and not _is_node(subject):
            kind = "triple term" if is_triple_term(subject) else "literal"
            raise self.reader.error(f"the {kind} {shown(subject)} cannot be a subject")
        super().add(subject, predicate, object_)


def fill(
    deletions: Sequence[Template],
    insertions: Sequence[Template],
    solutions: Iterable[Mapping[str, Term]],
    names: GraphNames | None,
) -> list[Edit]:
    """Every deletion and then every insertion, each once. `names` are needed if a graph is a variable."""
    deleted: dict[Edit, None] = {}
    inserted: dict[Edit, None] = {}
    for solution in solutions:
        row = _Row(solution)
        for insert, template, edits in ((False, deletions, deleted), (True, insertions, inserted)):
            for pattern in template:
                subject, predicate, object_ = row[pattern[0]], row[pattern[1]], row[last := pattern[2]]
                if not (subject and predicate and object_ and _may_begin_a_triple(subject, predicate)):
                    continue
                if len(pattern) > 3 and not (predicate := _in_graph(predicate, row[pattern[3]], names)):
                    continue
                is_found = (leaves(last)[-1] if last[1] == "<" else last)[0] == "?"
                edits[Edit(insert, f"{subject} {predicate} {object_}", is_found)] = None
    return [*deleted, *inserted]


def triples_from(templates: Sequence[Template]) -> set[Triple]:
    """What `fill` makes of templates without variables, but far sooner if they are many."""
    triples, others = set[Triple](), list[Template]()
    predicates: dict[Template, Term | None] = {}
    for template in templates:
        subject, object_ = template[0], template[2]
        if subject[0] != "<" or subject[1] == "<" or object_[0] == "_" or object_[1] == "<":
            others.append(template)
        elif len(template) == 3:
            triples.add(" ".join(template))
        else:
            if (key := template[1::2]) not in predicates:
                predicates[key] = _in_graph(template[1], template[3], None)
            triples.add(f"{subject} {predicates[key]} {object_}")
    if others:
        triples.update(edit.triple for edit in fill((), others, [{}], None))
    return triples


def _is_node(term: Term) -> bool:
    return term[0] != '"' and term[1] != "<"


def _may_begin_a_triple(subject: Term, predicate: Term) -> bool:
    return subject[0] != '"' and subject[1] != "<" and predicate[0] == "<" != predicate[1]


def _in_graph(predicate: Term, graph: Term | None, names: GraphNames | None) -> Term | None:
    if not (graph and _is_node(graph)):
        return None
    if names and names.writable(graph) == DEFAULT:
        return predicate
    if is_too_large(predicate := folded(predicate, graph)):
        raise TooLarge(
            f"a predicate and the name of its graph are over the limit of {MAX_TERM_BYTES:,} bytes"
        )
    return predicate


class _Row(dict[str, Term | None]):
    """What each part of a template stands for in one solution; None for an unbound variable."""

    def __init__(self, solution: Mapping[str, Term]) -> None:
        self._solution = solution

    def __missing__(self, part: str) -> Term | None:
        term: Term | None = part
        if part[0] == "_":
            term = fresh_label()
        elif part[0] == "?":
            if term := self._solution.get(part[1:]):
                # Each store spells a computed value in its own way, and a commit must not depend on that.
                term = _checked(part, term_from_store(one_spelling(term)))
        elif is_triple_term(part):
            subject, predicate, object_ = (self[each] for each in inside(part))
            term = None
            if subject and predicate and object_ and _may_begin_a_triple(subject, predicate):
                term = _checked(part, triple_term(subject, predicate, object_))
        self[part] = term
        return term


def _checked(part: str, term: Term) -> Term:
    """A query can compute terms that it could not have written."""
    if is_too_large(term):
        raise TooLarge(f"{shown(part)} is bound to a term over the limit of {MAX_TERM_BYTES:,} bytes")
    if len(parts := leaves(term)) // 2 > limits.TERM_DEPTH.most:
        raise LimitExceeded(f"{shown(part)} has over {limits.TERM_DEPTH.most} {limits.TERM_DEPTH.what}")
    for tail in (leaf.rpartition('"')[2] for leaf in parts):
        if tail[2:] in TAGGED_DATATYPES:
            raise NotAllowed(f"{shown(part)} is bound to {shown(term)}, which lacks its language tag")
        if _RESERVED.match(tail):
            raise NotAllowed(f"{shown(part)} is bound to {shown(term)}, but {BLANK_SCHEME} IRIs are reserved")
    return term
