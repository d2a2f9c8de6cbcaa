"""The other versions of its repo that a query names."""

from collections.abc import Callable, Iterable
from contextlib import ExitStack
from hashlib import sha256
from urllib.parse import unquote

from mms.core.service import OpenRepo
from mms.core.snapshot_lookup import viewing
from mms.core.version_names import Version, commit_named, pinned
from mms.errors import BadInput
from mms.model.rights import Rights
from mms.rdf.named_graphs import ALL, UNION_GRAPH, Selection
from mms.rdf.sparql import Query
from mms.rdf.terms import Term, Triple, is_iri
from mms.snapshots import lifetime
from mms.snapshots.extracts import extract_view
from mms.snapshots.view import View


def require_readable(repo: OpenRepo, rights: Rights, query: Query) -> None:
    """It looks nothing up, so a refusal does not tell whether the version exists."""
    for path in query.other_versions.values():
        for guard in _version(path).guarded_by():
            rights.require("Read", repo.path + guard)


def views_for(repo: OpenRepo, query: Query, is_contested: bool, pins: ExitStack) -> dict[Term, View]:
    return {name: _view(repo, path, is_contested, pins) for name, path in query.other_versions.items()}


def _view(repo: OpenRepo, path: str, is_contested: bool, pins: ExitStack) -> View:
    version, part = _version(path), "".join(path.split("/", 2)[2:])
    if part in ("added", "removed"):
        lifetime.check_not_archived(repo.catalog.cached(), repo)
        commit = commit_named(repo, version.id)
        return _extract(
            repo, f"{commit.digest} {part}", lambda: getattr(next(repo.log.deltas([commit])), part)
        )
    view = pins.enter_context(viewing(repo, pinned(repo, version), is_contested, is_exact=True))
    if not part:
        return view
    graphs = _selection(part.partition("=")[2])
    return _extract(repo, f"{view.snapshot.stamp} {graphs}", lambda: view.selection(graphs))


def _extract(repo: OpenRepo, content: str, triples: Callable[[], Iterable[Triple]]) -> View:
    return extract_view(repo.builder, sha256(content.encode()).hexdigest(), triples, repo.end_of_grace())


def _selection(parameter: str) -> Selection:
    """Only a name with no bare colon has been percent-encoded."""
    if not is_iri(name := parameter if ":" in parameter else unquote(parameter)):
        raise BadInput(
            f"the name after ?graph= must be an absolute IRI, not {name[:200]!r}", hint="Write it in full."
        )
    return ALL if f"<{name}>" == UNION_GRAPH else f"<{name}>"


def _version(path: str) -> Version:
    container, id_, *_ = path.split("/")
    return Version(container, unquote(id_).replace("/", "%2F"))
