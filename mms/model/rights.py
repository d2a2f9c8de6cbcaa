"""What an operation asks before it acts for a caller. `mms.access` answers from the policies."""

from mms.errors import Forbidden
from mms.model.access import type_at
from mms.model.resources import Resource
from mms.model.roles import Action


class Rights:
    """Those of local mode, and of the service's own work: everything."""

    def allows(self, action: Action, path: str, record: Resource | None = None) -> bool:
        """For Create, the path may end at its container's closing slash. `record` spares a lookup."""
        return True

    def administers(self, scope: str, record: Resource | None = None) -> bool:
        """Whether the caller may let others in to what is at this path."""
        return True

    def may_list(self, container: str) -> bool:
        """Whether anything below this path, which ends in a slash, could be read."""
        return True

    def permits_anywhere(self, action: Action) -> bool:
        return True

    def require(self, action: Action, path: str, record: Resource | None = None) -> None:
        if not self.allows(action, path, record):
            raise Forbidden(f"the permission {action}{type_at(path)} is needed on {path}")


UNRESTRICTED = Rights()
