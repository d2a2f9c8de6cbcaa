"""Graph patterns over a few shared variables."""

from tests.conformance.generated.dice import Dice
from tests.conformance.generated.models import LINKS, Model
from tests.conformance.generated.syntax import Node, expression, node, several
from tests.conformance.generated.values import CLASSES, ITEMS, value

_NODES = ("?s", "?s", "?o", "?x")
_HELD = {
    ":count": "?n",
    ":mass": "?m",
    ":size": "?n",
    ":label": "?l",
    ":made": "?d",
    ":note": "?n",
    "a": "?t",
}
VARIABLES = ("?s", "?o", "?x", "?n", "?m", "?l", "?d", "?t")


class Patterns:
    def __init__(self, dice: Dice, model: Model) -> None:
        self._dice, self._model = dice, model
        self._used = ["?s"]
        self._aliases = 0

    def group(self, depth: int, in_exists: bool = False) -> Node:
        """What stands between braces.

        EXISTS gets triples, OPTIONAL, UNION and filters only: the standard does not say how its
        variables are substituted into the rest.
        """
        parts = [self.triple(), *self._dice.some(lambda: self._part(depth, in_exists), 1 + (depth > 0), 0)]
        if depth > 1:
            parts.append(self._part(depth, in_exists))
        if self._dice.chance(0.1):
            self._dice.shuffle(parts)
        return node("§", several(parts), sort="group")

    def triple(self) -> Node:
        dice = self._dice
        subject = self._node(0.12)
        if dice.chance(0.25):
            return node("§ § § .", subject, self._path(2), self._node(0.2))
        if dice.chance(0.35):
            return node(f"{subject} {dice.choice(LINKS)} {'[]' if dice.chance(0.1) else self._node(0.1)} .")
        if dice.chance(0.05):
            return node(f"{subject} ?p {self._constant(self._use('?n'))} .")
        name = dice.choice(list(_HELD))
        held = dice.choice(self._model.objects(name) or ["1"]) if dice.chance(0.2) else self._use(_HELD[name])
        return node(f"{subject} {name} {held} .")

    def variable(self) -> str:
        return self._dice.choice(self._used)

    def _use(self, variable: str) -> str:
        self._used.append(variable)
        return variable

    def _node(self, constants: float) -> str:
        if self._dice.chance(constants):
            return self._dice.pick(*ITEMS, ":new", ":new")
        return self._use(self._dice.choice(_NODES))

    def _constant(self, variable: str) -> str:
        """One that the variable may well hold."""
        names = [name for name, held in _HELD.items() if held == variable]
        if not names:
            return self._dice.pick(*ITEMS, ":new")
        if self._dice.chance(0.25):
            return (
                value(self._dice, "number", 0.3) if variable in ("?n", "?m") else self._dice.choice(CLASSES)
            )
        return self._dice.choice(self._model.objects(self._dice.choice(names)) or ["1"])

    def _path(self, depth: int) -> Node:
        dice = self._dice
        if depth == 0:
            return node(dice.pick(*LINKS, *LINKS, ":see", ":absent"), sort="path")
        if dice.chance(0.06):
            return node("(!(§))", several(dice.sample([*LINKS, "a", ":name"], 2), "|"), sort="path")
        form = dice.pick("(§*)", "(§*)", "(§+)", "(§?)", "(^§)", "(§/§)", "(§|§)", "(§|§)")
        steps = (self._path(dice.randrange(depth)) for _ in range(form.count("§")))
        return node(form, *steps, sort="path")

    def _part(self, depth: int, in_exists: bool) -> Node:
        dice = self._dice
        kinds = ["triple", "FILTER", "FILTER"]
        if depth > 0:
            kinds += ["OPTIONAL", "OPTIONAL", "UNION", "EXISTS", "group"]
        if not in_exists:
            kinds += ["VALUES", "BIND", *(["MINUS", "SELECT"] if depth > 0 else [])]
        match kind := dice.choice(kinds):
            case "triple":
                return self.triple()
            case "FILTER":
                return node("FILTER (§)", self._condition(2))
            case "OPTIONAL" | "MINUS":
                return node(kind + " { § }", self.group(depth - 1, in_exists))
            case "UNION":
                return node("{ § } UNION { § }", self.group(depth - 1, in_exists), self.group(0, in_exists))
            case "EXISTS":
                form = dice.pick("FILTER EXISTS { § }", "FILTER NOT EXISTS { § }")
                return node(form, self.group(depth - 1, in_exists=True))
            case "group":
                return node("{ § }", self.group(depth - 1, in_exists))
            case "VALUES":
                return self._values()
            case "BIND":
                bound = dice.pick(self._condition(1), expression(self.variable()))
                return node(f"BIND (§ AS {self._alias()})", bound)
        return self._subquery(depth)

    def _alias(self) -> str:
        self._aliases += 1
        return self._use(f"?b{self._aliases}")

    def _listable(self) -> list[str]:
        return [variable for variable in self._used if variable in VARIABLES]

    def _values(self) -> Node:
        dice = self._dice
        variables = list(dict.fromkeys(dice.some(lambda: dice.choice(self._listable()), 2)))

        def row() -> str:
            return "({})".format(
                " ".join("UNDEF" if dice.chance(0.15) else self._constant(v) for v in variables)
            )

        return node(f"VALUES ({' '.join(variables)}) {{ § }}", several(dice.some(row, 4)))

    def _subquery(self, depth: int) -> Node:
        inner, key, other = self.group(depth - 1), self.variable(), self.variable()
        shown = " ".join(dict.fromkeys([key, other]))
        if self._dice.chance(0.3):
            return node(
                f"{{ SELECT {key} (COUNT({other}) AS {self._alias()}) {{ § }} GROUP BY {key} }}", inner
            )
        form = self._dice.pick(
            f"{{ SELECT {shown} {{ § }} }}",
            f"{{ SELECT DISTINCT {shown} {{ § }} }}",
            "{ SELECT DISTINCT ?s { § FILTER isIRI(?s) } ORDER BY ?s LIMIT 2 }",
        )
        return node(form, inner)

    def _condition(self, depth: int) -> Node:
        dice = self._dice
        if depth > 0 and dice.chance(0.45):
            form = dice.pick("(§ || §)", "(§ || §)", "(§ && §)", "(!§)")
            return expression(form, *(self._condition(depth - 1) for _ in range(form.count("§"))))
        variable = self.variable()
        constant = self._constant(variable)
        members = several(dice.some(lambda: self._constant(variable), 3), ", ")
        other = dice.pick(constant, constant, self.variable())
        return dice.pick(
            expression("(§ = §)", variable, other),
            expression("(§ = §)", other, variable),
            expression("(§ != §)", variable, other),
            expression("sameTerm(§, §)", variable, other),
            expression("(§ IN (§))", variable, members),
            expression("(§ NOT IN (§))", variable, members),
            expression(
                dice.pick("BOUND(§)", "(!BOUND(§))", "isBlank(§)", "isIRI(§)", "isLiteral(§)"), variable
            ),
            expression("(§ > §)", dice.pick("?n", "?m"), dice.pick("1", "2.5", "0")),
        )
