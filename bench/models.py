"""Generated models, and the small changes that the benchmarks commit to them."""

import random
from collections.abc import Iterator
from pathlib import Path

NAMESPACE = "http://example.org/model/"
_XSD = "http://www.w3.org/2001/XMLSchema#"
TRIPLES_PER_ELEMENT = 10


def element(n: int, elements: int) -> list[str]:
    """Ten triples: links, text, and numbers, one of which stores would respell."""
    choice = random.Random(n)
    values = {
        "kind": f"<{NAMESPACE}Kind{n % 40}>",
        "owner": f"<{NAMESPACE}e{n // 8}>",
        "uses": f"<{NAMESPACE}e{choice.randrange(elements)}>",
        "satisfies": f"<{NAMESPACE}e{choice.randrange(elements)}>",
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


def changes(triples: int) -> Iterator[str]:
    """Updates of ten triples each, which move five values of one loaded element to a new one."""
    elements = triples // TRIPLES_PER_ELEMENT
    for n in random.Random(0).sample(range(elements), elements):
        old = "".join(element(n, elements)[n % 2 :: 2])
        yield f"DELETE DATA {{ {old} }} ; INSERT DATA {{ {old.replace(f'/e{n}> <', f'/new{n}> <')} }}"
