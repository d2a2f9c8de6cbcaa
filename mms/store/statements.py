"""Our fixed queries and updates, which live as named files in sparql/."""

from collections.abc import Iterable, Mapping
from functools import cache
from pathlib import Path
from string import Template

from mms.rdf.terms import Triple, ntriples
from mms.store.interface import Graph

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel has the folder inside the package; a checkout has it beside.
FOLDER = _PACKAGE / "sparql" if (_PACKAGE / "sparql").is_dir() else _PACKAGE.parent / "sparql"


def statement(name: str, **terms: str) -> str:
    """Fill each `$name` with canonical terms. What is filled in is not searched for further names."""
    return _template(name).substitute(terms)


def graph_blocks(triples: Mapping[Graph, Iterable[Triple]]) -> str:
    blocks = ((graph, ntriples(members)) for graph, members in triples.items())
    return "".join(f"GRAPH <{graph}> {{\n{text}}}\n" for graph, text in blocks if text)


def graph_terms(graphs: Iterable[Graph]) -> str:
    return " ".join(f"<{graph}>" for graph in graphs)


@cache
def _template(name: str) -> Template:
    lines = (FOLDER / name).read_text(encoding="utf-8").splitlines()
    return Template("\n".join(line for line in lines if not line.startswith("#")))
