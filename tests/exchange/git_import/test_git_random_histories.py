"""Seeded histories, imported in two runs and compared with the files themselves."""

import io
import random
import subprocess
from collections import Counter

import pytest

from mms.exchange.git_import.records import commit_id
from mms.rdf.blank_nodes import groups_by_form, has_blank, with_fresh_labels
from mms.rdf.reading import read_document
from tests.support.git import START, turtle

PATHS = ["a.ttl", "b.ttl", "sub/a.ttl", "sub/c.ttl", "README"]
STATEMENTS = [f":a :p :n{n}" for n in range(8)] + [f":a :in [ :of ( :n{n} [] ) ]" for n in range(4)]
BROKEN = "<<<<<<< HEAD"


class History:
    """Any commit may have up to three parents, or none. Each has a branch or a tag, or only children."""

    def __init__(self, git, seed):
        self.git, self.dice = git, random.Random(seed)
        self.trees, self.parents, self.refs = [], [], {}

    def grow(self, count):
        script = "".join(self._commit() for _ in range(count))
        marks = self.git.path / ".git" / "marks"
        options = ["--quiet", "--force", f"--import-marks-if-exists={marks}", f"--export-marks={marks}"]
        subprocess.run(["git", "fast-import", *options], cwd=self.git.path, input=script.encode(), check=True)
        self.ids = {int(mark[1:]) - 1: id_ for mark, id_ in map(str.split, marks.read_text().splitlines())}

    def _commit(self):
        dice, number = self.dice, len(self.trees)
        recent = range(max(number - 5, 0), number)
        parents = dice.sample(recent, min(dice.choice([0, *[1] * 10, 2, 2, 2, 2, 3]), number))
        tree = {path: found for parent in parents for path, found in self.trees[parent].items()}
        for path in dice.sample(PATHS, dice.choice([0, 1, 1, 2]) if parents else 3):
            match (
                dice.choice(["edit", "edit", "edit", "break", "delete", "rename"]) if path in tree else "edit"
            ):
                case "edit":
                    tree[path] = tree.get(path, set()) - {BROKEN} ^ set(dice.sample(STATEMENTS, 2))
                case "break":
                    tree[path] = tree[path] | {BROKEN}
                case "delete":
                    del tree[path]
                case "rename":
                    tree[dice.choice(PATHS)] = tree.pop(path)
        self.trees.append(tree)
        self.parents.append(parents)
        continued = [ref for ref, at in self.refs.items() if at in parents and ref.startswith("heads/")]
        ref = (continued or [f"{dice.choice(['heads', 'tags'])}/r{number}" if number else "heads/main"])[0]
        self.refs[ref] = number
        lines = [f"reset refs/{ref}", f"commit refs/{ref}", f"mark :{number + 1}"]
        lines += [f"committer u{number} <> {START + number * 60 + dice.randrange(200)} +0000", "data 0"]
        lines += [f"{'merge' if place else 'from'} :{parent + 1}" for place, parent in enumerate(parents)]
        lines.append("deleteall")
        for path, statements in tree.items():
            lines += [f"M 100644 inline {path}", "data <<END", turtle(*sorted(statements)) + "END"]
        return "\n".join(lines) + "\n\n"

    def expected(self, number):
        """None while a file is broken."""
        files = [statements for path, statements in self.trees[number].items() if path != "README"]
        if any(BROKEN in statements for statements in files):
            return None
        return meaning(t for each in files for t in with_fresh_labels(read(turtle(*each).encode())))


def read(data):
    return read_document(io.BytesIO(data), None, None, "urn:x:").triples


def meaning(triples):
    blank = set(filter(has_blank, triples := set(triples)))
    return triples - blank, Counter({form: len(groups) for form, groups in groups_by_form(blank).items()})


@pytest.mark.parametrize("seed", [1])
def test_every_version_has_what_its_files_have(site, git, seed, effort):
    history = History(git, seed)
    for count in (10, 10 * effort):
        history.grow(count)
        report = site.run()
        assert [ref for ref in report.refs if ref.reason] == []
    versions = {
        ref.commit: history.refs[f"{'heads' if ref.kind == 'branch' else 'tags'}/{ref.git_name}"]
        for ref in report.refs
    }
    ids = {commit_id(id_): number for number, id_ in history.ids.items()}
    versions |= {id_: ids[id_] for id_ in site.repo.known(list(ids))}
    checked = [(id_, expected) for id_, n in versions.items() if (expected := history.expected(n))]
    assert checked
    for id_, expected in checked:
        site.repo.version(f"commits/{id_}").export(file := io.BytesIO())
        assert meaning(read(file.getvalue())) == expected
    assert site.repo.verify() == []
    assert site.run().commits == 0
