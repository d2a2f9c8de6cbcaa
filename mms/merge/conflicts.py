"""Two changes that cannot both be meant, and what each choice between them does."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from enum import Enum
from functools import cached_property
from typing import Literal, TypeAlias

from mms.meaning.renames import renamed
from mms.meaning.units import Change, Unit, triples_of
from mms.merge.blending import VERSIONS, Blend
from mms.merge.renaming import Names
from mms.rdf.named_graphs import lines
from mms.rdf.terms import Term, Triple, bare

Choice: TypeAlias = Literal["ours", "theirs", "both", "base"]


class Cause(Enum):
    """Its kind, and the sentence that explains it."""

    REPLACED = "value", "Both sides changed this value."
    ADDED = "value", "The sides added different values, which are not meant to stand together."
    ANNOTATED = "value", "One side removed or reworded a statement that the other has annotated."
    DELETED = "deletion", "One side deleted this element, and the other still uses it."
    RENAMED_AND_DELETED = "deletion", "One side renamed this element, and the other deleted it."
    RENAMED_AND_USED = (
        "deletion",
        "One side renamed this element, and the other has new uses of the old name.",
    )
    RETIRED = "deletion", "One side gave up this property for a new one, and the other still uses it."
    EDITED = "structure", "Both sides changed this structure."
    RIVALS = "structure", "Each side added a different constraint on the same property."
    RENAMED_TWICE = "rename", "The sides gave this element different new names."


@dataclass(frozen=True, eq=False)
class Conflict:
    cause: Cause
    subject: Term
    predicate: Term | None
    ours: Change
    theirs: Change
    graph: Term | None = None
    """None also where an element is deleted or renamed, which holds for all graphs."""
    blend: Blend | None = None
    """Of a structure that both sides have edited. A choice then settles only the parts in dispute."""
    text: Unit | None = None
    """The triple with both sides' edits of a long text, if they combine."""
    renamed: Names | None = None
    """If the choice also decides what an element is called."""
    context: Mapping[str, Iterable[Triple]] = field(default_factory=dict)
    """For each version, what shows such a rename."""
    own_names: Mapping[str, Mapping[Term, Term]] = field(default_factory=dict)
    """What each version calls the elements that either side has renamed."""

    @property
    def kind(self) -> str:
        return self.cause.value[0]

    @cached_property
    def whole_states(self) -> dict[str, list[Triple]]:
        """The triples in question, in whole structures, as each version has them."""
        base, changes = self.ours.removed | self.theirs.removed, (Change(), self.ours, self.theirs)
        return {
            name: self._as_in(name, triples_of((base - change.removed) | change.added))
            for name, change in zip(VERSIONS, changes, strict=True)
        }

    @cached_property
    def states(self) -> dict[str, list[Triple]]:
        """Of a structure that both have edited, only the parts in dispute and the path to them."""
        if not (self.blend and self.blend.disputed):
            return self.whole_states
        return {name: self._as_in(name, tree.triples()) for name, tree in self.blend.disputed.items()}

    @cached_property
    def id(self) -> str:
        """Changes with what is in conflict, so that a choice never applies to something else."""
        text = json.dumps([self.kind, self.subject, self.predicate, self.whole_states])
        return hashlib.sha256(text.encode()).hexdigest()[:12]

    @property
    def deletes(self) -> bool:
        """Whether a side has deleted the element, and not only taken its name away."""
        return self.cause in (Cause.DELETED, Cause.RENAMED_AND_DELETED, Cause.RETIRED)

    @property
    def obvious_choice(self) -> Choice | None:
        """A side that has only relabelled a structure, or reordered a set in it, has no stake in it."""
        if self.text:
            return "ours"
        if self.blend or self.renamed:
            return "ours" if self.blend and not self.blend.disputed else None
        return "theirs" if self.ours.only_relabels else "ours" if self.theirs.only_relabels else None

    def described(self) -> dict[str, object]:
        """As JSON."""
        place = {"subject": bare(self.subject), "predicate": self.predicate and bare(self.predicate)}
        names = self.renamed and dict(zip(VERSIONS, map(bare, self.renamed), strict=True))
        return {
            "id": self.id,
            "kind": self.kind,
            "reason": self.cause.value[1],
            **place,
            **({"graph": bare(self.graph)} if self.graph else {}),
            **({"renamed": names} if names else {}),
            **{name: lines(t) for name, t in self.states.items()},
        }

    def rejected_by(self, choice: Choice, agreed: Change) -> Change:
        if self.blend or self.text:
            return Change()
        ours, theirs = self.ours.without(agreed), self.theirs.without(agreed)
        match choice:
            case "ours":
                return theirs
            case "theirs":
                return ours
            case "both":
                return Change((ours | theirs).removed) if self.deletes else Change()
            case "base":
                return self.ours | self.theirs

    def blended(self, choice: Choice) -> set[Unit]:
        """What takes the place of the two sides' versions of the structure or the text."""
        if not self.blend:
            return {self.text} if self.text else set()
        chosen = ("ours", "theirs") if choice == "both" else (choice,)
        return {Unit(frozenset(self.blend.settled[name].triples())) for name in chosen}

    def names_for(self, choice: Choice) -> list[Term]:
        assert self.renamed
        return self.renamed.new if choice == "both" else [getattr(self.renamed, choice)]

    def _as_in(self, version: str, triples: set[Triple]) -> list[Triple]:
        triples |= set(self.context.get(version, ()))
        return sorted(renamed(triples, names) if (names := self.own_names.get(version)) else triples)
