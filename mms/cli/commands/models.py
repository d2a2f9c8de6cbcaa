"""Models."""

import io
import json
import os
import re
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from typing import Any

import click

import mms
from mms.cli import common, diffs, output, targets
from mms.cli.connection import client
from mms.errors import BadInput, MmsError, SkippedTriplesWarning
from mms.model.near_names import suggest
from mms.rdf.shortener import Shortener

commands = targets.Group()

_GRAPHS = {
    "ttl": "text/turtle",
    "nt": "application/n-triples",
    "jsonld": "application/ld+json",
    "rdf": "application/rdf+xml",
}
_DATASETS = {"trig": "application/trig", "nq": "application/n-quads", "jsonld": _GRAPHS["jsonld"]}
_RESULTS = {
    "json": "application/sparql-results+json",
    "xml": "application/sparql-results+xml",
    "csv": "text/csv",
    "tsv": "text/tab-separated-values",
}
_SUFFIXES = {"json": "jsonld", "xml": "rdf", "owl": "rdf", "nquads": "nq"}
_MAY_NAME_A_GRAPH = (".trig", ".nq", ".jsonld")
_LIKE_PREFIXED_NAME = re.compile(r"(?!(?:urn|tag|mailto):)[\w.-]*:[\w.-]*")

_file = click.option("-f", "--file", type=common.INPUT, help="Read the text from a file, or from - .")
_parameters = click.option(
    "-p",
    "--parameter",
    "parameters",
    multiple=True,
    metavar="NAME[:]=VALUE",
    help="With =, give a variable text, an <IRI>, or a <<( triple term )>> in N-Triples. "
    'With :=, give it any term as SPARQL writes it, such as 9, ex:Pump or "x"@en.',
)
_base = click.option("--base", metavar="REV", help="The version that the change was made against.")


@commands.command()
@targets.of_branch()
@click.argument("file", type=common.INPUT)
@common.message
@click.option("--add", is_flag=True, help="Add to what is there instead of replacing it.")
@click.option("--graph", metavar="IRI", help="Put the file in this named graph.")
@click.option("--dataset", is_flag=True, help="The file is the whole dataset, even if it holds one graph.")
@common.contexts
@_base
@common.prefer
@common.dry_run
@common.as_json
def load(
    target: str,
    file: Path,
    graph: str | None,
    dataset: bool,
    contexts: list[str],
    dry_run: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Commit an RDF file as the model. Its format is told from its content.

    A file of one graph, even a named one, replaces the default graph, and the named graphs stay.
    A file of several graphs replaces all graphs. FILE may be - for a pipe, which must not be empty.
    """
    if graph is not None and dataset:
        raise click.UsageError("Give either --graph or --dataset.")
    options["dry_run"] = diffs.wanted_dry_run(dry_run, as_json)
    files = common.context_files(contexts)
    with common.reading_whole(file) as opened:
        repo, branch = targets.branch(target)
        options["base"] = options["base"] and targets.revision(repo, branch, options["base"])
        if graph is None and not dataset and file.suffix.lower() in _MAY_NAME_A_GRAPH and file.is_file():
            _check_not_meant_for_its_graph(branch, file)
        name = _graph_name(branch, graph)
        if common.is_pipe(file) and not options["add"] and os.fstat(opened.fileno()).st_size == 0:
            raise BadInput(
                f"{'standard input' if str(file) == '-' else file} is empty, as after a command that failed",
                hint="Nothing was changed. To empty the model, load an empty file.",
            )
        found = branch.commit(opened, graph=name, dataset=dataset or None, contexts=files, **options)
    diffs.show_outcome(found, as_json, is_dry_run=dry_run)


@commands.command()
@targets.to_read()
@click.option("-o", "--output", "path", type=common.OUTPUT, help="By default, standard output.")
@click.option(
    "--format",
    "format_",
    type=click.Choice(list(_GRAPHS | _DATASETS)),
    help="By default from the file's name, or else ttl, or trig if there are named graphs.",
)
@click.option("--graph", metavar="IRI", help="Only this named graph, or `default` for the default graph.")
@click.option("--pretty", is_flag=True, help="Nest blank nodes and lists, as people do. For ttl and trig.")
def export(target: str, path: Path | None, format_: str | None, graph: str | None, pretty: bool) -> None:
    """Write a version as an RDF file.

    Named graphs need trig, nq or jsonld, unless --graph chooses one graph.
    """
    from mms.client.versions import graph_names

    suffix = path.suffix[1:].lower() if path else ""
    format_, version = format_ or _SUFFIXES.get(suffix, suffix), targets.model(target)
    media_type = (_GRAPHS | _DATASETS).get(format_)
    if pretty and media_type and format_ not in ("ttl", "trig"):
        raise click.UsageError(f"--pretty is for ttl and trig, and {format_} has no pretty form.")
    if media_type is None and graph is None and graph_names(version):
        media_type = _DATASETS["trig"]
        output.warn(f"{target} has named graphs, so this is TriG")
    with common.writing(path) as file:
        version.export(file, media_type or _GRAPHS["ttl"], graph=_graph_name(version, graph), pretty=pretty)


@commands.command()
@targets.to_read()
@common.as_json
def graphs(target: str, as_json: bool) -> None:
    """List a version's named graphs."""
    from mms.client.versions import graph_names

    names = graph_names(version := targets.model(target))
    if as_json:
        output.print_json(names)
    else:
        short = Shortener(version.prefixes() if sys.stdout.isatty() else {})
        output.table(("Graph",), ((short.name(name).strip("<>"),) for name in names))


@commands.command()
@targets.of_branch(unless="file")
@click.argument("text", required=False)
@_file
@_parameters
@common.message
@_base
@common.prefer
@common.dry_run
@common.as_json
def update(
    target: str,
    text: str | None,
    file: Path | None,
    parameters: list[str],
    dry_run: bool,
    as_json: bool,
    **options: Any,
) -> None:
    """Commit a SPARQL Update, or an RDF Patch. The version's prefixes are declared."""
    options["dry_run"] = diffs.wanted_dry_run(dry_run, as_json)
    text = _text(text, file)
    repo, branch = targets.branch(target)
    options["base"] = options["base"] and targets.revision(repo, branch, options["base"])
    if text.split(maxsplit=1)[:1] in (["TX"], ["H"], ["A"], ["D"], ["PA"]):
        if parameters:
            raise click.UsageError("A patch has no variables for --parameter.")
        found = branch.apply(text.encode(), **options)
    else:
        with warnings.catch_warnings(action="ignore", category=SkippedTriplesWarning):
            found = branch.update(text, _values(parameters), **options)
    diffs.show_outcome(found, as_json, is_dry_run=dry_run)
    if found.skipped:
        output.warn(str(SkippedTriplesWarning(found.skipped, dry_run)))


@commands.command()
@targets.to_read(unless="file")
@click.argument("text", required=False)
@_file
@_parameters
@click.option(
    "--format", "format_", type=click.Choice([*_RESULTS, *_GRAPHS]), help="By default a table, or ttl."
)
@common.as_json
def query(
    target: str,
    text: str | None,
    file: Path | None,
    parameters: list[str],
    format_: str | None,
    as_json: bool,
) -> None:
    """Ask a version a SPARQL query. The version's prefixes are declared."""
    text = _text(text, file)
    version = targets.model(target)
    chosen = (_RESULTS | _GRAPHS).get(format_ or "json", "")
    accept = f"{chosen}, {_GRAPHS['jsonld']};q=0.5" if as_json else chosen
    reply = version.query(text, _values(parameters), accept=accept, stream=True)
    if format_ or as_json or chosen not in reply.headers["Content-Type"]:
        with common.writing(None) as out:
            client().transport.download(reply, out)
        return
    client().transport.download(reply, held := io.BytesIO())
    _print_results(json.loads(held.getvalue()), Shortener(version.prefixes() if sys.stdout.isatty() else {}))


@commands.command()
@targets.of_branch()
@click.argument("words", nargs=-1, required=True)
@click.option("-n", "--limit", default=20, type=click.IntRange(1), help="The most hits.")
@common.as_json
def search(target: str, words: list[str], limit: int, as_json: bool) -> None:
    """Find elements by the words in their literals."""
    hits = targets.branch(target)[1].search(" ".join(words), limit=limit)
    rows = ((hit["subject"], f"{hit['score']:.2f}", " ".join(hit["snippet"].split())) for hit in hits)
    output.print_json(hits) if as_json else output.table(("Subject", "Score", "Text"), rows)


def _print_results(results: dict[str, Any], short: Shortener) -> None:
    from mms.client.values import term_in_results

    def cell(term: dict[str, Any] | None) -> str | None:
        if term and term["type"] == "triple":
            return short.term(term_in_results(term))
        if term and term["type"] == "uri":
            return short.iri(term["value"]).strip("<>")
        return ("_:" if term["type"] == "bnode" else "") + term["value"] if term else None

    if "boolean" in results:
        click.echo(json.dumps(results["boolean"]))
    else:
        names = results["head"]["vars"]
        rows = ([cell(row.get(name)) for name in names] for row in results["results"]["bindings"])
        output.table(names, rows, has_header_in_pipe=True)


def _check_not_meant_for_its_graph(branch: "mms.Branch", file: Path) -> None:
    """The export of a model whose only graph is a named one must not be loaded into the default graph."""
    from mms.client.versions import graph_names
    from mms.rdf.reading import read_document

    name = None
    # Whatever else is wrong with the file or the branch, the upload reports it.
    with suppress(MmsError, OSError), file.open("rb") as opened:
        if names := graph_names(branch):
            name = read_document(opened, None, None, branch.url).graph
    if name and name[1:-1] in names:
        raise BadInput(
            f"the file holds only the graph {name}, which the branch has too",
            hint=f"Say what to replace: --graph '{name}', --graph default, or --dataset for all graphs.",
        )


def _graph_name(version: "mms.Version", given: str | None) -> str | None:
    """It may have a prefix. One that the version lacks would make an IRI that nobody meant."""
    if given is None or given == "default":
        return given
    from mms.client.declarations import near_prefixes

    name = Shortener(prefixes := version.prefixes()).expanded(given)
    if not name or (name == given and _LIKE_PREFIXED_NAME.fullmatch(name)):
        error = BadInput(
            f"{given!r} is not a full IRI, and begins with no prefix of the model",
            hint="Write the graph's IRI in full. In angle brackets, it is taken as it is.",
        )
        prefix, _, local = given.partition(":")
        suggest(error, [near + local for near in near_prefixes(prefix, prefixes)])
        raise error
    return name


def _text(text: str | None, file: Path | None) -> str:
    from mms.rdf.decoding import decode_text

    if (text is None) == (file is None):
        raise click.UsageError("Give either TEXT or --file.")
    # An argument, too, may have a byte-order mark or bytes that are not text, as `"$(cat FILE)"` can.
    data = common.read_all(file or Path("-")) if text is None else text.encode(errors="surrogateescape")
    return decode_text(data, None)


def _values(parameters: list[str]) -> dict[str, Any]:
    if not parameters:
        return {}
    from rdflib import URIRef

    from mms.client.query_values import WrittenTerm
    from mms.rdf.terms import is_iri

    def value(name: str, text: str) -> Any:
        if name.endswith(":"):
            return WrittenTerm(text)
        if text.startswith("<<(") and text.endswith(")>>"):
            try:
                return mms.quad_of(f"_:s <urn:p> {text} .")[2]
            except BadInput as cause:
                raise BadInput(f"{text} is no triple term", hint="Write it in N-Triples.") from cause
        if text[:1] + text[-1:] != "<>":
            return text
        if not is_iri(text[1:-1]):
            raise BadInput(
                f"the parameter {name} is in angle brackets, but is no full IRI",
                hint=f"To give it as text, write {name}:='\"…\"'.",
            )
        return URIRef(text[1:-1])

    if bad := next((parameter for parameter in parameters if "=" not in parameter), None):
        raise BadInput(f"the parameter {bad} has no value", hint="Write NAME=TEXT or NAME:=TERM.")
    pairs = (parameter.partition("=") for parameter in parameters)
    return {name.lstrip("?$").removesuffix(":"): value(name, text) for name, _, text in pairs}
