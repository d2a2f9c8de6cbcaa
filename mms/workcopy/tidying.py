"""Mending what git's union merge gets wrong.

It keeps both sides' lines wherever they meet: so a property gets two values, or a line that one side
deleted comes back. Each such merge is done again by meaning, from the three versions that git has.
"""

from collections.abc import Set
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple, TypeAlias

from mms.errors import MergeConflict
from mms.merge import Choice, Conflict, ThreeWay
from mms.model.delta import Delta
from mms.model.lookups import InMemory
from mms.rdf.terms import Triple
from mms.workcopy.folder import Config, Folder
from mms.workcopy.git import Git, Merge

Preference: TypeAlias = Literal["ours", "theirs", "both", "newer"] | None


class Tidied(NamedTuple):
    mended: Delta
    config: Config


def tidy(path: Path, prefer: Preference = None) -> Tidied:
    """Raises MergeConflict, with nothing changed, where a preference is needed."""
    with (folder := Folder(path)).locked():
        config = folder.config()
        triples = folder.read(config.partitions)
        mended = mend(folder, config, triples, prefer)
        partitions = folder.write(mended.applied_to(triples), config.partitions)
        folder.record(config := replace(config, partitions=partitions, tidied=Git(path).head()))
        return Tidied(mended, config)


def mend(folder: Folder, config: Config, triples: Set[Triple], prefer: Preference) -> Delta:
    git, current = Git(folder.path), triples
    for merge in git.merges(config.tidied):
        base = git.base_of(merge)
        if git.partitions(base) not in (git.partitions(merge.ours), git.partitions(merge.theirs)):
            current = _mend_one(git, merge, base, current, prefer)
    return Delta.between(triples, current)


def _mend_one(
    git: Git, merge: Merge, base_id: str | None, current: Set[Triple], prefer: Preference
) -> Set[Triple]:
    base, ours, theirs = map(git.triples, (base_id, merge.ours, merge.theirs))
    joined = git.triples(merge.result) if merge.result else current
    three_way = ThreeWay(InMemory(base), Delta.between(base, ours), Delta.between(base, theirs))
    live = [conflict for conflict in three_way.conflicts if _is_unsettled(conflict, current)]
    if live and prefer is None:
        error = MergeConflict([conflict.described() for conflict in live])
        error.hint = "Run `mms tidy --prefer ours|theirs|newer|both`, or edit the lines to match one side."
        raise error
    is_ours_newer = prefer == "newer" and git.time_of(merge.ours) >= git.time_of(merge.theirs)
    choice: Choice = "ours" if is_ours_newer or prefer is None else "theirs" if prefer == "newer" else prefer
    proper = three_way.onto_ours({conflict.id: choice for conflict in three_way.conflicts}).applied_to(ours)
    wrong = Delta.between(joined & (ours | theirs), proper)
    disputed = {triple for conflict in live for triple in _concerned(conflict)}
    settled = {triple for conflict in three_way.conflicts for triple in _concerned(conflict)} - disputed
    # Outside of disputes a union only keeps too much, so what it lacks was taken out on purpose.
    added = (wrong.added & disputed) | (wrong.added - ours - theirs if live else set())
    return (current - (wrong.removed - settled)) | added


def _concerned(conflict: Conflict) -> set[Triple]:
    return {triple for triples in conflict.states.values() for triple in triples}


def _is_unsettled(conflict: Conflict, current: Set[Triple]) -> bool:
    """Somebody may have edited the lines since, or tidied them elsewhere."""
    ours, theirs = (set(conflict.states[side]) for side in ("ours", "theirs"))
    present = _concerned(conflict) & current
    return bool(present) and present not in (ours, theirs)
