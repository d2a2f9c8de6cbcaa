"""Sees to it that the merged file has each comment as often as the two sides meant it to."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import reduce
from operator import and_, or_

from mms.exchange.local_files.syntaxes.interface import Piece, Syntax
from mms.exchange.local_files.text_merge.drafts import Draft, Written
from mms.exchange.local_files.text_merge.outline import Place


def settle_comments(drafts: Sequence[Draft], syntax: Syntax) -> list[str]:
    """Change the drafts, and say what the user should look at. A comment that one draft has is not lost."""

    def counted(written: Iterable[Piece | Written | None]) -> Counter[str]:
        return Counter(c for each in written if each for c in syntax.comments(each.lead + each.text))

    places = [place for place in drafts[0] if not all(_is_as_it_was(place, draft) for draft in drafts)]
    versions = {place: [counted([piece]) for piece in place.versions] for place in places}
    base, ours, theirs = (_total(found[side] for found in versions.values()) for side in range(3))
    present = [counted(each for place in places for each in draft[place]) for draft in drafts]
    lost = Counter({c: _least(base[c], ours[c], theirs[c]) for c in ours | theirs}) - reduce(or_, present)
    # A heading above the first statement of its section goes along with a side's new first statement.
    surplus = Counter({c: n - _most(base[c], ours[c], theirs[c]) for c, n in reduce(and_, present).items()})
    notes = []
    for place, (old, one, other) in versions.items():
        if old - one - other and (new := one - old - other) and other - old - one:
            notes.append(f"both sides rewrote a comment, and both wordings are kept: {next(iter(new))}")
        here = counted(each for draft in drafts for each in draft[place]) if lost else one | other
        if strays := [comment for comment in one | other if lost[comment] > 0 and comment not in here]:
            lost.subtract(strays)
            _put_above(place, strays, drafts)
            notes.append(f"a comment has lost its place, and now stands on a line of its own: {strays[0]}")
    for place in reversed(places) if +surplus else ():
        old, one, other = versions[place]
        doubled = [comment for comment in (one | other) - old if surplus[comment] > 0 and base[comment]]
        surplus.subtract(_taken_from_lead(place, doubled, drafts))
    return notes


def _is_as_it_was(place: Place, draft: Draft) -> bool:
    return place.is_untouched and [each.text for each in draft[place]] == [place.versions.any.text]


def _total(counters: Iterable[Counter[str]]) -> Counter[str]:
    return Counter(comment for counter in counters for comment in counter.elements())


def _least(base: int, ours: int, theirs: int) -> int:
    """Both sides may have added the same comment. They may have deleted different copies of one."""
    return max(ours, theirs) if min(ours, theirs) > base else ours + theirs - base


def _most(base: int, ours: int, theirs: int) -> int:
    return min(ours, theirs) if max(ours, theirs) < base else ours + theirs - base


def _put_above(place: Place, comments: Sequence[str], drafts: Sequence[Draft]) -> None:
    for draft in drafts:
        (lead, text), *others = draft[place] or [Written("", "")]
        above, line_break, last_line = lead.rpartition("\n")
        lines = "".join(f"{last_line * last_line.isspace()}{comment}\n" for comment in comments)
        draft[place] = [Written(above + line_break + lines + last_line, text), *others]


def _taken_from_lead(place: Place, comments: Sequence[str], drafts: Sequence[Draft]) -> set[str]:
    taken = set()
    for draft in drafts:
        for lead, text in draft[place][:1]:
            lines = lead.splitlines(keepends=True)
            taken |= {line.strip() for line in lines}.intersection(comments)
            kept = "".join(line for line in lines if line.strip() not in comments)
            draft[place] = [Written(kept, text), *draft[place][1:]]
    return taken
