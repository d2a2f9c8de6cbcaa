"""The triples of a WHERE clause, which may have property paths for predicates."""

from collections.abc import Iterable, Iterator, Sequence
from functools import partial
from math import prod
from typing import TypeAlias

from mms.rdf.sparql import limits
from mms.rdf.sparql.functions import is_property_function
from mms.rdf.sparql.lexer import shown
from mms.rdf.sparql.parse_state import ParseState
from mms.rdf.sparql.syntax import Group, Path, PathTriple, Triples, variables_in
from mms.rdf.sparql.term_reader import IRI_KINDS, Reader
from mms.rdf.sparql.triples import AbbreviationParser, TriplePattern
from mms.rdf.terms import Term, is_triple_term, leaves, map_leaves

Footprint: TypeAlias = tuple[tuple[Term | None, Term | None, Term | None], ...]
"""Patterns, with None for any term, that between them match every triple that a query can read."""


def parts_of(path: Path | str) -> Iterator[Path | str]:
    """The path and all that it is made of."""
    yield path
    if isinstance(path, Path):
        for part in path.parts:
            yield from parts_of(part)


def joins_in(path: Path | str) -> int:
    if isinstance(path, str):
        return 1
    return 1 + sum(len(p.parts) - 1 for p in parts_of(path) if isinstance(p, Path) and p.operator == "/")


def ways_to_stay(path: Path | str) -> int:
    """How often the path matches at length zero."""
    if isinstance(path, str) or path.operator == "!":
        return 0
    if path.operator in "*?":
        return 1
    ways = [ways_to_stay(part) for part in path.parts]
    return sum(ways) if path.operator == "|" else min(ways[0], 1) if path.operator == "+" else prod(ways)


def is_open_term(part: str) -> bool:
    """Whether it is a triple term with variables, which engines match only in a plain triple pattern."""
    return is_triple_term(part) and bool(variables_in(part))


def _repeats_at(path: Path | str, side: int) -> bool:
    """Whether a repetition touches its start, which is side 0, or its end, which is -1."""
    if isinstance(path, str) or path.operator == "!":
        return False
    parts = [path.parts[side]] if path.operator == "/" else path.parts
    inner_side = ~side if path.operator == "^" else side
    return path.operator in "*+?" or any(_repeats_at(part, inner_side) for part in parts)


def has_own_triple(group: Group) -> bool:
    """Whether it plainly has no solution in an empty graph."""
    blocks = (element for element in group.elements if isinstance(element, Triples))
    return any(not ways_to_stay(path) for block in blocks for _, path, _ in block.triples)


def nodes_of(block: Triples) -> set[str]:
    """The ends that are in a triple whenever the block matches."""
    return {end for s, path, o in block.triples if not ways_to_stay(path) for end in (s, o)}


def footprint(triples: Iterable[PathTriple]) -> Footprint | None:
    patterns: list[tuple[Term | None, Term | None, Term | None]] = []
    for subject, predicate, object_ in triples:
        if isinstance(predicate, str):
            patterns.append((_fixed(subject), _fixed(predicate), _fixed(object_)))
            continue
        for part in parts_of(predicate):
            if isinstance(part, str):
                patterns.append((None, part, None))
            elif part.operator in "*?!":
                # A path of length zero matches every node of the graph, whatever its predicates.
                return None
    return tuple(dict.fromkeys(patterns))


def _fixed(part: str) -> Term | None:
    """A typed literal is left open, because stores match it by value."""
    if is_triple_term(part):
        return None
    return part if part[0] == "<" or (part[0] == '"' and part[-1] != ">") else None


def block_of(state: ParseState, triples: Sequence[TriplePattern], origin: int) -> Triples:
    """A pattern of DELETE WHERE or CONSTRUCT WHERE, which was read as a template."""
    state.count(limits.PATTERNS, len(triples))
    state.check_joins(len(triples))
    hidden: dict[str, str] = {}
    for triple in triples:
        _check_predicate(state.reader, triple[1], origin)
        for leaf in (leaf for part in triple for leaf in leaves(part)):
            if leaf[0] == "?":
                state.note_variable(leaf)
            elif leaf[0] == "_" and leaf not in hidden:
                hidden[leaf] = state.hidden_variable()
    if not hidden:
        return Triples(tuple(triples))
    renamed = partial(map_leaves, lambda leaf: hidden.get(leaf, leaf))
    return Triples(tuple((renamed(s), p, renamed(o)) for s, p, o in triples))


def _check_predicate(reader: Reader, predicate: str, origin: int) -> None:
    if is_property_function(predicate):
        raise reader.refusal(
            f"the property function {shown(predicate)} is not allowed",
            "Reach a list's members with rdf:rest*/rdf:first, and text with CONTAINS or REGEX."
            " To find triples that have this very predicate, use a variable and a FILTER.",
            origin,
        )


class PathTriplesParser(AbbreviationParser[Path | str]):
    verb_kinds = IRI_KINDS | {"variable", "a", "^", "!", "("}

    def __init__(self, state: ParseState) -> None:
        super().__init__(state.reader)
        self._state = state
        self._scopes: dict[str, object] = {}
        self.scope = object()
        """Stands for the basic graph pattern that is being read."""

    def variable(self) -> str:
        return self._state.read_variable()

    def new_blank(self) -> str:
        return self._state.hidden_variable()

    def labelled_blank(self) -> str:
        if self._scopes.setdefault(self.reader.token, self.scope) is not self.scope:
            raise self.reader.error(
                f"{shown(self.reader.token)} is already used in another graph pattern",
                hint="Use a variable to join patterns.",
            )
        return super().labelled_blank()

    def add(self, subject: str, predicate: Path | str, object_: str) -> None:
        self._state.count(limits.PATTERNS)
        if isinstance(predicate, Path):
            ends = ((subject, 0), (object_, -1))
            if any(is_open_term(end) and _repeats_at(predicate, side) for end, side in ends):
                raise self.reader.refusal(
                    "`*`, `+` or `?` cannot end in a triple term that has variables or blank nodes",
                    "End the path in a variable, and take that apart with SUBJECT, PREDICATE and OBJECT.",
                )
            # A path is written out again for each of its objects.
            steps = [part for part in parts_of(predicate) if isinstance(part, str)]
            self.reader.spend(sum(map(len, steps)))
        super().add(subject, predicate, object_)

    def verb(self) -> Path | str:
        return self.variable() if self.reader.kind == "variable" else self._path()

    def _path(self) -> Path | Term:
        first = self._element()
        if self.reader.kind not in ("/", "|"):
            return first
        alternatives = [[first]]
        while operator := self._mark("/", "|"):
            if operator == "|":
                alternatives.append([])
            alternatives[-1].append(self._element())
        return _joined("|", [_joined("/", steps) for steps in alternatives])

    def _element(self) -> Path | Term:
        is_inverse = self._mark("^")
        path: Path | Term
        if self._mark("!"):
            path = Path("!", self._excluded())
        elif self.reader.kind == "(":
            self.reader.open("(")
            path = self._path()
            self.reader.close(")")
        else:
            path = self._step()
        if repetition := self._mark("*", "+", "?"):
            path = Path(repetition, (path,))
        return Path("^", (path,)) if is_inverse else path

    def _excluded(self) -> tuple[Path | Term, ...]:
        is_bracketed, steps = self._mark("("), list[Path | Term]()
        while not steps or (is_bracketed and self._mark("|")):
            steps.append(Path("^", (self._step(),)) if self._mark("^") else self._step())
        if is_bracketed:
            self.reader.expect(")")
        return tuple(steps)

    def _step(self) -> Term:
        origin, step = self.reader.start, self.reader.predicate()
        _check_predicate(self.reader, step, origin)
        return step

    def _mark(self, *kinds: str) -> str | None:
        if self.reader.kind not in kinds:
            return None
        self._state.count(limits.PATTERNS)
        return self.reader.advance()


def _joined(operator: str, parts: list[Path | Term]) -> Path | Term:
    return Path(operator, tuple(parts)) if len(parts) > 1 else parts[0]
