"""`python -m bench.replay GITDIR`: repeats a repository's merges with git and with us.

Both results are compared, as graphs, with what the authors committed.
"""

import subprocess
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence, Set
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple, TypeAlias

import click

from mms.diff import as_text, readable
from mms.errors import MmsError
from mms.exchange.git import Repository
from mms.exchange.local_files.merging import merge_files
from mms.exchange.local_files.rdf_file import RdfFile
from mms.meaning.vocabulary import FIRST, REST, SETS
from mms.merge.single_values import language_of
from mms.model.delta import Delta
from mms.model.partial_model import InMemory
from mms.rdf.blank_nodes import labelled_like
from mms.rdf.terms import RDF_NIL, Term, Triple, split

RIGHT, BY_HAND, WRONG, CONFLICT = VERDICTS = ("right", "changed by hand", "wrong", "conflict")

Statement: TypeAlias = tuple[Term, Term, str]

_SUFFIXES = (".ttl", ".trig", ".nt", ".nq", ".owl", ".rdf", ".rdfs", ".jsonld")


class Case(NamedTuple):
    commit: str
    path: str
    versions: Sequence[bytes | None]
    """The base, ours, theirs and what was committed. None if the repository lacks one."""


class Graph:
    """A file's statements, each with its blank nodes written out, so that their labels do not count.

    Nor does the order of OWL's and SHACL's sets. Of the merge, it uses only the reader and the list of those.
    """

    def __init__(self, data: bytes, path: str) -> None:
        self.file = RdfFile.read(data, path)
        self._values: defaultdict[Term, list[tuple[Term, Term]]] = defaultdict(list)
        for subject, predicate, object_ in map(split, self.file.triples):
            self._values[subject].append((predicate, object_))
        self._written: dict[Term, str] = {}
        objects = {object_ for values in self._values.values() for _, object_ in values}
        self.statements: set[Statement] = set()
        for subject, values in list(self._values.items()):
            if subject[0] != "_":
                self.statements.update((subject, p, self._text(o, p)) for p, o in values)
            elif subject not in objects:
                self.statements.add(("", "", self._text(subject, "")))

    def _text(self, term: Term, holder: Term) -> str:
        if term[0] == "_" and term not in self._written:
            self._written[term], cell, items = "a cycle", term, []
            while (parts := dict(self._values[cell])).keys() == {FIRST, REST} and len(items) < len(
                self._values
            ):
                items.append(self._text(parts[FIRST], FIRST))
                cell = parts[REST]
            if not items or cell != RDF_NIL:
                items = sorted(f"{p} {self._text(o, p)}" for p, o in self._values[term])
            self._written[term] = f"[{' ; '.join(sorted(items) if holder in SETS else items)}]"
        return self._written.get(term, term)


class Outcome(NamedTuple):
    git: str
    ours: str
    details: str


def cases(repository: Repository, paths: Sequence[str]) -> Iterator[Case]:
    """Each RDF file that the sides of a merge changed in different ways, once for each set of versions."""
    seen = set()
    # GitHub's trial merges of pull requests are nobody's decision.
    for commit in repository.commits("--merges", "--max-parents=2", "--exclude=refs/pull/*/merge", "--all"):
        for base in repository.merge_bases(*commit.parents)[:1]:
            trees = [repository.files(id_, *paths) for id_ in (base, *commit.parents, commit.id)]
            for path in (path for path in trees[0] if path.lower().endswith(_SUFFIXES)):
                ids = tuple(tree[path].id for tree in trees if path in tree and tree[path].is_file)
                if len(ids) == 4 and len(set(ids[:3])) == 3 and ids not in seen:
                    seen.add(ids)
                    yield Case(commit.id, path, list(map(repository.blob, ids)))


def replay(case: Case) -> Outcome | None:
    """None if one of the four versions is missing or does not parse, so that there is nothing to go by."""
    texts = [data for data in case.versions if data is not None]
    try:
        base, ours, theirs, committed = (Graph(data, case.path) for data in texts)
    except (MmsError, ValueError):
        return None
    by_git, by_us = _merge_file(texts[:3]), merge_files(texts[0], texts[1], texts[2], case.path)

    def verdict(data: bytes | None) -> str:
        if data is None:
            return CONFLICT
        with suppress(MmsError):
            if not (differences := Graph(data, case.path).statements ^ committed.statements):
                return RIGHT
            if by_git != texts[3] and _is_by_hand(differences, base, ours, theirs, committed):
                return BY_HAND
        return WRONG

    if by_us.is_clean:
        details = _difference(RdfFile.read(by_us.data, case.path).triples, committed.file)
    else:
        places = (f"{found.kind}: {found.subject} {found.predicate or ''}" for found in by_us.conflicts)
        details = "\n".join([*by_us.notes, *places])
    return Outcome(verdict(by_git), verdict(by_us.data if by_us.is_clean else None), details)


def _is_by_hand(
    differences: Set[Statement], base: Graph, ours: Graph, theirs: Graph, committed: Graph
) -> bool:
    """Whether the authors wrote these themselves, or dropped changes that nothing stood against.

    A choice between the sides' changes to one property is neither: a merge must call that a conflict.
    """

    def places(statements: Iterable[Statement]) -> set[tuple[Term, Term, str]]:
        return {(subject, predicate, language_of(value)) for subject, predicate, value in statements}

    mine, yours = (base.statements ^ side.statements for side in (ours, theirs))
    departures = base.statements ^ (mine | yours) ^ committed.statements
    contested, written = places(mine - yours) & places(yours - mine), places(departures - mine - yours)
    dropped = {statement for statement in departures if contested.isdisjoint(places([statement]))}
    if dropped & differences and committed.statements in (ours.statements, theirs.statements):
        # They have kept one side's file, whatever the other had changed.
        return True
    return places(differences - dropped) <= written


def _merge_file(versions: Sequence[bytes]) -> bytes | None:
    with tempfile.TemporaryDirectory() as folder:
        for name, data in zip(("base", "ours", "theirs"), versions, strict=True):
            Path(folder, name).write_bytes(data)
        command = ["git", "merge-file", "--stdout", "ours", "base", "theirs"]
        done = subprocess.run(command, cwd=folder, capture_output=True, check=False)
    return None if done.returncode else done.stdout


def _difference(merged: Set[Triple], committed: RdfFile) -> str:
    delta = Delta.between(merged, labelled_like(committed.triples, merged))
    return as_text(readable(InMemory(merged), delta, committed.prefixes))


def table(outcomes: Sequence[Outcome]) -> str:
    counts = Counter(outcome[:2] for outcome in outcomes)
    rows = [
        ["", *(f"mms: {verdict}" for verdict in VERDICTS)],
        ["---", *["--:"] * len(VERDICTS)],
        *([f"git: {git}", *(str(counts[git, ours]) for ours in VERDICTS)] for git in VERDICTS),
    ]
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)


@click.command()
@click.argument("gitdir", type=click.Path(exists=True, file_okay=False, path_type=Path))
@click.argument("paths", nargs=-1)
@click.option(
    "--details", is_flag=True, help="Show each conflict, and how the committed file differs from ours."
)
def main(gitdir: Path, paths: Sequence[str], details: bool) -> None:
    """Replay the merges of the RDF files in GITDIR, or of those under PATHS.

    The exit status is 1 if a merge of ours is wrong, or is not right where git's is.
    """
    outcomes, passed_over, has_failed = list[Outcome](), 0, False
    with Repository(gitdir) as repository:
        for case in cases(repository, paths):
            if not (outcome := replay(case)):
                passed_over += 1
                continue
            outcomes.append(outcome)
            has_failed |= (is_failure := outcome.ours == WRONG or outcome.git == RIGHT != outcome.ours)
            if is_failure or (details and outcome.ours != RIGHT):
                click.echo(f"{case.commit[:10]} {case.path}: git {outcome.git}, mms {outcome.ours}")
                click.echo(outcome.details + "\n")
    click.echo(f"{len(outcomes)} merges of a file; {passed_over} more have a version that cannot be read.\n")
    click.echo(table(outcomes))
    raise SystemExit(has_failed)


if __name__ == "__main__":
    main()
