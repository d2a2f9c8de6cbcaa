"""The casts to the datatypes of XML Schema."""

from mms.rdf.datatypes import INTEGER_RANGES
from mms.rdf.sparql.writing import kinds, stored_terms
from mms.rdf.sparql.writing.code import ERROR, Code, has_type
from mms.rdf.sparql.writing.engine import Engine
from mms.rdf.terms import XSD, literal

_PADDING = literal(r"^[ \t\r\n]+|[ \t\r\n]+$")


def cast(engine: Engine, name: str, source: Code) -> Code:
    if name == "string":
        return Code(stored_terms.text_of(engine, source, is_cast=True), kinds.STRING)
    if name == "anyURI":
        is_allowed = f"(isIRI({source.text}) || {has_type(source.text, 'string', 'anyURI')})"
        text = _trimmed(stored_terms.text_of(engine, source))
        return Code(f"IF({is_allowed}, STRDT({text}, xsd:anyURI), {ERROR})", kinds.OTHER)
    if name in INTEGER_RANGES:
        return _to_subtype(engine, name, cast(engine, "integer", source))
    kind = kinds.of_datatype(f"<{XSD}{name}>")
    kind |= kinds.LONG * bool(kind & kinds.EXACT)
    plain = engine.cast(name, source, kind)
    if not source.may_be(kinds.SIMPLE):
        return plain
    # XPath ignores white space around a string, and neither engine does.
    trimmed = engine.cast(
        name, Code(_trimmed(source.text), source.kinds & (kinds.SIMPLE | kinds.TAGGED)), kind
    )
    return Code(f"COALESCE({plain.text}, {trimmed.text})", kind)


def _to_subtype(engine: Engine, name: str, integer: Code) -> Code:
    def limit(bound: int) -> Code:
        return stored_terms.constant(engine, literal(str(bound), XSD + "integer"))

    bounds = zip((">=", "<="), INTEGER_RANGES[name], strict=True)
    tests = [
        engine.compare(operator, integer, limit(bound)) for operator, bound in bounds if bound is not None
    ]
    value = f"IF({' && '.join(tests)}, {integer.value}, {ERROR})"
    return Code(stored_terms.masked_integer(value, name), integer.kinds | kinds.MASKED, value)


def _trimmed(text: str) -> str:
    return f'REPLACE({text}, {_PADDING}, "")'
