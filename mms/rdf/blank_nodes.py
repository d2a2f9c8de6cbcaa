"""Labels for blank nodes, chosen so that an upload changes only the groups that differ.

A group is a set of blank nodes joined by triples, with every triple that mentions one of them: also
inside a triple term, or as its graph's name. Its form is the hash of those triples with each node replaced by
its position in an order that follows from the group's shape. Equal forms therefore prove that two groups are
isomorphic, however good that order is.
"""

import hashlib
import itertools
import secrets
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Set
from typing import NamedTuple

from mms.rdf.canonical_order import order_nodes
from mms.rdf.named_graphs import FOLDED, folded, unfolded
from mms.rdf.terms import CLOSING, Term, Triple, leaves, map_leaves, split

_LABEL_BYTES = 12
_IN_BLANK_GRAPH = f" {FOLDED}_:"


class Group(NamedTuple):
    nodes: list[Term]
    triples: list[Triple]


def fresh_label() -> Term:
    return f"_:b{secrets.token_hex(_LABEL_BYTES)}"


def fresh_labels(count: int) -> list[bytes]:
    digits = secrets.token_bytes(count * _LABEL_BYTES).hex(" ", _LABEL_BYTES).encode()
    return list(map(b"_:b".__add__, digits.split()))


def label_from(text: str) -> Term:
    return f"_:b{_hash(text)[: 2 * _LABEL_BYTES]}"


def with_fresh_labels(triples: Iterable[Triple]) -> set[Triple]:
    """Make every blank node a new one. Triples without any pass through."""
    labels: defaultdict[Term, Term] = defaultdict(fresh_label)
    return {relabel(triple, labels) if has_blank(triple) else triple for triple in triples}


def relabelled_apart(triples: Set[Triple]) -> set[Triple]:
    """A copy with other labels, which follow from the triples."""
    digest = _hash("\n".join(sorted(triples)))
    labels = {node: label_from(digest + node) for node in blank_nodes_in(triples)}
    return {relabel(triple, labels) for triple in triples}


def has_blank(triple: Triple) -> bool:
    return "_:" in triple and (triple[0] == "_" or bool(_blank_nodes(triple)))


def blank_nodes_in(triples: Iterable[Triple]) -> set[Term]:
    return {node for triple in triples if "_:" in triple for node in _blank_nodes(triple)}


def _blank_nodes(triple: Triple) -> list[Term]:
    """In order, and with repeats."""
    subject, predicate, object_ = split(triple)
    if not _may_have_inner_nodes(triple):
        return [term for term in (subject, object_) if term[0] == "_"]
    return [term for term in (subject, unfolded(predicate)[1], *leaves(object_)) if term and term[0] == "_"]


def _may_have_inner_nodes(triple: Triple) -> bool:
    return triple.endswith(CLOSING) or _IN_BLANK_GRAPH in triple


def labelled_like(
    triples: Set[Triple], existing: Iterable[Triple], taken: Iterable[Term] = ()
) -> Set[Triple]:
    """The same graph, in which a group of blank nodes that `existing` has too takes its labels.

    No other group gets a label that is `taken`.
    """
    blank = {triple for triple in triples if "_" in triple and has_blank(triple)}
    return (
        (triples - blank) | match_blank_nodes(blank, filter(has_blank, existing), taken) if blank else triples
    )


def match_blank_nodes(
    incoming: Iterable[Triple], existing: Iterable[Triple], avoided: Iterable[Term] = ()
) -> set[Triple]:
    """Relabel `incoming`, giving each group the labels of an `existing` group of the same form.

    Both hold only triples with a blank node. The result is always isomorphic to `incoming`. A group with
    no match gets labels that `existing` does not use, and the same ones on any branch that gains it.
    """
    known = groups_by_form(existing)
    taken = {node for groups in known.values() for group in groups for node in group.nodes}.union(avoided)
    result: set[Triple] = set()
    for form, groups in groups_by_form(incoming).items():
        matches = known.get(form, [])[: len(groups)]
        for match in matches:
            result.update(match.triples)
        unused = _unused_labels(form, len(groups[0].nodes), taken)
        for group in groups[len(matches) :]:
            labels = dict(zip(group.nodes, next(unused), strict=True))
            result.update(relabel(triple, labels) for triple in group.triples)
    return result


def _unused_labels(form: str, size: int, taken: set[Term]) -> Iterator[list[Term]]:
    """Yield labels for one occurrence of a form after another, and add them to `taken`."""
    for occurrence in itertools.count():
        labels = _labels(form, occurrence, size)
        # An update may have changed a group since it was labelled, so its labels can outlive its form.
        if len(set(labels) - taken) == size:
            taken.update(labels)
            yield labels


def occurrence_of(form: str, group: Group, occurrence: int) -> list[Triple]:
    """The group with the labels that an upload gives its first copy, number 0, or a later one."""
    labels = dict(zip(group.nodes, _labels(form, occurrence, len(group.nodes)), strict=True))
    return [relabel(triple, labels) for triple in group.triples]


def _labels(form: str, occurrence: int, size: int) -> list[Term]:
    return [label_from(f"{form} {occurrence} {position}") for position in range(size)]


def groups_by_form(triples: Iterable[Triple]) -> dict[str, list[Group]]:
    by_form: dict[str, list[Group]] = {}
    for group in connected(triples):
        nodes = _ordered_nodes(group)
        positions = {node: f"_:{position}" for position, node in enumerate(nodes)}
        form = _hash("\n".join(sorted(relabel(triple, positions) for triple in group)))
        by_form.setdefault(form, []).append(Group(nodes, group))
    return by_form


def connected_to(nodes: Set[Term], triples: Iterable[Triple]) -> set[Triple]:
    """The triples of each group that has one of these blank nodes."""
    groups = connected(filter(has_blank, triples)) if nodes else ()
    return {triple for group in groups if not nodes.isdisjoint(blank_nodes_in(group)) for triple in group}


def connected(triples: Iterable[Triple]) -> Iterable[list[Triple]]:
    """Split triples into groups. They are sorted, so that no later choice depends on how they arrived."""
    parents: dict[Term, Term] = {}

    def root(node: Term) -> Term:
        while (parent := parents.get(node, node)) != node:
            parents[node] = grandparent = parents.get(parent, parent)
            node = grandparent
        return node

    ordered = sorted(set(triples))
    nodes = list(map(_blank_nodes, ordered))
    for first, *others in nodes:
        for other in others:
            parents[root(other)] = root(first)
    groups: dict[Term, list[Triple]] = {}
    for triple, (first, *_) in zip(ordered, nodes, strict=True):
        groups.setdefault(root(first), []).append(triple)
    return groups.values()


def _ordered_nodes(triples: list[Triple]) -> list[Term]:
    colours: dict[Term, list[str]] = {}
    links: defaultdict[Term, list[tuple[Term, str]]] = defaultdict(list)
    for triple in triples:
        if _may_have_inner_nodes(triple):
            _note_places(triple, colours, links)
            continue
        subject, predicate, object_ = split(triple)
        for node, kind, other in ((subject, predicate, object_), (object_, "^" + predicate, subject)):
            if node[0] != "_":
                continue
            colour = colours.setdefault(node, [])
            if other == node:
                colour.append(kind)
            elif other[0] == "_":
                links[node].append((other, kind))
            else:
                colour.append(f"{kind} {other}")
    # Only a triple that stands in as a node has a space.
    return [node for node in order_nodes(colours, links) if " " not in node] if links else list(colours)


def _note_places(
    triple: Triple, colours: dict[Term, list[str]], links: Mapping[Term, list[tuple[Term, str]]]
) -> None:
    """For a triple that may join more than two nodes. Links between pairs could not say which belong to it.

    So the triple is itself a node, which is linked to each of them.
    """
    places = {node: f"_:{place}" for place, node in enumerate(dict.fromkeys(_blank_nodes(triple)))}
    shape = _hash(relabel(triple, places))
    for node, place in places.items():
        colours.setdefault(node, []).append(f"{shape} {place}")
        if len(places) > 1:
            colours[triple] = [shape]
            links[node].append((triple, f"^{place}"))
            links[triple].append((node, place))


def relabel(triple: Triple, labels: Mapping[Term, Term]) -> Triple:
    if _may_have_inner_nodes(triple):
        return _map_terms(lambda term: labels[term] if term[0] == "_" else term, triple)
    subject, predicate, object_ = split(triple)
    if subject[0] == "_":
        subject = labels[subject]
    if object_[0] == "_":
        object_ = labels[object_]
    return f"{subject} {predicate} {object_}"


def _map_terms(change: Callable[[Term], Term], triple: Triple) -> Triple:
    subject, predicate, object_ = split(triple)
    real, graph = unfolded(predicate)
    return f"{change(subject)} {folded(real, graph and change(graph))} {map_leaves(change, object_)}"


def _hash(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()
