"""The ETags of queries and exports. Each follows from what was asked, so it is known without the answer."""

from hashlib import blake2b
from typing import NamedTuple

from mms import __version__
from mms.core.snapshot_lookup import check_queryable, scratch_snapshot
from mms.core.version_names import commit_at, prefixes_of
from mms.model.conditions import answer_tag
from mms.model.ids import CommitId
from mms.records.commit_log import history_in
from mms.versioning.answers import Export, GraphList, QueryResults
from mms.versioning.open_model import OpenModel


class Tag(NamedTuple):
    """Two answers with one tag are equally right. They may differ in what SPARQL leaves open."""

    text: str
    commit: CommitId | None


def current_tag(model: OpenModel, answer: Export | GraphList | QueryResults) -> Tag | None:
    """None for a repo's metadata, which changes as locks expire, and for a query that may answer anew.

    Take it before the read. A scratch's answer may then be newer than its tag, which is safe, since no stamp
    comes back.
    """
    repo, version = model.repo, model.version
    if version is None or (isinstance(answer, QueryResults) and not answer.query.is_repeatable):
        return None
    state = repo.catalog.cached()
    if version.container == "scratches":
        return _tag(model, answer, scratch_snapshot(state, version.id).stamp)
    commit = commit_at(state, repo, *version)
    return _tag(model, answer, commit.id, commit.id, commit.hash)


def tag_at(model: OpenModel, answer: Export | GraphList | QueryResults, id_: CommitId) -> Tag | None:
    """For a read that found its branch or lock at another commit than the current tag's."""
    commit = model.repo.log.find(id_)
    return _tag(model, answer, commit.id, commit.id, commit.hash) if commit else None


def check_available(model: OpenModel, answer: Export | GraphList | QueryResults) -> None:
    """Raises if the version could not give this answer any more. It builds no snapshot, and holds none."""
    repo, version = model.repo, model.version
    is_from_log = not isinstance(answer, QueryResults) and history_in(repo.catalog.cached()).is_archived
    if version and version.container != "scratches" and not is_from_log:
        check_queryable(repo, version)


def _tag(
    model: OpenModel,
    answer: Export | GraphList | QueryResults,
    content: str,
    commit: CommitId | None = None,
    hash_: str = "",
) -> Tag:
    """A pack chooses its commits' ids, so only the hash tells them from those of a deleted repo."""
    query = answer.query if isinstance(answer, QueryResults) else None
    is_graph = query is None or query.form in ("CONSTRUCT", "DESCRIBE")
    prefixes = prefixes_of(model.repo, commit) if is_graph else None
    asked = (query.text, query.dataset) if query else answer.graphs if isinstance(answer, Export) else None
    form = "pretty" if isinstance(answer, Export) and answer.is_pretty else answer.media_type
    facts = (__version__, model.iri, model.base, hash_, form, prefixes, asked)
    return Tag(answer_tag(content, blake2b(repr(facts).encode(), digest_size=12).hexdigest()), commit)
