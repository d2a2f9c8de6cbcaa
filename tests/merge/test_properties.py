"""Seeded edits of a small ontology, where the edits themselves say what their merge must be."""

import random
from copy import deepcopy
from itertools import count

import pytest

from mms.meaning.renames import renamed
from mms.meaning.units import plain_units, structures_in
from mms.meaning.vocabulary import FIRST, OWL, REST, SH, SKOS
from mms.rdf.blank_nodes import has_blank, label_from, labelled_like
from mms.rdf.terms import RDF_NIL
from tests.support.merging import merged, three_way

ELEMENTS = range(3)
PARTS = [("name",), ("mass",), ("order",), ("members", "a"), ("members", "b"), ("steps", 0), ("steps", 2)]
PARTS += [("shapes", path, part) for path in "pq" for part in ("minCount", "name")]
PLACES = [(n, *part) for n in ELEMENTS for part in PARTS]
START = {
    n: {
        "name": f"e{n}",
        "mass": "1",
        "order": 0,
        "members": {"a": "a", "x": "x", "y": "y"},
        "steps": {0: "first", 1: "second", 2: "third"},
        "shapes": {path: {"minCount": "1", "name": path} for path in "pq"},
    }
    for n in ELEMENTS
}


def edited(*edits):
    """Each edit maps places to their new values."""
    model = deepcopy(START)
    for (*path, last), value in (item for edit in edits for item in edit.items()):
        holder = model
        for step in path:
            holder = holder[step]
        holder[last] = value
    return model


def triples_for(model):
    """A node keeps its label whatever is edited, as under SPARQL updates."""
    found = set()

    def listed(owner, items):
        cells = [label_from(f"{owner} {n}") for n in range(len(items))]
        for cell, item, rest in zip(cells, items, [*cells[1:], RDF_NIL], strict=True):
            found.update([f"{cell} {FIRST} {item}", f"{cell} {REST} {rest}"])
        return cells[0]

    for n, element in model.items():
        name, following = f"<urn:x:e{n}>", f"<urn:x:e{(n + 1) % len(model)}>"
        members = [following, *(f"<urn:x:{member}>" for member in element["members"].values() if member)]
        members = members[element["order"] :] + members[: element["order"]]
        steps = [f'"{step}"' for step in element["steps"].values()]
        found.add(f'{name} <{SKOS}definition> "element {n}"')
        found.add(f'{name} <urn:x:mass> "{element["mass"]}"')
        found.add(f"{name} <urn:x:next> {following}")
        found.add(f"{name} <{OWL}unionOf> {listed(f'{n} members', members)}")
        found.add(f"{name} <urn:x:steps> {listed(f'{n} steps', steps)}")
        for path, parts in element["shapes"].items():
            node = label_from(f"{n} {path}")
            found.update([f"{name} <{SH}property> {node}", f"{node} <{SH}path> <urn:x:{path}>"])
            found.update(f'{node} <{SH}{part}> "{value}"' for part, value in parts.items() if value)
    return renamed(found, {f"<urn:x:e{n}>": f"<urn:x:{element['name']}>" for n, element in model.items()})


def meaning(triples):
    units = (*plain_units(triples), *structures_in(filter(has_blank, triples)))
    return sorted(unit.form or min(unit.triples) for unit in units)


class Draw:
    def __init__(self, seed):
        self.random, self._numbers = random.Random(seed), count(2)
        self.base = triples_for(START)

    def value(self, place):
        if place[1] == "order":
            return self.random.randrange(1, 3)
        if place[1] == "members":
            return place[2] == "b" and "b"
        return f"v{next(self._numbers)}" if place[1] != "shapes" or self.random.random() < 0.8 else None

    def edit(self, places):
        return {place: self.value(place) for place in places}

    def version(self, *edits):
        triples = triples_for(edited(*edits))
        return triples if self.random.random() < 0.5 else labelled_like(labelled_like(triples, ()), self.base)


@pytest.mark.parametrize("disputed", [0, 1], ids=["clean", "one dispute"])
def test_a_merge_has_every_edit_and_conflicts_only_where_both_sides_made_one(effort, disputed):
    kinds = set()
    for seed in range(120 * effort):
        draw = Draw(seed)
        places = draw.random.sample(PLACES, 9)
        ours, theirs, both = draw.edit(places[:4]), draw.edit(places[4:7]), draw.edit(places[7:])
        free = [place for place in PLACES if place not in places and place[1] not in ("order", "members")]
        mine, yours = (
            dict.fromkeys(free[seed % len(free) :][:disputed], value) for value in ("mine", "yours")
        )
        sides = draw.version(ours, both, mine), draw.version(theirs, both, yours)
        for (one, other), choice in ((sides, "ours"), (sides[::-1], "theirs")):
            conflicts = three_way(draw.base, one, other).conflicts
            assert len(conflicts) == disputed, seed
            kinds.update(conflict.kind for conflict in conflicts)
            expected = triples_for(edited(ours, theirs, both, mine))
            assert meaning(merged(draw.base, one, other, choice)) == meaning(expected), seed
    assert kinds == ({"value", "structure", "rename"} if disputed else set())
