"""Whatever the datasets, a diff accounts for its whole delta, and its forms are safe."""

import random
from collections import Counter
from dataclasses import replace

from mms.diff import as_json, as_markdown, as_text, from_json
from mms.diff.model import Block, Listing
from mms.meaning.renames import renamed
from mms.meaning.vocabulary import FIRST, OWL, REIFIES, REST
from mms.rdf.blank_nodes import blank_nodes_in, relabel
from mms.rdf.named_graphs import folded, unfolded
from mms.rdf.terms import RDF_NIL, literal, map_leaves, split, triple_term
from tests.rdf.random_datasets import random_dataset
from tests.support.diffs import diff_between
from tests.support.quads import without_labels

NAMES = [f"<urn:x:{name}>" for name in "abcde"]
PREDICATES = ["<urn:x:p>", "<urn:x:q>", f"<{OWL}onProperty>", f"<{OWL}unionOf>"]
TEXTS = [literal(f"a text that is long enough to be compared by its words, number {n}") for n in range(3)]
BLANK = "_:"


class Models:
    def __init__(self, seed):
        self.chance, self._labels = random.Random(seed), 0

    def node(self):
        self._labels += 1
        return f"_:b{self.chance.getrandbits(32):08x}{self._labels:016x}"

    def statement(self, subject, graph, depth=0):
        """A triple, with those of the structure that it leads to, and maybe an annotation."""
        pick, predicate = self.chance.choice, self.chance.choice(PREDICATES)
        value, triples = self.value(graph, depth)
        triples.add(f"{subject} {folded(predicate, graph)} {value}")
        if not depth and value[0] != "_" and self.chance.random() < 0.2:
            triples.add(
                f"{(note := self.node())} {folded(REIFIES, graph)} {triple_term(subject, predicate, value)}"
            )
            triples.add(f"{note} {folded(pick(PREDICATES), graph)} {pick(NAMES)}")
        return triples

    def value(self, graph, depth):
        kind, size = self.chance.random(), self.chance.randint(1, 3)
        if depth > 2 or kind < 0.55:
            return self.chance.choice([*NAMES, *TEXTS, '"x"', '"x"@en']), set()
        if kind < 0.8:
            node = self.node()
            return node, set().union(*(self.statement(node, graph, depth + 1) for _ in range(size)))
        head, triples = RDF_NIL, set()
        for cell in [self.node() for _ in range(size)]:
            item, inner = self.value(graph, depth + 1)
            triples |= {
                *inner,
                f"{cell} {folded(FIRST, graph)} {item}",
                f"{cell} {folded(REST, graph)} {head}",
            }
            head = cell
        return head, triples

    def model(self):
        places = ((self.chance.choice(NAMES), self.chance.choice([None, None, NAMES[0]])) for _ in range(6))
        return set().union(*(self.statement(*place) for place in places))

    def edited(self, triples):
        """Links to any blank node, and the loss of any triple, make structures that are no trees."""
        pick, ordered = self.chance.choice, sorted(triples)
        (s, p, o), (other_s, other_p, other_o) = split(one := pick(ordered)), split(other := pick(ordered))
        nodes = sorted(blank_nodes_in(triples))
        match self.chance.randrange(7):
            case 0:
                return triples - {one}
            case 1:
                return triples | self.statement(s, unfolded(p)[1], 1)
            case 2:
                return triples - {one} | {f"{s} {p} {pick([*NAMES, *TEXTS])}"}
            case 3:
                return triples | {f"{s} {p} {pick(nodes or NAMES)}"}
            case 4:
                return triples - {one, other} | {f"{s} {p} {other_o}", f"{other_s} {other_p} {o}"}
            case 5:
                return renamed(triples, {pick(NAMES): "<urn:x:renamed>"})
        return {relabel(triple, labels) for labels in [{n: self.node() for n in nodes}] for triple in triples}

    def pair(self):
        before = self.model()
        after = before = self.edited(before) if self.chance.random() < 0.5 else before
        for _ in range(self.chance.randint(1, 3)):
            after = self.edited(after)
        return before, after


def outline(triples, names):
    """The triples without what tells one blank node from another, or the end of a list from its middle."""

    def masked(term):
        return map_leaves(lambda leaf: BLANK if leaf[0] == "_" else names.get(leaf, leaf), term)

    return Counter(
        (masked(s), p, BLANK if (p, o) == (REST, RDF_NIL) else masked(o), graph) for s, p, o, graph in triples
    )


def quads(triples):
    return [(s, unfolded(p)[0], o, unfolded(p)[1]) for s, p, o in map(split, triples)]


def spelt_out(subject, predicate, value):
    """The triples that a diff stands for where it shows this value."""
    if predicate:
        yield subject, predicate, value if isinstance(value, str) else BLANK
    if isinstance(value, Block):
        for inner in value.properties:
            yield from spelt_out(BLANK, *inner)
    elif isinstance(value, Listing):
        for item in value.items:
            yield from (*spelt_out(BLANK, FIRST, item), (BLANK, REST, BLANK))


def told_by(change, subject, value, fate):
    """The triples that a change says were added, or removed."""
    last = change.path[-1] if change.path else None
    if fate == "removed" and change.old_predicate:
        change = replace(change, predicate=change.old_predicate)
    notes = [block for own, block in change.annotations if own in (fate, "kept")]
    for block in notes:
        yield from (
            *spelt_out(None, None, block),
            (BLANK, REIFIES, triple_term(subject, change.predicate, value)),
        )
    if last and not change.predicate and last.annotated:
        yield BLANK, REIFIES, triple_term(subject, last.predicate, last.annotated)
    is_item = last and isinstance(last.context, Listing)
    yield from spelt_out(
        BLANK if last else subject, change.predicate, Listing((value,)) if is_item else value
    )


def told(diff, fate):
    places = [(each.subject, each.graph, each.changes) for each in diff.elements]
    places += [(subject, each.graph, each.changes) for each in diff.repeated for subject in each.subjects]
    return [
        (*triple, graph)
        for subject, graph, changes in places
        for change in changes
        if (value := change.new if fate == "added" else change.old) is not None
        for triple in told_by(change, subject, value, fate)
    ]


def test_a_diff_accounts_for_its_whole_delta(effort):
    seen = Counter()
    for seed in range(250 * effort):
        before, after = Models(seed).pair()
        diff = diff_between(before, after)
        names = {rename.old: rename.new for rename in diff.renames}
        start, added = outline(quads(before), names), outline(told(diff, "added"), names)
        end, removed = outline(quads(after), names), outline(told(diff, "removed"), names)
        assert (start + added == end + removed, removed <= start) == (True, True), seed
        if not (diff.elements or diff.summary.reordered):
            assert without_labels(renamed(before, names)) == without_labels(renamed(after, names)), seed
        changes = [change for element in diff.elements for change in element.changes]
        seen.update(
            renames=bool(names),
            paths=any(change.path for change in changes),
            words=any(change.words for change in changes),
            annotations=any(change.annotations for change in changes),
            knots=any((element.subject or "").startswith("_") for element in diff.elements),
            nothing=bool(diff) and not diff.elements,
        )
    assert min(seen.values()) > 2, seen


def test_every_form_is_whole_and_harmless_whatever_the_terms(effort):
    for seed in range(8 * effort):
        after = {t.replace("~", "\\u001B\x9b\u202e") if t.endswith('"') else t for t in random_dataset(seed)}
        diff = diff_between(random_dataset(-1 - seed), after)
        assert from_json(as_json(diff)) == diff, seed
        assert all(line.isprintable() for line in (as_text(diff) + as_markdown(diff)).split("\n")), seed
