"""The triples of named graphs, each of which carries its graph's name inside its predicate.

So a dataset is one set of triples, which deltas, snapshots and merges handle as they do a single graph. Such
a **folded** predicate is a reserved IRI, and never leaves the service: users get quads, and so does the log.
"""

from collections.abc import Iterable, Iterator
from functools import lru_cache
from typing import TypeAlias
from urllib.parse import quote, unquote

from mms.batching import batches
from mms.errors import NotFound
from mms.rdf.terms import BLANK_SCHEME, CLOSING, Term, Triple, bare, is_rdf_12, split

FOLDED = f"<{BLANK_SCHEME}in:"
"""How a folded predicate begins. The graph's name, a comma and the real predicate follow, percent-encoded."""

UNION_GRAPH = "<urn:rdf-mms:union>"
"""In a query: the default graph and all named graphs as one."""

RDFLIB_DEFAULT = "<urn:x-rdflib:default>"
JENA_DEFAULTS = ("<urn:x-arq:DefaultGraph>", "<urn:x-arq:DefaultGraphNode>")
DEFAULT_GRAPH_NAMES = (RDFLIB_DEFAULT, *JENA_DEFAULTS)
"""The names that rdflib and Jena have for the default graph."""

Selection: TypeAlias = str
"""Some of a dataset's graphs: the name of one, or one of the three words below, as in SPARQL's CLEAR."""
DEFAULT, NAMED, ALL = "DEFAULT", "NAMED", "ALL"

_LONGEST_REMEMBERED = 1_000
_SEARCHED_AT_ONCE = 500


def folded(predicate: Term, graph: Term | None) -> Term:
    """The graph's name is an IRI or a blank node, or None for the default graph."""
    return predicate if graph is None else f"{FOLDED}{_encoded(graph)},{_encoded(predicate)}>"


def folded_start(graph: Term) -> str:
    """The text of each folded predicate of a graph, up to its comma."""
    return FOLDED[1:] + _encoded(graph)


def folded_end(predicate: Term) -> str:
    """The text after that comma."""
    return _encoded(predicate)


def unfolded(predicate: Term) -> tuple[Term, Term | None]:
    """The real predicate, and the graph's name."""
    if not predicate.startswith(FOLDED):
        return predicate, None
    graph, _, real = predicate[len(FOLDED) : -1].partition(",")
    return _decoded(real), _decoded(graph)


def in_graph(triple: Triple, graph: Term | None) -> Triple:
    """The same subject, predicate and object in another graph."""
    subject, predicate, object_ = split(triple)
    return f"{subject} {folded(unfolded(predicate)[0], graph)} {object_}"


def is_named(triple: Triple) -> bool:
    """Whether it is in a named graph."""
    return FOLDED in triple and triple.startswith(FOLDED, triple.index(" ") + 1)


def graph_name(triple: Triple) -> Term | None:
    return unfolded(split(triple)[1])[1] if FOLDED in triple else None


def without_graph(triple: Triple) -> Triple:
    return in_graph(triple, None) if FOLDED in triple else triple


def count_named(triples: Iterable[Triple]) -> int:
    return sum(is_named(triple) for triple in triples if FOLDED in triple)


def selected(triples: Iterable[Triple], selection: Selection) -> set[Triple]:
    if selection in (DEFAULT, NAMED):
        return {triple for triple in triples if is_named(triple) == (selection == NAMED)}
    return set(triples) if selection == ALL else {t for t in triples if graph_name(t) == selection}


def moved_to(triples: Iterable[Triple], graph: Selection) -> set[Triple]:
    """Into a named graph or the default one."""
    return set(map(without_graph, triples)) if graph == DEFAULT else {in_graph(t, graph) for t in triples}


def no_such_graph(name: Term) -> NotFound:
    return NotFound(
        f"there is no graph {name[:300]}",
        hint="An empty graph does not exist. `mms graphs` lists the others.",
    )


def is_beyond_one_graph(triple: Triple) -> bool:
    """Whether a single graph of RDF 1.1, which is all that format 1 knows, cannot hold it."""
    return is_rdf_12(triple) or is_named(triple)


def beyond_one_graph(triples: Iterable[Triple]) -> Iterator[Triple]:
    """Those that are. Every load comes here, and one search of many triples' text rules out most."""
    for batch in batches(triples, _SEARCHED_AT_ONCE):
        text = "\n".join(batch)
        # One character is found many times faster than several.
        if FOLDED in text or (")" in text and CLOSING in text) or ("@" in text and "--" in text):
            yield from filter(is_beyond_one_graph, batch)


def as_quad(triple: Triple) -> str:
    """A line of canonical N-Quads, without its dot."""
    if FOLDED not in triple:
        return triple
    subject, predicate, object_ = split(triple)
    real, graph = unfolded(predicate)
    return f"{subject} {real} {object_} {graph}" if graph else triple


def from_quad(line: str) -> Triple:
    """The opposite of `as_quad`."""
    triple, _, last = line.rpartition(" ")
    # The last word of a literal has its closing quote.
    if '"' in last or line.endswith(CLOSING) or triple.count(" ") < 2:
        return line
    subject, predicate, object_ = split(triple)
    return f"{subject} {folded(predicate, last)} {object_}"


def lines(triples: Iterable[Triple]) -> list[str]:
    """As JSON gives triples: sorted lines of N-Quads."""
    return [f"{quad} ." for quad in sorted(map(as_quad, triples))]


def _encoded(name: Term) -> str:
    return (_encode if len(name) < _LONGEST_REMEMBERED else _encode.__wrapped__)(name)


def _decoded(text: str) -> Term:
    return (_decode if len(text) < _LONGEST_REMEMBERED else _decode.__wrapped__)(text)


@lru_cache(maxsize=16_384)
def _encode(name: Term) -> str:
    return quote(bare(name), safe=":")


@lru_cache(maxsize=16_384)
def _decode(text: str) -> Term:
    return unquote(text) if text.startswith("_:") else f"<{unquote(text)}>"
