"""One run of an import. All that could refuse it as a whole is checked before anything is sent."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

from mms.client import Client
from mms.client.local_contexts import ContextFile
from mms.errors import BadInput, BadRdf, HistoriesDiffer, NotFound
from mms.exchange.git import Repository
from mms.exchange.git_import.branches_and_locks import Ref, RefMover, matched_refs
from mms.exchange.git_import.conversion import Converter, Position, add_root
from mms.exchange.git_import.destination import Destination
from mms.exchange.git_import.following import Follower
from mms.exchange.git_import.git_refs import GitRefs, read_refs
from mms.exchange.git_import.paths import Paths
from mms.exchange.git_import.records import ROOT, Choices, commit_id
from mms.exchange.git_import.report import Listener, Report, Reporter
from mms.exchange.git_import.revisions import Revision, Walked, shallow_edges, walk, with_changes
from mms.exchange.git_import.statements import Reader
from mms.model.resources import DEFAULT_BRANCH
from mms.rdf.terms import is_iri

GRAPH_PREFIX = "urn:file:"

_NEW_REPO = "Import into a new repo."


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
        if iri is not None and not is_iri(iri):
            raise BadInput(
                f"{iri!r} is not an absolute IRI", hint="Write it like https://example.org/models/."
            )
    top, within = _locate(Path(folder))
    arguments = [os.fspath(path) for path in ([paths] if isinstance(paths, str | os.PathLike) else paths)]
    selected = Paths.given(arguments, top, within)
    reporter = Reporter(Report(), listener or Listener())
    with Repository(top) as git:
        run = _Run(git, selected, Destination(client, name, reporter.report), reporter)
        run.check_choices(base, graph_prefix, graph_per_file)
        refs = run.refs(master, only)
        # One is always walked, so that even a run with nothing new finds out if its paths are other ones.
        due = [ref for ref in refs if ref is refs[0] or not ref.is_current]
        revisions = run.plan(refs, due)
        choices = run.begin(revisions, base, graph_prefix or (GRAPH_PREFIX if graph_per_file else None))
        reader = Reader(git, choices.base, contexts or {})
        run.convert(revisions, reader, choices.graph_prefix, {ref.git_commit for ref in due})
        run.move(refs, RefMover(git, run.destination, may_merge=merge))
    return reporter.report


class _Run:
    def __init__(self, git: Repository, paths: Paths, destination: Destination, reporter: Reporter) -> None:
        self.destination = destination
        self._git, self._paths, self._reporter = git, paths, reporter
        self._git_refs = read_refs(git)
        self._earlier = destination.choices()
        self._positions: dict[str, Position] = {}
        self._earlier_paths: set[str] = set()
        self._edges: list[str] = []

    def check_choices(self, base: str | None, graph_prefix: str | None, graph_per_file: bool) -> None:
        """Those of the first run hold for later ones, which need not repeat them."""
        if (earlier := self._earlier) is None:
            return
        was = f"{self.destination.repo.name} was imported"
        if base not in (None, earlier.base):
            raise BadInput(f"{was} with the base {earlier.base}", hint=f"Leave out the base. Or: {_NEW_REPO}")
        if earlier.graph_prefix is None and (graph_per_file or graph_prefix):
            raise BadInput(f"{was} without a graph for each file", hint=_NEW_REPO)
        if graph_prefix not in (None, earlier.graph_prefix):
            raise BadInput(f"{was} with the graph prefix {earlier.graph_prefix}", hint=_NEW_REPO)

    def refs(self, master: str | None, only: Sequence[str]) -> list[Ref]:
        refs = list(matched_refs(self._git_refs, self.destination, master, only))
        if not refs:
            raise NotFound("no branch or tag of git matches", hint="Give other patterns.")
        if refs[0][:2] != ("branches", DEFAULT_BRANCH):
            self._reporter.note(f"this clone lacks the branch that {DEFAULT_BRANCH} follows")
        for note in _remarks_on(self._git, self._git_refs, refs):
            self._reporter.note(note)
        return refs

    def plan(self, refs: Sequence[Ref], due: Sequence[Ref]) -> list[Revision]:
        known = self.destination.known if self._earlier else lambda _: set[str]()
        walked = walk(self._git, {ref.git_commit for ref in due}, known)
        self._check_connected(walked, refs)
        for id_ in sorted(walked.boundary):
            self._positions[id_] = self._resume(id_, refs[0].git_commit)
        revisions = []
        for revision in with_changes(self._git, walked.commits, self._paths):
            revisions.append(revision)
            self._reporter.listener.progress("Reading git's commits", len(revisions), len(walked.commits))
        self._check_paths_match(revisions)
        return revisions

    def begin(self, revisions: Sequence[Revision], base: str | None, graph_prefix: str | None) -> Choices:
        if self._earlier:
            return self._earlier
        # A file that is loaded into the repo has this base too.
        own_base = f"{self.destination.create()}/branches/{DEFAULT_BRANCH}"
        choices = Choices(base or own_base, graph_prefix, self._edges)
        try:
            add_root(self.destination, choices, revisions[0].commit)
        except HistoriesDiffer as error:
            detail = f"{self.destination.repo.name} has commits or locks, and was not imported from git"
            raise HistoriesDiffer(detail, hint=_NEW_REPO) from error
        return choices

    def convert(
        self, revisions: Sequence[Revision], reader: Reader, graph_prefix: str | None, tips: set[str]
    ) -> None:
        positions = self._positions
        follower = Follower(reader, self._paths, graph_prefix, revisions, self._reporter)
        for id_, position in positions.items():
            for path in sorted(follower.awaited[id_].keys() - position.files.keys()):
                self._reporter.note(
                    f"{path} moves under the paths, but the commits imported before stay without it"
                )
        converter = Converter(reader, self._paths, follower, self.destination)
        children = Counter(parent for revision in revisions for parent in set(revision.commit.parents))
        for done, revision in enumerate(revisions, 1):
            commit = revision.commit
            positions[commit.id] = converter.convert(revision, positions)
            self._reporter.report.left_out += positions[commit.id].commit.id != commit_id(commit.id)
            for parent in set(commit.parents):
                children[parent] -= 1
                if not children[parent] and parent not in tips:
                    del positions[parent]
            self._reporter.listener.progress("Importing commits", done, len(revisions))
        self.destination.flush()
        if self._reporter.report.passed_over and all(positions[tip].commit.id == ROOT for tip in tips):
            first = self._reporter.report.passed_over[0]
            raise BadRdf(
                f"no revision of any file could be read. {first.path}: {first.reason}",
                hint="The repo has no branch or lock from git yet, so you can import into it again.",
            )

    def move(self, refs: Sequence[Ref], mover: RefMover) -> None:
        for done, ref in enumerate(refs, 1):
            if ref.bookmark and ref.is_current:
                outcome = ref.outcome("unchanged", ref.bookmark.commit)
            else:
                position = self._positions[ref.git_commit]
                outcome = mover.move(ref, position.commit)
                for path in sorted(path for path, file in position.files.items() if file.unread):
                    self._reporter.note(
                        f"{path} cannot be read at {ref.git_name}, so {ref.id} differs from git"
                    )
            self._reporter.report.refs.append(outcome)
            self._reporter.listener.progress("Setting branches and locks", done, len(refs))

    def _check_connected(self, walked: Walked, refs: Sequence[Ref]) -> None:
        self._edges = sorted(shallow_edges(self._git).intersection(commit.id for commit in walked.commits))
        if self._earlier is None:
            if self._edges:
                self._reporter.note(
                    "the clone is shallow, so its oldest commits are blamed for all before them"
                )
        elif gaps := set(self._edges).difference(self._earlier.shallow_edges):
            raise HistoriesDiffer(
                f"the clone is shallow, and ends at {min(gaps)[:8]} before it reaches what was imported",
                hint="Run `git fetch --unshallow`, or --deepen, and import again.",
            )
        elif not walked.boundary and any(ref.bookmark and ref.bookmark.commit != ROOT for ref in refs):
            raise HistoriesDiffer(
                f"{self._git.folder} has no commit that {self.destination.repo.name} has: "
                "it is another repository, or its whole history was rewritten",
                hint=_NEW_REPO,
            )

    def _resume(self, git_id: str, tip: str) -> Position:
        """The paths may differ from an earlier run's, as after a rename, if they mean the same files."""
        checkpoint, tree = self.destination.checkpoint(git_id), self._git.files(git_id)
        files = checkpoint.files(tree)
        if checkpoint.paths != self._paths.patterns:
            earlier, now = Paths(checkpoint.paths), self._paths
            extra = [p for p, entry in tree.items() if now.naming(p, entry) and p not in files]
            latest = self._git.files(tip).items()
            lacking = [p for p, entry in latest if earlier.naming(p, entry) and not now.naming(p, entry)]
            if extra or lacking:
                raise BadInput(
                    f"{self.destination.repo.name} was imported with the paths {' '.join(checkpoint.paths)}, "
                    f"and these {f'add {min(extra)}' if extra else f'leave out {min(lacking)}'}",
                    hint="Give those paths again, or import into a new repo.",
                )
        self._earlier_paths.update(checkpoint.paths)
        return Position(files, self.destination.link(commit_id(git_id)), int(checkpoint.fingerprint, 16))

    def _check_paths_match(self, revisions: Sequence[Revision]) -> None:
        seen = {
            (path, change.new) for r in revisions for changes in r.changes for path, change in changes.items()
        }
        seen |= {(path, file.entry) for p in self._positions.values() for path, file in p.files.items()}
        matched = self._earlier_paths.union(*(self._paths.naming(*each) for each in seen))
        if unmatched := [pattern for pattern in self._paths.patterns if pattern not in matched]:
            raise NotFound(
                f"no commit of {self._git.folder} has an RDF file at {unmatched[0]}",
                hint="A path starts at the git repository. Name a file in full if its extension is unusual.",
            )


def _locate(folder: Path) -> tuple[Path, str]:
    """The repository's top, and the way from there to the folder."""
    answer = Repository(folder).run("rev-parse", "--show-prefix")
    within = os.fsdecode(answer).removesuffix("\n")
    return folder.joinpath(*[".."] * within.count("/")).resolve(), within


def _remarks_on(git: Repository, git_refs: GitRefs, refs: Sequence[Ref]) -> Iterable[str]:
    for name in git_refs.other_tags:
        yield f"the tag {name} leads to no commit, and gets no lock"
    remote = git_refs.remote_branches
    for ref in refs:
        other = remote.get(ref.git_name, ref.git_commit) if ref.container == "branches" else ref.git_commit
        if other != ref.git_commit and git.merge_bases(other, ref.git_commit) != [other]:
            yield f"the remote's {ref.git_name} has commits that the local one lacks, which are left out"
