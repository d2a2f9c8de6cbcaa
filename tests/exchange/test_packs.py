"""What a service makes of packs that are damaged, cut, or made up."""

import io
from dataclasses import replace

import pytest

from mms.errors import BadFile
from mms.exchange.checksummed_file import write_lines
from mms.exchange.packs import Header, Packed, read_pack, write_pack
from mms.exchange.packs.pack_format import PACK
from mms.model.commit import new_commit
from mms.model.delta import Delta
from mms.model.delta_text import pack as stored
from mms.model.ids import new_uuid
from mms.model.namespace_table import NamespaceTable
from mms.rdf.named_graphs import UNION_GRAPH, in_graph
from tests.support.client import expect, problem, triples
from tests.support.quads import EVERY_KIND, dataset_of, folded_quads, put_dataset

TERMS = """:a :p 01, 1.50, 'x y'@en, '<urn:x:a> "^^ \\n\\u2028'^^:type, [ :q () ] .
    <http://h.example/{}/x> :p '' .""".format("long" * 300)


def pack_of(repo, **parameters):
    return expect(repo.get("/branches/master/pack", params=parameters), 200).content


def receive(repo, data, **parameters):
    return repo.post("/branches/master/pack", data, params=parameters)


def child(repo, delta):
    """A pack with a true hash over any delta."""
    head = repo.json(f"/commits/{repo.head()}")
    parent = replace(new_commit(head["id"], head["author"], 0), hash=head["hash"])
    commit = new_commit(new_uuid(), "http://layer1-service/users/root", 1)
    commit = commit.with_delta(delta, stored(delta).digest).placed_on(parent)
    packed = Packed(commit.id, [parent.id], commit.hash, "/users/root", 1, "")
    return b"".join(write_pack(Header(commit.id, commit.hash, 1, {}), [(packed, delta)], NamespaceTable()))


def test_every_term_and_description_survives(client, repo):
    repo.load(TERMS, message='é "\n')
    expect(repo.request("PATCH", f"/commits/{repo.head()}", "INSERT DATA { <> <urn:x:note> 01 }"), 200)
    copy = client.new_repo()
    assert expect(receive(copy, pack_of(repo)), 200).json()["commits"] == 1
    assert copy.get("/branches/master/graph").content == repo.get("/branches/master/graph").content
    assert "<urn:x:note> 01" in copy.get(f"/commits/{repo.head()}").text
    assert copy.json("/verify")["ok"]


def test_commits_can_arrive_without_moving_a_branch(client, repo):
    repo.load(TERMS)
    copy = client.new_repo()
    assert [expect(copy.post("/pack", pack_of(repo)), 200).json()["commits"] for _ in range(2)] == [1, 0]
    assert copy.json(f"/commits/{repo.head()}")["parents"] == [copy.head()]


def test_a_dataset_survives_and_only_a_pack_that_has_one_says_format_2(client, repo):
    repo.load(TERMS)
    assert pack_of(repo).startswith(b"mms-pack 1\n")
    put_dataset(repo, EVERY_KIND)
    put_dataset(repo, EVERY_KIND.replace("1.5", "2.5"))
    last_new, copy = repo.head(), client.new_repo()
    repo.commit("INSERT DATA { :b :p 1 }")
    assert pack_of(repo, have=last_new).startswith(b"mms-pack 1\n")
    assert pack_of(repo).startswith(b"mms-pack 2\n")
    expect(receive(copy, pack_of(repo)), 200)
    assert dataset_of(copy) == dataset_of(repo)
    assert (copy.head(), copy.json("/verify")["ok"]) == (repo.head(), True)


@pytest.mark.parametrize("text", [":g { :a :p 1 }", ":a :p <<( :a :p 1 )>> .", ":a :p 'x'@he--rtl ."])
def test_a_pack_that_claims_format_1_may_hold_nothing_newer(repo, text):
    head, data = repo.head(), child(repo, Delta(added=folded_quads(text)))
    refusal = problem(receive(repo, data.replace(b"mms-pack 2", b"mms-pack 1")), 400)
    assert ("its format allows none" in refusal["detail"], repo.json("/commits")[0]["id"]) == (True, head)
    expect(receive(repo, data), 200)


def test_any_cut_or_changed_byte_is_noticed(repo):
    repo.load(TERMS)
    data = pack_of(repo)
    for at in range(len(data)):
        for spoilt in (data[:at], data[:at] + bytes([data[at] ^ 1]) + data[at + 1 :]):
            with pytest.raises(BadFile):
                list(read_pack(io.BytesIO(spoilt))[1])


def test_a_damaged_pack_leaves_no_trace(client, repo):
    repo.commit("INSERT DATA { :a :p 1 }")
    data, copy = pack_of(repo), client.new_repo()
    before = copy.json("/commits")
    for spoilt in (data[:-30], data + b"x", data.replace(b"pack 1", b"pack 3"), b"", b"<urn:a> <urn:p> 1 ."):
        assert problem(receive(copy, spoilt), 400)["code"] == "bad-file"
    assert copy.json("/commits") == before


@pytest.mark.parametrize(
    "delta",
    [
        Delta(added=triples(":a :p 1 .")),
        Delta(removed=triples(":a :p 01 .")),
        Delta(added=triples(":b :p 1 ."), removed=triples(":b :p 1 .")),
        Delta(added={'<urn:x:a> <urn:x:p> "x" } } ; DROP ALL ; INSERT DATA { <urn:x:a> <urn:x:p> "y"'}),
        Delta(added={'<urn:x:a> <urn:x:p> "\\u0041"'}),
        Delta(added={"_:odd <urn:x:p> <urn:x:a>"}),
        Delta(added={"<a-mms-blank:b1> <urn:x:p> <urn:x:a>"}),
        Delta(added={"<urn:x:a> <urn:x:p> <<( _:odd <urn:x:p> <urn:x:a> )>>"}),
        Delta(added={"<urn:x:a> <urn:x:p> <<( <a-mms-blank:b1> <urn:x:p> <urn:x:a> )>>"}),
        Delta(added={"<urn:x:a> <urn:x:p> " + "<<( <urn:x:a> <urn:x:p> " * 33 + "<urn:x:a>" + " )>>" * 33}),
        *(
            Delta(added={in_graph("<urn:x:a> <urn:x:p> <urn:x:a>", graph)})
            for graph in ("_:odd", "<a-mms-blank:b1>", UNION_GRAPH, "<urn:x-rdflib:default>")
        ),
    ],
)
def test_a_delta_that_no_commit_could_have_is_refused(repo, delta):
    head = repo.commit("INSERT DATA { :a :p 1 }")
    assert problem(receive(repo, child(repo, delta)), 400)["code"] == "bad-file"
    assert repo.json("/commits")[0]["id"] == head
    expect(receive(repo, child(repo, Delta(removed=triples(":a :p 1 .")))), 200)


def test_a_changed_message_or_a_made_up_form_is_refused(client, repo):
    repo.commit("INSERT DATA { :a :p 1 }")
    header, commits = read_pack(io.BytesIO(pack_of(repo)))
    root, (commit, delta) = commits
    copy = client.new_repo()
    for changed, status in (
        (replace(commit, message="Other"), 409),
        (replace(commit, author="/users/a b"), 400),
        (replace(commit, description=['<urn:x:p> "x"@he--rtl']), 400),
        (replace(commit, description=["<urn:x:p> <urn:x:a> <urn:x:g>"]), 400),
    ):
        problem(
            receive(copy, b"".join(write_pack(header, [root, (changed, delta)], NamespaceTable()))), status
        )
    problem(receive(copy, b"".join(write_pack(header, [(commit, delta), root], NamespaceTable()))), 400)
    for lines in (["[]"], ["{}"], []):
        problem(receive(copy, b"".join(write_lines(PACK, lines))), 400)
    assert len(copy.json("/commits")) == 1


def test_a_pack_that_builds_on_what_is_missing_is_refused(client, repo):
    first = repo.commit("INSERT DATA { :a :p 1 }")
    repo.commit("INSERT DATA { :a :p 2 }")
    assert first in problem(receive(client.new_repo(), pack_of(repo, have=first)), 409)["detail"]
