"""Corrections of rdflib's operators and functions."""

import operator
import re
from collections.abc import Callable
from fractions import Fraction
from types import SimpleNamespace
from typing import Any

from rdflib import RDF, Literal, URIRef, Variable
from rdflib.plugins.sparql.parserutils import Expr
from rdflib.plugins.sparql.sparql import FrozenBindings, SPARQLError
from rdflib.term import Identifier

from tests.conformance.generated.oracle import numbers, regexes, terms, times
from tests.conformance.generated.oracle.casts import cast
from tests.conformance.generated.oracle.corrections import Unspecified, corrects
from tests.conformance.generated.oracle.numbers import Number
from tests.conformance.generated.oracle.terms import term_of
from tests.conformance.generated.oracle.times import Duration, Moment

_ORDERS = {"<": operator.lt, ">": operator.gt, "<=": operator.le, ">=": operator.ge}
_PARTS = {"YEAR": "year", "MONTH": "month", "DAY": "day", "HOURS": "hour", "MINUTES": "minute"}


def evaluate(expression: Any, row: FrozenBindings) -> Identifier:
    if isinstance(expression, tuple):
        return terms.triple_term(*(evaluate(part, row) for part in expression))
    if isinstance(expression, Expr):
        result = expression.eval(row)
    else:
        result = row.get(expression) if isinstance(expression, Variable) else expression
    if result is None or isinstance(result, SPARQLError):
        raise SPARQLError("unbound, or an error")
    return result


def attempt(expression: Any, row: FrozenBindings) -> Identifier | None:
    try:
        return evaluate(expression, row)
    except SPARQLError:
        return None


def holds(expression: Any, row: FrozenBindings) -> bool:
    try:
        return terms.truth(evaluate(expression, row))
    except SPARQLError:
        return False


def _builtins(names: str) -> str:
    return " ".join(f"Builtin_{name}" for name in names.split())


def _name(call: Expr) -> str:
    return call.name.removeprefix("Builtin_")


def _listed(operands: Any) -> list[Any]:
    if isinstance(operands, list):
        return operands
    return [] if operands == RDF.nil else [operands]


def _operands(call: Expr, row: FrozenBindings) -> dict[str, Identifier]:
    return {name: evaluate(operand, row) for name, operand in call.items() if name != "_vars"}


def _like(source: Literal, text: str) -> Literal:
    return Literal(text, lang=source.language)


def _any(tests: list[Callable[[], bool]]) -> bool:
    """True wins over an error, and an error over false."""
    failure = None
    for test in tests:
        try:
            if test():
                return True
        except SPARQLError as error:
            failure = error
    if failure:
        raise failure
    return False


@corrects(
    _builtins("isIRI isURI isBLANK isLITERAL sameTerm UCASE LCASE STRLEN CONTAINS STRSTARTS STRENDS"),
    "17.2: a function fails if an operand does",
)
def _strictly(call: Expr, row: FrozenBindings) -> Identifier:
    """rdflib's own function, on operands that are known to be terms."""
    return terms.as_seen(call._evalfn.__func__(SimpleNamespace(**_operands(call, row)), row))


@corrects(_builtins("MD5 SHA1 SHA256 SHA384 SHA512"), "17.4.6: only a simple literal has a digest")
def _digest(call: Expr, row: FrozenBindings) -> Identifier:
    terms.string(evaluate(call.arg, row))
    return _strictly(call, row)


@corrects("Builtin_ENCODE_FOR_URI", "17.4.3.11: all but the unreserved characters are encoded")
def _encode(call: Expr, row: FrozenBindings) -> Literal:
    text = terms.text(evaluate(call.arg, row))
    return Literal(re.sub(r"[^A-Za-z0-9_.~-]", lambda found: "%" + found[0].encode().hex("%").upper(), text))


@corrects("ConditionalOrExpression ConditionalAndExpression UnaryNot", "17.2: logic has three values")
def _logic(call: Expr, row: FrozenBindings) -> Literal:
    decisive = call.name == "ConditionalOrExpression"
    operands = [call.expr, *(call.other or [])]
    is_decided = _any([lambda one=one: terms.truth(evaluate(one, row)) == decisive for one in operands])
    return term_of(is_decided != (call.name == "ConditionalAndExpression"))


@corrects("Builtin_IF", "17.4.1.2: IF takes the effective boolean value, and fails if that does")
def _if(call: Expr, row: FrozenBindings) -> Identifier:
    return evaluate(call.arg2 if terms.truth(evaluate(call.arg1, row)) else call.arg3, row)


@corrects("Builtin_COALESCE", "17.4.1.3: COALESCE gives the first operand that does not fail")
def _coalesce(call: Expr, row: FrozenBindings) -> Identifier | None:
    return next((term for one in _listed(call.arg) if (term := attempt(one, row)) is not None), None)


@corrects("RelationalExpression", "17.3: comparisons and IN go by value, and fail between unlike types")
def _compare(call: Expr, row: FrozenBindings) -> Literal:
    def equals(other: Any) -> bool:
        pair = [evaluate(call.expr, row), evaluate(other, row)]
        if any(isinstance(side, Expr) and side.name == "Builtin_LANG" for side in (call.expr, other)):
            pair = [Literal(term.lower()) if terms.type_of(term) == "string" else term for term in pair]
        return terms.equal(*pair)

    if call.op in _ORDERS:
        return term_of(
            _ORDERS[call.op](*terms.comparable(evaluate(call.expr, row), evaluate(call.other, row)))
        )
    members = _listed(call.other)
    if not members and attempt(call.expr, row) is None:
        raise Unspecified("whether IN () evaluates its left side (17.4.1.9)")
    return term_of(_any([lambda one=one: equals(one) for one in members]) == (call.op in ("=", "IN")))


@corrects(
    "AdditiveExpression MultiplicativeExpression", "F&O 6.2, 10.8: the types and precision of arithmetic"
)
def _arithmetic(call: Expr, row: FrozenBindings) -> Literal:
    result = terms.value_of(evaluate(call.expr, row))
    for sign, other in zip(call.op, call.other, strict=True):
        operand = terms.value_of(evaluate(other, row))
        are_numbers = isinstance(result, Number) and isinstance(operand, Number)
        result = (numbers if are_numbers else times).calculate(sign, result, operand)
    return term_of(result)


@corrects(
    "UnaryMinus UnaryPlus " + _builtins("ABS CEIL FLOOR ROUND"), "F&O 6.4: signs and rounding are exact"
)
def _of_one_number(call: Expr, row: FrozenBindings) -> Literal:
    number = terms.number(evaluate(call["expr" if "expr" in call else "arg"], row))
    change = {"UnaryMinus": operator.neg, "UnaryPlus": operator.pos, "ABS": abs}.get(_name(call))
    return term_of(
        Number(number.type, change(number.value)) if change else numbers.rounded(_name(call), number)
    )


@corrects("Builtin_isNUMERIC", "17.4.2.4: an ill-typed number is not numeric")
def _is_numeric(call: Expr, row: FrozenBindings) -> Literal:
    return term_of(isinstance(terms.value_of(evaluate(call.arg, row)), Number))


@corrects("Function", "17.5, F&O 17.1: casts")
def _cast(call: Expr, row: FrozenBindings) -> Literal:
    return cast(evaluate(call.expr[0], row), str(call.iri).removeprefix(terms.XSD))


@corrects("Builtin_STR", "17.4.2.5: a blank node has no STR")
def _str(call: Expr, row: FrozenBindings) -> Literal:
    return Literal(terms.spelling(evaluate(call.arg, row)))


@corrects("Builtin_IRI Builtin_URI", "17.4.2.8: IRI takes an IRI or a simple literal")
def _iri(call: Expr, row: FrozenBindings) -> URIRef:
    term = evaluate(call.arg, row)
    if not (isinstance(term, URIRef) or re.fullmatch(r"(urn|http):[^\s\"\\]+", terms.string(term))):
        raise Unspecified("the base of a relative IRI (17.4.2.8)")
    return URIRef(str(term))


@corrects(
    "Builtin_STRDT Builtin_STRLANG", "17.4.2.10, 17.4.2.11: STRDT and STRLANG keep a simple literal's text"
)
def _literal(call: Expr, row: FrozenBindings) -> Identifier:
    text, kind = terms.string(evaluate(call.arg1, row)), evaluate(call.arg2, row)
    if _name(call) == "STRLANG":
        return Literal(text, lang=terms.string(kind).lower())
    if not isinstance(kind, URIRef):
        raise SPARQLError("not a datatype")
    if text != text.strip():
        raise Unspecified("whether white space makes a literal ill-typed")
    return terms.as_seen(Literal(text, datatype=kind, normalize=False))


@corrects("Builtin_LANGMATCHES", "17.4.3.13: LANGMATCHES is RFC 4647's basic filtering")
def _language_matches(call: Expr, row: FrozenBindings) -> Literal:
    tag, wanted = (terms.string(term).lower() for term in _operands(call, row).values())
    return term_of(bool(tag) if wanted == "*" else f"{tag}-".startswith(f"{wanted}-"))


@corrects("Builtin_CONCAT", "17.4.3.12: CONCAT keeps a tag that all its operands have")
def _concat(call: Expr, row: FrozenBindings) -> Literal:
    parts = [evaluate(one, row) for one in _listed(call.arg)]
    text, tags = "".join(map(terms.text, parts)), {part.language for part in parts}
    return Literal(text, lang=tags.pop() if len(tags) == 1 else None)


@corrects("Builtin_STRBEFORE Builtin_STRAFTER", "17.4.3.7, 17.4.3.8: STRBEFORE and STRAFTER")
def _beside(call: Expr, row: FrozenBindings) -> Literal:
    whole, part = _operands(call, row).values()
    start = terms.text(whole).find(terms.text(part))
    if part.language not in (None, whole.language):
        raise SPARQLError("the tags differ")
    if start < 0:
        return Literal("")
    return _like(whole, str(whole)[:start] if _name(call) == "STRBEFORE" else str(whole)[start + len(part) :])


@corrects("Builtin_SUBSTR", "F&O 7.4.3: positions before the first are empty")
def _substring(call: Expr, row: FrozenBindings) -> Literal:
    whole, *bounds = _operands(call, row).values()
    text, (start, *length) = terms.text(whole), [terms.number(bound) for bound in bounds]
    if any(bound.type != "integer" for bound in (start, *length)):
        raise Unspecified("an operator beyond the standard's table (17.3.1)")
    end = start.value + length[0].value if length else len(text) + 1
    return _like(whole, "".join(one for place, one in enumerate(text, 1) if start.value <= place < end))


@corrects("Builtin_REGEX Builtin_REPLACE", "F&O 7.6: regular expressions are XPath's, not Python's")
def _regex(call: Expr, row: FrozenBindings) -> Literal:
    operands = _operands(call, row)
    subject = operands.pop("text" if _name(call) == "REGEX" else "arg")
    text, options = (
        terms.text(subject),
        {"flags": ""} | {key: terms.string(one) for key, one in operands.items()},
    )
    if _name(call) == "REGEX":
        return term_of(bool(regexes.compiled(subject=text, **options).search(text)))
    return _like(subject, regexes.replace(text, **options))


@corrects(
    _builtins("YEAR MONTH DAY HOURS MINUTES SECONDS TIMEZONE TZ"),
    "17.4.5, F&O 10.5: parts of dates and times",
)
def _part(call: Expr, row: FrozenBindings) -> Literal:
    term, name = evaluate(call.arg, row), _name(call)
    moment = terms.value_of(term)
    lacking = {"date": ("HOURS", "MINUTES", "SECONDS"), "time": ("YEAR", "MONTH", "DAY")}
    if isinstance(moment, Duration) or name in lacking.get(terms.type_of(term), ()):
        raise Unspecified("an operator beyond the standard's table (17.3.1)")
    if not isinstance(moment, Moment) or (name == "TIMEZONE" and moment.zone is None):
        raise SPARQLError("it has no such part")
    if name == "TZ":
        if str(term).endswith("+00:00"):
            raise Unspecified("whether TZ spells +00:00 as Z (17.4.5.9)")
        return Literal(re.search(r"(Z|[+-]\d\d:\d\d)?$", str(term))[0])
    if name == "TIMEZONE":
        return term_of(Duration("dayTimeDuration", 0, Fraction(moment.zone.total_seconds())))
    if name == "SECONDS":
        return term_of(Number("decimal", moment.seconds))
    return term_of(numbers.integer(getattr(moment.local, _PARTS[name])))
