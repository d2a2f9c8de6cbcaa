"""Who commits to which branch, and on what conditions."""

from typing import NamedTuple

from mms.core.service import OpenRepo
from mms.core.version_names import check_branch
from mms.errors import MmsError
from mms.model.conditions import UNCONDITIONAL, Conditions
from mms.model.resources import Branch
from mms.records.catalog import Records
from mms.records.repository import branch_in
from mms.snapshots.lifetime import check_not_archived
from mms.versioning.branch_config import check_not_protected
from mms.versioning.changes.older_base import OlderBase


class CommitRequest(NamedTuple):
    branch: str
    user: str
    """An IRI, as `Service.user` gives it."""
    message: str = ""
    conditions: Conditions = UNCONDITIONAL
    base: OlderBase | None = None
    """The version that the change was written against, if that is not the head."""
    is_merge: bool = False
    is_dry_run: bool = False

    def writable_branch(self, records: Records, repo: OpenRepo) -> Branch:
        """Raises unless the repo, the conditions and the branch's protection allow this commit."""
        check_not_archived(records, repo)
        self._check(branch := branch_in(records, repo, self.branch))
        return branch

    def is_allowed_on(self, branch: Branch) -> bool:
        try:
            self._check(branch)
        except MmsError:
            return False
        return True

    def _check(self, branch: Branch) -> None:
        check_branch(branch, self.conditions)
        if not self.is_merge:
            check_not_protected(branch)
