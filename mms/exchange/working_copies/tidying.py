"""Mending what git's union merge gets wrong.

It keeps both sides' lines wherever they meet: so a property gets two values, or a line that one side
deleted comes back. Each such merge is done again by meaning, from the three versions that git has.
"""

from collections import Counter
from collections.abc import Iterable, Set
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

from mms.diff import with_readable
from mms.errors import MergeConflict
from mms.exchange.working_copies.folder import Config, Folder
from mms.exchange.working_copies.git_merges import Git, Merge
from mms.meaning.renames import renamed
from mms.merge import Choice, Conflict, ThreeWay
from mms.model.delta import Delta
from mms.model.partial_model import InMemory
from mms.model.prefixes import Prefixes
from mms.rdf.blank_nodes import has_blank
from mms.rdf.named_graphs import unfolded
from mms.rdf.terms import Term, Triple, split

Preference: TypeAlias = Literal["ours", "theirs", "both", "newer"] | None


class Tidied(NamedTuple):
    before: Set[Triple]
    mended: Delta
    config: Config
    doubled: list[str]
    """Subjects and predicates whose one value has been replaced by several."""


def tidy(path: Path, prefer: Preference = None) -> Tidied:
    """Raises MergeConflict, with nothing changed, where a preference is needed."""
    with (folder := Folder(path)).locked():
        config, git = folder.config(), Git(path)
        triples = folder.read(config.partitions)
        mended = mend(folder, config, triples, prefer)
        partitions = folder.write(tidied := mended.applied_to(triples), config.partitions)
        settled = next((merge.name for merge in git.merges(git.head())), None)
        folder.record(config := replace(config, partitions=partitions, tidied=git.head(), settled=settled))
        return Tidied(triples, mended, config, _doubled(folder.base(config), tidied))


def mend(folder: Folder, config: Config, triples: Set[Triple], prefer: Preference) -> Delta:
    git, current = Git(folder.path), triples
    for merge in (merge for merge in git.merges(config.tidied) if merge.name != config.settled):
        base = git.base_of(merge)
        if git.partitions(base) not in (git.partitions(merge.ours), git.partitions(merge.theirs)):
            current = _mend_one(git, merge, base, current, prefer, config.prefixes)
    return Delta.between(triples, current)


def _mend_one(
    git: Git, merge: Merge, base_id: str | None, current: Set[Triple], prefer: Preference, prefixes: Prefixes
) -> Set[Triple]:
    base, ours, theirs = map(git.triples, (base_id, merge.ours, merge.theirs))
    joined = git.triples(merge.result) if merge.result else current
    three_way = ThreeWay(InMemory(base), Delta.between(base, ours), Delta.between(base, theirs))
    is_ours_newer = prefer == "newer" and git.time_of(merge.ours) >= git.time_of(merge.theirs)
    choice: Choice = "ours" if is_ours_newer or prefer is None else "theirs" if prefer == "newer" else prefer
    proper = three_way.onto_ours({conflict.id: choice for conflict in three_way.conflicts}).applied_to(ours)
    concerned = {triple for conflict in three_way.conflicts for triple in _concerned(conflict)}

    # Whatever somebody has changed since the merge is meant as it now is.
    untouched = (concerned | ((joined & (ours | theirs)) - proper)) - (joined ^ current)
    for later in git.changes_after(merge.result) if merge.result else ():
        untouched -= (joined ^ git.triples(later)) if untouched else set()
    live = [
        found for found in three_way.conflicts if _concerned(found) <= untouched and _is_open(found, joined)
    ]
    if live and prefer is None:
        error = MergeConflict(with_readable([found.described() for found in live], InMemory(ours), prefixes))
        error.hint = "Run `mms tidy --prefer ours|theirs|newer|both`, or edit the lines."
        raise error
    disputed = {triple for conflict in live for triple in _concerned(conflict)}
    removed = ((untouched - concerned) | disputed) - proper
    # The merge may make what no side has: a triple with a new name, or a structure with both sides' edits.
    missing = proper - joined - (concerned - disputed)
    made = renamed(removed, three_way.new_names) & missing
    if any(map(has_blank, removed)):
        made.update(filter(has_blank, missing))
    return (current - removed) | (proper & disputed) | made


def _concerned(conflict: Conflict) -> set[Triple]:
    return {triple for triples in conflict.whole_states.values() for triple in triples}


def _is_open(conflict: Conflict, joined: Set[Triple]) -> bool:
    """Lines that match one side were chosen by hand, except that a union always undoes a deletion."""
    present = _concerned(conflict) & joined
    sides = [set(conflict.whole_states[side]) for side in ("ours", "theirs")]
    return bool(present) and (present not in sides or conflict.kind == "deletion" or not all(sides))


def _doubled(base: Set[Triple], triples: Set[Triple]) -> list[str]:
    """A rebase or a stash also joins lines, and leaves no merge to look at. This is how that shows."""

    def counts(found: Iterable[Triple]) -> Counter[tuple[Term, Term]]:
        return Counter(split(triple)[:2] for triple in found)

    before, removed, added = counts(base), counts(base - triples), counts(triples - base)
    return sorted(_described(*slot) for slot in removed if before[slot] == 1 and added[slot] > 1)


def _described(subject: Term, predicate: Term) -> str:
    real, graph = unfolded(predicate)
    return f"{subject} {real}" + (f" in {graph}" if graph else "")
