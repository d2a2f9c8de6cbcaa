"""A query as a tree. It is simpler than SPARQL's grammar, so that each thing is said in one way.

A SELECT has only variables for columns: its expressions are BINDs, and its grouping is a pattern inside it.
Blank nodes in patterns are hidden variables, whose names no user's variable has.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TypeAlias

from mms.rdf.terms import Term, leaves

Variable: TypeAlias = str
"""With its `?`."""


STORED_TEXT = "STORED_TEXT"
"""A function that no user can call: the text of an IRI as the store has it, even of a reserved one."""


@dataclass(frozen=True, slots=True)
class Call:
    name: str
    """A built-in function in capitals, an IRI in brackets, an operator, or `NEGATIVE` or `POSITIVE`."""
    arguments: "tuple[Expression, ...]"


@dataclass(frozen=True, slots=True)
class Arithmetic:
    """Operands that are combined from left to right. A long sum is thus no deep tree."""

    operators: str
    operands: "tuple[Expression, ...]"


@dataclass(frozen=True, slots=True)
class Exists:
    group: "Group"


Expression: TypeAlias = Variable | Term | Call | Arithmetic | Exists


@dataclass(frozen=True, slots=True)
class Aggregate:
    name: str
    argument: Expression | None
    """None for `*`."""
    is_distinct: bool = False
    separator: Term = '" "'


@dataclass(frozen=True, slots=True)
class Path:
    operator: str
    """One of `/ | ^ * + ? !`, or `(` for mere brackets. The parts of `!` are IRIs, with or without `^`."""
    parts: "tuple[Path | Term, ...]"


PathTriple: TypeAlias = tuple[str, Path | str, str]


@dataclass(frozen=True, slots=True)
class Triples:
    triples: tuple[PathTriple, ...]


@dataclass(frozen=True, slots=True)
class Group:
    elements: "tuple[Element, ...]"


@dataclass(frozen=True, slots=True)
class Union:
    groups: tuple[Group, ...]
    is_lookup: bool = False
    """It has only triple patterns, and filters that see nothing else. So it may be given earlier values."""


@dataclass(frozen=True, slots=True)
class Optional:
    group: Group


@dataclass(frozen=True, slots=True)
class Minus:
    group: Group


@dataclass(frozen=True, slots=True)
class Filter:
    condition: Expression


@dataclass(frozen=True, slots=True)
class Bind:
    expression: Expression
    variable: Variable


@dataclass(frozen=True, slots=True)
class Values:
    variables: tuple[Variable, ...]
    rows: tuple[tuple[Term | None, ...], ...]
    is_stored: bool = False
    """Its terms came from the store, and have the form that they have there."""


@dataclass(frozen=True, slots=True)
class Graph:
    """A user's GRAPH. No engine ever gets one: mms.rdf.sparql.datasets replaces it."""

    name: Term | Variable
    group: Group


@dataclass(frozen=True, slots=True)
class InStore:
    """A pattern in one of the store's own graphs, whose name the service has chosen."""

    graph: str
    group: Group


@dataclass(frozen=True, slots=True)
class Grouping:
    """One solution for each group, which binds only the keys and the aggregates."""

    where: Group
    keys: tuple[Variable, ...]
    aggregates: tuple[tuple[Aggregate, Variable], ...]


@dataclass(frozen=True, slots=True)
class Select:
    columns: tuple[Variable, ...]
    where: Group
    uniqueness: str = ""
    """`DISTINCT`, `REDUCED` or nothing."""
    order: tuple[tuple[str, Expression], ...] = ()
    """Each key after its `ASC` or `DESC`."""
    limit: int | None = None
    offset: int = 0
    is_star: bool = False


Element: TypeAlias = (
    Triples | Group | Union | Optional | Minus | Filter | Bind | Values | Graph | InStore | Grouping | Select
)
Node: TypeAlias = Element | Call | Arithmetic | Exists | Aggregate | Path


def is_variable(expression: Expression) -> bool:
    return isinstance(expression, str) and expression[0] == "?"


def variables_in(part: str) -> list[Variable]:
    """A triple term may hold several."""
    return [part] if part[0] == "?" else [leaf for leaf in leaves(part) if leaf[0] == "?"]


def conjuncts(condition: Expression) -> Iterator[Expression]:
    if isinstance(condition, Call) and condition.name == "&&":
        for part in condition.arguments:
            yield from conjuncts(part)
    else:
        yield condition


def nodes_inside(node: Node) -> list[Node]:
    """The nodes directly inside it."""
    parts: Sequence[Node | str | None] = ()
    match node:
        case Group(parts) | Union(parts) | Call(_, parts) | Arithmetic(_, parts) | Path(_, parts):
            pass
        case Optional(part) | Minus(part) | Exists(part) | Filter(part) | Bind(part) | Aggregate(_, part):
            parts = [part]
        case Graph(_, group) | InStore(_, group):
            parts = [group]
        case Triples(triples):
            parts = [predicate for _, predicate, _ in triples]
        case Grouping(where, _, aggregates):
            parts = [where, *(aggregate for aggregate, _ in aggregates)]
        case Select(_, where, _, order):
            parts = [where, *(key for _, key in order)]
    return [part for part in parts if not (part is None or isinstance(part, str))]


def walk(node: Node) -> Iterator[Node]:
    """It and every node inside it, each before its own parts. A tree may be too deep for recursion."""
    waiting = [node]
    while waiting:
        yield (node := waiting.pop())
        waiting += nodes_inside(node)
