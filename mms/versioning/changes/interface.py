"""What every kind of change has in common: given a version, it works out its effect on that version."""

from collections.abc import Set
from dataclasses import dataclass
from typing import Literal, NamedTuple, Protocol, TypeAlias, runtime_checkable

from mms.core.service import OpenRepo
from mms.model.commit import Commit
from mms.model.delta import Delta
from mms.model.prefixes import NOTHING_DECLARED, Declared
from mms.rdf.terms import Triple
from mms.snapshots.drafts import Draft
from mms.snapshots.view import View
from mms.versioning.changes.unpublished import Unpublished

Result: TypeAlias = Literal["unchanged", "commit", "merge", "fast-forward"]


@dataclass(frozen=True)
class Workspace:
    """The version that a change is worked out on. Nothing that is done here changes that version."""

    repo: OpenRepo
    view: View
    draft: Draft
    """For a change that must query its own edits. Once begun, it must end as the view plus the delta."""
    branch: str | None = None
    """Whose head the version is. The draft may use up that branch's spare snapshot."""

    def commit(self) -> Commit:
        assert self.view.snapshot.commit is not None, "only a scratch has no commit"
        return self.repo.log.get(self.view.snapshot.commit)

    def begin_draft(self, delta: Delta, content: Set[Triple] | None = None) -> None:
        """As the view plus a delta. `content` is the result, if that is at hand."""
        builder, view = self.repo.builder, self.view
        if view.snapshot.commit is None:
            builder.derive(self.draft, view.records, view.snapshot, delta, content)
        else:
            builder.build(self.draft, self.commit(), delta, content, branch=self.branch)


class Merging(NamedTuple):
    commit: Commit
    shortcut: Delta | None
    """From that commit to the new one. None if the head can simply move on to it."""


class Effect(NamedTuple):
    delta: Delta = Delta()
    content: Set[Triple] | None = None
    """The whole new model, if that happens to be at hand."""
    prefixes: Declared = NOTHING_DECLARED
    merging: Merging | None = None
    skipped: int = 0
    """How many triples of INSERT templates were left out because an expression failed."""

    @property
    def result(self) -> Result:
        if self.merging:
            return "fast-forward" if self.merging.shortcut is None else "merge"
        return "commit" if self.delta else "unchanged"


class Change(Protocol):
    def effect_on(self, version: Workspace) -> Effect:
        """It is asked again, about the new head, if another process commits first. It may raise Moved."""


@runtime_checkable
class SmallChange(Protocol):
    """One that can often be worked out on top of commits that are not in the store yet."""

    def effect_after(self, head: Workspace, earlier: Unpublished) -> Effect | None:
        """None if it needs those commits to be in the store. It may raise Moved, and must not use the draft.

        Any other error must be one that it would raise on the head alone too.
        """
