"""Branches and locks follow git's branches and tags. None ever loses a commit, or hides that git's did."""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from fnmatch import fnmatchcase
from typing import Literal, NamedTuple, cast

from mms.errors import Conflict, Diverged, Forbidden, MergeConflict, NotFound, ShapesViolated
from mms.exchange.git import Repository
from mms.exchange.git_import.destination import Container, Destination, Link
from mms.exchange.git_import.git_refs import assign_ids, branch_for_master, read_refs
from mms.exchange.git_import.records import Bookmark
from mms.exchange.git_import.report import RefOutcome, Reporter, Result
from mms.model.resources import DEFAULT_BRANCH

_KINDS: dict[Container, Literal["branch", "lock"]] = {"branches": "branch", "locks": "lock"}


class Ref(NamedTuple):
    """One of git's branches or tags, with what the repo has for it."""

    container: Container
    id: str
    git_name: str
    git_commit: str
    bookmark: Bookmark | None

    @property
    def is_master(self) -> bool:
        return (self.container, self.id) == ("branches", DEFAULT_BRANCH)

    @property
    def is_current(self) -> bool:
        return self.bookmark is not None and self.bookmark[:2] == (self.git_name, self.git_commit)

    def outcome(self, result: Result, commit: str, reason: str = "") -> RefOutcome:
        return RefOutcome(_KINDS[self.container], self.id, self.git_name, result, commit, reason)


def matched_refs(
    git: Repository, destination: Destination, master: str | None, only: Sequence[str], reporter: Reporter
) -> list[Ref]:
    """Branches and then tags, with master first."""
    git_refs, bookmarks = read_refs(git), destination.bookmarks("branches")
    settled = _git_names(bookmarks)
    if (chosen := branch_for_master(git_refs, master, settled)) is None:
        reporter.note(f"this clone lacks {settled[DEFAULT_BRANCH]}, which {DEFAULT_BRANCH} follows")
    else:
        settled = {id_: name for id_, name in settled.items() if name != chosen} | {DEFAULT_BRANCH: chosen}
    refs = sorted(_refs("branches", git_refs.branches, bookmarks, settled), key=lambda ref: not ref.is_master)
    bookmarks = destination.bookmarks("locks")
    refs += _refs("locks", git_refs.tags, bookmarks, _git_names(bookmarks))
    refs = [ref for ref in refs if ref.is_master or any(fnmatchcase(ref.git_name, p) for p in only or ["*"])]
    if not refs:
        raise NotFound("no branch or tag of git matches", hint="Give other patterns.")

    for name in git_refs.other_tags:
        reporter.note(f"the tag {name} leads to no commit, and gets no lock")
    for ref in refs:
        other = git_refs.remote_branches.get(ref.git_name) if ref.container == "branches" else None
        if other and other != ref.git_commit and git.merge_bases(other, ref.git_commit) != [other]:
            reporter.note(
                f"the remote's {ref.git_name} has commits that the local one lacks, which are left out"
            )
    return refs


def _git_names(bookmarks: Mapping[str, Bookmark]) -> dict[str, str]:
    return {id_: bookmark.git_name for id_, bookmark in bookmarks.items()}


def _refs(
    container: Container,
    commits: Mapping[str, str],
    bookmarks: Mapping[str, Bookmark],
    settled: Mapping[str, str],
) -> list[Ref]:
    ids = sorted(assign_ids(commits, settled).items())
    return [Ref(container, id_, name, commits[name], bookmarks.get(id_)) for name, id_ in ids]


class RefMover(NamedTuple):
    git: Repository
    destination: Destination
    may_merge: bool

    def move(self, ref: Ref, target: Link) -> RefOutcome:
        """One that cannot follow does not stop the others."""
        bookmark = Bookmark(ref.git_name, ref.git_commit, target.id)
        head = self.destination.head(ref.container, ref.id)
        try:
            if head is None:
                self.destination.create_ref(ref.container, ref.id, bookmark)
                return ref.outcome("created", target.id)
            if ref.container == "locks":
                return self._check_lock(ref, head, target)
            outcome = self._move_branch(ref, head, target)
            # Last, since a bookmark that lags only makes the next run look again.
            if not outcome.reason:
                self.destination.set_bookmark(ref.id, bookmark)
        except (Conflict, Forbidden, ShapesViolated) as error:
            is_divergence = isinstance(error, Diverged | MergeConflict)
            detail = f"it has commits that git's {ref.git_name} lacks" if is_divergence else error.detail
            detail += f", and {error.detail}" if isinstance(error, MergeConflict) else ""
            advice = f". To merge them, run `{self._merge_command(ref, target)}`" if head else ""
            return ref.outcome("refused", target.id, detail + advice)
        return outcome

    def _check_lock(self, ref: Ref, head: str, target: Link) -> RefOutcome:
        if head == target.id:
            return ref.outcome("unchanged", head)
        cause = "git's tag has been moved" if ref.bookmark else "the repo has such a lock on another commit"
        return ref.outcome("refused", target.id, f"{cause}. Release the lock, and import again")

    def _move_branch(self, ref: Ref, head: str, target: Link) -> RefOutcome:
        destination, before = self.destination, None
        # A squash may have erased it.
        with suppress(NotFound):
            before = ref.bookmark and destination.link(ref.bookmark.commit)
        if ref.bookmark and before and not destination.is_ancestor(before, target):
            is_behind = destination.is_ancestor(target, before)
            if is_behind and self.git.resolve(ref.bookmark.git_commit) is None:
                reason = f"this clone lacks {ref.bookmark.git_commit[:8]}, which was imported before"
                return ref.outcome(
                    "behind", target.id, f"{reason}. It is older, or git's branch was set back"
                )
            if is_behind or not destination.is_ancestor(target, destination.link(head)):
                return ref.outcome("refused", target.id, self._rewritten(ref, before, target, is_behind))
        # Without a bookmark, nothing tells commits that were made here from those that git has dropped.
        message = f"Merge git's {ref.git_name} into {ref.id}" if before and self.may_merge else None
        return ref.outcome(cast(Result, destination.take_in(ref.id, target, message)), target.id)

    def _rewritten(self, ref: Ref, before: Link, target: Link, is_behind: bool) -> str:
        cause = (
            f"git's {ref.git_name} no longer has {before.id[:8]}, so its history was rewritten or set back"
        )
        merge = "" if is_behind else f" To keep both, run `{self._merge_command(ref, target)}`."
        return f"{cause}.{merge} To follow git, delete the branch and import again"

    def _merge_command(self, ref: Ref, target: Link) -> str:
        return f"mms merge {self.destination.repo.name}:{ref.id} {target.id[:8]}"
