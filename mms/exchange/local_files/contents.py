"""What a text says, in a form that can be compared although its blank nodes have other labels."""

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import TypeAlias

from mms.rdf.blank_nodes import groups_by_form, has_blank
from mms.rdf.terms import Term, Triple

Fact: TypeAlias = str
"""A triple without blank nodes, or the form of a whole structure of them."""

BLANK: Term = "_:"
"""Stands for any blank node."""


class Content:
    def __init__(self, triples: Iterable[Triple]) -> None:
        self.triples = frozenset(triples)
        blank = set(filter(has_blank, self.triples))
        self._structures = groups_by_form(blank)
        self.facts: Counter[Fact] = Counter(self.triples - blank)
        self.facts.update({form: len(groups) for form, groups in self._structures.items()})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Content) and self.facts.items() == other.facts.items()

    def beyond(self, other: "Content") -> Counter[Fact]:
        """The facts that it has more often."""
        differing = sorted(self.facts.items() - other.facts.items())
        return +Counter({fact: count - other.facts[fact] for fact, count in differing})

    def triples_of(self, facts: Counter[Fact]) -> Iterator[Triple]:
        for fact, count in (+facts).items():
            if is_plain(fact):
                yield fact
            else:
                yield from (triple for group in self._structures[fact][:count] for triple in group.triples)


def is_plain(fact: Fact) -> bool:
    return fact[0] == "<"


def subjects_in_dispute(one: Content, other: Content) -> set[Term]:
    """Of all that only one of them says."""
    triples = (triple for a, b in ((one, other), (other, one)) for triple in a.triples_of(a.beyond(b)))
    return {BLANK if triple[0] == "_" else triple[: triple.index(" ")] for triple in triples}
