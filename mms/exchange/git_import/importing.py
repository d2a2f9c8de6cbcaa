"""One run of an import: it plans, sends the commits, and only then moves branches and makes locks."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from mms.client import Client
from mms.client.local_contexts import ContextFile
from mms.errors import BadInput, BadRdf, HistoriesDiffer
from mms.exchange.git import Repository
from mms.exchange.git_import.branches_and_locks import Ref, RefMover, matched_refs
from mms.exchange.git_import.conversion import Converter, Position, add_root
from mms.exchange.git_import.destination import Destination
from mms.exchange.git_import.following import Follower
from mms.exchange.git_import.paths import Paths
from mms.exchange.git_import.planning import NEW_REPO, Plan, Planner, check_choices
from mms.exchange.git_import.records import ROOT, Choices, commit_id
from mms.exchange.git_import.report import Listener, Report, Reporter
from mms.exchange.git_import.statements import Reader
from mms.model.resources import DEFAULT_BRANCH
from mms.rdf.terms import is_iri

_GRAPH_PREFIX = "urn:file:"


def import_git(
    client: Client,
    folder: str | os.PathLike[str],
    name: str,
    paths: Iterable[str | os.PathLike[str]],
    *,
    graph_per_file: bool = False,
    graph_prefix: str | None = None,
    base: str | None = None,
    master: str | None = None,
    only: Sequence[str] = (),
    contexts: Mapping[str, ContextFile] | None = None,
    merge: bool = True,
    listener: Listener | None = None,
) -> Report:
    """Bring the history of the RDF files under `paths` into the repo `name`, or catch up with it.

    A branch or lock that cannot follow git raises nothing: see `Report.refused`. The options are those of
    the command, in docs/guides/import-git.md.
    """
    for iri in (graph_prefix, base):
        if iri is not None and not is_iri(f"{iri}name"):
            raise BadInput(
                f"{iri!r} is not the start of an IRI", hint="Write it like https://example.org/x/."
            )
    top, within = _locate(Path(folder))
    arguments = [os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    selected, reporter = Paths.given(arguments, top, within), Reporter(Report(), listener or Listener())
    destination = Destination(client, name, reporter.report)
    if choices := destination.choices():
        check_choices(name, choices, base, graph_prefix, graph_per_file or bool(graph_prefix))

    with Repository(top) as git:
        refs = matched_refs(git, destination, master, only, reporter)
        plan = Planner(git, selected, destination, choices).plan(refs, reporter.listener)
        if choices is None:
            prefix = graph_prefix or (_GRAPH_PREFIX if graph_per_file else None)
            choices = _begin(destination, plan, base, prefix, reporter)
        reader = Reader(git, choices.base, contexts or {})
        follower = Follower(reader, selected, choices.graph_prefix, plan.revisions, reporter)
        for id_, start in plan.starts.items():
            for path in sorted(follower.awaited[id_].keys() - start.files.keys()):
                reporter.note(
                    f"{path} moves under the paths, but the commits imported before stay without it"
                )
        tips = _convert(plan, Converter(reader, selected, follower, destination), reporter)
        destination.flush()
        _move(refs, tips, RefMover(git, destination, may_merge=merge), reporter)
    return reporter.report


def _locate(folder: Path) -> tuple[Path, str]:
    """The repository's top, and the way from there to the folder."""
    within = os.fsdecode(Repository(folder).run("rev-parse", "--show-prefix")).removesuffix("\n")
    return folder.joinpath(*[".."] * within.count("/")).resolve(), within


def _begin(
    destination: Destination, plan: Plan, base: str | None, graph_prefix: str | None, reporter: Reporter
) -> Choices:
    # A file that is loaded into the repo has this base too.
    own_base = f"{destination.create()}/branches/{DEFAULT_BRANCH}"
    choices = Choices(base or own_base, graph_prefix, plan.shallow_edges)
    try:
        add_root(destination, choices, plan.revisions[0].commit)
    except HistoriesDiffer as error:
        detail = f"{destination.repo.name} has commits or locks, and was not imported from git"
        raise HistoriesDiffer(detail, hint=NEW_REPO) from error
    if plan.shallow_edges:
        reporter.note("the clone is shallow, so its oldest commits are blamed for all before them")
    return choices


def _convert(plan: Plan, converter: Converter, reporter: Reporter) -> dict[str, Position]:
    """Returns the positions of the tips. Any other is dropped after its last child."""
    positions, report = dict(plan.starts), reporter.report
    children = Counter(parent for revision in plan.revisions for parent in set(revision.commit.parents))
    for done, revision in enumerate(plan.revisions, 1):
        commit = revision.commit
        positions[commit.id] = converter.convert(revision, positions)
        report.left_out += positions[commit.id].commit.id != commit_id(commit.id)
        for parent in set(commit.parents):
            children[parent] -= 1
            if not children[parent] and parent not in plan.tips:
                del positions[parent]
        reporter.listener.progress("Importing commits", done, len(plan.revisions))
    if report.passed_over and all(position.commit.id == ROOT for position in positions.values()):
        first = report.passed_over[0]
        raise BadRdf(
            f"no revision of any file could be read. {first.path}: {first.reason}",
            hint="No branch or lock was changed. Mend the cause, and import again.",
        )
    return positions


def _move(refs: Sequence[Ref], tips: Mapping[str, Position], mover: RefMover, reporter: Reporter) -> None:
    for done, ref in enumerate(refs, 1):
        if ref.bookmark and ref.is_current:
            outcome = ref.outcome("unchanged", ref.bookmark.commit)
        else:
            outcome = mover.move(ref, (tip := tips[ref.git_commit]).commit)
            if unread := sorted(path for path, file in tip.files.items() if file.unread):
                more = f" and {len(unread) - 1:,} more" * (len(unread) > 1)
                reporter.note(f"{ref.id} differs from git, where {unread[0]}{more} cannot be read")
        reporter.report.refs.append(outcome)
        reporter.listener.progress("Setting branches and locks", done, len(refs))
