"""When two sides' changes to the values of one property disagree, inside a structure or outside one."""

from collections import defaultdict
from collections.abc import Callable, Collection, Set
from itertools import product
from typing import NamedTuple, TypeAlias

from mms.meaning.vocabulary import KINDS
from mms.merge.single_values import Limit, language_of
from mms.rdf.terms import bare, text_of

Kept: TypeAlias = Callable[[], Collection[str]]
"""Reads the values that neither side has removed. There may be very many, so it is called last."""

_MANY_WORDS, _MOST_COMPARED = 8, 50


class Values(NamedTuple):
    """What one side did to a property. A value is a term, or the meaning of a structure."""

    removed: Set[str]
    added: Set[str]

    @property
    def languages(self) -> set[str]:
        return set(map(language_of, (*self.removed, *self.added)))

    def without(self, languages: Set[str]) -> "Values":
        return Values(
            *({value for value in values if language_of(value) not in languages} for values in self)
        )


def disagreement(ours: Values, theirs: Values, kept: Kept, limit: Callable[[], Limit]) -> Set[str] | None:
    """The languages in which they disagree, with "" for all other values. None if they agree."""
    aside = _languages_of_one_side(ours, theirs)
    too_many = _exceed(limit, ours, theirs, kept) | _spelt_twice(ours, theirs) | _worded_twice(ours, theirs)
    too_many |= _of_two_kinds(ours, theirs)
    aside.difference_update(map(language_of, too_many))
    if (
        too_many
        or _leave_nothing(ours, theirs, kept)
        or _replace_differently(ours.without(aside), theirs.without(aside), kept)
    ):
        return (ours.languages | theirs.languages) - aside
    return None


def _languages_of_one_side(ours: Values, theirs: Values) -> set[str]:
    """They have no part in a disagreement, unless that side may have moved a text into one of them."""
    alone = set[str]()
    for one, other in ((ours, theirs), (theirs, ours)):
        if (
            set(map(language_of, one.removed & other.removed)) <= set(map(language_of, one.added))
            or not one.added
        ):
            alone |= one.languages - other.languages
    return alone - {""}


def _replace_differently(ours: Values, theirs: Values, kept: Kept) -> bool:
    """A side that made the other's replacement, and then added to it, agrees with it."""
    replaced = ours.removed & theirs.removed
    if ours.added == theirs.added or len(ours.added & theirs.added) >= len(replaced):
        return False
    if all(value[0] == "<" for value in replaced) and not (ours.added and theirs.added) and kept():
        # Among many links, a side's new ones may stand for others that it removed.
        return any(len(side.added) > len(side.removed - replaced) for side in (ours, theirs))
    return not _one_extends_the_other(ours, theirs)


def _exceed(limit: Callable[[], Limit], ours: Values, theirs: Values, kept: Kept) -> set[str]:
    """The values that each side has added where there is room for only one of them."""
    mine, yours = ours.added - theirs.added, theirs.added - ours.added
    if not (mine and yours) or not (found := limit()):
        return set()
    languages = set(map(language_of, mine)).intersection(map(language_of, yours))
    if found is Limit.USUALLY_ONE_PER_LANGUAGE:
        languages.difference_update(map(language_of, (*kept(), *ours.added & theirs.added)))
    return {value for value in mine | yours if found is Limit.ONE or language_of(value) in languages}


def _leave_nothing(ours: Values, theirs: Values, kept: Kept) -> bool:
    """Each has kept only values that the other removed. So each wants one, and the merge would have none."""
    languages = [set(map(language_of, a.removed - b.removed)) for a, b in ((ours, theirs), (theirs, ours))]
    return not (ours.added or theirs.added or languages[0].isdisjoint(languages[1]) or kept())


def _spelt_twice(ours: Values, theirs: Values) -> set[str]:
    """One text that each side has added in its own way: say, as an IRI and as a string."""
    by_text: defaultdict[str, list[str]] = defaultdict(list)
    for value in ours.added - theirs.added:
        by_text[_text(value)].append(value)
    pairs = ((mine, yours) for yours in theirs.added - ours.added for mine in by_text.get(_text(yours), ()))
    return {value for pair in pairs if not all(map(language_of, pair)) for value in pair}


def _worded_twice(ours: Values, theirs: Values) -> set[str]:
    """Two new texts in one language that have most of their many words in common."""
    mine, yours = (
        {
            value: words
            for value in sorted(new)[:_MOST_COMPARED]
            if len(words := set(_text(value).split())) >= _MANY_WORDS
        }
        for new in (ours.added - theirs.added, theirs.added - ours.added)
    )
    pairs = ((a, b) for a, b in product(mine, yours) if language_of(a) == language_of(b))
    return {
        value
        for a, b in pairs
        if 3 * len(mine[a] & yours[b]) > 2 * len(mine[a] | yours[b])
        for value in (a, b)
    }


def _of_two_kinds(ours: Values, theirs: Values) -> Set[str]:
    mine, yours = KINDS & (ours.added - theirs.added), KINDS & (theirs.added - ours.added)
    return mine | yours if mine and yours else set()


def _text(value: str) -> str:
    return text_of(value) if value[0] == '"' else bare(value)


def _one_extends_the_other(ours: Values, theirs: Values) -> bool:
    return any(
        less.added and less.added < more.added and less.removed <= more.removed
        for less, more in ((ours, theirs), (theirs, ours))
    )
