"""SPARQL queries."""

from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from mms.errors import BadSparql, DatasetNotAllowed
from mms.rdf.sparql import limits
from mms.rdf.sparql.output import Output
from mms.rdf.sparql.paths import write_triples
from mms.rdf.sparql.patterns import PatternParser
from mms.rdf.sparql.reader import IRI_KINDS, Reader
from mms.rdf.sparql.tokens import position, shown, token_at
from mms.rdf.sparql.triples import TriplePattern, TriplesParser
from mms.rdf.terms import Term

Form: TypeAlias = Literal["SELECT", "ASK", "CONSTRUCT", "DESCRIBE"]


@dataclass(frozen=True)
class Query:
    form: Form
    text: str
    """What the engine gets. For DESCRIBE, a SELECT whose every bound cell is a resource to describe."""
    described: tuple[Term, ...]
    """The IRIs that a DESCRIBE names itself."""
    source: str = field(repr=False)
    origins: tuple[int, ...] = field(repr=False)
    """For each line of `text`, the offset in `source` that it stems from."""

    def syntax_error(self, message: str, line: int | None) -> BadSparql:
        """Restate an engine's complaint about a line of `text` in terms of what the user wrote."""
        if line is None:
            return BadSparql("the store refused the query")
        offset = self.origins[min(max(line, 1), len(self.origins)) - 1]
        return BadSparql(f"unexpected {shown(token_at(self.source, offset))}", *position(self.source, offset))


def start_query(reader: Reader) -> Output:
    out = Output(reader)
    reader.spend(len(reader.base))
    out.write("BASE", f"<{reader.base}>")
    return out


def finish_query(out: Output, form: Form, described: tuple[Term, ...] = ()) -> Query:
    tokens, origins = zip(*out.lines, strict=True)
    return Query(form, "\n".join(tokens), described, out.reader.text, origins)


def unused_variable(out: Output) -> str:
    return next(name for n in range(len(out.variables) + 1) if (name := f"?_{n}") not in out.variables)


def parse_query(text: str, base: str) -> Query:
    """Check a query and rewrite it. `base` is the default BASE, and the name of the only graph."""
    reader = Reader(text, base)
    reader.prologue()
    graph = f"<{base}>"
    out = start_query(reader)
    patterns = PatternParser(out, graph)
    form: Form
    match reader.kind:
        case "SELECT":
            form = "SELECT"
            patterns.projection()
            _dataset(reader, graph)
            patterns.where()
        case "ASK":
            form = "ASK"
            out.copy("ASK")
            _dataset(reader, graph)
            patterns.where()
        case "CONSTRUCT":
            form = "CONSTRUCT"
            _construct(out, patterns, graph)
        case "DESCRIBE":
            return _describe(out, patterns, graph)
        case _:
            raise reader.expected("SELECT, ASK, CONSTRUCT or DESCRIBE")
    _end(reader, patterns)
    return finish_query(out, form)


def _end(reader: Reader, patterns: PatternParser) -> None:
    patterns.modifiers()
    if reader.kind != "end":
        raise reader.expected("the end of the query")


def _dataset(reader: Reader, graph: Term) -> None:
    while reader.kind == "FROM":
        start = reader.start
        reader.advance()
        reader.accept("NAMED")
        if reader.iri() != graph:
            raise DatasetNotAllowed(reader.located(f"FROM may name only {graph}", start))


def _construct(out: Output, patterns: PatternParser, graph: Term) -> None:
    reader = out.reader
    out.copy("CONSTRUCT")
    if reader.kind == "{":
        _template(out)
        _dataset(reader, graph)
        patterns.where()
    else:
        _dataset(reader, graph)
        out.copy("WHERE")
        out.count(limits.PATTERNS, len(_template(out)))


def _template(out: Output) -> list[TriplePattern]:
    out.open("{")
    start = out.reader.start
    # Oxigraph would refuse a label that the template shares with the pattern.
    triples = [
        (_own_label(subject), predicate, _own_label(object_))
        for subject, predicate, object_ in TriplesParser(out.reader).block()
    ]
    write_triples(out, triples, start)
    out.close("}")
    return triples


def _own_label(part: str) -> str:
    return part + "t" if part[0] == "_" else part


def _describe(out: Output, patterns: PatternParser, graph: Term) -> Query:
    reader = out.reader
    out.write("SELECT")
    reader.advance()
    head, origin = len(out.lines), reader.start
    selected: dict[str, None] = {}
    described: dict[Term, None] = {}
    if reader.accept("*"):
        selected["*"] = None
    else:
        while reader.kind == "variable" or reader.kind in IRI_KINDS:
            if reader.kind == "variable":
                selected[out.read_variable()] = None
            else:
                described[reader.iri()] = None
        if not selected and not described:
            raise reader.expected("a variable, an IRI or `*`")
    _dataset(reader, graph)
    if reader.kind in ("WHERE", "{"):
        patterns.where()
    else:
        out.write("{", "}")
    _end(reader, patterns)
    if selected:
        out.lines[head:head] = [(token, origin) for token in selected]
    else:
        del out.lines[head:]
        out.write("?none", "{", "}", "LIMIT", "0")
    return finish_query(out, "DESCRIBE", tuple(described))
