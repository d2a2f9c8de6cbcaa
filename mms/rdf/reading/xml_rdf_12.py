"""What RDF 1.2 adds to RDF/XML, and the languages of its text.

On its own, pyoxigraph drops a triple term that has no rdf:version, an annotation in the wrong place and an
inherited direction. It also refuses xml:lang="", which cancels an inherited language.
"""

from dataclasses import dataclass, replace

import pyoxigraph as ox

from mms.errors import BadRdf
from mms.rdf.reading import limits, quads
from mms.rdf.reading.xml_text import Namespaces
from mms.rdf.terms import RDF, Term, Triple, map_literal

_ITS = "http://www.w3.org/2005/11/its"
_VERSION, _DIRECTION, _PARSE_TYPE = f"{RDF}version", f"{_ITS}dir", f"{RDF}parseType"
_ANNOTATIONS = {f"{RDF}annotation", f"{RDF}annotationNodeID"}
_BESIDE_TRIPLE = {_VERSION, _DIRECTION, _PARSE_TYPE, f"{_ITS}version", f"{RDF}ID", *_ANNOTATIONS}
_NO_PROPERTIES = {*_BESIDE_TRIPLE, *(RDF + name for name in ("about", "nodeID", "resource", "datatype"))}
_STAND_IN = "x-mms-text-"

ATTRIBUTES = (":version", ":dir", ":parseType", ":annotation", ":annotationNodeID")
"""How the names end of the attributes that call for `Dialect.enter`."""


@dataclass(frozen=True)
class Setting:
    """What an element passes on to those inside it, besides its language."""

    is_rdf_12: bool = False
    direction: str = ""
    triple_terms: int = 0


PLAIN = Setting()


class Dialect:
    """Rewrites attributes into those that pyoxigraph reads correctly, and mends the triples afterwards."""

    def __init__(self) -> None:
        self._stand_ins: dict[str, str] = {}
        """For the end of a literal, the language tag that pyoxigraph is given in its place."""

    def enter(
        self, outer: Setting, attributes: dict[str, str], namespaces: Namespaces, *, is_property: bool
    ) -> Setting:
        keys = {
            namespaces.of(key) + key.partition(":")[2]: key
            for key in attributes
            if ":" in key and not key.startswith(("xml:", "xmlns:"))
        }
        setting = outer
        if _VERSION in keys:
            setting = replace(setting, is_rdf_12=attributes[keys[_VERSION]] != "1.1")
        if _DIRECTION in keys:
            setting = replace(setting, direction=attributes.pop(keys[_DIRECTION]))
        if not is_property and keys.keys() & _ANNOTATIONS:
            raise BadRdf("only a property element can have an annotation", hint="Move it to the property.")
        if outer.triple_terms and len(keys.keys() - _NO_PROPERTIES) > 1:
            raise several_triples()
        if _PARSE_TYPE in keys and attributes[keys[_PARSE_TYPE]] == "Triple":
            _check_triple_term(setting, keys, is_property=is_property)
            attributes[keys.get(_VERSION) or keys[_PARSE_TYPE].replace(":parseType", ":version")] = "1.2"
            setting = replace(setting, triple_terms=setting.triple_terms + 1)
        return setting

    def tag(self, language: str, setting: Setting) -> str:
        """As the standard says, a direction counts only with a language and an rdf:version of 1.2."""
        if language and not (setting.is_rdf_12 and setting.direction):
            return language
        ending = _with_direction(language, setting.direction) if language else ""
        return self._stand_ins.setdefault(ending, f"{_STAND_IN}{len(self._stand_ins)}")

    def mended(self, triples: set[Triple]) -> set[Triple]:
        if not self._stand_ins:
            return triples
        endings = {f"@{tag}": ending for ending, tag in self._stand_ins.items()}

        def mend(literal: Term) -> Term:
            text, quote, ending = literal.rpartition('"')
            return text + quote + endings.get(ending, ending)

        mark = f'"@{_STAND_IN}'
        return {map_literal(mend, triple) if mark in triple else triple for triple in triples}


def several_triples() -> BadRdf:
    return BadRdf('rdf:parseType="Triple" can only include a single triple')


def _check_triple_term(setting: Setting, keys: dict[str, str], *, is_property: bool) -> None:
    if not is_property:
        raise BadRdf('only a property element can have rdf:parseType="Triple"')
    if not setting.is_rdf_12:
        hint = 'Add rdf:version="1.2" to the root element.'
        raise BadRdf("a triple term needs RDF 1.2, which the file does not announce", hint=hint)
    if others := sorted(keys.keys() - _BESIDE_TRIPLE):
        raise BadRdf(f'{quads.shorten(keys[others[0]])} cannot stand beside rdf:parseType="Triple"')
    limits.TERM_NESTING.check(setting.triple_terms + 1)


def _with_direction(language: str, direction: str) -> str:
    if direction not in ("ltr", "rtl"):
        raise BadRdf(f"its:dir must be 'ltr' or 'rtl', not {quads.shorten(direction)!r}")
    try:
        return f"@{ox.Literal('', language=language).language}--{direction}"
    except ValueError as error:
        raise BadRdf(f"{quads.shorten(language)!r} is not a valid language tag: {error}") from error
