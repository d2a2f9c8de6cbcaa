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
        blank = {triple for triple in self.triples if BLANK in triple and has_blank(triple)}
        self._plain = self.triples - blank if blank else self.triples
        self._structures = groups_by_form(blank) if blank else {}
        self._forms = Counter({form: len(groups) for form, groups in self._structures.items()})

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Content) and (self._plain, self._forms) == (other._plain, other._forms)

    @property
    def facts(self) -> Counter[Fact]:
        return Counter([*self._plain, *self._forms.elements()])

    def beyond(self, other: "Content") -> Counter[Fact]:
        """The facts that it has more often."""
        return Counter(sorted([*self._plain - other._plain, *(self._forms - other._forms).elements()]))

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
