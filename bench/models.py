"""Generated models, and the small changes that the benchmarks commit to them."""

import random
from collections.abc import Iterator, Mapping
from itertools import pairwise
from pathlib import Path

from mms.rdf.terms import RDF_TYPE

NAMESPACE = "http://example.org/model/"
_XSD = "http://www.w3.org/2001/XMLSchema#"
_SUBCLASS_OF = "http://www.w3.org/2000/01/rdf-schema#subClassOf"
TRIPLES_PER_ELEMENT = 10
KINDS = 40
_GRAPHS = 1_000


def element(n: int, elements: int, first: int = 0) -> list[str]:
    """Ten triples: links to the elements from `first` on, text, and numbers, one of which stores respell."""
    choice = random.Random(n)
    values = {
        "kind": f"<{NAMESPACE}Kind{n % KINDS}>",
        "owner": f"<{NAMESPACE}e{first + (n - first) // 8}>",
        "uses": f"<{NAMESPACE}e{choice.randrange(first, elements)}>",
        "satisfies": f"<{NAMESPACE}e{choice.randrange(first, elements)}>",
        "name": f'"Element {n}"',
        "note": f'"Revision {choice.randrange(10**6)} of the text about element {n}"@en',
        "status": f'"{choice.choice(["draft", "reviewed", "released"])}"',
        "count": f'"{choice.randrange(100)}"^^<{_XSD}integer>',
        "mass": f'"{choice.randrange(1000)}.{choice.randrange(1, 10)}"^^<{_XSD}decimal>',
        "power": f'"{choice.random():.4f}e2"^^<{_XSD}double>',
    }
    return [f"<{NAMESPACE}e{n}> <{NAMESPACE}{name}> {value} .\n" for name, value in values.items()]


def write_model(path: Path, triples: int) -> Path:
    elements = triples // TRIPLES_PER_ELEMENT
    with path.open("w", encoding="utf-8") as file:
        for n in range(elements):
            file.writelines(element(n, elements))
    return path


def write_typed_model(path: Path, triples: int) -> Path:
    """Each element's kind is its class, and the classes form a tree."""
    elements = triples // TRIPLES_PER_ELEMENT
    with path.open("w", encoding="utf-8") as file:
        for n in range(1, KINDS):
            file.write(f"<{NAMESPACE}Kind{n}> <{_SUBCLASS_OF}> <{NAMESPACE}Kind{(n - 1) // 3}> .\n")
        for n in range(elements):
            file.writelines(line.replace(f"<{NAMESPACE}kind>", RDF_TYPE) for line in element(n, elements))
    return path


def parts(triples: int) -> dict[str, range]:
    """The elements of each named graph. The first has a tenth of them, and the others share the rest."""
    elements, graphs = triples // TRIPLES_PER_ELEMENT, min(_GRAPHS, triples // 100)
    large = elements // 10
    ends = (large + (elements - large) * n // (graphs - 1) for n in range(graphs))
    return {f"{NAMESPACE}graph{n}": range(*bounds) for n, bounds in enumerate(pairwise((0, *ends)))}


def write_parts(path: Path, graphs: Mapping[str, range]) -> Path:
    """No link leaves its part. A `.nq` file has each part in its graph, and any other has only triples."""
    with path.open("w", encoding="utf-8") as file:
        for graph, part in graphs.items():
            ending = f" <{graph}> .\n" if path.suffix == ".nq" else " .\n"
            for n in part:
                file.writelines(line[:-3] + ending for line in element(n, part.stop, part.start))
    return path


def changes(triples: int) -> Iterator[str]:
    """Updates of ten triples each, which move five values of one loaded element to a new one."""
    elements = triples // TRIPLES_PER_ELEMENT
    for n in random.Random(0).sample(range(elements), elements):
        old = "".join(element(n, elements)[n % 2 :: 2])
        yield f"DELETE DATA {{ {old} }} ; INSERT DATA {{ {old.replace(f'/e{n}> <', f'/new{n}> <')} }}"
