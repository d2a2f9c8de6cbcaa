"""Models."""

import io
import json
import sys
import warnings
from pathlib import Path
from typing import Any

import click

from mms.cli import common, output
from mms.errors import BadInput, SkippedTriplesWarning

commands = click.Group()

_GRAPHS = {
    "ttl": "text/turtle",
    "nt": "application/n-triples",
    "jsonld": "application/ld+json",
    "rdf": "application/rdf+xml",
}
_RESULTS = {
    "json": "application/sparql-results+json",
    "xml": "application/sparql-results+xml",
    "csv": "text/csv",
    "tsv": "text/tab-separated-values",
}
_SUFFIXES = {"json": "jsonld", "xml": "rdf", "owl": "rdf"}

_file = click.option("-f", "--file", type=common.INPUT, help="Read the text from a file, or from - .")
_parameters = click.option(
    "-p",
    "--parameter",
    "parameters",
    multiple=True,
    metavar="NAME=VALUE",
    help="Give a variable text, or an <IRI>.",
)
_base = click.option("--base", metavar="REV", help="The version that the change was made against.")


@commands.command()
@common.target()
@click.argument("file", type=common.INPUT)
@common.message
@click.option("--add", is_flag=True, help="Add to the model instead of replacing it.")
@_base
@common.prefer
@common.dry_run
@common.as_json
def load(target: str, file: Path, message: str, add: bool, as_json: bool, **carrying: Any) -> None:
    """Commit an RDF file as the model. Its format is told from its content."""
    with common.reading(file) as opened:
        found = common.branch(target)[1].commit(opened, message=message, add=add, **carrying)
    output.outcome(found, as_json, is_dry_run=carrying["dry_run"])


@commands.command()
@common.target()
@click.option("-o", "--output", "path", type=common.OUTPUT, help="By default, standard output.")
@click.option(
    "--format", "format_", type=click.Choice(list(_GRAPHS)), help="By default from the file's name, or ttl."
)
def export(target: str, path: Path | None, format_: str | None) -> None:
    """Write a version as an RDF file."""
    suffix = path.suffix[1:].lower() if path else ""
    version = common.version(target)[1]
    with common.writing(path) as file:
        version.export(file, _GRAPHS.get(format_ or _SUFFIXES.get(suffix, suffix), _GRAPHS["ttl"]))


@commands.command()
@common.target()
@click.argument("text", required=False)
@_file
@_parameters
@common.message
@_base
@common.prefer
@common.dry_run
@common.as_json
def update(
    target: str, text: str | None, file: Path | None, parameters: list[str], as_json: bool, **options: Any
) -> None:
    """Commit a SPARQL Update, or an RDF Patch. The version's prefixes are declared."""
    repo, branch = common.branch(target)
    text = _text(text, file)
    if text.split(maxsplit=1)[:1] in (["TX"], ["H"], ["A"], ["D"], ["PA"]):
        found = branch.apply(text.encode(), **options)
    else:
        with (
            common.declaring(repo.version(options["base"] or branch).prefixes(), text) as whole,
            warnings.catch_warnings(action="ignore", category=SkippedTriplesWarning),
        ):
            found = branch.update(whole, _values(parameters), **options)
    output.outcome(found, as_json, is_dry_run=options["dry_run"])
    if found.skipped:
        output.warn(str(SkippedTriplesWarning(found.skipped, options["dry_run"])))


@commands.command()
@common.target()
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
    version = common.version(target)[1]
    chosen = (_RESULTS | _GRAPHS).get(format_ or "json", "")
    accept = f"{chosen}, {_GRAPHS['jsonld']};q=0.5" if as_json else chosen
    with common.declaring(prefixes := version.prefixes(), _text(text, file)) as whole:
        reply = version.query(whole, _values(parameters), accept=accept, stream=True)
    if format_ or as_json or chosen not in reply.headers["Content-Type"]:
        with common.writing(None) as out:
            common.client().transport.download(reply, out)
        return
    common.client().transport.download(reply, held := io.BytesIO())
    _print_results(json.loads(held.getvalue()), output.Shortener(prefixes if sys.stdout.isatty() else {}))


@commands.command()
@common.target()
@click.argument("words", nargs=-1, required=True)
@click.option("-n", "--limit", default=20, type=click.IntRange(1), help="The most hits.")
@common.as_json
def search(target: str, words: list[str], limit: int, as_json: bool) -> None:
    """Find elements by the words in their literals."""
    hits = common.branch(target)[1].search(" ".join(words), limit=limit)
    rows = ((hit["subject"], f"{hit['score']:.2f}", " ".join(hit["snippet"].split())) for hit in hits)
    output.print_json(hits) if as_json else output.table(("Subject", "Score", "Text"), rows)


def _print_results(results: dict[str, Any], short: output.Shortener) -> None:
    def cell(term: dict[str, str] | None) -> str | None:
        if term and term["type"] == "uri":
            return short.iri(term["value"]).strip("<>")
        return ("_:" if term["type"] == "bnode" else "") + term["value"] if term else None

    if "boolean" in results:
        click.echo(json.dumps(results["boolean"]))
    else:
        names = results["head"]["vars"]
        rows = ([cell(row.get(name)) for name in names] for row in results["results"]["bindings"])
        output.table(names, rows, has_header_in_pipe=True)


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

    if bad := next((parameter for parameter in parameters if "=" not in parameter), None):
        raise BadInput(f"the parameter {bad} has no value", hint="Write NAME=VALUE.")
    pairs = (parameter.partition("=") for parameter in parameters)
    return {name.lstrip("?$"): URIRef(v[1:-1]) if v[:1] + v[-1:] == "<>" else v for name, _, v in pairs}
