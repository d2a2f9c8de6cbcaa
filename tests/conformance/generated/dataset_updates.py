"""Whole updates of a model with named graphs and RDF 1.2."""

from collections.abc import Callable

from tests.conformance.generated import versions
from tests.conformance.generated.dataset_patterns import NAMES, DatasetPatterns
from tests.conformance.generated.datasets import GRAPHS, JENAS_UNION, MANY_GRAPHS, QUOTED, REIFIERS, term
from tests.conformance.generated.dice import Dice
from tests.conformance.generated.models import LINKS, Model, is_ground, placed
from tests.conformance.generated.reifiers import reified
from tests.conformance.generated.syntax import Node, node, optional, several
from tests.conformance.generated.values import ITEMS

_TARGETS = (*GRAPHS * 3, ":fresh", ":fresh", JENAS_UNION, *versions.DEFAULTS)
_MATCHES = [
    *("?s ?p ?o", "?s :part ?o", "?s :count ?n", "?s :label ?l", ":i0 ?p ?o", "?s :says ?w", "?s :mass ?m"),
    *(
        "?s :says <<( ?x ?p ?o )>>",
        "?s :countSaid <<( ?x :count ?n )>>",
        "?s :madeSaid ?w",
        "?s :massSaid ?w",
    ),
]


def update(dice: Dice, data: Model) -> Node:
    return several((_operation(dice, data, number) for number in range(dice.pick(1, 1, 2, 2, 3))), " ;\n")


def template(dice: Dice, make: DatasetPatterns, *blanks: str) -> Node:
    def subject() -> str:
        return dice.pick("?s", "?s", make.variable(), dice.choice(ITEMS), *blanks)

    def held() -> str:
        return dice.pick(make.variable(), make.variable(), make.variable(), term(dice, "any", 0.3), *blanks)

    return several(dice.some(lambda: _statement(dice, subject, held, blanks), 2), " . ")


def _statement(
    dice: Dice, subject: Callable[[], str], held: Callable[[], str], blanks: tuple[str, ...]
) -> Node:
    def triple() -> str:
        return f"{subject()} {dice.pick(*LINKS, ':count', ':copy')} {held()}"

    if dice.chance(0.2):
        return node(f"{subject()} :says <<( {triple()} )>>")
    if dice.chance(0.15):
        return reified(dice, triple(), dice.pick(*REIFIERS, *[None] * 3 * bool(blanks)), f":note {held()}")
    return node(triple())


def _somewhere(dice: Dice, statements: Node | str, *variables: str) -> Node:
    if dice.chance(0.3):
        return node("§ .", statements)
    name = dice.choice(variables) if variables and dice.chance(0.5) else dice.choice(_TARGETS)
    return node(f"GRAPH {name} {{ § }}", statements)


def _operation(dice: Dice, data: Model, number: int) -> Node:
    if dice.chance(0.02):
        name = dice.pick(versions.UNION, *versions.OTHERS[:1])
        return node(dice.pick(f"INSERT DATA {{ GRAPH {name} {{ :i0 :part :i1 }} }}", f"COPY :g0 TO {name}"))
    match dice.pick(
        *("INSERT DATA", "DELETE DATA", "DELETE WHERE", "whole", "move", "any") * 2, "whole", "any"
    ):
        case "INSERT DATA":
            return _insert_data(dice, (f"_:x{number}", f"_:y{number}"))
        case "DELETE DATA":
            return _delete_data(dice, data)
        case "DELETE WHERE":
            matches = dice.some(lambda: _somewhere(dice, dice.choice(_MATCHES), "?g"), dice.pick(1, 1, 2))
            return node("DELETE WHERE { § }", several(matches))
        case "whole":
            return _on_whole_graphs(dice)
        case "move":
            return _move(dice)
    make = DatasetPatterns(dice, data, terms=0.25)
    where = make.graph(dice.pick(0, 0, 1)) if dice.chance(0.6) else make.group(dice.pick(0, 1))
    added = _somewhere(dice, template(dice, make, f"_:made{number}"), "?g", make.variable())
    removed = _somewhere(dice, dice.pick(dice.choice(_MATCHES), template(dice, make)), "?g")
    return _modify(dice, *dice.pick((removed, added), (removed, None), (None, added)), where)


def _insert_data(dice: Dice, blanks: tuple[str, ...]) -> Node:
    def held() -> str:
        return dice.pick(
            *ITEMS[:2], *(term(dice, type_, 0.5, blanks) for type_ in ("any", "number")), *blanks
        )

    def statement() -> Node:
        return _somewhere(dice, _statement(dice, lambda: dice.pick(*ITEMS[:3], *blanks), held, blanks))

    return node("INSERT DATA { § }", several(dice.some(statement, 4)))


def _delete_data(dice: Dice, data: Model) -> Node:
    plain = [row for row in data.rows if is_ground(row) and "~" not in row]
    present = [row if placed(row)[1] else f"{row} ." for row in dice.sample(plain, 3)]
    elsewhere = _somewhere(dice, placed(dice.choice(plain))[0])
    name = dice.choice(QUOTED)
    respelt = f":i2 :massSaid <<( :i2 :mass {dice.pick('1.5', '1.50', '1.500')} )>>"
    guessed = f"{dice.choice(ITEMS)} :{name} {dice.choice(data.objects(f':{name}') or ['1'])}"
    return node(
        "DELETE DATA { § }", several([*present, elsewhere, _somewhere(dice, dice.pick(respelt, guessed))])
    )


def _on_whole_graphs(dice: Dice) -> Node:
    silent = dice.pick("", "", " SILENT")
    if dice.chance(0.35):
        cleared = dice.pick("DEFAULT", "NAMED", "ALL", *(f"GRAPH {dice.choice(_TARGETS)}" for _ in range(5)))
        return node(f"{dice.pick('CLEAR', 'DROP')}{silent} {cleared}")
    if dice.chance(0.05):
        return node(f"CREATE{silent} GRAPH {dice.pick(':g0', ':fresh')}")
    source, target = (
        "DEFAULT" if dice.chance(0.25) else dice.pick("", "GRAPH ") + dice.choice(_TARGETS) for _ in range(2)
    )
    return node(f"{dice.pick('ADD', 'COPY', 'MOVE')}{silent} {source} TO {target}")


def _move(dice: Dice) -> Node:
    """What is matched in one place is deleted there or in another, and inserted in a third."""
    matched = dice.choice(_MATCHES)
    where = _somewhere(dice, matched, "?g")
    removed = dice.pick(where, where, None, _somewhere(dice, matched, "?g"))
    return _modify(dice, removed, _somewhere(dice, matched, "?g", "?s"), where)


def _modify(dice: Dice, removed: Node | None, added: Node | None, where: Node) -> Node:
    scope = [f"WITH {dice.choice(_TARGETS)}"] * dice.chance(0.3)
    clauses = [
        node(f"{verb} {{ § }}", part) for verb, part in (("DELETE", removed), ("INSERT", added)) if part
    ]
    sources = []
    if dice.chance(0.25):
        names = [name for name in NAMES if name not in versions.DEFAULTS[1:]]
        sources = dice.some(lambda: f"USING {dice.pick('', 'NAMED ')}{dice.choice(names)}", 3)
        sources += [f"USING NAMED {name}" for name in dice.sample(MANY_GRAPHS, 9)] * dice.chance(0.2)
    return node("§ § § WHERE { § }", optional(*scope), several(clauses), optional(*sources), where)
