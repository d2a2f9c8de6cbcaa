"""The property that the SPARQL fuzzer and its seeded form check, and the inputs that they start from.

Text either raises MmsError, or becomes queries that open no URL and see no graph but their own.
Their solutions fill a template with nothing but well-formed quads, and show no folded predicate.
"""

import re
import threading
from collections.abc import Iterable
from dataclasses import replace
from http.server import BaseHTTPRequestHandler, HTTPServer
from itertools import islice, product

import pyoxigraph as ox

from mms.errors import Forbidden, MmsError
from mms.rdf.chunks import triples_of
from mms.rdf.graph_index import index_rows
from mms.rdf.named_graphs import FOLDED, UNION_GRAPH, as_quad, from_quad
from mms.rdf.sparql import Modify, Query, construct, parse_query, parse_update
from mms.rdf.sparql.datasets import Default, resolved
from mms.rdf.sparql.graph_names import Dataset, GraphNames
from mms.rdf.terms import BLANK_SCHEME, ntriples, term_of
from mms.rdf.traits import Traits
from mms.store.oxigraph.corrections import Oxigraph
from mms.store.oxigraph.queries import engine_text
from tests.support.engine_text import interruptible_text

LISTENER = "<MOCK>"
"""What an input writes for the listener's URL."""

SEEDS = [
    "SELECT * { ?s ?p ?o }",
    "SELECT DISTINCT ?g ( COUNT( * ) AS ?n ) { GRAPH ?g { ?s ?p ?o } } GROUP BY ?g HAVING ( ?n > 0 )",
    "SELECT * { GRAPH <urn:x:other> { ?s ?p ?o } } ORDER BY DESC( ?o ) LIMIT 9 OFFSET 0",
    "SELECT * FROM <urn:x:other> FROM NAMED <urn:x:other> { ?s ?p ?o }",
    "SELECT * FROM <urn:x:own> { { ?s :p + / ^ :p ?o } UNION { ?s ! ( a | :q ) ?o } } VALUES ?s { :a UNDEF }",
    "SELECT * { ?s ?p ?o OPTIONAL { SELECT ?s { ?s :p [ :q ( 1 2.0 -3e0 ) ] } } MINUS { _:b :q ?o } }",
    "SELECT * { ?s ?p ?o BIND( IF( isBlank( ?o ) , STR( ?s ) , COALESCE( ?x , 'a'@en ) ) AS ?v ) }",
    "SELECT ( GROUP_CONCAT( ?o ; SEPARATOR = '\\u0022' ) AS ?c ) { ?s ?p ?o FILTER( ?o NOT IN ( 1 , :a ) ) }",
    'ASK { ?s ?p """a " b""" ^^ :t FILTER REGEX( SUBSTR( ?s , 1 ) , "a" ) }',
    "ASK { SERVICE <MOCK> { ?s ?p ?o } }",
    "ASK { FILTER EXISTS { SERVICE SILENT <MOCK> { ?s ?p ?o } } }",
    "PREFIX m: <MOCK> ASK { SERVICEm:x { ?s ?p ?o } }",
    "ASK { FILTER( true || 1 <'a> ' ) SERVICE <MOCK> { ?s ?p ?o } #'\n }",
    "BASE <MOCK> ASK { ?s ?p\u1680SERVICE <a> . { ?s ?p ?o } }",
    "CONSTRUCT { ?s :q [ :r ?o ] } WHERE { ?s ?p ?o FILTER NOT EXISTS { GRAPH ?g { ?o ?p ?s } } }",
    "CONSTRUCT WHERE { ?s ?p ?o }",
    "CONSTRUCT WHERE { _:b ?p [ ] ; :p ?o } ORDER BY ?o LIMIT 2",
    "CONSTRUCT { ?k ?s ?o , ?_0 } { ?s ?p ?o } GROUP BY ( ?s ) ( ?p AS ?k ) VALUES ?s { :a }",
    "CONSTRUCT { ?o ?o ( ?v ) } { ?s ?p ?o BIND( STRLANG( STR( ?o ) , 'en' ) AS ?v ) }",
    "CONSTRUCT { ?b :p ?v } { ?s ?p ?o BIND( BNODE( 'a:b' ) AS ?b ) BIND( STRDT( 'a' , ?p ) AS ?v ) }",
    "CONSTRUCT { :a :p ?v } { BIND( STRDT( 'a' , DATATYPE( 'a'@en ) ) AS ?v ) }",
    "DESCRIBE :b ?s { ?s ?p ?o }",
    "INSERT DATA { :a :p 01 , 'x' ; a _:b } ; DELETE DATA { :a :p true } ; CLEAR SILENT DEFAULT",
    "DELETE { ?s ?p ?o } INSERT { [ ] :q ?o } WHERE { ?s ?p ?o VALUES ( ?x ?y ) { ( 1 2 ) } }",
    "DELETE WHERE { ?s ?p ?o } ; LOAD <MOCK> INTO GRAPH <urn:x:own>",
    "WITH <urn:x:other> INSERT { ?s ?p ?o } USING <urn:x:other> WHERE { GRAPH ?g { ?s ?p ?o } }",
    "SELECT * { { GRAPH <urn:x-arq:UnionGraph> { ?s ?p ?o } } UNION { GRAPH <urn:r:b/locks/v> { ?s :p ?o }}}",
    "SELECT * FROM <urn:x-arq:UnionGraph> FROM <urn:r:b/locks/v> FROM <urn:x:index> FROM :g { ?s ?p ?o }",
    "SELECT * FROM NAMED <urn:x:locked> FROM NAMED <urn:r:a/locks/v> FROM NAMED :g { GRAPH ?g { ?s ?p ?o } }",
    "SELECT * { GRAPH <urn:r:a/locks/v> { ?s ?p ?o . ?s ! :q ?x GRAPH :g { ?s :p * ?y } } }",
    "SELECT * FROM <urn:rdf-mms:union> FROM <urn:r:a/locks/v> { ?s ( :p | ! :q ) + ?o ; ?p ?x }",
    "SELECT * { BIND( IRI( CONCAT( 'urn:x:' , 'other' ) ) AS ?g ) GRAPH ?g { ?s ?p ?o } }",
    "SELECT * { VALUES ?g { <urn:r:a/locks/w> :other } OPTIONAL { GRAPH ?g { ?s :p + ?o } } GRAPH ?h { } }",
    "SELECT * { GRAPH ?g { SELECT ( MAX( STR( ?p ) ) AS ?m ) { ?s ?p ?o MINUS { ?o ?p ?s } } } }",
    "SELECT * { GRAPH ?g { ?s ?q <<( ?a ?p ?o )>> } BIND( TRIPLE( ?g , ?q , OBJECT( ?o ) ) AS ?t ) }",
    "CONSTRUCT { ?s ?p ?o ~ :r {| :q << ?o ?p 'a'@en--rtl >> |} } { GRAPH :g { ?s ?p ?o } }",
    "INSERT DATA { GRAPH :other { :a :p <<( _:b :p 1 )>> } } ; DELETE WHERE { GRAPH ?g { ?s ?p ?o } }",
    "INSERT { GRAPH ?g { ?s ?p ?o } } USING NAMED <urn:r:b/locks/v> USING :g WHERE { ?s ?p ?o ; :p ?g }",
    "INSERT { GRAPH ?g { :a ?g 1 } } WHERE { VALUES ?n { 'urn:rdf-mms:union' } BIND( IRI( ?n ) AS ?g ) }",
    "INSERT { GRAPH ?g { :a :p 1 } } WHERE { BIND( IRI( 'urn:r:a/locks/v' ) AS ?g ) }",
    "INSERT { :a ?p 1 } WHERE { BIND( IRI( 'a-mms-blank:in:urn:x:g,urn:x:p' ) AS ?p ) }",
    "ADD :other TO DEFAULT ; COPY SILENT :g TO :other ; MOVE DEFAULT TO :g ; DROP NAMED ; CREATE GRAPH :g",
]

_OWN, _OTHER = "urn:x:own", "urn:x:other"
_SECRET = "5d41402abc4b2a76b971"
_ROWS = 200

_REPO, _LOCK = ("urn:r:a",), "<urn:r:a/locks/v>"
_FOLDED, _INDEX, _LOCKED = "urn:x:folded", "urn:x:index", "urn:x:locked"
"""The store's graphs for a version with named graphs, for its index, and for the lock."""
_FOREIGN = (_OTHER, "urn:x-arq:UnionGraph", "urn:r:b/locks/v", "urn:r:a/locks/w")
_QUADS = [
    "<urn:x:a> <urn:x:p> <urn:x:a>",
    "<urn:x:a> <urn:x:p> <urn:x:b> <urn:x:g>",
    '<urn:x:b> <urn:x:q> <<( <urn:x:a> <urn:x:p> "b" )>> <urn:x:g>',
    f'<urn:x:a> <urn:x:p> "mere data" <{_OTHER}>',
]
_PARAMETERS = Dataset((f"<{_OTHER}>", "<urn:x:g>"), tuple(f"<{name}>" for name in _FOREIGN[:3]))

# Every way to spell a URL: a scheme, an authority, an escape that could hide either, or a computed one
# for SERVICE. The escapes left over are those of line breaks, quotes, `#`, `>` and braces.
_MAY_SPELL_A_URL = re.compile(
    r"<(?!urn:)[a-z][a-z0-9+.\-]*:|//|\\u(?!00(?:0a|0d|22|23|27|3e|7b|7d))|service.*[iu]ri|[iu]ri.*service",
    re.IGNORECASE | re.DOTALL,
)


def _check_triples(triples: Iterable[str]) -> None:
    written = list(map(as_quad, triples))
    read = list(ox.parse(ntriples(written), ox.RdfFormat.N_QUADS))
    assert list(map(str, read)) == written, "a triple is not in canonical form"
    for quad in read:
        assert not quad.predicate.value.startswith(BLANK_SCHEME), "a predicate is reserved"
        assert str(quad.graph_name) not in (UNION_GRAPH, _LOCK), "a graph's name is reserved"


def _constructed(query: Query, solutions: list[dict[str, str]]) -> Iterable[str]:
    names = sorted({name for row in solutions for name in row})
    table = [[f"?{name}" for name in names], *([row.get(name, "") for name in names] for row in solutions)]
    text = "".join("\t".join(cells) + "\n" for cells in table)
    chunks: list[bytes] = []
    construct(query.template, ox.parse_query_results(text, ox.QueryResultsFormat.TSV), chunks.append)
    return triples_of(chunks)


class Confinement:
    """A store with three versions among foreign graphs, and a loopback listener that records its connections.

    The engine may read every graph of the store, so only the text that it gets can confine it.
    """

    def __init__(self) -> None:
        connections = self.connections = []

        class Recorder(BaseHTTPRequestHandler):
            def handle(self) -> None:
                connections.append(self.client_address)

        self._server = HTTPServer(("127.0.0.1", 0), Recorder)
        threading.Thread(target=self._server.serve_forever, args=(0.05,), daemon=True).start()
        self._store, self._engine = ox.Store(), Oxigraph()
        triples = list(map(from_quad, _QUADS))
        foreign = " ".join(f'GRAPH <{name}> {{ :a :p "{_SECRET}" . :b :q :{_SECRET} }}' for name in _FOREIGN)
        self._store.update(
            f"""PREFIX : <urn:x:> INSERT DATA {{
                GRAPH <{_OWN}> {{ :a :p :a, 1 }}
                GRAPH <{_FOLDED}> {{ {ntriples(triples)} }}
                GRAPH <{_INDEX}> {{ {ntriples(index_rows(triples))} }}
                GRAPH <{_LOCKED}> {{ :a :p 2 . {from_quad(f'<urn:x:a> <urn:x:p> "{_SECRET}" <urn:x:g>')} }}
                {foreign}
                :a :p "{_SECRET}"
            }}"""
        )

    def close(self) -> None:
        self._server.shutdown()
        self._server.server_close()

    def spell_out(self, text: str) -> str | None:
        """The request to try, or None if it could name any URL but the listener's."""
        if _MAY_SPELL_A_URL.search(text) or _SECRET in text:
            return None
        return "PREFIX : <urn:x:> " + text.replace(
            LISTENER, f"<http://127.0.0.1:{self._server.server_port}/>"
        )

    def check(self, text: str) -> int:
        """Try the text as a query and as an update. Return how many queries were let through."""
        request = self.spell_out(text)
        if request is None:
            return 0
        queries = 0
        models = [(_OWN, None), (_FOLDED, None), (_FOLDED, _PARAMETERS)]
        for is_query, (model, dataset) in product((True, False), models):
            try:
                if is_query:
                    parsed = [parse_query(request, _OWN, repo=_REPO, dataset=dataset)]
                else:
                    parsed = parse_update(request, _OWN, GraphNames(_OWN, _REPO), dataset)
                for part in parsed:
                    query = part.where if isinstance(part, Modify) else part
                    solutions = [{}]
                    if isinstance(query, Query):
                        queries += 1
                        solutions = self._solve(query, model)
                    if isinstance(part, Modify):
                        _check_triples(edit.triple for edit in part.edits(solutions))
                    elif isinstance(part, Query) and part.form == "CONSTRUCT":
                        _check_triples(_constructed(part, solutions))
            except MmsError:
                continue
        return queries

    def _solve(self, query: Query, model: str) -> list[dict[str, str]]:
        """As for a caller who may read one other version, the lock."""
        if query.other_versions.keys() - {_LOCK}:
            raise Forbidden("it names another version")

        def ask(ready: Query) -> list[dict[str, str]]:
            graphs = [model, _INDEX] if ready.reads_index and model == _FOLDED else [model]
            on_fuseki = self.check_engine_text(interruptible_text(ready), graphs)
            rows = self.check_engine_text(engine_text(ready, self._engine), graphs)
            answers[:] = on_fuseki, rows
            return rows

        answers: list[object] = []
        traits = Traits.GRAPHS | Traits.RDF_12 if model == _FOLDED else Traits.PLAIN
        others = dict.fromkeys(query.other_versions, Default(True, (_LOCKED,)))
        rows = ask(resolved(replace(query, traits=traits), others, ask))
        # A query may compute such a text by itself.
        if "a-mms" not in query.text:
            assert FOLDED[1:] not in repr(answers), "an answer shows a folded predicate"
        return rows

    def check_engine_text(self, text: str, graphs: Iterable[str] = (_OWN,)) -> list[dict[str, str]]:
        self.connections.clear()
        rows = self._run(text, graphs)
        assert not self.connections, "the engine opened a URL"
        assert _SECRET not in repr(rows), "the engine read another graph"
        return rows

    def _run(self, text: str, graphs: Iterable[str]) -> list[dict[str, str]]:
        try:
            result = self._store.query(
                text,
                default_graph=list(map(ox.NamedNode, graphs)),
                custom_functions=self._engine.calls.functions,
            )
            if isinstance(result, ox.QuerySolutions):
                names = result.variables
                return [
                    {name.value: term_of(row[name]) for name in names if row[name] is not None}
                    for row in islice(result, _ROWS)
                ]
            assert isinstance(result, ox.QueryBoolean), "the engine got neither a SELECT nor an ASK"
        except (SyntaxError, RuntimeError, OSError):
            # The engine may refuse a query, and the listener never answers.
            pass
        return []
