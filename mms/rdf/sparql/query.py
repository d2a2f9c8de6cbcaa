"""SPARQL queries."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from itertools import chain
from typing import Any, Literal, TypeAlias

from mms.errors import NotAllowed
from mms.rdf.sparql import functions, limits
from mms.rdf.sparql.graph_names import Dataset, GraphNames, NameReader
from mms.rdf.sparql.lexer import shown
from mms.rdf.sparql.parse_state import ParseState
from mms.rdf.sparql.paths import block_of
from mms.rdf.sparql.patterns import PatternParser
from mms.rdf.sparql.scopes import in_scope
from mms.rdf.sparql.selects import SelectParser, with_witnesses
from mms.rdf.sparql.syntax import Group, Select, Variable, variables_in, walk
from mms.rdf.sparql.term_reader import IRI_KINDS, Reader
from mms.rdf.sparql.triples import TriplePattern, TriplesParser
from mms.rdf.terms import Term
from mms.rdf.traits import Traits

Form: TypeAlias = Literal["SELECT", "ASK", "CONSTRUCT", "DESCRIBE"]


@dataclass(frozen=True)
class Query:
    """An engine gets it as an ASK or a SELECT, since Fuseki streams no other form."""

    form: Form
    select: Select
    """For CONSTRUCT, its rows fill `template`. For DESCRIBE, every bound cell is a resource to describe."""
    base: str
    state: ParseState = field(repr=False, compare=False)
    names: GraphNames
    dataset: Dataset | None = None
    """None for the model's own graphs."""
    names_its_graph: bool = False
    """Whether `GRAPH ?g` finds the default graph under the version's IRI, if there is no named graph."""
    described: tuple[Term, ...] = ()
    """The IRIs that a DESCRIBE names itself."""
    template: tuple[TriplePattern, ...] = ()
    traits: Traits | None = None
    """What the data may hold. None if it has no masks, as records have none."""
    store_graphs: tuple[str, ...] = ()
    """Those that InStore names."""
    reads_index: bool = False
    """Whether the rows of mms.rdf.graph_index must be in the engine's default graph too."""

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle recurses, but not into what it has written already. So it gets the deepest nodes first."""
        return _unpickled, (list(walk(self.select))[::-1], vars(self))

    @property
    def prefixes(self) -> Mapping[str, str]:
        """Those that its text declares."""
        return self.state.reader.prefixes

    @property
    def functions(self) -> Iterable[Term]:
        """Those that it calls and that only some stores have."""
        return self.state.functions

    @property
    def text(self) -> str:
        """As the user wrote it."""
        return self.state.reader.text

    @property
    def names_graphs(self) -> bool:
        return bool(self.dataset or self.state.graphs)

    @property
    def other_versions(self) -> dict[Term, str]:
        """For each name that stands for one, its path within the repo."""
        if not (self.dataset or self.state.graphs):
            return {}
        names = self.state.graphs | self.dataset.names if self.dataset else self.state.graphs
        return {name: path for name in sorted(names) if (path := self.names.other_version(name))}

    @property
    def may_meet_rdf_12(self) -> bool:
        return self.state.reader.uses_rdf_12 or bool(self.traits and Traits.RDF_12 in self.traits)

    @property
    def is_repeatable(self) -> bool:
        """Whether an answer stays right while the data stays. Of a store's own function, nobody knows."""
        return not (self.state.calls_volatile or self.state.functions or self.other_versions)

    def lacking(self, function: Term) -> NotAllowed:
        """The error for one of them that the store does not have."""
        detail = f"the store has no function {shown(function)}"
        if function in functions.XPATH_ALIASES:
            detail += " with so many arguments"
        return self.state.reader.refusal(detail, functions.HINT, self.state.functions[function])


def _unpickled(nodes: object, fields: dict[str, Any]) -> Query:
    return Query(**fields)


def parse_query(
    text: str, base: str, name: str | None = None, repo: tuple[str, ...] = (), dataset: Dataset | None = None
) -> Query:
    """Check a query. `base` is the default BASE, and by default the version's `name`.

    With the names of its `repo`, it may name other versions. A `dataset` takes the place of its FROM clauses.
    """
    reader = Reader(text, base)
    reader.prologue()
    parser = _QueryParser(reader, NameReader(reader, GraphNames(name or base, repo)), dataset)
    match reader.kind:
        case "SELECT":
            return parser.select()
        case "ASK":
            return parser.ask()
        case "CONSTRUCT":
            return parser.construct()
        case "DESCRIBE":
            return parser.describe()
        case _:
            raise reader.expected("SELECT, ASK, CONSTRUCT or DESCRIBE")


def variables_of(templates: Iterable[Iterable[str]]) -> list[Variable]:
    parts = [part for part in dict.fromkeys(chain(*templates)) if "?" in part]
    return list(dict.fromkeys(chain.from_iterable(map(variables_in, parts))))


def columns_for(state: ParseState, templates: Iterable[Iterable[str]], where: Group) -> tuple[Variable, ...]:
    """The variables that the templates use and the pattern may bind."""
    bound = set(in_scope(where))
    return with_witnesses(state, filter(bound.__contains__, variables_of(templates)), where)


class _QueryParser:
    def __init__(self, reader: Reader, names: NameReader, dataset: Dataset | None) -> None:
        self._reader, self._names, self._state = reader, names, ParseState(reader)
        self._graphs = dataset
        self._patterns = PatternParser(self._state, names)
        self._select: SelectParser = self._patterns.select()

    def select(self) -> Query:
        self._select.read_projection()
        self._dataset()
        return self._finish("SELECT", self._patterns.where())

    def ask(self) -> Query:
        self._reader.advance()
        self._dataset()
        return self._finish("ASK", self._patterns.where())

    def construct(self) -> Query:
        reader = self._reader
        reader.advance()
        if reader.kind == "{":
            template = self._template()
            self._dataset()
            where = self._patterns.where()
        else:
            self._dataset()
            reader.expect("WHERE")
            start, template = reader.start, self._template()
            where = Group((block_of(self._state, template, start),))
        query = self._finish("CONSTRUCT", where)
        select = replace(query.select, columns=columns_for(self._state, template, query.select.where))
        return replace(query, select=select, template=tuple(template))

    def describe(self) -> Query:
        reader = self._reader
        reader.advance()
        described: dict[Term, None] = {}
        if not self._select.accept_star():
            if reader.kind != "variable" and reader.kind not in IRI_KINDS:
                raise reader.expected("a variable, an IRI or `*`")
            while reader.kind == "variable" or reader.kind in IRI_KINDS:
                if reader.kind == "variable":
                    self._select.read_column()
                else:
                    described[reader.iri()] = None
        self._dataset()
        query = self._finish(
            "DESCRIBE", self._patterns.where() if reader.kind in ("WHERE", "{") else Group(())
        )
        select = query.select if query.select.columns else Select((), Group(()), limit=0)
        return replace(query, select=select, described=tuple(described))

    def _finish(self, form: Form, where: Group) -> Query:
        select = self._select.read_modifiers(where)
        if self._reader.kind != "end":
            raise self._reader.expected("the end of the query")
        base, names = self._reader.base, self._names.names
        query = Query(form, select, base, self._state, names, self._graphs, names_its_graph=True)
        if len(query.other_versions) > limits.VERSIONS.most:
            raise self._reader.exceeded(limits.VERSIONS)
        return query

    def _dataset(self) -> None:
        clauses = self._names.clauses("FROM")
        self._graphs = self._graphs or clauses

    def _template(self) -> list[TriplePattern]:
        self._reader.open("{")
        triples = TriplesParser(self._reader).block()
        self._reader.close("}")
        return triples
