"""Our fixed queries and updates, which live as named files in sparql/."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from pathlib import Path
from string import Template

from mms.rdf.terms import Triple, ntriples
from mms.store.interface import Graph, Quad

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel has the folder inside the package; a checkout has it beside.
FOLDER = _PACKAGE / "sparql" if (_PACKAGE / "sparql").is_dir() else _PACKAGE.parent / "sparql"


def statement(name: str, **terms: str) -> str:
    """Fill each `$name` with canonical terms. What is filled in is not searched for further names."""
    return _template(name).substitute(terms)


def graph_blocks(triples: Mapping[Graph, Iterable[Triple]]) -> str:
    blocks = ((graph, _by_subject(members)) for graph, members in triples.items())
    return "".join(f"GRAPH <{graph}> {{\n{text}}}\n" for graph, text in blocks if text)


def plain_graph_blocks(triples: Mapping[Graph, Sequence[Triple]]) -> str:
    """For an engine that reads a subject again as quickly as we could leave it out."""
    return "".join([f"GRAPH <{graph}> {{\n{ntriples(rows)}}}\n" for graph, rows in triples.items() if rows])


def quad_blocks(quads: Iterable[Quad]) -> str:
    return "".join(f"GRAPH <{graph}> {{ {triple} }}\n" for graph, triple in quads)


def _by_subject(triples: Iterable[Triple]) -> str:
    """Naming a subject once halves the text, and Jena takes longer to parse a write than to apply it."""
    properties: defaultdict[str, list[str]] = defaultdict(list)
    for triple in triples:
        subject, _, rest = triple.partition(" ")
        properties[subject].append(rest)
    return "".join(f"{subject} {' ; '.join(rests)} .\n" for subject, rests in properties.items())


def graph_terms(graphs: Iterable[Graph]) -> str:
    return " ".join(f"<{graph}>" for graph in graphs)


@cache
def _template(name: str) -> Template:
    lines = (FOLDER / name).read_text(encoding="utf-8").splitlines()
    return Template("\n".join(line for line in lines if not line.startswith("#")))
