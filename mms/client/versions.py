"""Reading a version of a model."""

import io
import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from datetime import date, datetime
from itertools import chain, islice
from typing import IO, TYPE_CHECKING, Any, TypeAlias, TypeVar

import requests

from mms.client.declarations import prepared
from mms.client.naming import repo_path
from mms.client.transport import Transport, segment
from mms.client.uploads import N_QUADS, N_TRIPLES
from mms.client.values import Commit, Diff, Outcome, ReadableDiff, Rows
from mms.errors import BadInput, MmsError, NotFound
from mms.model.near_names import nearest, suggest

if TYPE_CHECKING:
    import rdflib
    import SPARQLWrapper

Parameters: TypeAlias = Mapping[str, Any] | None
Revision: TypeAlias = "Version | Commit | Outcome | str"

_Graph = TypeVar("_Graph", bound="rdflib.Graph")


_RESULTS = "application/sparql-results+json"
_DATASET_TYPES = ("application/trig", N_QUADS, "application/ld+json")
_LOG_PAGE = 200


def revision(value: Revision) -> str:
    """As the service's routes take it."""
    if isinstance(value, Version):
        return f"{value.container}/{value.id}"
    return (
        value
        if isinstance(value, str)
        else f"commits/{value.id if isinstance(value, Commit) else value.commit}"
    )


class Version:
    def __init__(self, transport: Transport, repo: str, container: str, id_: str) -> None:
        """`repo` is `org/repo`."""
        self.repo, self.container, self.id = repo, container, id_
        self._transport = transport
        self._repo_path = repo_path(repo)
        self._path = f"{self._repo_path}/{container}/{segment(id_)}"

    def __repr__(self) -> str:
        return f"<{type(self).__name__} {self.repo} {self.id}>"

    @property
    def path(self) -> str:
        """Of its URL, below the service's address."""
        return self._path

    @property
    def url(self) -> str:
        return self._transport.url + self._path

    def head(self) -> Commit:
        """The commit that it stands for now."""
        return next(self.log(limit=1))

    def prefixes(self) -> dict[str, str]:
        """Those that its files and updates have declared. Other versions may have others."""
        path = self._repo_path if self.container == "scratches" else self._path
        return dict(self._transport.json("GET", f"{path}/namespaces")["prefixes"])

    def select(self, query: str, parameters: Parameters = None) -> Rows:
        """`parameters` gives values to variables, by name. Those variables cannot also be selected."""
        reply = self.query(query, parameters, accept=_RESULTS)
        return Rows(_results(reply, "results", "SELECT"), reply.headers.get("MMS-Commit"))

    def ask(self, query: str, parameters: Parameters = None) -> bool:
        return bool(_results(self.query(query, parameters, accept=_RESULTS), "boolean", "ASK")["boolean"])

    def construct(self, query: str, parameters: Parameters = None) -> "rdflib.Graph":
        """Also for DESCRIBE."""
        from mms.rdf.chunks import triples_of
        from mms.rdf.rdflib_terms import graph_of

        reply = self.query(query, parameters, accept=N_TRIPLES)
        if N_TRIPLES not in reply.headers["Content-Type"]:
            raise BadInput("the query is no CONSTRUCT or DESCRIBE", hint="Use select or ask.")
        return _bound(graph_of(triples_of([reply.content])), self.prefixes())

    def query(
        self, query: str, parameters: Parameters = None, *, accept: str = "*/*", stream: bool = False
    ) -> requests.Response:
        """The answer as it comes. The query may use the version's prefixes, and its own win."""
        headers = {"Content-Type": "application/sparql-query", "Accept": accept}
        with prepared(query, parameters, self.prefixes) as body:
            return self._transport.send(
                "POST", f"{self._path}/query", body, headers=headers, is_read=True, stream=stream
            )

    def graphs(self) -> "list[rdflib.URIRef | rdflib.BNode]":
        """The names of its named graphs, sorted."""
        from rdflib import BNode, URIRef

        return [BNode(name[2:]) if name[:2] == "_:" else URIRef(name) for name in graph_names(self)]

    def graph(self, name: str | None = None) -> "rdflib.Graph":
        """The default graph or a named one, with each term as it was written."""
        from mms.rdf.chunks import triples_of
        from mms.rdf.rdflib_terms import graph_of

        self.export(file := io.BytesIO(), N_TRIPLES, graph=name, dataset=False)
        return _bound(graph_of(triples_of([file.getvalue()])), self.prefixes())

    def dataset(self) -> "rdflib.Dataset":
        """The default graph and all named graphs, with each term as it was written."""
        from mms.rdf.chunks import triples_of
        from mms.rdf.named_graphs import from_quad
        from mms.rdf.rdflib_terms import dataset_of

        self.export(file := io.BytesIO(), N_QUADS)
        return _bound(dataset_of(map(from_quad, triples_of([file.getvalue()]))), self.prefixes())

    def export(
        self,
        file: IO[bytes],
        media_type: str = "text/turtle",
        *,
        graph: str | None = None,
        dataset: bool | None = None,
        pretty: bool = False,
    ) -> str:
        """Write the whole model, or one `graph`, which may be "default". Returns its commit's id, if any.

        Named graphs need TriG, N-Quads or JSON-LD. In another format they raise BadInput, unless one graph is
        chosen, or `dataset=False` asks for the default graph.

        `pretty` nests blank nodes and lists. In a format other than Turtle or TriG it raises NotAcceptable.
        """
        check_one_place(graph, dataset)
        checked = None
        if graph is None and dataset is None:
            dataset = media_type.partition(";")[0].strip().lower() in _DATASET_TYPES
            checked = None if dataset else self._check_one_graph(media_type)
        params = {"graph": graph_parameter(graph), "pretty": "true" if pretty else None}
        path = f"{self._path}/{'dataset' if dataset else 'graph'}"
        try:
            reply = self._transport.send(
                "GET", path, params=params, headers={"Accept": media_type}, stream=True
            )
        except NotFound as error:
            if graph is not None:
                self._suggest_graph(error, str(graph))
            raise
        self._transport.download(reply, file)
        commit = reply.headers.get("MMS-Commit", "")
        if checked is not None and (checked != commit or not commit):
            self._check_one_graph(media_type)
        return commit

    def sparql_wrapper(self) -> "SPARQLWrapper.SPARQLWrapper":
        from SPARQLWrapper import JSON, POST, SPARQLWrapper

        url = self._transport.http_url(self._path)
        wrapper = SPARQLWrapper(f"{url}/query", f"{url}/update", returnFormat=JSON)
        wrapper.setMethod(POST)
        if token := self._transport.token:
            wrapper.addCustomHttpHeader("Authorization", f"Bearer {token}")
        return wrapper

    def log(
        self,
        *,
        limit: int | None = None,
        since: date | datetime | str | None = None,
        until: date | datetime | str | None = None,
        author: str | None = None,
    ) -> Iterator[Commit]:
        """Newest first, fetched as they are needed."""
        times = {
            name: t.isoformat() if isinstance(t, date) else t
            for name, t in (("since", since), ("until", until))
        }
        pages = self._transport.pages(
            f"{self._path}/log", limit=min(limit or _LOG_PAGE, _LOG_PAGE), author=author, **times
        )
        return map(Commit.of, islice(chain.from_iterable(pages), limit))

    def history(self, subject: str) -> list[tuple[Commit, Diff]]:
        found = self._transport.json("GET", f"{self._path}/history", subject=subject)
        return [(Commit.of(fields), Diff(**fields["changes"])) for fields in found]

    def readable_history(self, subject: str) -> list[tuple[Commit, ReadableDiff]]:
        found = self._transport.json("GET", f"{self._path}/history", subject=subject, readable="json")
        return [(Commit.of(fields), ReadableDiff.of(fields.get("readable", {}))) for fields in found]

    def blame(self, subject: str) -> list[dict[str, str]]:
        """`{triple, commit, author, time, message}` for each of an element's triples, in any graph."""
        return list(self._transport.json("GET", f"{self._path}/blame", subject=subject))

    def _suggest_graph(self, error: NotFound, name: str) -> None:
        """Names share their namespaces, which would make them all alike."""
        namespace = name[: max(map(name.rfind, "/#:")) + 1]
        with suppress(MmsError):
            names = graph_names(self)
            rests = [other.removeprefix(namespace) for other in names if other.startswith(namespace)]
            near = [namespace + rest for rest in nearest(name.removeprefix(namespace), rests)]
            suggest(error, near if rests else nearest(name, names))

    def _check_one_graph(self, media_type: str) -> str:
        """Returns the id of the commit that was looked at."""
        reply = self._transport.send("GET", f"{self._path}/graphs")
        if reply.json()["graphs"]:
            raise BadInput(
                f"{self.repo} {self.id} has named graphs, which {media_type} cannot hold",
                hint="Export it as TriG, N-Quads or JSON-LD. "
                "Or choose one graph, by its IRI or as `default`: with --graph, or in Python with graph=.",
            )
        return reply.headers.get("MMS-Commit", "")


class Lock(Version):
    def release(self) -> None:
        self._transport.send("DELETE", self._path)


def _results(reply: requests.Response, member: str, form: str) -> dict[str, Any]:
    if _RESULTS not in reply.headers["Content-Type"] or member not in (results := reply.json()):
        raise BadInput(f"the query is no {form}", hint="Use select, ask or construct, as its form is.")
    return dict(results)


def graph_names(version: Version) -> list[str]:
    """Each an IRI, or `_:label`."""
    return list(version._transport.json("GET", f"{version._path}/graphs")["graphs"])


def graph_parameter(name: str | None) -> str | None:
    """As a string, rdflib's BNode is only its label."""
    if name is None or type(name) is str:
        return name
    from rdflib import BNode

    from mms.rdf.terms import BLANK_LABEL

    if not isinstance(name, BNode):
        return str(name)
    if not re.fullmatch(BLANK_LABEL, name):
        raise NotFound(
            f"there is no graph _:{name}",
            hint="Take a BNode from `graphs()`. To make a graph that a new one names, commit a Dataset.",
        )
    return f"_:{name}"


def check_one_place(graph: str | None, is_dataset: bool | None) -> None:
    if graph is not None and is_dataset:
        raise BadInput("graph and dataset exclude each other", hint="Give only one of them.")


def _bound(graph: _Graph, prefixes: Mapping[str, str]) -> _Graph:
    for name, namespace in prefixes.items():
        graph.bind(name, namespace, replace=True)
    return graph
