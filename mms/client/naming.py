"""From the name of a version to where the service has it."""

from mms.client.transport import Transport, segment
from mms.errors import MmsError, NotFound, Unauthenticated
from mms.model.ids import IMPLICIT_LOCK, SHORTEST_PREFIX
from mms.model.near_names import suggest
from mms.model.resources import DEFAULT_BRANCH
from mms.model.revisions import split_steps


def repo_path(name: str) -> str:
    org, _, id_ = name.partition("/")
    return f"/orgs/{segment(org)}/repos/{segment(id_)}"


def located(transport: Transport, repo: str, name: str, branch: str = DEFAULT_BRANCH) -> tuple[str, str]:
    """Its container and its id. Steps stay on the id, for the service. Alone, they start from the branch."""
    start, steps = split_steps(name)
    container, slash, id_ = (start if start or not steps else f"branches/{branch}").partition("/")
    if not slash:
        container, id_ = _container_of(transport, repo, start), start
    if container == "commits":
        return "locks", IMPLICIT_LOCK + id_ + steps
    return segment(container), id_ + steps


def _container_of(transport: Transport, repo: str, name: str) -> str:
    refusals: list[MmsError] = []
    for container in ("branches", "locks", "commits"):
        try:
            transport.json("GET", f"{repo_path(repo)}/{container}/{segment(name)}")
        # Without a token, whatever is not public is refused so, and one lock may be public.
        except (NotFound, Unauthenticated) as refusal:
            refusals.append(refusal)
        else:
            return container
    near = refusals[0].facts.get("suggestions")
    try:
        transport.json("GET", repo_path(repo))
    except NotFound as refusal:
        # Whoever may read only a branch or a lock of the repo is told of those.
        if refusal.hint == refusals[0].hint:
            raise
        error = NotFound(f"the repo {repo} has no version {name!r} that you may read", hint=refusals[0].hint)
        error.facts = refusals[0].facts
        raise error from None
    error = NotFound(
        f"the repo {repo} has no branch, lock or commit {name!r}",
        hint=f"Give an id, or at least the first {SHORTEST_PREFIX} characters of a commit's.",
    )
    suggest(error, near if isinstance(near, list) else [], keeps_hint=False)
    raise error
