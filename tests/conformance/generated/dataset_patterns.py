"""Graph patterns with GRAPH, and with what SPARQL 1.2 adds."""

from collections.abc import Sequence

from tests.conformance.generated import versions
from tests.conformance.generated.datasets import GRAPHS, JENAS_UNION, QUOTED, REIFIERS, term
from tests.conformance.generated.dice import Dice
from tests.conformance.generated.models import LINKS, Model
from tests.conformance.generated.patterns import Patterns
from tests.conformance.generated.reifiers import REIFIES, reified
from tests.conformance.generated.syntax import Node, expression, node, several

NAMES = (*GRAPHS * 3, ":absent", JENAS_UNION, versions.UNION, versions.UNION, *versions.DEFAULTS)

_VARIABLE_OF = {"count": "?n", "mass": "?m", "label": "?l", "made": "?d"}


class DatasetPatterns(Patterns):
    """`graphs`, `paths` and `terms` are the chances of GRAPH, of a path and of SPARQL 1.2."""

    def __init__(
        self,
        dice: Dice,
        model: Model,
        names: Sequence[str] = NAMES,
        *,
        graphs: float = 0.25,
        paths: float = 0.03,
        terms: float = 0.08,
    ) -> None:
        super().__init__(dice, model)
        self._names, self._graphs, self._paths, self._terms = names, graphs, paths, terms

    def graph(self, depth: int, in_exists: bool = False, variables: float = 0.55) -> Node:
        dice = self._dice
        if dice.chance(variables):
            name = self._use(dice.pick(*["?g"] * 6, "?h", "?h", "?s", "?o"))
        else:
            name = dice.choice(self._names)
        return node(f"GRAPH {name} {{ § }}", self.group(depth, in_exists))

    def group(self, depth: int, in_exists: bool = False) -> Node:
        dice = self._dice
        if dice.chance(0.15):
            # With no triple of its own, nothing in the group tells one graph from another.
            parts = dice.some(lambda: self._part(depth, in_exists), 2, 0)
            return node("§", several(parts, fewest=0), sort="group")
        if dice.chance(0.3 if depth == 0 else 0):
            return node("§", self.triple(), sort="group")
        return super().group(depth, in_exists)

    def triple(self) -> Node:
        dice = self._dice
        if dice.chance(self._terms):
            return self._with_term()
        if dice.chance(self._paths / 5):
            return self._path_to_value()
        if dice.chance(self._paths):
            return node("§ § § .", self._node(0.3), self._path(dice.pick(1, 2, 2)), self._node(0.15))
        if dice.chance(0.1):
            predicate = self._use(dice.pick("?p", "?p", "?p", "?q"))
            return node(f"{self._node(0.5)} {predicate} {self._node(0.3)} .")
        return super().triple()

    def _path_to_value(self) -> Node:
        dice = self._dice
        name, variable = dice.pick(*_VARIABLE_OF.items(), ("says", "?w"), ("massSaid", "?w"))
        held = self._use(variable)
        if dice.chance(0.6):
            held = dice.choice(self._model.objects(f":{name}") or ["1"])
        path = node(dice.pick("(§|:{0})+", "(§|:{0})*", "(§|:{0})?", "(§/:{0})").format(name), self._path(1))
        return node(f"{self._node(0.1)} § {held} .", path)

    def _with_term(self) -> Node:
        dice = self._dice
        if dice.chance(0.4):
            reifier = dice.pick(None, None, "?r", "?r", "?x", dice.choice(REIFIERS))
            if reifier and reifier[0] == "?":
                self._use(reifier)
            remark = dice.pick(":next ?x", ":count ?n", ":label ?l", "?q ?v", "?q ?v")
            self._use(remark.split()[1])
            return node("§ .", reified(dice, self._inner(1), reifier, remark))
        subject, name = self._node(0.05), dice.choice(QUOTED)
        match dice.pick("whole", "whole", "quoted", "quoted", "any", "any", "constant"):
            case "whole":
                return node(
                    f"{subject} {dice.pick(':says', ':says', f':{name}Said', REIFIES)} {self._use('?w')} ."
                )
            case "quoted":
                held = self._use(_VARIABLE_OF[name])
                held = self._constant(held) if dice.chance(0.25) else held
                return node(f"{subject} :{name}Said <<( {self._node(0.1)} :{name} {held} )>> .")
            case "constant":
                predicate = dice.pick(":says", f":{name}Said")
                return node(f"{subject} {predicate} {dice.choice(self._model.objects(predicate) or ['1'])} .")
        paths = "(:next?/:says)", "(:says|:note)", f"(:part+/{REIFIES})", "(!:says)"
        predicate = dice.pick(":says", ":says", REIFIES, "?q", dice.choice(paths), dice.choice(paths))
        return node(f"{dice.pick(subject, '[]')} {predicate} <<( {self._inner(2)} )>> .")

    def _inner(self, depth: int) -> str:
        """The three parts of a triple term."""
        dice = self._dice
        subject = "[]" if dice.chance(0.08) and depth > 1 else self._node(0.05)
        if dice.chance(0.1):
            # Another pattern may bind it to a term that can be no subject.
            subject = self.variable()
        if depth > 0 and dice.chance(0.1):
            return f"{subject} :says <<( {self._inner(0)} )>>"
        if dice.chance(0.5):
            return f"{subject} {self._use('?p')} {self._use(dice.pick('?o', '?n', '?w'))}"
        name = dice.choice(QUOTED)
        if dice.chance(0.35):
            return f"{subject} :{name} {self._use(_VARIABLE_OF[name])}"
        return f"{subject} {dice.choice(LINKS)} {self._use(dice.pick('?o', '?o', '?x'))}"

    def _node(self, constants: float) -> str:
        if self._dice.chance(0.06):
            return self._dice.choice(GRAPHS) if self._dice.chance(constants) else self._use("?g")
        return super()._node(constants)

    def _constant(self, variable: str) -> str:
        dice = self._dice
        if variable in ("?g", "?h"):
            return dice.pick(*GRAPHS, dice.choice(self._names))
        if variable in ("?p", "?q"):
            return dice.pick(*LINKS, ":count", ":says")
        if variable == "?w":
            return dice.choice(self._model.objects(":says") or [term(dice, "triple", 0.3)])
        return super()._constant(variable)

    def _listable(self) -> list[str]:
        return [variable for variable in self._used if not variable.startswith("?b")]

    def _path(self, depth: int) -> Node:
        dice = self._dice
        if not dice.chance(0.1):
            return super()._path(depth)
        forward, backward = ("|".join(dice.sample([*LINKS, "a", ":name"], dice.pick(1, 2))) for _ in range(2))
        inverted = "^" + backward.replace("|", "|^")
        return dice.pick(
            node(f"(!({forward}))", sort="path"),
            Node(f"(!({inverted}))", sort="path", meaning=f"(^(!({backward})))"),
            Node(f"(!({forward}|{inverted}))", sort="path", meaning=f"(!({forward})|^(!({backward})))"),
        )

    def _part(self, depth: int, in_exists: bool) -> Node:
        dice = self._dice
        if depth > 0 and dice.chance(self._graphs):
            around = ("§",) * 4 + ("OPTIONAL { § }", "FILTER EXISTS { § }", "FILTER NOT EXISTS { § }")
            form = dice.pick(*around, *["MINUS { § }"] * (not in_exists))
            return node(form, self.graph(depth - 1, in_exists or "EXISTS" in form))
        if in_exists or not dice.chance(0.15):
            return super()._part(depth, in_exists)
        if dice.chance(self._terms):
            held = self._term_expression()
            return node(f"BIND (§ AS {self._alias()})", held)
        if dice.chance(0.25):
            return node(f"{{ BIND ({dice.choice(GRAPHS)} AS {self._use('?g')}) }}")
        if dice.chance(0.2):
            inner = self.group(0, in_exists=True)
            return node(f"BIND (EXISTS {{ § }} AS {self._alias()})", inner)
        inner, variable = self.group(max(depth - 1, 0)), self.variable()
        total = dice.pick("COUNT(*)", "COUNT(*)", f"COUNT(DISTINCT {variable})", "SUM(?n)", "MAX(?m)")
        return dice.pick(
            *[node(f"{{ SELECT ({total} AS {self._alias()}) {{ § }} }}", inner)] * 3,
            node("{ SELECT * { § } }", inner),
            node("{ SELECT DISTINCT * { § } }", inner),
            node("{ SELECT DISTINCT ?s { § FILTER isIRI(?s) } ORDER BY DESC(?s) OFFSET 1 }", inner),
        )

    def _term_expression(self) -> Node:
        dice = self._dice
        form = dice.pick(
            "SUBJECT(§)", "PREDICATE(§)", "OBJECT(§)", "TRIPLE(§, :part, §)", "<<( § :count § )>>"
        )
        if form.count("§") == 1 and "?w" in self._used:
            return expression(form, "?w")
        return expression(form, *(self.variable() for _ in range(form.count("§"))))

    def _condition(self, depth: int) -> Node:
        dice = self._dice
        if not dice.chance(self._terms / 2):
            return super()._condition(depth)
        variable = self.variable()
        return dice.pick(
            expression(dice.pick("isTRIPLE(§)", "(!isTRIPLE(§))", "hasLANG(§)", "hasLANGDIR(§)"), variable),
            expression(dice.pick("(§ = §)", "(§ != §)", "sameTerm(§, §)"), self._term_expression(), variable),
            expression(dice.pick("isBlank(§)", "isIRI(§)", "isLiteral(§)"), self._term_expression()),
            expression('(LANGDIR(§) != "rtl")', "?l" if "?l" in self._used else variable),
        )
