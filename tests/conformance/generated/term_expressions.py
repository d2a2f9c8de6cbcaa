"""Expressions on triple terms and on text with a direction."""

from tests.conformance.generated.datasets import HELD, QUOTED, term
from tests.conformance.generated.expressions import FORMS, NARROWER, Expressions
from tests.conformance.generated.syntax import Node, expression

_ADDED = {
    "triple": [
        *("TRIPLE(«iri», «iri», «any»)", "TRIPLE(?s, :count, «number»)", "TRIPLE(«any», «any», «any»)"),
        "TRIPLE(SUBJECT(«triple»), PREDICATE(«triple»), OBJECT(«triple»))",
        *("TRIPLE(?s, :says, «triple»)", "OBJECT(«triple»)", "«bracketed»", "«bracketed»"),
    ],
    "boolean": [
        *(f"{test}(«any»)" for test in ("isTRIPLE", "hasLANG", "hasLANGDIR")),
        *("hasLANG(«text»)", "hasLANGDIR(«text»)", "(LANGDIR(«text») = «direction»)"),
        *("(«triple» = «triple»)", "(«triple» != «triple»)", "sameTerm(«triple», «triple»)"),
        *("(«triple» IN («triple», «any»))", "isBlank(SUBJECT(«triple»))", "isIRI(SUBJECT(«triple»))"),
        *("isBlank(OBJECT(«triple»))", "isLiteral(OBJECT(«triple»))", "isNumeric(OBJECT(«triple»))"),
        "sameTerm(TRIPLE(?s, :p, «number»), TRIPLE(?s, :p, «number»))",
        *(
            f"(TRIPLE(?s, :p, «{held}») = TRIPLE(?s, :p, «{held}»))"
            for held in ("number", "dateTime", "label")
        ),
        *("sameTerm(«label», «label»)", "(«label» != «label»)", "CONTAINS(«label», «label»)"),
        "STRSTARTS(«label», «label»)",
    ],
    "string": ["LANGDIR(«any»)", "LANGDIR(«label»)", "LANG(«label»)", "STR(OBJECT(«triple»))"],
    "label": [
        "STRLANGDIR(«string», «tag», «direction»)",
        "STRLANGDIR(STR(«label»), «tag», LANGDIR(«label»))",
    ],
    "text": ["STRBEFORE(«label», «label»)", "STRAFTER(«label», «label»)", "CONCAT(«label», «text»)"],
    "iri": ["SUBJECT(«triple»)", "PREDICATE(«triple»)", "DATATYPE(«label»)", "DATATYPE(OBJECT(«triple»))"],
}
_DIRECTIONS = ('"ltr"', '"rtl"') * 3 + ('"LTR"', '""')


class TermExpressions(Expressions):
    _properties = HELD
    _forms = FORMS | {type_: FORMS.get(type_, []) + forms * 2 for type_, forms in _ADDED.items()}
    _narrower = NARROWER | {
        "any": (
            *("triple", "label") * 3,
            "number",
            "number",
            "string",
            "iri",
            "dateTime",
            "boolean",
            "other",
        ),
        "text": ("text", "text", "label", "label", "string"),
    }

    def _constant(self, type_: str) -> str:
        if type_ in ("triple", "label"):
            return term(self._dice, type_, self._awkwardness)
        return super()._constant(type_)

    def _operand(self, type_: str) -> Node:
        dice = self._dice
        quoted = [name for name in QUOTED if type_ in (HELD[name], "number" * (name in ("count", "mass")))]
        if quoted and dice.chance(0.4):
            return expression("OBJECT(§)", self.stored(f"{dice.choice(quoted)}Said"))
        if type_ not in HELD.values():
            return expression(self._constant(type_))
        return super()._operand(type_)

    def _special(self, type_: str, depth: int) -> Node | None:
        dice = self._dice
        if type_ == "direction":
            return expression(dice.choice(_DIRECTIONS))
        if type_ == "bracketed":
            # Only variables and constants may stand between these brackets.
            held = self.stored(dice.choice(list(HELD))) if dice.chance(0.7) else term(dice, "any", 0.3)
            return expression(f"<<( {dice.pick('?s', ':i0')} {dice.pick(':part', 'a', '?s')} {held} )>>")
        return super()._special(type_, depth)
