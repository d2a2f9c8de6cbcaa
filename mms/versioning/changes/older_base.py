"""Writing against an older version: the change is worked out there, and then carried onto the head."""

from typing import NamedTuple

from mms.core.snapshot_lookup import with_view
from mms.core.version_names import Version
from mms.merge import Resolutions
from mms.model.commit import Commit
from mms.model.ids import IMPLICIT_LOCK
from mms.snapshots.view import View
from mms.versioning.changes.interface import Change, Effect, Workspace
from mms.versioning.changes.other_versions import Source, Versions


class OlderBase(NamedTuple):
    source: Source
    """Its snapshot must be readable."""
    resolutions: Resolutions

    def effect_of(self, change: Change, head: Workspace) -> Effect:
        repo, versions, (version, commit) = head.repo, Versions(head), self.source
        if versions.head.id == commit.id:
            return change.effect_on(head)

        def on_base(view: View) -> tuple[Commit, Effect]:
            with repo.builder.draft() as draft:
                base = Workspace(repo, view, draft)
                return base.commit(), change.effect_on(base)._replace(content=None)

        readable = version if version.container == "locks" else Version("commits", commit.id)
        if version.has_steps:
            readable = Version("locks", IMPLICIT_LOCK + commit.id)
        start, effect = with_view(repo, readable, on_base)
        if not effect.delta:
            return effect
        carried = versions.carried(versions.of(start), effect.delta, self.resolutions, effect.prefixes)
        return effect._replace(delta=carried)
