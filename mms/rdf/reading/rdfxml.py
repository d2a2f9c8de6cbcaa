"""RDF/XML, read by expat and handed to pyoxigraph as plain elements and text.

On its own, pyoxigraph accepts a file that is cut short, takes any XML for RDF, keeps CRLF in literals,
refuses many legal entity declarations and gives no positions.
"""

import re
from collections.abc import Iterator
from typing import NoReturn, TypeAlias
from urllib.parse import urljoin
from xml.parsers import expat

import pyoxigraph as ox

from mms.errors import BadRdf, LimitExceeded, NotAllowed
from mms.rdf.reading import limits, quads, xml_rdf_12
from mms.rdf.reading.quads import Document
from mms.rdf.reading.source import ABSOLUTE_IRI, Source
from mms.rdf.reading.xml_rdf_12 import PLAIN, Dialect, Setting
from mms.rdf.reading.xml_text import Namespaces, XmlLiteral, escape_text, start_tag
from mms.rdf.terms import MAX_TERM_BYTES, RDF

_LATE_DECLARATION = re.compile(rb"\A(\s+)(<\?xml\s[^>]*>)")
_SHORTEST_NODE = len("<a/>")
_REFERENCE = re.compile(r"&([^\s&#;]+);")
_PREDEFINED = dict.fromkeys(("amp", "apos", "gt", "lt", "quot"), 1)
_AMPLIFICATION_ERROR = 43
"""expat's XML_ERROR_AMPLIFICATION_LIMIT_BREACH, which not every Python names."""


def read(source: Source) -> Document:
    rewriter = _Rewriter(source)
    try:
        document = quads.parse(rewriter.pieces(), ox.RdfFormat.RDF_XML, source)
    except BadRdf as error:
        if error.line is not None:
            raise
        raise BadRdf(error.detail, *rewriter.position, hint=error.hint) from error
    return Document(rewriter.dialect.mended(document.triples), rewriter.prefixes)


_Scope: TypeAlias = tuple[Namespaces, str, str, Setting, bool]
"""An open element's namespaces, base, language and setting, and whether those inside it are properties."""


class _Rewriter:
    def __init__(self, source: Source) -> None:
        self.position = (1, 1)
        """Of the tag that pyoxigraph was last given."""
        self.dialect = Dialect()
        self.prefixes: dict[str, str] = {}
        """The root's. Writers make up names for the namespaces that they declare further down."""
        self._source = source
        self._budget = limits.Budget(source.size)
        self._entity_lengths = dict(_PREDEFINED)
        self._open: list[_Scope] = []
        self._outside: _Scope = (Namespaces({}), source.base, "", PLAIN, False)
        self._follows_end_tag = False
        self._declared_attributes = 0
        # This starts below zero by as many elements and attributes as the file has room to spell out.
        self._added_nodes = -(source.size // _SHORTEST_NODE)
        self._literal: XmlLiteral | None = None
        self._text: list[str] = []
        self._text_length = 0
        self._tags: list[tuple[str, tuple[int, int]]] = []

        self._expat = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartDoctypeDeclHandler = self._doctype
        parser.EntityDeclHandler = self._entity
        parser.AttlistDeclHandler = self._attribute_declaration
        parser.NotStandaloneHandler = self._not_standalone
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._characters
        parser.CommentHandler = self._comment
        parser.ProcessingInstructionHandler = self._instruction

    def pieces(self) -> Iterator[bytes]:
        """Yield one tag at a time, so that `position` follows pyoxigraph's progress."""
        fed = 0
        for data in self._source.encoded():
            if not fed:
                # Pasted text often begins with a blank line, which XML allows only after the declaration.
                data = _LATE_DECLARATION.sub(rb"\2\1", data)
            fed += len(data)
            yield from self._rewrite(data, is_last=False)
            # expat scans an unfinished tag or comment again with each chunk. Later versions put that
            # off until the input has doubled, hence the margin.
            if fed - self._expat.CurrentByteIndex > 2 * limits.MAX_TOKEN_CHARACTERS:
                raise limits.term_too_large()
        yield from self._rewrite(b"", is_last=True)

    def _rewrite(self, data: bytes, *, is_last: bool) -> Iterator[bytes]:
        try:
            self._expat.Parse(data, is_last)
        except LimitExceeded as error:
            raise LimitExceeded(f"line {self._here()[0]}: {error.detail}") from error
        except expat.ExpatError as error:
            if error.code == _AMPLIFICATION_ERROR:
                raise LimitExceeded("XML entities expand the file to more than 100 times its size") from error
            problem = (
                "the file ends inside an element" if is_last and self._open else expat.ErrorString(error.code)
            )
            raise BadRdf(f"the XML is not well-formed: {problem}", error.lineno, error.offset + 1) from error
        tags, self._tags = self._tags, []
        for tag, self.position in tags:
            yield tag.encode()

    def _here(self) -> tuple[int, int]:
        return self._expat.CurrentLineNumber, self._expat.CurrentColumnNumber + 1

    def _doctype(self, _name: str, system_id: str | None, _public_id: str | None, _has_subset: int) -> None:
        if system_id is not None:
            self._refuse_external(f"the DTD {quads.shorten(system_id)}")

    def _not_standalone(self) -> int:
        # Otherwise expat would drop references to undeclared entities without a word.
        self._refuse_external("an external DTD or a parameter entity")

    def _entity(self, name: str, is_parameter: int, value: str | None, *_: str | None) -> None:
        if value is None or is_parameter:
            self._refuse_external(f"the {'parameter' if is_parameter else 'external'} entity {name[:80]}")
        length = len(value)
        for reference in _REFERENCE.findall(value):
            if reference not in self._entity_lengths:
                raise BadRdf(f"the entity {reference[:80]} is used before it is declared", *self._here())
            length += self._entity_lengths[reference]
        self._entity_lengths[name] = length
        limits.ENTITY_LENGTH.check(length)
        limits.XML_ENTITIES.check(len(self._entity_lengths) - len(_PREDEFINED))

    def _attribute_declaration(self, *_: object) -> None:
        # expat compares each with all before it.
        self._declared_attributes += 1
        limits.XML_DECLARED_ATTRIBUTES.check(self._declared_attributes)

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        limits.XML_NESTING.check(len(self._open) + 1)
        self._added_nodes += 1 + len(attributes)
        limits.XML_ADDED_NODES.check(self._added_nodes)
        namespaces, base, language, outer, is_property = self._open[-1] if self._open else self._outside
        holds_properties = not is_property
        if attributes:
            limits.XML_ATTRIBUTES.check(len(attributes))
            # Each attribute can make a triple that repeats the longest of them.
            self._budget.spend(len(attributes) * max(map(len, attributes.values())))
            namespaces = namespaces.extended(attributes)
        if not self._open:
            self._check_root(name, attributes, namespaces)
            holds_properties = (namespaces.of(name), name.rpartition(":")[2]) != (RDF, "RDF")
            self.prefixes = {
                prefix: iri
                for prefix, iri in namespaces.by_prefix.items()
                if quads.is_declarable(prefix, iri) and prefix != "xml" and (prefix, iri) != ("", RDF)
            }
        if self._literal:
            self._open.append((namespaces, base, language, outer, False))
            self._add_text(self._literal.start(name, attributes, namespaces))
            return
        if "xml:base" in attributes:
            base = attributes["xml:base"] = self._resolve_base(base, attributes["xml:base"])
        setting, keys = outer, [key for key in attributes if key.endswith(xml_rdf_12.ATTRIBUTES)]
        try:
            if keys or outer.triple_terms:
                # pyoxigraph would gather any number of triples before it complains.
                if outer.triple_terms and self._follows_end_tag:
                    raise xml_rdf_12.several_triples()
                setting = self.dialect.enter(outer, attributes, namespaces, is_property=is_property)
            if "xml:lang" in attributes or (language and setting is not outer):
                language = attributes.get("xml:lang", language)
                attributes["xml:lang"] = self.dialect.tag(language, setting)
        except BadRdf as error:
            raise BadRdf(error.detail, *self._here(), hint=error.hint) from error
        for key in keys:
            if key.endswith(":parseType") and namespaces.of(key) == RDF:
                holds_properties |= attributes[key] == "Resource"
                self._apply_parse_type(key, attributes)
        self._open.append((namespaces, base, language, setting, holds_properties))
        self._follows_end_tag = False
        self._emit(start_tag(name, attributes.items()))

    def _resolve_base(self, outer: str, written: str) -> str:
        """pyoxigraph takes only an absolute xml:base."""
        try:
            base = written if ABSOLUTE_IRI.match(written) else urljoin(outer, written)
        except ValueError as error:
            raise BadRdf(f"{quads.shorten(written)!r} is not a valid xml:base", *self._here()) from error
        limits.NAMESPACE_LENGTH.check(len(base))
        return base

    def _apply_parse_type(self, key: str, attributes: dict[str, str]) -> None:
        if attributes[key] not in ("Resource", "Collection", "Triple"):
            # pyoxigraph would copy every namespace of the file into the literal.
            del attributes[key]
            attributes[key.replace(":parseType", ":datatype")] = f"{RDF}XMLLiteral"
            self._literal = XmlLiteral()

    def _end(self, name: str) -> None:
        self._open.pop()
        if self._literal and self._literal.is_inside_element:
            self._add_text(self._literal.end(name))
        else:
            self._literal, self._follows_end_tag = None, True
            self._emit(f"</{name}>")

    def _characters(self, text: str) -> None:
        self._add_text(escape_text(text) if self._literal else text)

    def _comment(self, text: str) -> None:
        if self._literal:
            self._add_text(f"<!--{text}-->")

    def _instruction(self, target: str, data: str) -> None:
        if self._literal:
            self._add_text(f"<?{target} {data}?>" if data else f"<?{target}?>")

    def _add_text(self, text: str) -> None:
        self._text.append(text)
        self._text_length += len(text)
        if self._text_length > MAX_TERM_BYTES:
            raise limits.term_too_large(f"the text at line {self._here()[0]}")

    def _emit(self, tag: str) -> None:
        if self._text:
            tag = escape_text("".join(self._text)) + tag
            self._text, self._text_length = [], 0
        self._budget.spend(len(tag))
        self._tags.append((tag, self._here()))

    def _check_root(self, name: str, attributes: dict[str, str], namespaces: Namespaces) -> None:
        """RDF/XML may leave out rdf:RDF, but then nearly any XML would parse, so ask for a sign of RDF."""
        names = [name, *(key for key in attributes if ":" in key)]
        if not any(namespaces.of(candidate) == RDF for candidate in names):
            raise BadRdf(
                f"this is XML, not RDF/XML: its root is <{quads.shorten(name)}>, "
                f"not RDF in the namespace {RDF}",
                *self._here(),
                hint="Save or download the model as RDF/XML or Turtle.",
            )

    def _refuse_external(self, what: str) -> NoReturn:
        raise NotAllowed(
            f"line {self._here()[0]}: the file refers to {what}, which the service never loads",
            hint='Declare each entity in the file itself, as in <!ENTITY ex "http://example.org/">.',
        )
