"""pyoxigraph's parsers, and the checks that every format's triples must pass."""

import io
import re
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import IO, cast

import pyoxigraph as ox

from mms.errors import BadRdf
from mms.rdf.named_graphs import DEFAULT_GRAPH_NAMES, folded
from mms.rdf.reading import limits
from mms.rdf.reading.source import Source
from mms.rdf.terms import (
    BLANK_SCHEME,
    CLOSING,
    MAX_TERM_BYTES,
    RDF,
    Term,
    Triple,
    is_rdf_12,
    leaves,
    split,
)

RDF_12_HINT = "Only models hold RDF 1.2. Use plain language tags here, and no triple terms or annotations."

_GRAPHS_NAMED = 10
_RESERVED = f"<{BLANK_SCHEME}"
_NEEDS_TAG = (f'"^^<{RDF}langString>', f'"^^<{RDF}dirLangString>')
_SUSPECT_ENDINGS = (CLOSING, *_NEEDS_TAG)
_SURELY_SMALL = MAX_TERM_BYTES // 4
_PARSER_POSITION = re.compile(r"Parser error (?:at|between) line [^:]*: ")
_PREFIX_NAME = re.compile(r"(?:[A-Za-z](?:[A-Za-z0-9_.-]*[A-Za-z0-9_-])?)?")


@dataclass(frozen=True)
class Document:
    triples: set[Triple]
    """Blank nodes have the file's labels or random ones, and must be relabelled before they are stored."""

    prefixes: dict[str, str]
    """Those of the file's prefixes that Turtle and SPARQL can declare."""

    graph: Term | None = None
    """The name that a file of one graph gave it."""


class _Feed:
    """Pieces of UTF-8 as a file. A piece is taken only once the parser has used up the one before."""

    def __init__(self, pieces: Iterable[bytes]) -> None:
        self._pieces = filter(None, pieces)
        self._current = io.BytesIO()

    def read(self, size: int) -> bytes:
        if data := self._current.read(size):
            return data
        self._current = io.BytesIO(next(self._pieces, b""))
        return self._current.read(size)


@contextmanager
def parsing(
    pieces: Iterable[bytes], syntax: ox.RdfFormat, base: str, *, lenient: bool = False
) -> Iterator[ox.QuadParser]:
    """Give a parser, and translate what it raises inside the block."""
    try:
        yield ox.parse(cast(IO[bytes], _Feed(pieces)), syntax, base_iri=base, lenient=lenient)
    except SyntaxError as error:
        detail = shorten(_PARSER_POSITION.sub("", error.msg, count=1), 300)
        raise BadRdf(_visible(detail), error.lineno, error.offset) from error
    except MemoryError as error:
        # This is how pyoxigraph reports a token that overflows its buffer.
        if "buffer" not in str(error):
            raise
        raise limits.term_too_large() from error


def parse(pieces: Iterable[bytes], syntax: ox.RdfFormat, source: Source) -> Document:
    """Read the dataset that the pieces hold, or else their one graph, whether or not it has a name."""
    triples: set[Triple] = set()
    graphs: dict[Term | None, None] = {}
    graph: object = None
    name: Term | None = None
    may_name_graphs = syntax.supports_datasets
    allowance = limits.Budget(source.size).left
    with parsing(pieces, syntax, source.base) as parser:
        # This runs once for each triple, so the usual case makes no Python call.
        for quad in parser:
            if may_name_graphs:
                if quad.graph_name != graph:
                    graph = quad.graph_name
                    if source.is_dataset:
                        name = _checked_name(graph, source)
                    else:
                        graphs[_name_of(graph)] = None
                        if len(graphs) > _GRAPHS_NAMED:
                            break
                triple = str(quad.triple)
            else:
                triple = str(quad)
            length = len(triple)
            if length > _SURELY_SMALL or _RESERVED in triple.lower() or triple.endswith(_SUSPECT_ENDINGS):
                _check_terms(triple, source)
            if name:
                triple = _in_graph(triple, name)
                length = len(triple)
            allowance -= length
            if allowance < 0:
                raise limits.expands_too_far()
            triples.add(triple)
        prefixes = parser.prefixes
    if len(graphs) > 1:
        raise SeveralGraphs(list(graphs))
    declarable = {prefix: iri for prefix, iri in prefixes.items() if is_declarable(prefix, iri)}
    return Document(triples, declarable, next(iter(graphs), None))


class SeveralGraphs(BadRdf):
    hint = (
        "To keep a model's graphs apart, send the file to the branch's `/dataset`, or give it to `mms load`."
    )

    def __init__(self, graphs: list[Term | None]) -> None:
        names = [shorten(graph or "the default graph") for graph in graphs]
        more = " and more" if len(names) > _GRAPHS_NAMED else ""
        super().__init__(f"the file holds several graphs: {', '.join(names[:_GRAPHS_NAMED])}{more}")


def refuse_rdf_12(triples: Iterable[Triple]) -> None:
    """For what is not a model, such as the description of a resource."""
    for subject, predicate, object_ in map(split, sorted(filter(is_rdf_12, triples))):
        # The label of a blank node may end like a direction.
        if object_[0] != "_":
            what = "text with a base direction" if object_[0] == '"' else "a triple term"
            raise BadRdf(f"{_statement(subject, predicate)} has {what}, which is RDF 1.2", hint=RDF_12_HINT)


def shorten(text: str, most: int = 120) -> str:
    return text if len(text) <= most else f"{text[: most // 2]}...{text[-most // 2 :]}"


def without_position(error: BadRdf) -> str:
    return error.detail if error.line is None else error.detail.partition(": ")[2]


def _visible(text: str) -> str:
    """Spell out characters that cannot be seen, such as the byte-order mark where two files were joined."""
    return "".join(each if each.isprintable() else f"U+{ord(each):04X}" for each in text)


def _statement(subject: Term, predicate: Term) -> str:
    return f"{shorten(subject)} {shorten(predicate)}"


def _name_of(graph: object) -> Term | None:
    name = None if type(graph) is ox.DefaultGraph else str(graph)
    return None if name in DEFAULT_GRAPH_NAMES else name


def _checked_name(graph: object, source: Source) -> Term | None:
    if name := _name_of(graph):
        _check_scheme(name, source)
    return name


def _in_graph(triple: Triple, graph: Term) -> Triple:
    subject, predicate, object_ = triple.split(" ", 2)
    # It is all ASCII, so its length is its size.
    if len(both := folded(predicate, graph)) > MAX_TERM_BYTES:
        raise limits.term_too_large(f"the predicate {shorten(predicate)} with the graph {shorten(graph)}")
    return f"{subject} {both} {object_}"


def _check_terms(triple: Triple, source: Source) -> None:
    terms = subject, predicate, object_ = split(triple)
    if len(triple) > _SURELY_SMALL and any(len(term.encode()) > MAX_TERM_BYTES for term in terms):
        raise limits.term_too_large(f"a term of {_statement(subject, predicate)}")
    *inner, last = leaves(object_)
    limits.TERM_NESTING.check(len(inner) // 2)
    if last.endswith(_NEEDS_TAG):
        raise BadRdf(f"{_statement(subject, predicate)} has an rdf:langString without a language tag")
    if _RESERVED in triple.lower():
        last_or_datatype = last.rpartition('"')[2].removeprefix("^^")
        for term in (subject, predicate, *inner, last_or_datatype):
            _check_scheme(term, source)


def _check_scheme(term: Term, source: Source) -> None:
    if term[: len(_RESERVED)].lower() == _RESERVED:
        raise BadRdf(
            f"{shorten(term)} uses the scheme {BLANK_SCHEME} which is reserved for stored blank nodes",
            *source.find(BLANK_SCHEME),
            hint="Use another scheme, or write a blank node as `_:name`.",
        )


def is_declarable(name: str, iri: str) -> bool:
    try:
        ox.NamedNode(iri)
    except ValueError:
        return False
    return _PREFIX_NAME.fullmatch(name) is not None and not iri.startswith(BLANK_SCHEME)
