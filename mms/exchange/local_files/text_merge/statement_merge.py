"""The steps from three texts to the merged one, with a text for each choice where there are conflicts."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

from mms.exchange.local_files.contents import Content, subjects_in_dispute
from mms.exchange.local_files.rdf_file import RdfFile
from mms.exchange.local_files.syntaxes.interface import Syntax
from mms.exchange.local_files.text_merge.alignment import Side
from mms.exchange.local_files.text_merge.blank_labels import with_common_labels
from mms.exchange.local_files.text_merge.comments import settle_comments
from mms.exchange.local_files.text_merge.correction import Correction
from mms.exchange.local_files.text_merge.drafts import Drafter, Written
from mms.exchange.local_files.text_merge.outline import Outline, Place
from mms.exchange.local_files.text_merge.passages import passages, text_of
from mms.meaning.renames import named_in
from mms.merge import Choice
from mms.rdf.terms import Term


class MergedText(NamedTuple):
    passages: list[list[str]]
    """Each as it is for each choice. They differ only in whole statements."""
    notes: list[str]


def merge_statements(
    syntax: Syntax,
    files: Sequence[RdfFile],
    base: str,
    graphs: Mapping[Choice, Content],
    renames: Mapping[Term, Term],
    read: Callable[[str], Content],
) -> MergedText:
    """`renames` gives the old name of each element that a side has renamed. Raises Inexpressible."""
    first, *others = graphs.values()
    disputed = {subject for other in others for subject in subjects_in_dispute(first, other)}
    outline = Outline(syntax, with_common_labels(files, syntax), base, renames, disputed)
    drafts = []
    for choice, wanted in graphs.items():
        prefer: Side | None = "ours" if choice == "ours" else "theirs" if choice == "theirs" else None
        drafter = Drafter(syntax, _final_names(renames, wanted), prefer, disputed)
        draft = drafter.draft(outline.places)
        if (drafted := read(text_of(draft, syntax))) != wanted:
            draft = Correction(syntax, drafter, draft, drafted, wanted).corrected(prefer)
        drafts.append(draft)
    for draft in drafts[1:]:
        for place, written in drafts[0].items():
            if written != draft[place] and _say_the_same(syntax, place, written, draft[place]):
                draft[place] = written
    notes = settle_comments(drafts, syntax)
    return MergedText(passages(drafts, syntax), outline.notes + notes)


def _final_names(renames: Mapping[Term, Term], graph: Content) -> dict[Term, Term]:
    """Where the graph has only one of an element's names, the others give way to it."""
    aliases: defaultdict[Term, set[Term]] = defaultdict(set)
    for new, old in renames.items():
        aliases[old] |= {old, new}
    used = {term for triple in graph.triples for term in named_in(triple)} if renames else set()
    settled = ((names, names & used) for names in aliases.values())
    return {name: min(final) for names, final in settled if len(final) == 1 for name in names - final}


def _say_the_same(syntax: Syntax, place: Place, *versions: Sequence[Written]) -> bool:
    one, other = (
        (
            Content(triple for _, text in written for triple in syntax.triples(text, place.scope)),
            [syntax.essence(text) for _, text in written if syntax.labels(text)],
        )
        for written in versions
    )
    return one == other
