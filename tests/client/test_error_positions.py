"""An error's line and column are those of the text that the user wrote, whatever was added to it."""

import pytest
from rdflib import URIRef

from mms import errors
from tests.support.client import problem
from tests.support.command import Command, name_of

VALUES = {"subject": URIRef("urn:x:a"), "v": 'a long "value",\nwith é and \U0001f680'}
STARTS = [("", 1), ("\ufeff", 1), ("# a\n\n", 3), ("\ufeff# a\r\n\r\n", 3), ("\r", 2)]
"""What may come before a line, and that line's number."""


@pytest.fixture(scope="module")
def store_url():
    return None


@pytest.fixture(scope="module", params=["embedded", "embedded-in-process"])
def way(request):
    return request.param


@pytest.fixture(scope="module")
def master(connected):
    return connected.create_repo("acme/positions").branch()


@pytest.mark.parametrize(("start", "line"), STARTS)
def test_bound_values_do_not_move_an_error(master, start, line):
    for method, text in (
        (master.ask, "ASK { ?subject ?p $v . ?subject ?p ?v wrong:x ?v }"),
        (master.ask, "ASK { wrong:x ?subject ?v }"),
        (master.update, "INSERT DATA { ?subject <urn:x:p> ?v, wrong:x }"),
    ):
        with pytest.raises(errors.BadSparql) as raised:
            method(f"{start}{text}\r\n", VALUES)
        error, column = raised.value, text.index("wrong") + 1
        assert (error.line, error.column, error.facts) == (line, column, {"line": line, "column": column})
        assert str(error) == error.detail
        assert error.detail.startswith(f"line {line}, column {column}: ")


def test_a_refusal_and_the_end_of_the_text_are_placed_too(master):
    with pytest.raises(errors.NotAllowed, match=r"^line 1, column 22: "):
        master.ask("ASK { ?subject ?p ?v SERVICE <urn:x:s> {} }", VALUES)
    with pytest.raises(errors.BadSparql, match=r"^line 1, column 21: .*the end of the text"):
        master.ask("ASK { ?subject ?p ?v", VALUES)


def test_an_error_at_a_bound_value_names_its_variable(master):
    with pytest.raises(errors.BadSparql, match=r"^line 1, column 16: .*the value given for \?v"):
        master.ask("ASK { ?subject ?v ?o }", VALUES)


@pytest.mark.parametrize(("start", "line"), STARTS)
def test_the_command_lines_prefixes_do_not_move_an_error(server, repo, tmp_path, start, line):
    command, file = Command(server), tmp_path / "text"
    for verb, text, *options in (
        ("query", "ASK { ?s rdf:type wrong:x }"),
        ("query", "ASK { ?s rdf:type wrong:x }", "-p", "s=<urn:x:a>"),
        ("query", "ASK { ?s rdf:type 'wrong }", "-p", "s=<urn:x:a>"),
        ("update", "INSERT DATA { ?s rdf:type wrong:x }", "-p", "s=<urn:x:a>"),
    ):
        file.write_bytes((start + text).encode())
        column = text.replace("'wrong", "wrong").index("wrong") + 1
        for source in ([start + text], ["-f", file]):
            said = command.fails(verb, name_of(repo), *source, *options)
            assert said.startswith(f"Error: line {line}, column {column}: "), (text, source)


def test_a_byte_that_is_not_text_is_counted_from_the_start_of_the_argument(server, repo):
    said = Command(server).fails("query", name_of(repo), "ASK { '\udcff' }")
    assert said.startswith("Error: line 1: byte 0xFF at offset 7 ")


@pytest.mark.parametrize(("start", "line"), STARTS)
def test_the_service_counts_in_the_body_as_it_was_sent(repo, start, line):
    for method, path, media_type, text in (
        ("PUT", "", "text/turtle", "<> dct:title 'é', wrong:x ."),
        ("PUT", "", "text/turtle", "@prefix a: <urn:a:> <> a:b wrong:x ."),
        ("PUT", "/locks/x", "text/turtle", "<> mms:ref mor-branch:master, wrong:x ."),
        ("POST", "/squash", "text/turtle", "<> mms:srcRef wrong:x ."),
        ("PATCH", "", "text/turtle", "<> <urn:x:p> wrong:x ."),
        ("PATCH", "", "application/sparql-update", "INSERT DATA { <> <urn:x:p> wrong:x }"),
        ("POST", "/branches/master/update", "application/sparql-update", "DELETE WHERE { ?s ?p wrong:x }"),
        ("POST", "/branches/master/update", "application/rdf-patch", "A <_:a> <urn:x:p> wrong:x ."),
        ("POST", "/branches/master/query", "application/sparql-query", "ASK { 'é' ?p wrong:x }"),
    ):
        error = problem(repo.request(method, path, start + text, {"Content-Type": media_type}), 400)
        column = text.index("wrong") + 1
        assert (error["line"], error.get("column")) == (line, column), text
        assert error["detail"].startswith(f"line {line}, column {column}: ")
