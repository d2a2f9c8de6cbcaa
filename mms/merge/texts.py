"""Two edits of a text that has several lines, combined as git would."""

from difflib import SequenceMatcher
from itertools import pairwise

from mms.rdf.terms import Term, literal, text_of

_MOST_LINES = 2_000


def merged_text(base: str, ours: str, theirs: str) -> Term | None:
    """None unless all are literals of one language or datatype, and an untouched line parts the edits."""
    versions = base, ours, theirs
    suffixes = {value[value.rfind('"') + 1 :] for value in versions}
    if any(value[0] != '"' for value in versions) or len(suffixes) > 1:
        return None
    old, *sides = (text_of(value).split("\n") for value in versions)
    if len(old) < 3 or max(map(len, (old, *sides))) > _MOST_LINES:
        return None
    edits = sorted(
        {
            (start, end, tuple(side[first:last]))
            for side in sides
            for tag, start, end, first, last in SequenceMatcher(None, old, side, autojunk=False).get_opcodes()
            if tag != "equal"
        }
    )
    if any(one[1] >= other[0] for one, other in pairwise(edits)):
        return None
    for start, end, lines in reversed(edits):
        old[start:end] = lines
    return literal("\n".join(old)) + suffixes.pop()
