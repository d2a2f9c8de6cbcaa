"""Seeded models with named graphs that overlap, triple terms, annotations, text direction and a past."""

from functools import cache

from tests.conformance.generated.dice import Dice
from tests.conformance.generated.models import BLANKS, LINKS, PROPERTIES, Model, in_graph, is_ground
from tests.conformance.generated.reifiers import reified
from tests.conformance.generated.values import CLASSES, ITEMS, value

QUOTED = ("count", "mass", "label", "made")
"""Each has a second property, such as `:massSaid`, with a triple term that holds such a value."""
HELD = {
    **{name: PROPERTIES[name] for name in (*QUOTED, "size", "name", "note")},
    **{f"{name}Said": "triple" for name in QUOTED},
    "says": "triple",
}
REIFIERS = [":r0", ":r1", ":i1"]
JENAS_UNION = "<urn:x-arq:UnionGraph>"
GRAPHS = [":g0", ":g0", ":g1", ":g1", ":i0"]

MANY_GRAPHS = (":g0", ":g1", ":i0", JENAS_UNION, *(f":absent{number}" for number in range(7)))
"""The service writes a pattern out for each of a few graphs, and goes through its index for more."""

_SHARES = {None: 0.7, ":g0": 0.45, ":g1": 0.35, ":i0": 0.15, "_:m0": 0.15, JENAS_UNION: 0.05}
_DIRECTED = [
    *(f'"pump"@en{direction}' for direction in ("", "--ltr", "--rtl") * 2),
    *('"משאבה"@he--rtl', '"משאבה"@he', '"colour"@en-GB--ltr', '"colour"@en-GB', '""@en--rtl'),
]


def term(dice: Dice, type_: str, awkwardness: float, blanks: tuple[str, ...] = ()) -> str:
    """A value as `values.value` gives it, or one that only RDF 1.2 has."""
    if type_ == "any":
        type_ = dice.pick("any", "any", "number", "label", "triple")
    if type_ == "label" and dice.chance(0.8):
        return dice.choice(_DIRECTED)
    if type_ != "triple":
        return value(dice, type_, awkwardness)
    nodes = [*ITEMS[:3], *blanks]
    if dice.chance(0.4):
        return f"<<( {dice.choice(nodes)} {dice.choice(LINKS)} {dice.choice(nodes)} )>>"
    name = dice.pick(*QUOTED, "note", "says")
    return f"<<( {dice.choice(nodes)} :{name} {term(dice, HELD[name], awkwardness, blanks)} )>>"


@cache
def dataset(number: int) -> Model:
    dice = Dice(f"dataset {number}")
    awkwardness = 0.5 if Model(number, ()).is_awkward else 0
    links = _links(dice)
    facts = _facts(dice, awkwardness)
    statements = [*links, *facts, *_annotations(dice, links * 2 + facts, awkwardness)]
    # Without named graphs, GRAPH ?g means something else.
    shares = {None: 1} if number % 7 == 0 else _SHARES
    placed = (
        in_graph(statement, graph)
        for statement in dict.fromkeys(statements)
        for graph, share in shares.items()
        if dice.chance(share * (1.2 if statement in links else 1))
    )
    rows, former = [], []
    for row in placed:
        # A blank node is the same in both versions only as long as nothing about it changes.
        for version in (
            dice.pick(*[(rows, former)] * 8, [rows], [former]) if is_ground(row) else (rows, former)
        ):
            version.append(row)
    return Model(number, tuple(rows), tuple(former))


def _links(dice: Dice) -> list[str]:
    nodes = [*ITEMS[:4], *ITEMS, *BLANKS, ":g0", ":g1"]
    links = [f"{dice.choice(nodes)} {link} {dice.choice(nodes)}" for link in LINKS for _ in range(8)]
    return [*links, ":g0 :next :g1", f"{dice.choice(ITEMS)} :part :g0", f"_:m0 :part {dice.choice(ITEMS)}"]


def _facts(dice: Dice, awkwardness: float) -> list[str]:
    facts = [f"{item} a {dice.choice(CLASSES)}" for item in (*ITEMS, ":g0")]
    # One of these is nowhere but inside triple terms.
    blanks = (*BLANKS, "_:inner")
    for name, type_ in HELD.items():
        if name.endswith("Said"):
            continue
        values = [term(dice, type_, awkwardness, blanks) for _ in range(5)]
        facts += (f"{item} :{name} {dice.choice(values)}" for item in ITEMS if dice.chance(0.8))
        if name in QUOTED:
            for item in dice.sample(ITEMS, 4):
                subject = dice.pick(item, item, "_:m1", ":i0")
                facts.append(f"{item} :{name}Said <<( {subject} :{name} {dice.choice(values)} )>>")
    facts += (f"{ITEMS[0]} :label {text}" for text in _DIRECTED[:3])
    facts += (
        f"{dice.pick(*ITEMS, *BLANKS)} :says {term(dice, 'triple', awkwardness, blanks)}" for _ in range(3)
    )
    if awkwardness:
        facts += (f":i2 :massSaid <<( :i2 :mass {mass} )>>" for mass in ("1.5", "1.50"))
        facts += (f":i2 :mass {mass}" for mass in ("2.5", "2.50"))
    return facts


def _annotations(dice: Dice, triples: list[str], awkwardness: float) -> list[str]:
    def remark() -> str:
        name = dice.pick("count", "label")
        return dice.pick(f":{name} {term(dice, HELD[name], awkwardness)}", f":next {dice.choice(ITEMS)}")

    return [
        str(reified(dice, triple, dice.pick(*REIFIERS, None, None, "_:m1"), remark()))
        for triple in dice.sample(triples, 10)
    ]
