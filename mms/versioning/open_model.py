"""What a query, an export or an update is about: a version, a collection, or a repo's metadata."""

from typing import NamedTuple, Self

from mms.access.permissions import Access
from mms.core.service import OpenRepo, Service
from mms.core.version_names import Version, base_of, iri_of, on_condition
from mms.model.conditions import UNCONDITIONAL, Conditions
from mms.versioning import collections


class OpenModel(NamedTuple):
    repo: OpenRepo
    version: Version | None
    """None for the repo's metadata."""
    iri: str
    base: str
    """What relative IRIs are resolved against."""

    @classmethod
    def of_version(cls, repo: OpenRepo, version: Version) -> Self:
        return cls(repo, version, iri_of(repo, version), base_of(repo, version))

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
