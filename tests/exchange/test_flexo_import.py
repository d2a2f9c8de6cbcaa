"""`mms import-flexo`, on a dump laid out as Flexo 0.3 does."""

import codecs
import gzip
import subprocess
import sys

import pyoxigraph as ox
import pytest

from tests.support.client import canonical, expect, problem, triples
from tests.support.forked_command import run_forked
from tests.support.server import Server, environment
from tests.support.tokens import SECRET, signed_in

ROOT = "https://models.example"
REPO = f"{ROOT}/orgs/acme/repos/probe"
C = [f"{n}0000000-0000-4000-8000-000000000000" for n in range(5)]
MADE = (
    'mms:etag "e" ; mms:created "2025-03-01T10:00:00.123456789Z"^^xsd:dateTime ; mms:createdBy </users/dev>'
)
MODELS = {
    1: ":a :mass 1.50 ; :part _:x . _:x :size 007 .",
    2: ":a :mass 2.0 ; :part _:x . _:x :size 007 .",
    3: ":a :part _:x . _:x :size 007 ; :colour 'red'@en .",
}


def commit(n, parent, removed="", added="", has_snapshot=True):
    lock = f"""lock:Commit.{C[n]} a mms:Lock ; mms:commit commit:{C[n]} ; mms:snapshot snapshot:Model.{n} .
        snapshot:Model.{n} a mms:Model ; mms:graph g:Model.{n} ."""
    return f"""g:Diff.Del.{n} {{ {removed} }} g:Diff.Ins.{n} {{ {added} }}
    g:Model.{n} {{ {MODELS.get(n, "") * has_snapshot} }}
    g:Metadata {{ {lock * has_snapshot}
        commit:{C[n]} a mms:Commit ; mms:parent {f"commit:{C[parent]}" if n else "rdf:nil"} ;
            mms:submitted "2025-03-0{n + 1}T10:00:00.5Z"^^xsd:dateTime ; mms:createdBy </users/dev> ;
            dct:description "Step {n}" ; mms:data <{REPO}/commits/{C[n]}/data/> .
        <{REPO}/commits/{C[n]}/data/> mms:delGraph g:Diff.Del.{n} ; mms:insGraph g:Diff.Ins.{n} .
    }}"""


def dump(master=2, more=""):
    return f"""BASE <{ROOT}/> PREFIX : <urn:x:> PREFIX mms: <https://mms.openmbee.org/rdf/ontology/>
    PREFIX rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> PREFIX xsd: <http://www.w3.org/2001/XMLSchema#>
    PREFIX dct: <http://purl.org/dc/terms/> PREFIX role: <https://mms.openmbee.org/rdf/objects/Role.>
    PREFIX g: <{REPO}/graphs/> PREFIX commit: <{REPO}/commits/>
    PREFIX lock: <{REPO}/locks/> PREFIX snapshot: <{REPO}/snapshots/>
    </graphs/Cluster> {{
        </> a mms:Cluster .
        </orgs/acme> a mms:Org ; {MADE} .
        <{REPO}> a mms:Repo ; {MADE} ; dct:title "Sondé"@fr .
        </orgs/acme/collections/all> a mms:Collection ; {MADE} ;
            mms:collects lock:v1, <{REPO}/scratches/pad> .
    }}
    </graphs/AccessControl.Agents> {{ </groups/ldap%2Fqa> a mms:Group ; mms:id "ldap/qa" . }}
    </graphs/AccessControl.Policies> {{
        </policies/DefaultSuperAdmins> a mms:Policy ;
            mms:subject </users/root>, </users/ops> ; mms:scope </> ; mms:role role:AdminCluster .
        </policies/AutoRepoOwner.1> a mms:Policy ;
            mms:subject </users/dev> ; mms:scope <{REPO}> ; mms:role role:AdminRepo .
        </policies/AutoDiffOwner.1> a mms:Policy ;
            mms:subject </users/dev> ; mms:scope </diff> ; mms:role role:AdminDiff .
        </policies/qa> a mms:Policy ;
            mms:subject </groups/ldap%2Fqa> ; mms:scope </orgs/acme> ; mms:role role:ReadOrg .
    }}
    {commit(0, None)} {commit(1, 0, added=MODELS[1])}
    {commit(2, 1, ":a :mass 1.50", ":a :mass 2.0", has_snapshot=False)}
    {commit(3, 1, ":a :mass 1.50", "_:x :colour 'red'@en")}
    g:Metadata {{
        <{REPO}/branches/master> a mms:Branch ; {MADE} ; mms:commit commit:{C[master]} .
        <{REPO}/branches/paint> a mms:Branch ; {MADE} ; mms:commit commit:{C[3]} .
        lock:v1 a mms:Lock ; {MADE} ; mms:commit commit:{C[1]} .
        <{REPO}/scratches/pad> a mms:Scratch ; {MADE} .
    }}
    g:Scratch.pad {{ :note :is 1.0e0 }}
    g:Artifacts {{
        <{REPO}/artifacts/logo> a mms:Artifact ;
            mms:contentType "image/png" ; mms:body "AAH/"^^xsd:base64Binary .
    }}
    {more}"""


def in_a_new_python(arguments, settings):
    return subprocess.run(
        [sys.executable, "-m", "mms", *arguments], env=settings, capture_output=True, text=True
    )


@pytest.fixture
def run(tmp_path):
    def import_(data, store=None, name="dump.trig", start=run_forked):
        (tmp_path / name).write_bytes(data.encode() if isinstance(data, str) else data)
        where = ["--store", store] if store else ["--data", tmp_path / "data"]
        ended = start(["import-flexo", tmp_path / name, *where], environment())
        assert "Traceback" not in ended.stderr, ended.stderr
        return ended

    return import_


def test_a_dump_becomes_the_same_history_and_a_newer_one_adds_to_it(run, store_url, tmp_path):
    ended = run(dump(), store_url)
    assert (ended.returncode, ended.stderr) == (0, "acme/probe: 4 of 4 commits\n")
    assert "commits checked against a snapshot: 2" in ended.stdout
    with Server(tmp_path, store_url, JWT_SECRET=SECRET) as server:
        repo = signed_in(server, "tester", "ldap/qa").repo("probe")
        for version, n in (("branches/master", 2), ("branches/paint", 3), ("locks/v1", 1)):
            assert repo.json(f"/{version}")["commit"] == C[n]
            assert canonical(repo.graph(version)) == canonical(triples(MODELS[n]))
        third = repo.json(f"/commits/{C[3]}")
        assert [third[name] for name in ("parents", "added", "removed", "time", "description", "author")] == [
            [C[1]],
            3,
            3,
            "2025-03-04T10:00:00.500Z",
            "Step 3",
            f"{ROOT}/users/dev",
        ]
        assert (repo.json()["title"], repo.get("/artifacts/logo").content) == ("Sondé", b"\x00\x01\xff")
        assert repo.graph("scratches/pad") == triples(":note :is 1.0e0 .")
        ops = signed_in(server, "ops")
        assert len(triples(expect(ops.get("/orgs/acme/collections/all/graph"), 200).text)) == 4
        assert [policy["id"] for policy in ops.json("/policies")] == [
            "AutoRepoOwner.1",
            "DefaultSuperAdmins",
            "qa",
        ]
        problem(repo.update("INSERT DATA { :a :p 1 }"), 403)
        painted = signed_in(server, "dev").repo("probe").commit("INSERT DATA { :a :p 1 }", "paint")

        server.stop()
        newer = dump(4, commit(4, 2, added=":a :new true", has_snapshot=False))
        lines = ox.serialize(ox.parse(newer, ox.RdfFormat.TRIG), format=ox.RdfFormat.N_QUADS)
        ended = run(gzip.compress(codecs.BOM_UTF8 + lines.replace(b"\n", b"\r\n")), store_url, "dump.gz")
        assert (ended.returncode, "commits: 1" in ended.stdout.splitlines()) == (0, True)
        assert "branches/paint has newer commits here" in ended.stderr
        server.start()
        assert (repo.head(), repo.head("paint"), len(repo.json("/commits"))) == (C[4], painted, 6)
        assert repo.ask("ASK { :a :new true ; :mass 2.0 }")


def test_flexos_snapshot_wins_over_changes_that_disagree_with_it(run, tmp_path):
    ended = run(dump(more=f"<{REPO}/graphs/Diff.Ins.3> {{ :stray :p 1 }}"), start=in_a_new_python)
    assert (ended.returncode, f"commit {C[3]} disagree" in ended.stderr) == (0, True)
    with Server(tmp_path) as server:
        assert not server.client().repo("probe").ask("ASK { :stray ?p ?o }", "branches/paint")


def test_a_second_import_leaves_a_squash_alone_and_names_what_differs(run, tmp_path):
    longer = dump(4, commit(4, 2, added=":a :new true", has_snapshot=False))
    run(longer)
    with Server(tmp_path) as server:
        repo = server.client().repo("probe")
        expect(repo.post("/squash", f"<> mms:srcRef mor-lock:v1 ; mms:dstRef mor-lock:Commit.{C[4]} ."), 200)
        server.stop()
        ended = run(longer.replace("role:ReadOrg", "role:AdminOrg").replace("1.0e0", "2.0e0"))
        assert (ended.returncode, ended.stderr.count("differs from the dump's")) == (0, 2)
        server.start()
        assert len(repo.json("/commits")) == 4


def test_what_cannot_be_imported_is_named_and_the_rest_arrives(run, tmp_path):
    blob = f'g:Artifacts {{ <{REPO}/artifacts/far> a mms:Artifact ; mms:body "a/b/c"^^xsd:anyURI }}'
    ended = run(
        dump(more=blob).replace(f"<{REPO}/commits/{C[2]}/data/> mms:delGraph", "<urn:lost> mms:delGraph")
    )
    assert ended.returncode == 1
    assert all(cause in ended.stderr for cause in ("blob service", "neither its snapshot", "branches/master"))
    with Server(tmp_path) as server:
        assert server.client().repo("probe").head("paint") == C[3]


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("<urn:a> <urn:p> 1 .", "mms:Cluster"),
        (dump()[:-40] + "\n oops", "line "),
        (gzip.compress(b"x" * 99)[:-9], "cannot read"),
    ],
    ids=["no-cluster", "cut", "cut-gzip"],
)
def test_a_bad_dump_is_refused_before_the_store_is_touched(run, tmp_path, data, cause):
    ended = run(data)
    assert (ended.returncode, cause in ended.stderr, (tmp_path / "data").exists()) == (1, True, False)
