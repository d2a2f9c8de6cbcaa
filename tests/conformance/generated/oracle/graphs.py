"""What each graph name means to a request, and GRAPH itself."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from functools import lru_cache

from rdflib import Graph, URIRef, Variable
from rdflib.plugins.sparql.evaluate import evalPart
from rdflib.plugins.sparql.parserutils import CompValue
from rdflib.plugins.sparql.sparql import FrozenBindings, QueryContext
from rdflib.term import Identifier

from tests.conformance.generated import versions
from tests.conformance.generated.models import Model
from tests.conformance.generated.oracle import terms
from tests.conformance.generated.oracle.corrections import Invalid, corrects
from tests.conformance.generated.oracle.reading import Quad, graph_of, read_rows

OWN, UNION = URIRef(versions.OWN[1:-1]), URIRef(versions.UNION[1:-1])
DEFAULTS = [URIRef(name[1:-1]) for name in versions.DEFAULTS]


@dataclass(frozen=True)
class Dataset:
    default: Graph
    named: Mapping[Identifier, Graph]
    """Those that GRAPH ?g ranges over."""
    unlisted: Mapping[Identifier, Graph] = field(default_factory=dict)
    """The service's own names, which GRAPH reaches whatever the request's dataset."""

    def get(self, name: Identifier) -> Graph | None:
        return self.named.get(name, self.unlisted.get(name))

    def chosen(self, clauses: Sequence[CompValue]) -> "Dataset":
        """By FROM and FROM NAMED, or by USING and USING NAMED."""
        merged = [self.get(clause.default) for clause in clauses if clause.default]
        named = {clause.named: self.get(clause.named) for clause in clauses if clause.named}
        default = graph_of(triple for graph in merged for triple in graph or ())
        listed = {name: graph for name, graph in named.items() if graph is not None}
        return Dataset(default, listed, self.unlisted)


_queried: ContextVar[Dataset] = ContextVar("queried")


@contextmanager
def querying(dataset: Dataset) -> Iterator[None]:
    """rdflib's own datasets would fetch a graph that they lack."""
    token = _queried.set(dataset)
    try:
        yield
    finally:
        _queried.reset(token)


def is_version(name: Identifier | None) -> bool:
    return isinstance(name, URIRef) and name.startswith(versions.REPO) and name != OWN


def _seen(quads: Iterable[Quad]) -> Graph:
    return graph_of((subject, predicate, terms.as_seen(held)) for subject, predicate, held, _ in quads)


@lru_cache(maxsize=4)
def of_quads(quads: frozenset[Quad]) -> Dataset:
    graphs = {name: _seen(quad for quad in quads if quad[3] == name) for name in {quad[3] for quad in quads}}
    default = graphs.pop(None, _seen(()))
    return Dataset(default, graphs, {UNION: _seen(quads), **dict.fromkeys(DEFAULTS, default)})


@lru_cache(maxsize=4)
def _with_versions(model: Model) -> Dataset:
    if not model.is_dataset:
        return of_quads(read_rows(model.latest))
    first, old, new = map(read_rows, (model.base, model.earlier, model.latest))
    own, former = of_quads(new), of_quads(old).default
    others = {
        **dict.fromkeys(("locks/old", "branches/old", "commits/old"), former),
        "commits/new": own.default,
        "commits/new/added": _seen(new - old),
        "commits/new/removed": _seen(old - new),
        "commits/old/added": _seen(old - first),
    }
    reached = {URIRef(versions.REPO + path): graph for path, graph in others.items()}
    return replace(own, unlisted={**own.unlisted, **reached})


def of_query(model: Model, clauses: Sequence[CompValue]) -> Dataset:
    dataset = _with_versions(model)
    if not dataset.named and all((clause.default or clause.named) in DEFAULTS for clause in clauses):
        return replace(dataset, named={OWN: dataset.default})
    return dataset.chosen(clauses) if clauses else dataset


def of_update(quads: frozenset[Quad], scope: URIRef | None, clauses: Sequence[CompValue]) -> Dataset:
    """`scope` is the graph of WITH."""
    dataset, names = of_quads(quads), [clause.default or clause.named for clause in clauses]
    if any(map(is_version, names)):
        raise Invalid
    if clauses:
        return dataset.chosen(clauses)
    return replace(dataset, default=dataset.get(scope) or _seen(())) if scope else dataset


@corrects("Graph", "18.6: the pattern is evaluated in each graph by itself, and then joined with the name")
def _graph(context: QueryContext, part: CompValue) -> list[FrozenBindings]:
    dataset = _queried.get()
    if isinstance(part.term, Variable):
        wanted = context[part.term]
        graphs = [
            ({part.term: name}, graph) for name, graph in dataset.named.items() if wanted in (None, name)
        ]
    elif (graph := dataset.get(part.term)) is not None:
        graphs = [({}, graph)]
    else:
        graphs = []
    return [
        FrozenBindings(context, row.merge(naming))
        for naming, graph in graphs
        for row in evalPart(context.pushGraph(graph), part.p)
        if row.compatible(naming)
    ]
