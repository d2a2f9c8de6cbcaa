"""Whether a property takes only one value, by the vocabulary, by the shapes or by the model's own use."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence, Set
from enum import IntEnum
from functools import cache, partial
from itertools import chain
from typing import NamedTuple

from mms.meaning.vocabulary import (
    FIRST,
    ONE_PER_LANGUAGE,
    OWL,
    RDFS,
    REST,
    SH,
    SINGLE_VALUED,
    USUALLY_ONE_PER_LANGUAGE,
    terms,
)
from mms.model.partial_model import Model
from mms.rdf.named_graphs import unfolded
from mms.rdf.terms import RDF, RDF_TYPE, Term, Triple, split, text_of

_SAMPLE, _FEWEST_ELEMENTS, _SHARE_OF_EXCEPTIONS = 200, 10, 0.02

_FUNCTIONAL, _ON_PROPERTY, _OWL_CLASS = terms(OWL, "FunctionalProperty onProperty Class")
_EQUIVALENT, _INTERSECTION, _ON_CLASS = terms(OWL, "equivalentClass intersectionOf onClass")
_SUBCLASS_OF, _SUBPROPERTY_OF, _RDFS_CLASS = terms(RDFS, "subClassOf subPropertyOf Class")
_MEMBER = re.compile(f"<{re.escape(RDF)}_[0-9]+>")
_PATH, _PROPERTY, _UNIQUE_LANGUAGE = terms(SH, "path property uniqueLang")
_TARGET_CLASS, _TARGET_NODE, *_OTHER_TARGETS = terms(
    SH, "targetClass targetNode targetSubjectsOf targetObjectsOf target"
)
_MAXIMA = terms(SH, "maxCount") + terms(
    OWL, "cardinality maxCardinality qualifiedCardinality maxQualifiedCardinality"
)


class Limit(IntEnum):
    NONE = 0
    USUALLY_ONE_PER_LANGUAGE = 1
    """So the other elements have it. One that has several on either side is an exception."""
    ONE_PER_LANGUAGE = 2
    ONE = 3


class _Rule(NamedTuple):
    limit: Limit
    scope: Set[Term] | None = None
    """The classes and elements that it holds for, or None for all."""


class SingleValues:
    def __init__(self, versions: Sequence[Model], shapes: Model | None) -> None:
        """Whatever one of the versions says counts. It reads only about the properties in question."""
        self._versions, self._sources = versions, [*versions, *filter(None, [shapes])]
        self._rules, self._superclasses = cache(self._find_rules), cache(partial(self._above, _SUBCLASS_OF))

    def limit(self, predicate: Term, subject: Term, types: Iterable[Term]) -> Limit:
        """The predicate is folded: a model's use of a property may differ from graph to graph."""
        rules = self._rules(predicate)
        names = {subject}.union(*map(self._superclasses, types)) if any(r.scope for r in rules) else set()
        applying = (limit for limit, scope in rules if scope is None or not scope.isdisjoint(names))
        return max(applying, default=Limit.NONE)

    def _find_rules(self, predicate: Term) -> list[_Rule]:
        real = unfolded(predicate)[0]
        above = _described(self._sources, self._above(_SUBPROPERTY_OF, real)).values()
        if real in SINGLE_VALUED or _MEMBER.fullmatch(real) or any(_FUNCTIONAL in v[RDF_TYPE] for v in above):
            return [_Rule(Limit.ONE)]
        rules = [rule for source in self._sources for rule in _constraints(source, real)]
        if real in ONE_PER_LANGUAGE:
            rules.append(_Rule(Limit.ONE_PER_LANGUAGE))
        elif real in USUALLY_ONE_PER_LANGUAGE or self._is_used_once(predicate):
            rules.append(_Rule(Limit.USUALLY_ONE_PER_LANGUAGE))
        return rules

    def _is_used_once(self, predicate: Term) -> bool:
        samples = [list(version.sample(predicate, _SAMPLE)) for version in self._versions]
        users = {split(triple)[0] for sample in samples for triple in sample}
        allowed = _SHARE_OF_EXCEPTIONS * len(users)
        # A sample may have only one of an element's values. The rest is read unless it is plain already.
        wholes = (version.about(users, predicate) for version in self._versions)
        return len(users) >= _FEWEST_ELEMENTS and all(
            len(_with_several(triples)) <= allowed for triples in chain(samples, wholes)
        )

    def _above(self, predicate: Term, start: Term) -> set[Term]:
        """It and its superclasses, or it and its superproperties."""
        found, latest = {start}, {start}
        while latest:
            above = (values[predicate] for values in _described(self._versions, latest).values())
            found |= (latest := {term for each in above for term in each if term[0] == "<"} - found)
        return found


def language_of(value: Term) -> str:
    """Without its direction. Empty for a value that has none."""
    suffix = value[value.rfind('"') + 1 :] if value[0] == '"' else ""
    return suffix.partition("--")[0].lower() if suffix.startswith("@") else ""


def _with_several(triples: Iterable[Triple]) -> set[Term]:
    counts = Counter((subject, language_of(value)) for subject, _, value in map(split, triples))
    return {subject for (subject, _), count in counts.items() if count > 1}


def _constraints(source: Model, property_: Term) -> Iterator[_Rule]:
    """What property shapes and OWL restrictions say."""
    nodes = {s: p for s, p, _ in _real(source.pointing_at([property_])) if p in (_PATH, _ON_PROPERTY)}
    limits = {
        node: limit for node, values in _described([source], nodes).items() if (limit := _limit(values))
    }
    holders: defaultdict[Term, list[Term]] = defaultdict(list)
    for holder, predicate, node in _real(source.pointing_at(limits)):
        if predicate == _PROPERTY:
            holders[node].append(holder)
    shapes = _described([source], {*limits}.union(*holders.values()))
    for node, limit in limits.items():
        if nodes[node] == _ON_PROPERTY:
            yield _Rule(limit, _restricted(source, node))
        else:
            yield from (_Rule(limit, _targets(shape, shapes[shape])) for shape in holders[node] or [node])


def _restricted(source: Model, restriction: Term) -> set[Term]:
    """The classes that have it as a superclass, or in the intersection that they are."""
    found, latest = {restriction}, {restriction}
    ways = (_SUBCLASS_OF, _EQUIVALENT, _INTERSECTION, FIRST, REST)
    while latest:
        holders = {s for s, p, _ in _real(source.pointing_at(latest)) if p in ways} - found
        found |= holders
        latest = {holder for holder in holders if holder[0] == "_"}
    return found


def _limit(values: defaultdict[Term, set[Term]]) -> Limit:
    def texts(*predicates: Term) -> set[str]:
        return {text_of(value) for predicate in predicates for value in values[predicate] if value[0] == '"'}

    # A count for one class leaves room for values of others.
    if not values[_ON_CLASS] and "1" in {text.lstrip("+0") for text in texts(*_MAXIMA)}:
        return Limit.ONE
    return Limit.ONE_PER_LANGUAGE if "true" in texts(_UNIQUE_LANGUAGE) else Limit.NONE


def _targets(shape: Term, values: defaultdict[Term, set[Term]]) -> set[Term] | None:
    """A shape without targets is used by another, and may then hold for anything."""
    if any(values[predicate] for predicate in _OTHER_TARGETS):
        return None
    itself = set() if values[RDF_TYPE].isdisjoint([_RDFS_CLASS, _OWL_CLASS]) else {shape}
    return values[_TARGET_CLASS] | values[_TARGET_NODE] | itself or None


def _described(
    sources: Iterable[Model], subjects: Collection[Term]
) -> defaultdict[Term, defaultdict[Term, set[Term]]]:
    found: defaultdict[Term, defaultdict[Term, set[Term]]] = defaultdict(lambda: defaultdict(set))
    for subject, predicate, object_ in _real(t for source in sources for t in source.about(subjects)):
        found[subject][predicate].add(object_)
    return found


def _real(triples: Iterable[Triple]) -> Iterator[tuple[Term, Term, Term]]:
    return ((s, unfolded(p)[0], o) for s, p, o in map(split, triples))
