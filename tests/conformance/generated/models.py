"""Small seeded models: a few items with a property of each type, linked to each other and to blank nodes."""

from dataclasses import dataclass
from functools import cache

from tests.conformance.generated.dice import Dice
from tests.conformance.generated.values import CLASSES, ITEMS, value

PROPERTIES = {
    "count": "integer",
    "mass": "decimal",
    "price": "decimal",
    "size": "number",
    "ratio": "double",
    "gain": "float",
    "ok": "boolean",
    "name": "string",
    "label": "label",
    "made": "dateTime",
    "due": "date",
    "at": "time",
    "lasts": "dayTime",
    "term": "yearMonth",
    "life": "duration",
    "see": "iri",
    "note": "any",
}
LINKS = [":part", ":next"]
_BLANKS = ["_:m0", "_:m1"]


@dataclass(frozen=True)
class Model:
    number: int
    rows: tuple[str, ...]
    """Triples in Turtle, without their dots."""

    @property
    def is_layered(self) -> bool:
        """Whether it is served from a base and an overlay, rather than from one graph."""
        return self.number % 2 == 1

    @property
    def is_awkward(self) -> bool:
        return self.number % 4 in (1, 2) or self.number % 8 >= 6

    def objects(self, name: str) -> list[str]:
        triples = (row.split(" ", 2) for row in self.rows)
        return [value for _, predicate, value in triples if predicate == name and value not in _BLANKS]


def turtle(rows: tuple[str, ...]) -> str:
    return "".join(f"{row} .\n" for row in rows)


@cache
def model(number: int) -> Model:
    dice = Dice(f"model {number}")
    awkwardness = 0.4 if Model(number, ()).is_awkward else 0
    rows = [f"{item} a {kind}" for item in ITEMS for kind in dice.some(lambda: dice.choice(CLASSES), 2)]
    for name, type_ in PROPERTIES.items():
        # Drawn from a few, so that joins, groups and DISTINCT meet the same value twice.
        values = [value(dice, type_, awkwardness) for _ in range(7)]
        rows += (f"{item} :{name} {dice.choice(values)}" for item in ITEMS if dice.chance(0.85))
    rows += (f"{dice.choice(ITEMS)} :label {value(dice, 'label', 0)}" for _ in range(3))
    nodes = ITEMS * 2 + _BLANKS
    rows += (f"{dice.choice(nodes)} {link} {dice.choice(nodes)}" for link in LINKS for _ in range(6))
    for blank in _BLANKS:
        rows += [
            f"{dice.choice(ITEMS)} :part {blank}",
            f"{blank} :count {value(dice, 'integer', awkwardness)}",
        ]
    rows.append(f"{ITEMS[0]} :note {_BLANKS[0]}")
    return Model(number, tuple(dict.fromkeys(rows)))
