"""From the names that users give versions to branches, locks and commits."""

from contextlib import suppress
from typing import NamedTuple

from mms.core.earlier_commits import head_at, stepped_back
from mms.core.service import OpenRepo, record_in
from mms.errors import BadInput, NotFound
from mms.model.commit import Commit
from mms.model.conditions import Conditions
from mms.model.ids import IMPLICIT_LOCK, SHORTEST_PREFIX, CommitId
from mms.model.prefixes import Prefixes, overlaid
from mms.model.resources import DEFAULT_BRANCH, Branch, Lock, Ref, Scratch
from mms.model.revisions import Steps, has_steps, read_steps, split_steps
from mms.model.snapshot import Snapshot
from mms.records.catalog import Moved, Records


class Version(NamedTuple):
    container: str
    """`branches`, `locks`, `commits` or `scratches`."""
    id: str
    """It may end in steps, as `master~2` does."""

    @property
    def is_implicit_lock(self) -> bool:
        return self.container == "locks" and self.id.startswith(IMPLICIT_LOCK)

    @property
    def has_steps(self) -> bool:
        return has_steps(self.id)

    @property
    def start(self) -> "Version":
        """Without its steps."""
        return self._replace(id=split_steps(self.id)[0])

    def guarded_by(self) -> list[str]:
        """The paths within the repo that its reader must be allowed to read.

        Any commit can be read through its implicit lock, so one that no ref stands for takes all locks.
        """
        if self.container == "commits" or self.is_implicit_lock:
            return [Lock.CONTAINER]
        return [f"/{self.container}/{self.start.id}", *[Lock.CONTAINER] * self.has_steps]


class UnknownVersion(NotFound):
    """It keeps the name, for whoever knows which others the caller may be told of."""

    def __init__(self, repo: OpenRepo, kinds: str, name: str, container: str = "") -> None:
        super().__init__(f"the repo {repo.name} has no {kinds} {name[:300]!r}")
        self.name = f"{container}/{name}" if container else name


def live_lock(records: Records, id_: str) -> Lock | None:
    """A lock is gone at the end of its time to live, whether or not the sweeper has come by."""
    lock = records.get(Lock, id_)
    return None if lock is None or lock.has_expired else lock


def lock_in(records: Records, repo: OpenRepo, id_: str) -> Lock:
    if lock := live_lock(records, id_):
        return lock
    raise UnknownVersion(repo, "lock", id_, "locks")


def commit_named(repo: OpenRepo, name: str) -> Commit:
    """By its id, or by a prefix that no other commit shares. Steps may follow."""
    if has_steps(name):
        return commit_at(repo.catalog.cached(), repo, "commits", name)
    if commit := repo.log.find(name):
        return commit
    match repo.log.starting_with(name):
        case []:
            raise NotFound(f"the repo {repo.name} has no commit {name!r}")
        case [commit]:
            return commit
        case several:
            ids = ", ".join(sorted(commit.id for commit in several)[:5])
            raise BadInput(f"{name} is the start of several commits: {ids}", hint="Give more of the id.")


def commit_at(records: Records, repo: OpenRepo, container: str, id_: str) -> Commit:
    """The commit that `branches/x`, `locks/x` or `commits/x` stands for, after any steps."""
    start, steps = split_steps(id_)
    while steps:
        with suppress(Moved):
            return _earlier(records, repo, Version(container, start), read_steps(steps), id_)
        records = repo.catalog.cached()
    match container:
        case "branches":
            return repo.log.get(_branch(records, repo, id_).commit)
        case "locks" if not id_.startswith(IMPLICIT_LOCK):
            return repo.log.get(lock_in(records, repo, id_).commit)
        case "locks":
            return commit_named(repo, id_.removeprefix(IMPLICIT_LOCK))
        case "commits":
            return commit_named(repo, id_)
    raise NotFound(f"{container}/{id_} is not a branch, a lock or a commit")


def _branch(records: Records, repo: OpenRepo, id_: str) -> Branch:
    if branch := records.get(Branch, id_):
        return branch
    raise UnknownVersion(repo, "branch", id_, "branches")


def _earlier(records: Records, repo: OpenRepo, start: Version, steps: Steps, name: str) -> Commit:
    if steps.time is None:
        commit = commit_at(records, repo, *start)
    elif start.container == "branches":
        commit = head_at(repo, _branch(records, repo, start.id), steps.time)
    else:
        raise BadInput(
            f"{name} has a time, but only a branch moves", hint="Name a branch, or go back with ~."
        )
    return stepped_back(repo, commit, steps.back, name)


def pinned(repo: OpenRepo, version: Version) -> Version:
    """A name with steps becomes its commit's implicit lock, which can always be read and cannot move."""
    if not version.has_steps or version.container == "scratches":
        return version
    return Version("locks", IMPLICIT_LOCK + commit_at(repo.catalog.cached(), repo, *version).id)


def meanings(records: Records, repo: OpenRepo, name: str, branch: str = DEFAULT_BRANCH) -> list[Version]:
    """All that a name may stand for. Steps that come alone start from the branch."""
    start, steps = split_steps(name)
    container, slash, id_ = (start if start or not steps else f"branches/{branch}").partition("/")
    if slash:
        return [Version(container, id_ + steps)]
    exists = {
        "branches": records.get(Branch, start),
        "locks": live_lock(records, start) or start.startswith(IMPLICIT_LOCK),
        "commits": repo.log.find(start) or repo.log.starting_with(start),
    }
    return [Version(container, name) for container, found in exists.items() if found]


def only_meaning(repo: OpenRepo, name: str, versions: list[Version]) -> Version:
    """`branches/x`, `locks/x` and `commits/x` settle a clash."""
    match versions:
        case []:
            error = UnknownVersion(repo, "branch, lock or commit", split_steps(name)[0])
            error.hint = f"Give an id, or at least the first {SHORTEST_PREFIX} characters of a commit's."
            raise error
        case [version]:
            return version
        case several:
            spellings = " or ".join("/".join(version) for version in several)
            raise BadInput(f"{name} names more than one version", hint=f"Write {spellings}.")


def resolve(repo: OpenRepo, name: str) -> Commit:
    state = repo.catalog.cached()
    return commit_at(state, repo, *only_meaning(repo, name, meanings(state, repo, name)))


def check_exists(repo: OpenRepo, version: Version) -> None:
    if version.container == "scratches":
        record_in(repo.catalog.cached(), Scratch, version.id)
    elif version.has_steps:
        raise NotFound(
            f"{version.id} is a way to reach a commit, and not itself a branch or a lock",
            hint="Lock that commit, and name the lock.",
        )
    else:
        commit_at(repo.catalog.cached(), repo, *version)


def on_condition(repo: OpenRepo, version: Version, conditions: Conditions) -> Version:
    """Check a version's ETag, or its commit's id. Returns a name for that very content, which cannot move."""
    state = repo.catalog.cached()
    if version.container == "scratches":
        check_scratch(state, version.id, conditions)
        return version
    commit = commit_at(state, repo, *version)
    kind: type[Ref] = Branch if version.container == "branches" else Lock
    ref = None if version.container == "commits" else state.get(kind, version.id)
    etag = ref.etag if ref and commit.id not in conditions.if_match else commit.id
    conditions.about(commit.id, etag).check(etag)
    return Version("locks", IMPLICIT_LOCK + commit.id) if ref else version


def check_branch(branch: Branch, conditions: Conditions) -> None:
    """For a request about its content."""
    conditions.about(branch.commit, branch.etag).check(branch.etag)


def check_scratch(records: Records, id_: str, conditions: Conditions) -> None:
    """For a request about its content."""
    scratch = record_in(records, Scratch, id_)
    conditions.about(records.all(Snapshot)[scratch.snapshot].stamp, scratch.etag).check(scratch.etag)


def iri_of(repo: OpenRepo, version: Version) -> str:
    check_exists(repo, version)
    return f"{repo.iri}/{version.container}/{version.id}"


def base_of(repo: OpenRepo, version: Version) -> str:
    """The IRI that a version's queries, updates and files are resolved against."""
    container, id_ = ("branches", DEFAULT_BRANCH) if repo.has_one_base else version
    return f"{repo.iri}/{container}/{id_}"


def prefixes_of(repo: OpenRepo, commit: CommitId | None) -> Prefixes:
    """What has no commit gets those of all branches, and master's where they disagree."""
    if commit and (found := repo.log.find(commit)):
        return repo.namespaces.prefixes(found)
    master = repo.catalog.cached().get(Branch, DEFAULT_BRANCH)
    usual = repo.namespaces.prefixes(repo.log.get(master.commit)) if master else {}
    return dict(sorted(overlaid(repo.namespaces.all_prefixes(), usual).items()))
