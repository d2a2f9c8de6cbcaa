"""What holds of any history: seeded runs of commits, branches and merges, checked against sets in memory."""

import random

import pytest

from mms.admin import background_jobs
from mms.errors import MergeConflict
from mms.history import element_history, log_and_diff, merges
from mms.history.verification import verify
from mms.merge import Resolutions
from mms.model import base64_pieces, delta_text
from mms.model.delta import Delta
from mms.rdf.named_graphs import from_quad, is_named
from mms.rdf.terms import leaves, split
from mms.records import commit_log
from mms.records import element_index as element_index
from mms.records.ancestry import merge_bases
from mms.versioning.changes.uploads import Patch
from mms.versioning.commit_request import CommitRequest
from mms.versioning.commits import commit
from tests.support.in_process import USER, Workbench
from tests.support.invariants import check_repo
from tests.support.quads import without_labels

NAMES = [f":e{n}" for n in range(8)]
OBJECTS = [*NAMES, "1", "01", "2.50", "'é'@fr", "[ :q 1 ]", "[ :q [ :r 2 ] ]", "( 1 2 )"]
OBJECTS += ["'é'@he--rtl", "<<( :e0 :p 01 )>>", "<<( _:x :p 2.50 )>>", "1 {| :q 2 |}"]
PLACES = ["{}", "{}", "GRAPH :g {{ {} }}", "GRAPH :h {{ {} }}"]


class Run:
    def __init__(self, bench, seed, steps):
        self.bench, self.random = bench, random.Random(seed)
        self.branches = ["master", bench.branch("a"), bench.branch("b")]
        self.contents = {bench.head(): set()}
        for step in range(steps):
            self.step(*self.random.sample(self.branches, 2))
            if step % 20 == 15:
                self.rename(NAMES[step % len(NAMES)], f":renamed{step}", self.branches[step % 3])
            if step == steps * 2 // 3:
                background_jobs.index_elements(bench.service)

    def step(self, branch, other):
        choose = self.random.choice
        name, predicate, placed = choose(NAMES), choose([":p", ":q"]), choose(PLACES).format
        match choose("aaassddimmm"):
            case "a":
                values = placed(f"{name} {predicate} {choose(OBJECTS)}, {choose(OBJECTS)}")
                self.bench.update(f"INSERT DATA {{ {values} }}", branch)
            case "s":
                old, new = (placed(f"{name} {predicate} {value}") for value in ("?o", choose(OBJECTS)))
                self.bench.update(f"DELETE WHERE {{ {old} }} ; INSERT DATA {{ {new} }}", branch)
            case "d":
                self.bench.update(
                    f"DELETE WHERE {{ {name} ?p ?o }} ; DELETE WHERE {{ GRAPH ?g {{ {name} ?p ?o }} }}",
                    branch,
                )
            case "i":
                new, found = (
                    choose([*PLACES, "GRAPH ?o {{ {} }}"]).format(f"?o :n {choose('123')}"),
                    placed(f"{name} ?p ?o"),
                )
                self.bench.update(f"INSERT {{ {new} }} WHERE {{ {found} FILTER isBlank(?o) }}", branch)
            case "m":
                # An older commit of the other branch makes for several common ancestors.
                recent = log_and_diff.log(
                    self.bench.repo, [self.bench.head(other)], log_and_diff.Filter(), 2
                ).commits
                self.bench.merge(choose(recent).id, branch, choose(["ours", "theirs", "both"]))
        self.contents[self.bench.head(branch)] = self.bench.content(branch)

    def rename(self, old, new, branch):
        forms = [placed.format(form) for placed in PLACES[1:] for form in ("{0} ?p ?o", "?s ?p {0}")]
        moves = ((form.replace("{0}", old), form.replace("{0}", new)) for form in forms)
        self.bench.update(
            " ; ".join(f"DELETE {{ {a} }} INSERT {{ {b} }} WHERE {{ {a} }}" for a, b in moves), branch
        )
        self.contents[self.bench.head(branch)] = self.bench.content(branch)

    def ancestors(self, commit):
        found, waiting = set(), [commit]
        while waiting:
            found.add(current := waiting.pop())
            waiting += [
                parent for parent in map(self.bench.repo.log.get, current.parents) if parent not in found
            ]
        return found

    def pairs(self, count):
        commits = sorted(self.contents, key=lambda commit: commit.number)
        return [self.random.sample(commits, 2) for _ in range(count)]


@pytest.fixture
def run(store, monkeypatch, effort):
    monkeypatch.setattr(element_index, "_CHECKPOINT_DEPTHS", 4)
    monkeypatch.setattr(element_index, "LARGEST_INDEXED", 6)
    monkeypatch.setattr(commit_log, "_ALWAYS_READ_WHOLE", 2)
    monkeypatch.setattr(delta_text, "_KEY_BYTES", 12)
    monkeypatch.setattr(base64_pieces, "PIECE_BYTES", 150)
    made = Run(Workbench.on(store), effort, (60 if store.is_shared else 150) * effort)
    assert sum(bool(commit.merged) for commit in made.contents) > 3
    assert any(is_named(t) and t.endswith(")>>") for content in made.contents.values() for t in content)
    assert any("renamed" in triple for content in made.contents.values() for triple in content)
    return made


def test_diffs_logs_and_common_ancestors_match_the_graph(run):
    repo = run.bench.repo
    for a, b in run.pairs(100):
        assert log_and_diff.diff(repo, a, b) == Delta.between(run.contents[a], run.contents[b])
        common = run.ancestors(a) & run.ancestors(b)
        below = {id_ for commit in common for id_ in commit.parents}
        assert set(merge_bases(repo.log, [a], [b])) == {commit for commit in common if commit.id not in below}
    for a, b in run.pairs(5):
        branch = run.bench.branch(f"p{a.id}{b.id}", a.id)
        text = b"".join(delta_text.text_of_delta(log_and_diff.diff(repo, a, b))).decode()
        commit(repo, CommitRequest(branch, USER), Patch.parse(text, repo.iri))
        assert run.bench.content(branch) == run.contents[b]
    paged, starts = [], [run.bench.head()]
    while starts:
        page = log_and_diff.log(repo, starts, log_and_diff.Filter(), 7)
        paged, starts = paged + page.commits, list(map(repo.log.get, page.following))
    assert paged == sorted(run.ancestors(run.bench.head()), key=lambda commit: -commit.number)
    check_repo(repo)
    assert verify(repo) == []


def test_revert_undoes_and_a_clean_merge_is_the_same_from_either_side(run):
    bench, outcomes = run.bench, set()
    for n, (a, b) in enumerate(run.pairs(12)):
        left, right, undo = (
            bench.branch(f"{name}{n}", start.id) for name, start in (("l", a), ("r", b), ("u", a))
        )
        merges.revert(bench.repo, CommitRequest(undo, USER), a, Resolutions())
        assert bench.content(undo) == run.contents[bench.repo.log.get(a.parent or a.id)]
        try:
            outcomes.add(bench.merge(b.id, left).result)
        except MergeConflict:
            with pytest.raises(MergeConflict):
                bench.merge(a.id, right)
        else:
            bench.merge(a.id, right)
            assert without_labels(bench.content(left)) == without_labels(bench.content(right))
    assert "merge" in outcomes


def test_blame_names_a_commit_that_brought_the_triple_in_whatever_the_index_covers(run):
    repo, head = run.bench.repo, run.bench.head()
    subjects = [f"<urn:x:{name[1:]}>" for name in NAMES]
    lagging = [
        (element_history.blame(repo, head, s), element_history.history(repo, head, s)) for s in subjects
    ]
    background_jobs.index_elements(run.bench.service)
    assert lagging == [
        (element_history.blame(repo, head, s), element_history.history(repo, head, s)) for s in subjects
    ]
    assert any(triple[0] == "_" for blamed, _ in lagging for triple, _ in blamed)
    for subject, (blamed, history) in zip(subjects, lagging, strict=True):
        expected, nodes = set(), {subject}
        while more := {t for t in run.contents[head] if t.split()[0] in nodes} - expected:
            expected |= more
            nodes |= {leaf for t in more for leaf in leaves(split(t)[2]) if leaf[0] == "_"}
        origins = {from_quad(quad): origin for quad, origin in blamed}
        assert origins.keys() == expected
        for triple, origin in origins.items():
            assert origin in run.ancestors(head)
            assert triple in run.contents[origin]
            assert all(triple not in run.contents[repo.log.get(parent)] for parent in origin.parents)
            assert origin in [touch.commit for touch in history]


def test_sides_that_settled_a_criss_cross_differently_conflict_again(store):
    bench = Workbench.on(store)
    bench.upload(":wheel :mass 1 .")
    bench.branch("other")
    ours, theirs = (
        bench.upload(":wheel :mass 2 . :a :p 1 ."),
        bench.upload(":wheel :mass 3 . :b :p 1 .", "other"),
    )
    bench.merge(theirs.id, "master", "ours")
    bench.merge(ours.id, "other", "ours")
    bench.update("DELETE DATA { :a :p 1 . :b :p 1 }")
    assert len(merge_bases(bench.repo.log, [bench.head()], [bench.head("other")])) == 2
    with pytest.raises(MergeConflict):
        bench.merge("other")
    bench.merge("other", prefer="theirs")
    assert bench.content() == {t for t in bench.content("other") if "wheel" in t}
