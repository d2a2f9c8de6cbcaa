"""Turtle and its relatives: N-Triples, TriG and N-Quads."""

import itertools
import re
from collections.abc import Generator, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NoReturn

import pyoxigraph as ox

from mms.errors import BadRdf
from mms.rdf.decoding import with_line_feeds
from mms.rdf.reading import limits, quads
from mms.rdf.reading.quads import Document
from mms.rdf.reading.source import ABSOLUTE_IRI, Source
from mms.rdf.terms import iri

# Tokens are matched more loosely than the grammar allows, so the scanner loses its place only after an
# error at which the parser stops. Every repeat is possessive, which keeps the time linear.
_STRING = r"""
    "(?:[^"\\]++|\\.)++" | ""(?=[^"]) | "{3}(?:[^"\\]++|\\.|"(?!""))*+"{3}
  | '(?:[^'\\]++|\\.)++' | ''(?=[^']) | '{3}(?:[^'\\]++|\\.|'(?!''))*+'{3}
"""
_PLAIN = r"""[^<>"'\#\\\[\]()~{|@pPbB]*+"""
_KEYWORD = r"(?:@(?:prefix|base)(?![\w-])|(?<![\w:-])(?i:prefix|base)(?![\w:-]))"
_UNREMARKABLE = re.compile(
    rf"""{_PLAIN} (?:
        (?: <(?!<)[^>]*+> | {_STRING} | (?!{_KEYWORD})[pPbB] | \#[^\r\n]*+[\r\n] | \\. | \{{(?=[^|])
          | (?!{_KEYWORD})@(?![A-Za-z0-9]++(?:-[A-Za-z0-9]++)*+--) | >(?=[^>]) | \|(?=[^}}])
        ) {_PLAIN}
    )*+""",
    re.VERBOSE | re.DOTALL | re.ASCII,
)
_GAP = r"(?:\s++|\#[^\r\n]*+)*+"
_DIRECTIVE = re.compile(
    rf"""(?P<keyword>{_KEYWORD}) {_GAP} (?:(?![.,;}}])[^\s<>"'\#:\\()\[\]@~{{]*+:? {_GAP})?+
         (?: <(?P<iri>[^<>]*+)> {_GAP} | (?P<unfinished><[^<>]*+\Z) )?""",
    re.VERBOSE | re.ASCII,
)
_RDF_12 = re.compile(r"<<|>>|~|\{\||\|\}|@[A-Za-z0-9-]+")
_TRIPLE_LEVELS = {"<<": 1, ">>": -1}
_ANNOTATION_LEVELS = {"{|": 1, "|}": -1}
_WORD_AT_END = re.compile(r"[@A-Za-z0-9:]{0,7}\Z")
_END_OF_STATEMENT = re.compile(r"""[\s>"\])]\.""")
_CONFLICT_MARK = "<<<<<<< "
_VERSION = re.compile(r'(?<=[\r\n])[ \t]*+VERSION[ \t]*+"[\w.-]*+"')
_LONGEST_VERSION = 100


def read(source: Source, syntaxes: Sequence[ox.RdfFormat]) -> Document:
    """Try the syntaxes in turn. If none fits, the error is that of the one that got furthest."""
    errors: list[BadRdf] = []
    for text, syntax in _attempts(source, syntaxes):
        try:
            return quads.parse(_Scanner(text).pieces(), syntax, source)
        except BadRdf as error:
            if not isinstance(error.__cause__, SyntaxError):
                raise
            # The tracebacks would keep the triples of the failed attempt in memory.
            error.__cause__ = error.__context__ = None
            errors.append(error.with_traceback(None))
    raise max(errors, key=lambda error: (error.line or 0, error.column or 0))


def _attempts(source: Source, syntaxes: Sequence[ox.RdfFormat]) -> Iterator[tuple[Source, ox.RdfFormat]]:
    for syntax in syntaxes:
        yield source, syntax
    # This comes last, so that only a file with the directive pays for the search.
    if ox.RdfFormat.N_QUADS in syntaxes and source.find("VERSION")[0]:
        yield replace(source, chunks=_WithoutVersions(source.chunks)), ox.RdfFormat.N_QUADS


def read_with_prefixes(source: Source, prefixes: Mapping[str, str]) -> Document:
    preamble = "".join(f"PREFIX {name}: {iri(value)} " for name, value in prefixes.items()) + "\n"
    pieces = itertools.chain([preamble.encode()], _Scanner(source, takes_rdf_12=False).pieces())
    try:
        document = quads.parse(pieces, ox.RdfFormat.TURTLE, source)
    except BadRdf as error:
        if error.line is None or not isinstance(error.__cause__, SyntaxError):
            raise
        raise BadRdf(quads.without_position(error), error.line - 1, error.column) from error
    # The scanner misses a direction that the end of a chunk cuts from its language.
    quads.refuse_rdf_12(document.triples)
    return document


@dataclass(frozen=True)
class _LineFeeds:
    chunks: Iterable[str]

    def __iter__(self) -> Iterator[str]:
        held = ""
        for chunk in self.chunks:
            text = held + chunk
            held = "\r" if text.endswith("\r") else ""
            yield with_line_feeds(text.removesuffix("\r"))
        yield with_line_feeds(held)


@dataclass(frozen=True)
class _WithoutVersions:
    """Blanks out the directive VERSION, which pyoxigraph does not know in N-Quads."""

    chunks: Iterable[str]

    def __iter__(self) -> Iterator[str]:
        # The first character of `held` has been passed on. It shows whether a line begins after it.
        held = "\n"
        for chunk in self.chunks:
            text = held + chunk
            if "VERSION" in text:
                text = _VERSION.sub(lambda directive: " " * len(directive[0]), text)
            end = max(1, len(text) - _LONGEST_VERSION)
            yield text[1:end]
            held = text[end - 1 :]
        yield held[1:]


class _Scanner:
    """Passes text on once it is known to be safe, with LF for each line end, and mends directives' dots.

    Nesting must be bounded here, because pyoxigraph overflows the stack on deep triple terms.
    """

    def __init__(self, source: Source, *, takes_rdf_12: bool = True) -> None:
        self._takes_rdf_12 = takes_rdf_12
        self._source = replace(source, chunks=_LineFeeds(source.chunks))
        self._budget = limits.Budget(source.size)
        self._base_length = len(source.base)
        self._depth = self._triple_depth = 0
        self._offset = 0

    def pieces(self) -> Iterator[bytes]:
        rest, has_line_breaks = "", False
        for chunk in self._source.chunks:
            has_line_breaks = has_line_breaks or "\n" in chunk
            text = rest + chunk
            # A keyword may be cut in two by the end of the chunk.
            word = _WORD_AT_END.search(text, max(0, len(text) - 7))
            end = word.start() if word else len(text)
            rest = (yield from self._scan(text[:end], is_last=False)) + text[end:]
            if len(rest) > limits.MAX_TOKEN_CHARACTERS:
                # The parser may find a plainer cause, such as a missing quote.
                yield rest.encode()
                raise limits.term_too_large()
        rest = yield from self._scan(rest, is_last=True)
        if not has_line_breaks and rest.startswith("#") and _END_OF_STATEMENT.search(rest):
            raise BadRdf(
                "the file has no line breaks, so this comment swallows the statements after it",
                *self._source.position(self._offset),
                hint="With curl, send the file with --data-binary: -d removes line breaks.",
            )
        yield rest.encode()

    def _scan(self, text: str, *, is_last: bool) -> Generator[bytes, None, str]:
        """Yield the text up to its last whole token, and return the rest."""
        sent = at = 0
        while (at := _skip(text, at)) < len(text):
            if text[at] in "[(":
                self._depth += 1
                if self._depth > limits.TURTLE_NESTING.most:
                    yield text[sent:at].encode()
                    self._check(limits.TURTLE_NESTING, self._depth, at)
                at += 1
            elif text[at] in "])":
                self._depth -= 1
                at += 1
            elif directive := _DIRECTIVE.match(text, at):
                if directive.end() == len(text) and not is_last:
                    break
                if directive["iri"] is not None:
                    self._measure(directive)
                    if self._lacks_dot(directive):
                        # SPARQL's spelling takes no dot and is as long, so positions stay as they were.
                        yield f"{text[sent:at]} ".encode()
                        sent = at + 1
                at = directive.end("keyword")
            elif newer := _RDF_12.match(text, at):
                if not is_last and _CONFLICT_MARK.startswith(text[at : at + len(_CONFLICT_MARK) + 1]):
                    break
                # The parser goes first, as it may find an earlier fault.
                if self._is_at_fault(newer):
                    yield text[sent:at].encode()
                    self._refuse(newer)
                at = newer.end()
            else:
                break
        yield text[sent:at].encode()
        self._offset += at
        return text[at:]

    def _is_at_fault(self, token: re.Match[str]) -> bool:
        """Also counts the levels that a token of RDF 1.2 opens or closes."""
        self._triple_depth += _TRIPLE_LEVELS.get(token[0], 0)
        self._depth += _ANNOTATION_LEVELS.get(token[0], 0)
        return (
            self._triple_depth > limits.TERM_NESTING.most
            or self._depth > limits.TURTLE_NESTING.most
            or token.string.startswith(_CONFLICT_MARK, token.start())
            or not (self._takes_rdf_12 or token[0] in (">>", "|}"))
        )

    def _refuse(self, token: re.Match[str]) -> NoReturn:
        at = token.start()
        where = self._source.position(self._offset + at)
        if token.string.startswith(_CONFLICT_MARK, at):
            hint = "Settle the conflict in the file, and remove its marks."
            raise BadRdf("the file holds the marks of a merge conflict", *where, hint=hint)
        self._check(limits.TERM_NESTING, self._triple_depth, at)
        self._check(limits.TURTLE_NESTING, self._depth, at)
        what = "directional language tags" if token[0][0] == "@" else "triple terms and annotations"
        raise BadRdf(f"{what} are RDF 1.2", *where, hint=quads.RDF_12_HINT)

    def _lacks_dot(self, directive: re.Match[str]) -> bool:
        # Inside a list, `"text"@base <iri>` is a language tag and the next member.
        is_turtle_style = self._depth == 0 and directive["keyword"].startswith("@")
        return is_turtle_style and not directive.string.startswith(".", directive.end())

    def _measure(self, directive: re.Match[str]) -> None:
        written = directive["iri"]
        length = len(written) + (0 if ABSOLUTE_IRI.match(written) else self._base_length)
        self._check(limits.NAMESPACE_LENGTH, length, directive.start())
        self._budget.spend(length)
        if directive["keyword"].lower().endswith("base") and self._depth == 0:
            self._base_length = length

    def _check(self, limit: limits.Limit, count: int, at: int) -> None:
        if count > limit.most:
            line, column = self._source.position(self._offset + at)
            raise limit.exceeded(f"line {line}, column {column}: ")


def _skip(text: str, start: int) -> int:
    match = _UNREMARKABLE.match(text, start)
    return match.end() if match else start
