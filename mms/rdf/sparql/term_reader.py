"""RDF terms out of SPARQL tokens: prefixes expanded, IRIs absolute, literals canonical."""

import re
from functools import cached_property
from hashlib import blake2b

import pyoxigraph as ox

from mms.errors import TooLarge
from mms.rdf import terms
from mms.rdf.decoding import with_line_feeds
from mms.rdf.sparql import limits
from mms.rdf.sparql.lexer import Scanner, shown
from mms.rdf.terms import (
    BLANK_SCHEME,
    DIRECTIONS,
    MAX_TERM_BYTES,
    RDF,
    RDF_TYPE,
    XSD,
    Term,
    is_triple_term,
    leaves,
)

IRI_KINDS = frozenset({"iri", "name"})
CONSTANT_KINDS = IRI_KINDS | {"string", "number", "TRUE", "FALSE"}
TAGGED_DATATYPES = (f"<{RDF}langString>", f"<{RDF}dirLangString>")

_SURELY_SMALL = MAX_TERM_BYTES // 4
_XSD_STRING = f"<{XSD}string>"
_SCHEME = re.compile(r"[A-Za-z][A-Za-z0-9+.\-]*+:")
_NOT_RELATIVE = re.compile(r"\A[^/?#:]*+:|[>\\]")
_ESCAPE = re.compile(
    r"\\u([Dd][89ABab][0-9A-Fa-f]{2})\\u([Dd][C-Fc-f][0-9A-Fa-f]{2})"
    r"|\\u([0-9A-Fa-f]{4})|\\U([0-9A-Fa-f]{8})|\\.?",
    re.DOTALL,
)
_UNESCAPED = r'[^"\\\x00-\x1f\x7f\ufffe\uffff]*+'
_CANONICAL_STRING = re.compile(rf'"{_UNESCAPED}(?:\\["\\nrt]{_UNESCAPED})*+"')
_ESCAPED = {f"\\{key}": value for key, value in zip("tbnrf\"'\\", "\t\b\n\r\f\"'\\", strict=True)}


def is_too_large(term: str) -> bool:
    return len(term) > _SURELY_SMALL and len(term.encode()) > MAX_TERM_BYTES


def is_canonical_string(token: str) -> bool:
    """Whether it is spelled as its term is, and short."""
    return len(token) <= _SURELY_SMALL and _CANONICAL_STRING.fullmatch(token) is not None


def is_canonical_iri(token: str) -> bool:
    """Whether a token in angle brackets is spelled as its term is, short, and allowed."""
    is_allowed = len(token) <= _SURELY_SMALL and token[1 : len(BLANK_SCHEME) + 1].lower() != BLANK_SCHEME
    return is_allowed and terms.is_iri(token[1:-1])


def _unescape(escape: re.Match[str]) -> str:
    if escape.lastindex is None:
        if escape[0] in _ESCAPED:
            return _ESCAPED[escape[0]]
    elif escape[1]:
        # Java and JavaScript programs write a character beyond U+FFFF as two escapes.
        return bytes.fromhex(escape[1] + escape[2]).decode("utf-16-be")
    elif (code := int(escape[escape.lastindex], 16)) < 0xD800 or 0xDFFF < code <= 0x10FFFF:
        return chr(code)
    raise ValueError(f"{shown(escape[0])} is not a valid escape")


def _resolve(reference: str, base: str) -> str:
    """Use the resolver that uploads go through; urllib's knows only some schemes."""
    if _NOT_RELATIVE.search(reference):
        raise ValueError("not a relative IRI")
    (quad,) = ox.parse(f"<x:> <x:> <{reference}> .", ox.RdfFormat.TURTLE, base_iri=base)
    return str(quad.object)[1:-1]


class Reader(Scanner):
    """A scanner that knows the BASE and PREFIX declarations in force."""

    def __init__(self, text: str, base: str) -> None:
        super().__init__(text)
        self.base = base
        self.prefixes: dict[str, str] = {}
        self.uses_rdf_12 = False
        self._known_iris: dict[str, Term] = {}
        self.room = limits.FREE_EXPANSION + limits.EXPANSION.most * len(text)
        """What is left to `spend`."""
        self.declarations = 0
        """How many it has read. Each can change what a token means."""

    @cached_property
    def hidden_prefix(self) -> str:
        """How the names of our own variables begin, and none of the user's."""
        if "?_" not in self.text and "$_" not in self.text:
            return "?_"
        return f"?_{blake2b(self.text.encode(), digest_size=8).hexdigest()}_"

    def spend(self, characters: int) -> None:
        """Account for text that an abbreviation stands for: a short request can spell a huge one."""
        self.room -= characters
        if self.room < 0:
            raise self.exceeded(limits.EXPANSION)

    def prologue(self) -> None:
        while self.kind in ("BASE", "PREFIX", "VERSION"):
            if self.accept("VERSION"):
                if self.token.startswith(('"""', "'''")):
                    raise self.expected("a version in single quotes or double ones")
                self.string()
            elif self.accept("BASE"):
                self.base = self._declared_iri()
            else:
                self.advance()
                prefix, _, local = self.token.partition(":")
                if self.kind != "name" or local:
                    raise self.expected("a prefix such as `ex:`")
                self.advance()
                self.prefixes[prefix] = self._declared_iri()
            self._known_iris = {}
            self.declarations += 1

    def _declared_iri(self) -> str:
        if self.kind != "iri":
            raise self.expected("an IRI in angle brackets")
        self._known_iris.pop(self.token, None)
        return self.iri()[1:-1]

    def variable(self) -> str:
        if self.kind != "variable":
            raise self.expected("a variable")
        self._check_size(self.token)
        return "?" + self.advance()[1:]

    def iri(self) -> Term:
        term = self._known_iris.get(self.token)
        if term is None:
            term = self._known_iris[self.token] = self._new_iri()
        self.spend(len(term))
        self.advance()
        return term

    def _new_iri(self) -> Term:
        if self.kind not in IRI_KINDS:
            raise self.expected("an IRI")
        self._check_size(self.token)
        try:
            value = self._expanded_name() if self.kind == "name" else self._absolute_iri()
            term = terms.iri(value)
        except (ValueError, SyntaxError) as cause:
            raise self.error(f"{shown(self.token)} is not a valid IRI") from cause
        if value[: len(BLANK_SCHEME)].lower() == BLANK_SCHEME:
            raise self.refusal(
                f"IRIs that start with {BLANK_SCHEME} are reserved",
                "Reach a blank node through a variable, by the triples around it.",
            )
        self._check_size(term)
        return term

    def _expanded_name(self) -> str:
        prefix, _, local = self.token.partition(":")
        if prefix not in self.prefixes:
            raise self.error(
                f"the prefix {shown(prefix + ':')} is not declared", hint="Declare it in a PREFIX line."
            )
        return self.prefixes[prefix] + local.replace("\\", "")

    def _absolute_iri(self) -> str:
        value = self.token[1:-1]
        if "\\" in value:
            if "\\'" in value:
                raise ValueError("only numeric escapes may stand in an IRI")
            value = _ESCAPE.sub(_unescape, value)
        if _SCHEME.match(value):
            return value
        self.spend(len(self.base))
        return _resolve(value, self.base)

    def constant(self, wanted: str) -> Term:
        """An IRI, a literal, or a triple term of those, spelled as it was written."""
        kind = self.kind
        if kind in IRI_KINDS:
            return self.iri()
        start = self.start
        if kind == "string":
            term = self.string() + self._tag_or_datatype()
        elif kind == "number":
            number = self.advance()
            datatype = "double" if "e" in number.lower() else "decimal" if "." in number else "integer"
            term = f'"{number}"^^<{XSD}{datatype}>'
        elif kind == "<<(":
            self.open("<<(")
            subject, predicate = self.constant("an IRI"), self.predicate()
            term = self.triple_term(subject, predicate, self.constant("an IRI or a literal"), start)
            self.close(")>>")
        elif kind in ("TRUE", "FALSE"):
            term = f'"{self.advance().lower()}"^^<{XSD}boolean>'
        else:
            raise self.expected(wanted)
        self._check_size(term, start)
        return term

    def predicate(self) -> Term:
        return RDF_TYPE if self.accept("a") else self.iri()

    def triple_term(self, subject: str, predicate: str, object_: str, origin: int) -> str:
        """Its parts may be variables."""
        if subject[0] == '"' or is_triple_term(subject):
            raise self.error(f"{shown(subject)} cannot be the subject of a triple term", origin)
        if len(leaves(object_)) // 2 >= limits.TERM_DEPTH.most:
            raise self.exceeded(limits.TERM_DEPTH)
        self.uses_rdf_12, term = True, terms.triple_term(subject, predicate, object_)
        self._check_size(term, origin)
        self.spend(len(term))
        return term

    def string(self) -> Term:
        if self.kind != "string":
            raise self.expected("a string")
        if is_canonical_string(self.token):
            return self.advance()
        quotes = 3 if self.token.startswith(('"""', "'''")) else 1
        value = with_line_feeds(self.token[quotes:-quotes])
        if "\\" in value:
            try:
                value = _ESCAPE.sub(_unescape, value)
            except ValueError as cause:
                raise self.error(str(cause), hint="Write a backslash in a string as two.") from cause
        term = terms.literal(value)
        self._check_size(term)
        self.advance()
        return term

    def _tag_or_datatype(self) -> str:
        if self.kind == "language":
            direction = self.token[-5:] if self.token.endswith(DIRECTIONS) else ""
            try:
                tag = ox.Literal("", language=self.token[1:].removesuffix(direction)).language
            except ValueError as cause:
                raise self.error(f"{shown(self.token)} is not a valid language tag") from cause
            self.advance()
            self.uses_rdf_12 |= bool(direction)
            return f"@{tag}{direction}"
        if not self.accept("^^"):
            return ""
        start, datatype = self.start, self.iri()
        if datatype in TAGGED_DATATYPES:
            raise self.error(f"a literal of type {datatype} is written with a language tag", start)
        return "" if datatype == _XSD_STRING else "^^" + datatype

    def _check_size(self, term: str, offset: int | None = None) -> None:
        if is_too_large(term):
            raise TooLarge(self.located(f"a term is over the limit of {MAX_TERM_BYTES:,} bytes", offset))
