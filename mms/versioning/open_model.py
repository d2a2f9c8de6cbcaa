"""What a query, an export or an update is about: a version, a collection, or a repo's metadata."""

from contextlib import suppress
from typing import NamedTuple, Self

from mms.access.permissions import Access
from mms.core.service import OpenRepo, Service, holder_in
from mms.core.version_names import Version, base_of, iri_of, on_condition, pinned
from mms.errors import NotFound
from mms.model.conditions import UNCONDITIONAL, Conditions
from mms.model.resources import Repo
from mms.versioning import collections


class OpenModel(NamedTuple):
    repo: OpenRepo
    version: Version | None
    """None for the repo's metadata."""
    iri: str
    base: str
    """What relative IRIs are resolved against."""
    is_presumed: bool = False
    """The repo's cached records have not been brought up to date. `read` sees to that."""

    @classmethod
    def of_version(cls, repo: OpenRepo, version: Version) -> Self:
        version = pinned(repo, version)
        return cls(repo, version, iri_of(repo, version), base_of(repo, version))

    @classmethod
    def presumed(cls, service: Service, org: str, id_: str, version: Version) -> Self | None:
        """A branch or a lock, without asking a remote store. None if that would be of no use.

        If reading it raises NotFound, the repo may have been replaced: open the model again, in earnest.
        """
        is_ref = version.container in ("branches", "locks") and not (
            version.is_implicit_lock or version.has_steps
        )
        # A replica cannot vouch that the records are the latest.
        if is_ref and service.store.is_shared and not service.replica:
            with suppress(NotFound):
                repo = service.open(holder_in(service.cluster.cached(), Repo, org, id_))
                return cls.of_version(repo, version)._replace(is_presumed=True)
        return None

    @classmethod
    def of_metadata(cls, repo: OpenRepo) -> Self:
        return cls(repo, None, repo.iri, repo.iri)

    @classmethod
    def of_collection(cls, service: Service, access: Access | None, org: str, id_: str) -> Self:
        merged = collections.merged(service, access, org, id_)
        return cls(merged, collections.MERGE, merged.iri, merged.iri)

    def on_condition(self, conditions: Conditions) -> Self:
        """Check the version's ETag, and hold on to the very content that met the conditions."""
        if self.version and conditions != UNCONDITIONAL:
            return self._replace(version=on_condition(self.repo, self.version, conditions))
        return self
