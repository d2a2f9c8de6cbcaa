"""SPARQL queries."""

from collections.abc import Container, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from itertools import chain, count
from typing import Literal, NamedTuple, TypeAlias

from mms.errors import BadSparql, DatasetNotAllowed
from mms.rdf.sparql.engine_text import Output
from mms.rdf.sparql.graph_name import OnlyGraph
from mms.rdf.sparql.lexer import position, shown, token_at
from mms.rdf.sparql.paths import write_group
from mms.rdf.sparql.patterns import PatternParser
from mms.rdf.sparql.term_reader import IRI_KINDS, Reader
from mms.rdf.sparql.triples import TriplePattern, TriplesParser
from mms.rdf.terms import Term

Form: TypeAlias = Literal["SELECT", "ASK", "CONSTRUCT", "DESCRIBE"]

_PROLOGUE_LINES = 2


class Subquery(NamedTuple):
    """The text from `line` on, counted from 0, is a subquery when `opening` is put before it."""

    line: int
    outer: str
    """What goes between the earlier lines and a group that holds the subquery."""
    opening: str


def whole_select(columns: Iterable[str]) -> Subquery:
    return Subquery(_PROLOGUE_LINES, f"SELECT {' '.join(columns)}", "")


@dataclass(frozen=True)
class Query:
    form: Form
    text: str
    """What the engine gets. It is an ASK or a SELECT, since Fuseki streams no other form.

    For CONSTRUCT, its rows fill `template`. For DESCRIBE, every bound cell is a resource to describe.
    """
    described: tuple[Term, ...]
    """The IRIs that a DESCRIBE names itself."""
    source: str = field(repr=False)
    origins: tuple[int, ...] = field(repr=False)
    """For each line of `text`, the offset in `source` that it stems from."""
    subquery: Subquery = field(repr=False)
    template: tuple[TriplePattern, ...] = ()
    prefixes: Mapping[str, str] = field(default_factory=dict, repr=False)
    """Those that `source` declares."""
    literals: Literal["raw", "plain", "unusual"] = "raw"

    def interruptible_text(self, graph: str | None = None) -> str:
        """The same query on the same lines, in a form that Fuseki can always time out.

        Jena 5 cannot be stopped while it plans, and it plans a branch of a UNION only once the query runs.
        With a `graph`, it reads that named graph in place of the default graph.
        """
        line, outer, opening = self.subquery
        *before, rest = self.text.split("\n", line)
        group = f"GRAPH <{graph}> {{ {opening} {rest} }}" if graph else f"{opening} {rest}"
        return "\n".join([*before, f"{outer} {{ {{ {group} }} UNION {{ FILTER(false) }} }}"])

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


def finish_query(out: Output, form: Form, subquery: Subquery, described: tuple[Term, ...] = ()) -> Query:
    tokens, origins = zip(*out.lines, strict=True)
    return Query(
        form, "\n".join(tokens), described, out.reader.text, origins, subquery, prefixes=out.reader.prefixes
    )


def _unused_variable(taken: Container[str]) -> str:
    return next(name for n in count() if (name := f"?_{n}") not in taken)


def parse_query(text: str, base: str, name: str | None = None) -> Query:
    """Check a query and rewrite it. `base` is the default BASE, and by default the only graph's `name`."""
    reader = Reader(text, base)
    reader.prologue()
    graph = OnlyGraph(reader, name or base)
    out = start_query(reader)
    patterns = PatternParser(out, graph)
    match reader.kind:
        case "SELECT":
            return _select(out, patterns, graph)
        case "ASK":
            return _ask(out, patterns, graph)
        case "CONSTRUCT":
            return _construct(out, patterns, graph)
        case "DESCRIBE":
            return _describe(out, patterns, graph)
        case _:
            raise reader.expected("SELECT, ASK, CONSTRUCT or DESCRIBE")


def _end(reader: Reader, patterns: PatternParser, columns: Sequence[str] = ()) -> set[str]:
    """Return the variables that may be selected."""
    visible = patterns.modifiers(columns)
    if reader.kind != "end":
        raise reader.expected("the end of the query")
    return visible


def _dataset(reader: Reader, graph: OnlyGraph) -> None:
    while reader.kind == "FROM":
        start = reader.start
        reader.advance()
        reader.accept("NAMED")
        if not graph.is_named_next():
            raise DatasetNotAllowed(reader.located(f"FROM may name only {graph.term}", start))


def _select(out: Output, patterns: PatternParser, graph: OnlyGraph) -> Query:
    columns = patterns.projection()
    _dataset(out.reader, graph)
    patterns.where()
    _end(out.reader, patterns, columns)
    return finish_query(out, "SELECT", whole_select(columns))


def _ask(out: Output, patterns: PatternParser, graph: OnlyGraph) -> Query:
    out.copy("ASK")
    _dataset(out.reader, graph)
    body = len(out.lines)
    patterns.where()
    _end(out.reader, patterns)
    # `SELECT *` may not stand with GROUP BY.
    return finish_query(out, "ASK", Subquery(body, "", f"SELECT (1 AS {_unused_variable(out.variables)})"))


def _construct(out: Output, patterns: PatternParser, graph: OnlyGraph) -> Query:
    reader, head = out.reader, len(out.lines)
    reader.advance()
    if reader.kind == "{":
        template = _template(reader)
        _dataset(reader, graph)
        patterns.where()
    else:
        _dataset(reader, graph)
        reader.expect("WHERE")
        start, template = reader.start, _template(reader)
        write_group(out, template, start)
    visible = _end(reader, patterns)
    return replace(select_for(template, visible, out, head), form="CONSTRUCT", template=tuple(template))


def _template(reader: Reader) -> list[TriplePattern]:
    reader.open("{")
    triples = TriplesParser(reader).block()
    reader.close("}")
    return triples


def select_for(templates: Iterable[TriplePattern], visible: Container[str], out: Output, head: int) -> Query:
    """Put a projection of the visible variables that the templates use before line `head`."""
    parts = dict.fromkeys(chain.from_iterable(templates))
    used = [part for part in parts if part in visible]
    # SELECT needs a column, and `*` would fetch every variable.
    columns = used or [_unused_variable(out.variables | parts.keys())]
    projection = used or ["(", "1", "AS", *columns, ")"]
    origin = out.lines[head][1]
    out.lines[head:head] = [(token, origin) for token in ("SELECT", *projection)]
    return finish_query(out, "SELECT", whole_select(columns))


def _describe(out: Output, patterns: PatternParser, graph: OnlyGraph) -> Query:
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
    _end(reader, patterns, list(selected))
    if selected:
        out.lines[head:head] = [(token, origin) for token in selected]
    else:
        del out.lines[head:]
        out.write("?none", "{", "}", "LIMIT", "0")
    return finish_query(out, "DESCRIBE", whole_select(selected or ["?none"]), tuple(described))
