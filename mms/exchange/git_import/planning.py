"""What a run has to do, and all that could refuse it as a whole. Nothing is sent yet."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import NamedTuple

from mms.errors import BadInput, HistoriesDiffer, NotFound
from mms.exchange.git import Entry, Repository
from mms.exchange.git_import.branches_and_locks import Ref
from mms.exchange.git_import.conversion import Position
from mms.exchange.git_import.destination import Destination
from mms.exchange.git_import.following import Files
from mms.exchange.git_import.paths import Paths
from mms.exchange.git_import.records import ROOT, Choices, commit_id
from mms.exchange.git_import.report import Listener
from mms.exchange.git_import.revisions import Revision, shallow_edges, walk, with_changes

NEW_REPO = "Import into a new repo."


class Plan(NamedTuple):
    tips: set[str]
    """The git commits that branches and locks are to follow."""
    revisions: list[Revision]
    """Those and their ancestors, down to the ones that the repo has."""
    starts: dict[str, Position]
    """At each of those."""
    shallow_edges: list[str]


def check_choices(
    name: str, earlier: Choices, base: str | None, prefix: str | None, has_graphs: bool
) -> None:
    """Those of the first run hold for later ones, which need not repeat them."""
    if earlier.graph_prefix is None and has_graphs:
        raise BadInput(f"{name} was imported without a graph for each file", hint=NEW_REPO)
    for what, given, kept in (("base", base, earlier.base), ("graph prefix", prefix, earlier.graph_prefix)):
        if given not in (None, kept):
            hint = "Leave it out, or import into a new repo."
            raise BadInput(f"{name} was imported with the {what} {kept}", hint=hint)


class Planner(NamedTuple):
    git: Repository
    paths: Paths
    destination: Destination
    earlier: Choices | None

    def plan(self, refs: Sequence[Ref], listener: Listener) -> Plan:
        # One is always walked, so that even a run with nothing new finds out if its paths are other ones.
        tips = {refs[0].git_commit, *(ref.git_commit for ref in refs if not ref.is_current)}
        commits, boundary = walk(self.git, tips, self.destination.known if self.earlier else lambda _: set())
        edges = shallow_edges(self.git).intersection(commit.id for commit in commits)
        if self.earlier:
            self._check_connected(edges.difference(self.earlier.shallow_edges), boundary, refs)

        starts, earlier_paths = dict[str, Position](), set[str]()
        for id_ in sorted(boundary):
            checkpoint, tree = self.destination.checkpoint(id_), self.git.files(id_)
            files = checkpoint.files(tree)
            if checkpoint.paths != self.paths.patterns:
                self._check_same_files(Paths(checkpoint.paths), tree, files, refs[0].git_commit)
            starts[id_] = Position(
                files, self.destination.link(commit_id(id_)), int(checkpoint.fingerprint, 16)
            )
            earlier_paths.update(checkpoint.paths)

        revisions = []
        for revision in with_changes(self.git, commits, self.paths):
            revisions.append(revision)
            listener.progress("Reading git's commits", len(revisions), len(commits))
        self._check_paths_match(earlier_paths, starts.values(), revisions)
        return Plan(tips, revisions, starts, sorted(edges))

    def _check_connected(self, gaps: Collection[str], boundary: Collection[str], refs: Sequence[Ref]) -> None:
        if gaps:
            raise HistoriesDiffer(
                f"the clone is shallow, and ends at {min(gaps)[:8]} before it reaches what was imported",
                hint="Run `git fetch --unshallow`, or --deepen, and import again.",
            )
        if not boundary and any(ref.bookmark and ref.bookmark.commit != ROOT for ref in refs):
            raise HistoriesDiffer(
                f"{self.git.folder} has no commit that {self.destination.repo.name} has: "
                "it is another repository, or its whole history was rewritten",
                hint=NEW_REPO,
            )

    def _check_same_files(self, earlier: Paths, tree: Mapping[str, Entry], files: Files, tip: str) -> None:
        """The paths may differ from an earlier run's, as after a rename, if they mean the same files."""
        naming, latest = self.paths.naming, self.git.files(tip)
        extra = [path for path, entry in tree.items() if naming(path, entry) and path not in files]
        lacking = [
            path for path, entry in latest.items() if earlier.naming(path, entry) and not naming(path, entry)
        ]
        if extra or lacking:
            raise BadInput(
                f"{self.destination.repo.name} was imported with the paths {' '.join(earlier.patterns)}, "
                f"and these {f'add {min(extra)}' if extra else f'leave out {min(lacking)}'}",
                hint="Give those paths again, or import into a new repo.",
            )

    def _check_paths_match(
        self, earlier: set[str], starts: Iterable[Position], revisions: Iterable[Revision]
    ) -> None:
        changed = (item for revision in revisions for item in revision.changes[0].items())
        seen = {(path, change.new) for path, change in changed}
        seen |= {(path, file.entry) for start in starts for path, file in start.files.items()}
        matched = earlier.union(*(self.paths.naming(*each) for each in seen))
        if unmatched := [pattern for pattern in self.paths.patterns if pattern not in matched]:
            raise NotFound(
                f"no commit of {self.git.folder} has an RDF file at {unmatched[0]}",
                hint="A path starts at the git repository. Name a file in full if its extension is unusual.",
            )
