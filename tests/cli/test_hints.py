"""No hint that the command line or Python can meet tells its reader to make an HTTP request."""

import ast
import re
from pathlib import Path

import pytest

import mms
from mms import errors
from mms.model.client_hints import hint_for_client
from tests.support.client import problem
from tests.support.command import Command, name_of

HTTP = re.compile(r"\b(?:GET|PUT|POST|PATCH|DELETE(?! WHERE| DATA))\b|(?<![\w/])\?\w+=")
OUT_OF_REACH = {
    "Use GET to get a 304.": "the client never sends If-None-Match with a query",
    "Add ?namespace=NAME to release one application's locks.": "the command requires a namespace",
    "GET /nameservice lists the records.": "`watch` first makes sure that its branch exists",
    "Write s3://bucket/prefix, and perhaps ?table=NAME.": "that is how a remote is written",
}


def written_hints():
    """Each text in an argument or a variable that is called a hint, but for the errors' usual ones."""
    for path in Path(mms.__file__).parent.rglob("*.py"):
        source = path.read_text()
        for node in (
            ast.walk(ast.parse(source)) if "hint" in source.lower() and path != Path(errors.__file__) else ()
        ):
            named = (
                node.arg
                if isinstance(node, ast.keyword)
                else ast.unparse(node.targets[0])
                if isinstance(node, ast.Assign)
                else ""
            )
            if "hint" in (named or "").lower():
                yield from (part.value for part in ast.walk(node.value) if isinstance(part, ast.Constant))


def test_no_hint_in_the_source_speaks_of_requests():
    kinds = [
        kind for kind in vars(errors).values() if isinstance(kind, type) and issubclass(kind, errors.MmsError)
    ]
    hints = {*map(str, written_hints()), *(hint_for_client(kind.__new__(kind)) for kind in kinds)}
    assert len(hints) > 150
    assert {hint for hint in hints if HTTP.search(hint)} <= OUT_OF_REACH.keys()


@pytest.mark.parametrize("store_url", [None], scope="module")
def test_each_caller_gets_the_hint_that_it_can_follow(server, repo, monkeypatch):
    monkeypatch.setenv("no_proxy", "*")
    Command(server)("repo", "archive", name_of(repo))
    assert "DELETE" in problem(repo.update("CLEAR ALL"), 409)["hint"]
    with mms.connect(server.url) as client, pytest.raises(errors.RepoArchived) as raised:
        client.version(name_of(repo)).update("CLEAR ALL")
    assert "mms repo archive --undo" in raised.value.hint
