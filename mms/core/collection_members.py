"""A branch, a lock or a scratch cannot be deleted while a collection lists it."""

from collections.abc import Iterable

from mms.core.service import OpenRepo
from mms.errors import Conflict
from mms.model.resources import Collection


def collected(repo: OpenRepo) -> set[str]:
    """The paths within the repo that some collection lists."""
    collections = repo.service.cluster.cached().all(Collection).values()
    members = (member for collection in collections for member in collection.members)
    return {member.removeprefix(repo.path) for member in members if member.startswith(f"{repo.path}/")}


def check_not_collected(repo: OpenRepo, paths: Iterable[str]) -> None:
    """Before deleting what is at these paths within the repo."""
    doomed = {repo.path + path for path in paths}
    for collection in repo.service.cluster.current().all(Collection).values():
        if member := next(filter(doomed.__contains__, collection.members), None):
            raise Conflict(
                f"the collection {collection.path} lists {member}", hint="Take it out of there first."
            )
