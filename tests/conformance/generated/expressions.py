"""Expressions of a wanted type, with a slip now and then."""

import re

from tests.conformance.generated.dice import Dice
from tests.conformance.generated.models import PROPERTIES
from tests.conformance.generated.syntax import HOLE, Node, expression, node, several
from tests.conformance.generated.values import TYPES, value

_ORDERED = ("number",) * 5 + (
    "string",
    "dateTime",
    "dateTime",
    "date",
    "time",
    "boolean",
    "dayTime",
    "yearMonth",
)
_SUBTYPES = [
    "int",
    "long",
    "short",
    "byte",
    "nonNegativeInteger",
    "positiveInteger",
    "negativeInteger",
    "unsignedInt",
]

# A word in «» stands for an expression of that type, or for one of the `_CONSTANTS`.
FORMS = {
    "integer": [
        *(f"(«integer» {operator} «integer»)" for operator in "+-*"),
        *("STRLEN(«text»)", "xsd:integer(«castable»)", "ABS(«integer»)", "(-(«integer»))"),
        *(f"{part}(«dateTime»)" for part in ("YEAR", "MONTH", "DAY", "HOURS", "MINUTES")),
        *("YEAR(«date»)", "MONTH(«date»)", "DAY(«date»)", "HOURS(«time»)"),
    ],
    "decimal": [
        *(f"(«decimal» {operator} «{right}»)" for operator in "+-*/" for right in ("decimal", "integer")),
        *(
            "(«integer» / «integer»)",
            "«decimal» / «decimal» * «decimal»",
            "«decimal» - «integer» - «decimal»",
        ),
        *("«decimal» / «integer» / «decimal»", "«integer» + «decimal» * «decimal»"),
        *("xsd:decimal(«castable»)", "SECONDS(«dateTime»)", "(ROUND(«decimal» * 100) / 100)"),
    ],
    "double": [*(f"(«double» {operator} «number»)" for operator in "+-*/"), "xsd:double(«castable»)"],
    "float": [*(f"(«decimal» {operator} «float»)" for operator in "+-*/"), "xsd:float(«castable»)"],
    "number": [
        *(f"(«number» {operator} «number»)" for operator in "+-*/"),
        *(f"{name}(«number»)" for name in ("ABS", "ROUND", "CEIL", "FLOOR")),
        *("(-(«number»))", "(+(«number»))", "STRDT(STR(«integer»), «numeric type»)", "«subtype cast»"),
    ],
    "boolean": [
        *("«comparison»",) * 10,
        *("(«any» = «any»)", "(«any» != «any»)", "sameTerm(«any», «any»)", "«membership»", "«membership»"),
        *("(«boolean» && «boolean»)", "(«boolean» || «boolean»)", "(!(«boolean»))", "(!(«any»))"),
        *("(«any» || «boolean»)", "(«boolean» && «any»)", "BOUND(«variable»)", "xsd:boolean(«castable»)"),
        *(f"{test}(«any»)" for test in ("isIRI", "isURI", "isBlank", "isLiteral", "isNumeric")),
        *(f"{test}(«text», «piece»)" for test in ("CONTAINS", "STRSTARTS", "STRENDS")),
        *("REGEX(«text», «regex»)", "REGEX(«text», «regex», «flags»)") * 2,
        *("REGEX(«text», «listed regex»)", "LANGMATCHES(LANG(«label»), «range»)"),
        *("(LANG(«label») = «tag»)", "(LANG(«text») != «tag»)", "(LANG(«label») IN («tag», «tag»))"),
        *("(DATATYPE(«number») = «numeric type»)", "(«duration» = «duration»)", "(«label» = «label»)"),
    ],
    "string": [
        *("STR(«any»)", "STR(«number»)", "xsd:string(«any»)", "LANG(«text»)", "TZ(«dateTime»)"),
        *("CONCAT(«string», «string»)", "CONCAT(«text», «text», STR(«number»))", "ENCODE_FOR_URI(«text»)"),
        "«digest»",
    ],
    "label": ["STRLANG(«string», «tag»)", "CONCAT(«label», «label»)"],
    "text": [
        *("UCASE(«text»)", "LCASE(«text»)", "SUBSTR(«text», «position»)"),
        *(
            "SUBSTR(«text», «position», «position»)",
            "STRBEFORE(«text», «piece»)",
            "STRAFTER(«text», «piece»)",
        ),
        *("REPLACE(«text», «regex», «replacement»)", "REPLACE(«text», «regex», «replacement», «flags»)") * 2,
    ],
    "dateTime": [
        *(f"(«dateTime» {sign} «{span}»)" for sign in "+-" for span in ("dayTime", "yearMonth", "duration")),
        *("xsd:dateTime(STR(«dateTime»))", "xsd:dateTime(«date»)", "xsd:dateTime(«dateTime»)"),
    ],
    "date": [
        *(f"(«date» {sign} «{span}»)" for sign in "+-" for span in ("dayTime", "yearMonth", "duration")),
        *("xsd:date(«dateTime»)", "xsd:date(«string»)", "STRDT(STR(«date»), xsd:date)"),
    ],
    "time": ["xsd:time(«dateTime»)", "(«time» + «dayTime»)", "(«time» - «dayTime»)"],
    "dayTime": [
        *("(«dateTime» - «dateTime»)", "(«date» - «date»)", "(«dayTime» + «dayTime»)"),
        *("(«dayTime» - «dayTime»)", "TIMEZONE(«dateTime»)", "xsd:dayTimeDuration(STR(«dayTime»))"),
    ],
    "yearMonth": ["(«yearMonth» + «yearMonth»)", "(«yearMonth» - «yearMonth»)"],
    "duration": ["xsd:duration(STR(«duration»))", "xsd:duration(«dayTime»)"],
    "iri": [
        "DATATYPE(«any»)",
        "IRI(STR(«iri»))",
        "URI(«iri»)",
        'IRI(CONCAT("urn:x:", ENCODE_FOR_URI(«text»)))',
    ],
    "other": ["xsd:anyURI(STR(«iri»))", "STRDT(«string», :quantity)"],
}
_REGEXES = [
    *(
        "pump",
        "^P",
        "p$",
        "a",
        "ab|e",
        "[a-z]+",
        "[^a-z]",
        ".",
        "^.$",
        "(.*)-(.*)",
        "(a)(b)?",
        "a{2}|m{1,2}",
        "o.+?",
    ),
    *(
        r"\d+",
        r"\w+",
        r"^\w+$",
        r"\W",
        r"\s",
        r"\S+",
        r"\.",
        r"\$",
        r"\\",
        r"(ab)\1",
        r"(\w)(\w)",
        "o.l",
        "^l",
    ),
    *(
        r"\p{Lu}",
        r"\P{L}",
        r"[\p{L}\d]+",
        "[a-z-[aeiou]]",
        r"^\i\c*$",
        "(?:u|a)(.)",
        "p u m p",
        "É",
        "o$",
        "😀",
    ),
]
_CONSTANTS = {
    "regex": ['"{}"'.format(text.replace("\\", "\\\\")) for text in (*_REGEXES * 2, "(", "[a", "x*", "*a")],
    "flags": ['"i"', '"i"', '"s"', '"m"', '"x"', '""', '"im"'],
    "replacement": ['""', '"_"', '"$1"', '"$1_$2"', '"$2$1"', '"[$0]"', r'"\\$"', r'"\\\\"', '"$1a"', '"é"'],
    "piece": ['""', '"p"', '"um"', '"-"', '"a"', '"ö"', '"😀"', '"p"@en', '"o"@en-GB', '" "'],
    "position": ["0", "1", "1", "2", "2", "3", "5", "-1", "100", '"2"^^xsd:int'],
    "tag": ['"en"', '"en-GB"', '"en-gb"', '"de"', '"EN"', '"zh-Hans"'],
    "range": ['"en"', '"*"', '"EN-gb"', '"de"', '"zh"', '"e"'],
    "numeric type": [
        f"xsd:{name}" for name in ("integer", "decimal", "double", "int", "long", "nonNegativeInteger")
    ],
}
NARROWER = {
    "any": (*TYPES, "number", "number", "text"),
    "castable": ("number", "number", "string", "boolean", "spelled number"),
    "number": ("number", "number", "integer", "decimal", "decimal", "double", "float"),
    "text": ("text", "text", "string", "label"),
}
_SLOT = re.compile("«(.*?)»")


class Expressions:
    """Remembers the variables that it has used, so that `sources` can bind them."""

    _properties, _forms, _narrower = PROPERTIES, FORMS, NARROWER

    def __init__(self, dice: Dice, awkwardness: float, slips: float = 0.03) -> None:
        self._dice, self._awkwardness, self._slips = dice, awkwardness, slips
        self._stored: dict[str, None] = {}
        self._listed: dict[str, str] = {}

    def of(self, type_: str, depth: int) -> Node:
        dice = self._dice
        if type_ in _CONSTANTS:
            return expression(self._constant(type_))
        if special := self._special(type_, depth):
            return special
        if dice.chance(self._slips):
            return expression("?unbound") if dice.chance(0.3) else self._operand("any")
        type_ = dice.choice(self._narrower.get(type_, (type_,)))
        if type_ == "spelled number":
            return self._form("STR(«number»)", depth)
        if depth <= 0:
            return self._operand(dice.pick("string", "label") if type_ == "text" else type_)
        if dice.chance(0.07):
            choices = f"IF(«boolean», «{type_}», «{type_}»)", f"COALESCE(«{type_}», «{type_}»)"
            return self._form(dice.pick(*choices), depth)
        return self._form(dice.choice(self._forms.get(type_) or self._forms[dice.choice(TYPES)]), depth)

    def stored(self, name: str) -> Node:
        self._stored[name] = None
        return expression(f"?{name}")

    def sources(self) -> list[Node]:
        """Patterns that bind ?s and the variables used so far."""
        required, optional = [], []
        for name in self._stored:
            if required and self._dice.chance(0.2):
                optional.append(node("OPTIONAL { § }", f"?s :{name} ?{name}"))
            else:
                required.append(node(f"?s :{name} ?{name} ."))
        return [*required, *optional, *(self._values(*pair) for pair in self._listed.items())]

    def _values(self, variable: str, type_: str) -> Node:
        cells = self._dice.some(lambda: self._constant(type_), 3) + ["UNDEF"] * self._dice.chance(0.1)
        return node(f"VALUES {variable} {{ § }}", several(cells))

    def _constant(self, type_: str) -> str:
        if type_ in _CONSTANTS:
            return self._dice.choice(_CONSTANTS[type_])
        return value(self._dice, type_, self._awkwardness)

    def _operand(self, type_: str) -> Node:
        dice = self._dice
        names = [name for name, held in self._properties.items() if held == type_] or ["note"]
        if dice.chance(0.55):
            return self.stored(dice.choice(names))
        if len(self._listed) < 2 and dice.chance(0.3):
            variable = f"?v{len(self._listed)}"
            self._listed[variable] = type_
            return expression(variable)
        return expression(self._constant(type_))

    def _form(self, form: str, depth: int) -> Node:
        if whole := re.fullmatch("«([^»]*)»", form):
            return self.of(whole[1], depth)
        operands = [self.of(type_, self._lower(depth)) for type_ in _SLOT.findall(form)]
        template = _SLOT.sub(HOLE, form)
        return expression(f"({template})" if form.startswith("«") else template, *operands)

    def _lower(self, depth: int) -> int:
        return self._dice.randint(0, max(depth - 1, 0))

    def _special(self, type_: str, depth: int) -> Node | None:
        dice = self._dice
        match type_:
            case "comparison":
                compared, operator = dice.choice(_ORDERED), dice.pick("=", "!=", "<", ">", "<=", ">=")
                return self._form(f"(«{compared}» {operator} «{compared}»)", depth)
            case "membership":
                compared = dice.pick("number", "integer", "string", "iri", "any")
                members = several(dice.some(lambda: self.of(compared, 0), 3, fewest=0), ", ", fewest=0)
                operator = dice.pick("IN", "NOT IN")
                return expression(f"(§ {operator} (§))", self.of(compared, self._lower(depth)), members)
            case "subtype cast":
                return self._form(f"xsd:{dice.choice(_SUBTYPES)}(«castable»)", depth)
            case "digest":
                return self._form(
                    dice.pick("MD5", "SHA1", "SHA256", "SHA384", "SHA512") + "(«string»)", depth
                )
            case "listed regex":
                self._listed["?pattern"] = "regex"
                return expression("?pattern")
            case "variable":
                return node(str(self.stored(dice.choice(list(self._properties)))))
        return None
