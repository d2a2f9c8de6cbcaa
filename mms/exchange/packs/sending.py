"""The sending end of a push or a pull: the commits that the other end lacks, as a pack."""

from collections.abc import Iterator, Sequence

from mms.batching import batches
from mms.core.service import OpenRepo
from mms.errors import Busy, Diverged
from mms.exchange.packs import Header, Packed, write_pack
from mms.model.commit import Commit
from mms.model.delta import Delta
from mms.model.namespace_table import Allocation, NamespaceTable
from mms.model.prefixes import bound_since
from mms.records.ancestry import beyond, is_ancestor
from mms.records.catalog import Moved
from mms.review.signatures import signatures_on


def known(repo: OpenRepo, ids: Sequence[str]) -> dict[str, str]:
    """The hashes of those that the repo has. It then has all their ancestors too."""
    return {commit.id: commit.hash for commit in repo.log.among(ids)}


def pack(repo: OpenRepo, head: Commit, have: Sequence[str], onto: str | None) -> Iterator[bytes]:
    """Without `have` and their ancestors. `onto` is the head that it is to replace."""
    log, state = repo.log, repo.catalog.cached()
    if onto and not ((old := log.find(onto)) and is_ancestor(log, old, head)):
        raise Diverged(f"commit {head.id} does not descend from {onto[:100]}")
    header = Header(head.id, head.hash, head.depth, repo.namespaces.prefixes(head))
    commits = beyond(log, head, log.among(have))
    version = 2 if any(commit.needs_format_2 for commit in commits) else 1
    return write_pack(header, _packed(repo, commits), NamespaceTable(state.all(Allocation).values()), version)


def _packed(repo: OpenRepo, commits: Sequence[Commit]) -> Iterator[tuple[Packed, Delta]]:
    def relative(iri: str) -> str:
        return iri.removeprefix(repo.service.root) if iri.startswith(f"{repo.service.root}/") else iri

    prefixes_of = repo.namespaces.prefixes
    try:
        for batch in batches(commits, 100):
            signatures = signatures_on(repo, batch)
            for commit, delta in zip(batch, repo.log.deltas(batch), strict=True):
                signed = [
                    {
                        "user": relative(s.user),
                        "time": s.time,
                        "public_key": s.public_key,
                        "signature": s.signature,
                    }
                    for s in signatures
                    if s.commit == commit.id
                ]
                declared = bound_since(
                    prefixes_of(next(repo.log.parents(commit), commit)), prefixes_of(commit)
                )
                fields = (commit.hash, relative(commit.author), commit.time, commit.message)
                yield (
                    Packed(
                        commit.id, list(commit.parents), *fields, list(commit.description), signed, declared
                    ),
                    delta,
                )
    except Moved:
        raise Busy("a squash has changed these commits meanwhile") from None
