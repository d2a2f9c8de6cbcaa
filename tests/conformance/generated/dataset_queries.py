"""Whole queries on a model with named graphs, RDF 1.2 and an older version."""

from tests.conformance.generated import versions
from tests.conformance.generated.dataset_patterns import NAMES, DatasetPatterns
from tests.conformance.generated.dataset_updates import template
from tests.conformance.generated.datasets import GRAPHS, MANY_GRAPHS, QUOTED
from tests.conformance.generated.dice import Dice
from tests.conformance.generated.models import Model
from tests.conformance.generated.syntax import Node, node, optional, several
from tests.conformance.generated.term_expressions import TermExpressions

_SOURCES = (*GRAPHS * 2, ":absent", versions.UNION, versions.OWN)
_RESULTS = (
    "boolean",
    "boolean",
    "boolean",
    "triple",
    "triple",
    "text",
    "label",
    "string",
    "iri",
    "number",
    "any",
)


def _query(dice: Dice, make: DatasetPatterns, where: Node, *sources: str) -> Node:
    key, other = make.variable(), make.variable()
    shown = " ".join(dict.fromkeys([key, other]))
    form = dice.pick(
        *("SELECT * § { § }",) * 7,
        f"SELECT {shown} § {{ § }}",
        f"SELECT DISTINCT {shown} § {{ § }}",
        "SELECT (COUNT(*) AS ?rows) § { § }",
        f"SELECT (COUNT(DISTINCT {key}) AS ?rows) § {{ § }}",
        f"SELECT {key} (COUNT({other}) AS ?rows) § {{ § }} GROUP BY {key}",
        "ASK § { § }",
    )
    return node(form, optional(*sources), where)


def _around_graph(dice: Dice, make: DatasetPatterns, variables: float = 0.55) -> Node:
    parts = [make.graph(dice.pick(0, 1, 1, 1, 2), variables=variables)]
    if dice.chance(0.4):
        form = dice.pick("§", "§", "OPTIONAL { § }", "MINUS { § }")
        parts.append(node(form, make.graph(0, variables=variables) if dice.chance(0.5) else make.group(0)))
        if dice.chance(0.3):
            parts.reverse()
    return node("§", several(parts), sort="group")


def _sources(dice: Dice, names: tuple[str, ...]) -> tuple[list[str], list[str]]:
    """FROM and FROM NAMED clauses, and the names in the latter."""
    merged, named = (dice.some(lambda: dice.choice(names), 3, dice.pick(0, 1, 1)) for _ in range(2))
    listed = [*named, *dice.sample(MANY_GRAPHS, 9)] if named and dice.chance(0.5) else named
    return [*(f"FROM {name}" for name in merged), *(f"FROM NAMED {name}" for name in listed)], named


def graph(dice: Dice, data: Model) -> Node:
    make = DatasetPatterns(dice, data)
    return _query(dice, make, _around_graph(dice, make))


def chosen_dataset(dice: Dice, data: Model, names: tuple[str, ...] = _SOURCES) -> Node:
    clauses, named = _sources(dice, names)
    make = DatasetPatterns(dice, data, [*named * 3, dice.choice(names)], graphs=0.35 if named else 0.05)
    where = _around_graph(dice, make, 0.8) if named and dice.chance(0.7) else make.group(dice.pick(0, 1, 1))
    return _query(dice, make, where, *clauses)


def version(dice: Dice, data: Model) -> Node:
    if dice.chance(0.45):
        return chosen_dataset(dice, data, (*versions.OTHERS * 2, *_SOURCES))
    make = DatasetPatterns(dice, data, (*versions.OTHERS * 4, *NAMES), paths=0.1)
    return _query(dice, make, _around_graph(dice, make, variables=0.1))


def path(dice: Dice, data: Model) -> Node:
    make = DatasetPatterns(dice, data, (*NAMES, *versions.OTHERS[:1]), paths=0.85, terms=0)
    if dice.chance(0.35):
        merged = dice.some(lambda: dice.pick(*_SOURCES, *versions.OTHERS[:1]), 3)
        return _query(dice, make, make.group(0), *(f"FROM {name}" for name in merged))
    return _query(dice, make, make.graph(dice.pick(0, 0, 1)))


def term_pattern(dice: Dice, data: Model) -> Node:
    make = DatasetPatterns(dice, data, graphs=0.1, terms=0.75)
    depth = dice.pick(0, 0, 1)
    where = make.graph(depth) if dice.chance(0.3) else make.group(depth)
    query = _query(dice, make, where, *[f"FROM {versions.UNION}"] * dice.chance(0.15))
    return node("§ §", optional(*[Node('VERSION "1.2"', meaning="")] * dice.chance(0.1)), query)


def _expressions(dice: Dice, data: Model) -> TermExpressions:
    return TermExpressions(dice, 0.3 if data.is_awkward else 0.05)


def _bindings(dice: Dice, make: TermExpressions) -> Node:
    form = dice.pick("§", "§", "§", "GRAPH ?g { § }", f"GRAPH {versions.UNION} {{ § }}")
    return node(form, optional(*make.sources() or ["?s a ?type ."]))


def term_expression(dice: Dice, data: Model) -> Node:
    make, depth = _expressions(dice, data), dice.pick(1, 1, 2)
    if dice.chance(0.2):
        condition = make.of(dice.pick("boolean", "boolean", "boolean", "any"), depth)
        return node("SELECT * { § FILTER (§) }", _bindings(dice, make), condition)
    result = make.of(dice.choice(_RESULTS), depth)
    return node("SELECT ?s ?result { § BIND (§ AS ?result) }", _bindings(dice, make), result)


def term_order(dice: Dice, data: Model) -> Node:
    make = _expressions(dice, data)
    said = make.stored(dice.pick(*(f"{name}Said" for name in QUOTED), "says", "note"))
    key = dice.pick(
        *(node("OBJECT(§)", said),) * 3,
        node("SUBJECT(§)", said),
        node("PREDICATE(§)", said),
        node("STR(OBJECT(§))", said),
        node("LANGDIR(OBJECT(§))", said),
        node("IF(?s = :i1, §, IF(?s = :i2, 1, ?s))", said),
    )
    ordering = node(dice.pick("ASC(§)", "DESC(§)"), key)
    window = optional(*[f"LIMIT {dice.pick(2, 3, 20)}"] * dice.chance(0.5))
    return node("SELECT * { § } ORDER BY § ?s ?g §", _bindings(dice, make), ordering, window)


def term_group(dice: Dice, data: Model) -> Node:
    make = _expressions(dice, data)
    key = make.of(dice.pick("triple", "triple", "label", "string", "iri", "boolean"), dice.pick(0, 1))
    total = dice.pick(
        node("COUNT(*)"),
        node("COUNT(DISTINCT §)", make.of(dice.pick("triple", "label"), 0)),
        node(dice.pick("SUM(§)", "MIN(§)", "MAX(§)"), make.of("number", 0)),
        node(dice.pick("SAMPLE(§)", "MAX(§)"), key),
    )
    return node("SELECT ?key (§ AS ?total) { § } GROUP BY (§ AS ?key)", total, _bindings(dice, make), key)


def term_construct(dice: Dice, data: Model) -> Node:
    if dice.chance(0.3):
        values = _expressions(dice, data)
        result = values.of(dice.choice(_RESULTS), 1)
        made = dice.pick("?s :result ?result", "?s :result <<( ?s :is ?result )>>", "?result :of ?s")
        return node("CONSTRUCT { § } { § BIND (§ AS ?result) }", made, _bindings(dice, values), result)
    make = DatasetPatterns(dice, data, terms=0.5)
    if dice.chance(0.15):
        short = dice.pick("?s :says ?w", "?s :says <<( ?x ?p ?o )>>", "?s :countSaid <<( ?s :count ?n )>>")
        sources = optional(*(f"FROM {name}" for name in dice.some(lambda: dice.choice(_SOURCES), 2, 0)))
        return node("CONSTRUCT § WHERE { § }", sources, short)
    where = make.graph(0) if dice.chance(0.4) else make.group(0)
    return node("CONSTRUCT { § } { § }", template(dice, make, "_:made"), where)
