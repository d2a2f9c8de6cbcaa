"""Sees to it that the merged file has each comment as often as the two sides meant it to."""

from collections import Counter
from collections.abc import Iterable, Sequence
from functools import reduce
from operator import or_

from mms.exchange.local_files.syntaxes.interface import Kind, Piece, Syntax
from mms.exchange.local_files.text_merge.drafts import Draft, Written
from mms.exchange.local_files.text_merge.outline import Place


def settle_comments(drafts: Sequence[Draft], syntax: Syntax) -> list[str]:
    """Change the drafts, and say what the user should look at. A comment that one draft has is not lost."""

    def counted(written: Iterable[Piece | Written | None]) -> Counter[str]:
        return Counter(c for each in written if each for c in syntax.comments(each.lead + each.text))

    places = [
        place
        for place in drafts[0]
        if not place.is_untouched
        or any([w.text for w in d[place]] != [place.versions.any.text] for d in drafts)
    ]
    versions = {place: [counted([piece]) for piece in place.versions] for place in places}
    merged = {
        place: reduce(or_, (counted(draft[place]) for draft in drafts))
        if _is_shown(place, drafts)
        else Counter()
        for place in places
    }
    base, ours, theirs = (_total(found[side] for found in versions.values()) for side in range(3))
    present, notes = _total(merged.values()), []
    lost = Counter({c: _least(base[c], ours[c], theirs[c]) - present[c] for c in ours | theirs})
    for place, (old, one, other) in versions.items():
        if old - one - other and (new := one - old - other) and other - old - one:
            notes.append(f"both sides rewrote a comment, and both wordings are kept: {next(iter(new))}")
        if strays := [c for c in (one | other) - merged[place] if lost[c] > 0]:
            lost.subtract(strays)
            _put_above(place, strays, drafts)
            notes.append(f"a comment has lost its place, and now stands on a line of its own: {strays[0]}")
    # A heading above the first statement of its section goes along with each side's new first statement.
    surplus = Counter({c: present[c] - max(ours[c], theirs[c], ours[c] + theirs[c] - base[c]) for c in base})
    for place in reversed(places) if +surplus else ():
        doubled = [c for c in merged[place] - versions[place][0] if surplus[c] > 0 and ours[c] and theirs[c]]
        if doubled and _take_from_lead(place, doubled, drafts):
            surplus.subtract(doubled)
    return notes


def _is_shown(place: Place, drafts: Sequence[Draft]) -> bool:
    return place.needs is None or any(draft[inner] for draft in drafts for inner in place.needs)


def _total(counters: Iterable[Counter[str]]) -> Counter[str]:
    return Counter(comment for counter in counters for comment in counter.elements())


def _least(base: int, ours: int, theirs: int) -> int:
    """Both sides may have added the same comment. They may have deleted different copies of one."""
    return max(ours, theirs) if min(ours, theirs) > base else ours + theirs - base


def _put_above(place: Place, comments: Sequence[str], drafts: Sequence[Draft]) -> None:
    if not _is_shown(place, drafts):
        order = list(drafts[0])
        place = next(
            p for p in order[order.index(place) :] if p.kind is Kind.STATEMENT and not p.scope.closing
        )
    for draft in drafts:
        lead, text = draft[place][0] if draft[place] else Written("", "")
        above, line_break, indent = lead.rpartition("\n")
        indent = indent if indent.isspace() else ""
        lines = "".join(f"{indent}{comment}\n" for comment in comments)
        draft[place] = [
            Written(above + line_break + lines + lead[len(above + line_break) :], text),
            *draft[place][1:],
        ]


def _take_from_lead(place: Place, comments: Sequence[str], drafts: Sequence[Draft]) -> bool:
    is_taken = False
    for draft in drafts:
        for lead, text in draft[place][:1]:
            kept = "".join(line for line in lead.splitlines(keepends=True) if line.strip() not in comments)
            draft[place] = [Written(kept, text), *draft[place][1:]]
            is_taken |= kept != lead
    return is_taken
