"""A version that is answered from memory gives what the store would."""

import random
from contextlib import suppress

import psutil
import pytest

from tests.support.client import PREFIXES, expect, triples
from tests.support.literals import AWKWARD, check_queried_as_written, queried
from tests.support.readers import JOIN, answered, gauge, reader_processes, warm
from tests.support.server import Server, wait_until

PARTS = "".join(f":part{n} :of :part{n // 4} ; :mass {n % 7}.50 .\n" for n in range(200))
MIB = 1024**2
OBJECTS = (
    "1.5",
    "1.50",
    "01.5",
    "2",
    "02",
    "'2'^^xsd:int",
    "1e0",
    "1.0e0",
    "'a'",
    "'a'@en",
    ":a",
    "[ :q 1 ]",
)


@pytest.fixture(scope="module")
def store_url():
    return None


def rows(repo, query=JOIN, version="branches/master"):
    return sorted(expect(repo.query(query, version, "text/tab-separated-values"), 200).text.splitlines())


def from_disk(repo, version):
    return rows(repo, f"{JOIN} LIMIT 100000", version)


def test_a_much_read_version_moves_into_memory_with_every_term_as_it_was(client, repo):
    repo.load(f"{PARTS} {AWKWARD} :x :has [ :text 'a\\tb\\nc \"d\" .\\\\' , 'é'@fr, true ] .")
    source, cold = answered(client, lambda: (rows(repo), repo.graph()))
    assert source == {"store"}
    warm(client, repo)
    assert answered(client, lambda: (rows(repo), repo.graph())) == ({"memory"}, cold)


def test_one_copy_serves_every_version_that_is_near(client, repo, effort):
    repo.load(PARTS)
    warm(client, repo)
    copies, choice = gauge(client, "read_cache_copies", "ready"), random.Random(0)
    branches, versions = ["master", repo.branch("other")], []
    for n in range(30 * effort):
        gone, new = (f":s{choice.randrange(3)} :p {choice.choice(OBJECTS[:end])}" for end in (-1, None))
        branch = choice.choice(branches)
        expect(repo.update(f"DELETE DATA {{ {gone} }} ; INSERT DATA {{ {new} . :n :is {n} }}", branch), 201)
        versions.append(repo.lock(f"v{n}", repo.head(branch)))
        for version in (f"branches/{branch}", choice.choice(versions)):
            assert answered(client, lambda v=version: rows(repo, version=v)) == (
                {"memory"},
                from_disk(repo, version),
            )
    assert gauge(client, "read_cache_copies", "ready") == copies


def test_a_copy_keeps_spellings_and_masks_through_commits(client, repo):
    repo.load(PARTS)
    warm(client, repo)
    for text in (PARTS + AWKWARD, PARTS + ":count :is '02'^^xsd:int . :fine :is 1.5, 1.500 .", PARTS):
        repo.load(text)
        assert answered(client, repo.graph) == ({"memory"}, triples(text))
    repo.load(PARTS.replace(".50", "") + AWKWARD)
    assert answered(client, lambda: check_queried_as_written(repo))[0] == {"memory"}


def test_a_far_version_is_answered_from_the_store_until_it_is_reached(client, repo):
    many = "".join(f":more{n} :of :part1 .\n" for n in range(2500))
    repo.load(PARTS)
    old = repo.lock("old", repo.head())
    warm(client, repo)
    repo.load(PARTS + many)
    assert answered(client, lambda: len(repo.select(JOIN))) == ({"store"}, 2900)
    warm(client, repo)
    assert answered(client, lambda: [len(repo.select(JOIN, v)) for v in (old, "branches/master")]) == (
        {"memory"},
        [400, 2900],
    )


def test_a_branch_stays_in_memory_however_far_it_goes_and_though_its_runner_is_killed(client, repo):
    repo.load(PARTS)
    warm(client, repo)
    for step in range(4):
        repo.commit(f"INSERT DATA {{ {' '.join(f':more{n} :in {step} .' for n in range(1500))} }}")
        assert answered(client, lambda: len(repo.select(JOIN))) == ({"memory"}, 1900 + 1500 * step)
    copies = gauge(client, "read_cache_copies", "ready")
    expect(
        repo.query("SELECT (COUNT(*) AS ?n) { ?a ?b ?c . ?d ?e ?f . ?g ?h ?i }", params={"timeout": 0.1}), 504
    )
    warm(client, repo)
    assert gauge(client, "read_cache_copies", "ready") == copies


def test_an_update_sees_its_own_edits_in_memory_and_leaves_none_there(client, repo):
    repo.load(PARTS)
    warm(client, repo)
    before = rows(repo)
    update = """DELETE DATA { :part5 :of :part1 } ; INSERT DATA { :new :of :part1 } ;
        INSERT { ?s :sibling :part4 } WHERE { ?s :of ?whole . :part4 :of ?whole . ?s ?p ?o }"""
    source, reply = answered(client, lambda: repo.update(update, dry_run="true"))
    assert (source, reply.headers["MMS-Added"]) == ({"memory"}, "5")
    assert answered(client, lambda: rows(repo)) == ({"memory"}, before)
    repo.commit(update)
    found = {row["s"] for row in repo.select("SELECT ?s { ?s :sibling ?o . ?s ?p ?x }")}
    assert found == {"urn:x:new", "urn:x:part4", "urn:x:part6", "urn:x:part7"}


def test_a_scratch_in_memory_is_never_stale(client, repo):
    expect(repo.put("/scratches/pad"), 201)
    expect(repo.put("/scratches/pad/graph", PREFIXES + PARTS, headers={"Content-Type": "text/turtle"}), 204)
    warm(client, repo, "scratches/pad")
    change = {"update": PREFIXES + "INSERT DATA { :a :b :c }"}
    expect(repo.post("/scratches/pad/update", change), 200)
    assert len(repo.select(JOIN, "scratches/pad")) == 401


def test_a_copy_outlives_a_squash_of_the_commit_that_it_was_at(client, repo):
    repo.load(PARTS)
    first = repo.head()
    repo.commit("INSERT DATA { :a :p 1 }")
    warm(client, repo)
    last = repo.commit("DELETE DATA { :a :p 1 } ; INSERT DATA { :a :p 2 }")
    expect(
        repo.post("/squash", f"<> mms:srcRef mor-lock:Commit.{first} ; mms:dstRef mor-lock:Commit.{last} ."),
        200,
    )
    assert rows(repo) == from_disk(repo, "branches/master")
    warm(client, repo)
    assert rows(repo) == from_disk(repo, "branches/master")


@pytest.mark.parametrize(
    "query",
    [
        "SELECT ?s ?whole { ?s :of ?whole ; :mass ?m } LIMIT 20 OFFSET 30",
        "SELECT ?s ?m { ?s :of ?whole ; :mass ?m } ORDER BY ?m LIMIT 20 OFFSET 35",
        "SELECT ?s { { SELECT ?s { ?s :of ?whole ; :mass ?m } ORDER BY DESC(?m) LIMIT 5 } ?s ?p ?o }",
        "SELECT ?m (GROUP_CONCAT(?s) AS ?all) (SAMPLE(?s) AS ?one) { ?s :mass ?m } GROUP BY ?m",
    ],
)
def test_pages_and_samples_do_not_change_when_a_version_warms(client, repo, query):
    repo.load(PARTS)
    cold = rows(repo, query)
    warm(client, repo)
    assert rows(repo, query) == cold


@pytest.mark.parametrize("term", ["<<( :a :is {number} )>>", "'{half}'@en--{direction}"])
def test_pages_that_tie_on_terms_of_rdf_12_do_not_change_when_a_version_warms(client, repo, term):
    terms = (term.format(number=n, half=n // 2, direction=("ltr", "rtl")[n % 2]) for n in range(40))
    repo.load(f"{PARTS} :hub :says {', '.join(terms)} ; :is :a .")
    query = "SELECT ?o { ?s :says ?o ; :is ?a } ORDER BY ?a LIMIT "
    cold = [rows(repo, f"{query}{size}") for size in range(1, 20, 2)]
    warm(client, repo)
    assert [rows(repo, f"{query}{size}") for size in range(1, 20, 2)] == cold


@pytest.mark.parametrize("size", [250, 300, 301, 600])
@pytest.mark.parametrize("pattern", ["?s ?p ?o", ":hub ?p ?o"])
def test_the_pages_of_a_model_are_the_model(repo, size, pattern):
    repo.load("".join(f":hub :p :s{n} .\n" for n in range(size)))
    pages = (repo.select(f"SELECT ?o {{ {pattern} }} LIMIT 80 OFFSET {n}") for n in range(0, size, 80))
    assert len({row["o"] for page in pages for row in page}) == size


def test_equal_values_give_the_same_page_and_the_same_commit_warm_or_cold(client, repo):
    values = "".join(f":v{n} :v {('5', '5.0', '5e0')[n % 3]} ; :m 1.5{'0' * (n + 1)} .\n" for n in range(12))
    repo.load(f"{PARTS} {values} :z :m 0.5 .")
    update = "DELETE { ?s :m ?o } INSERT { ?s :m ?n } WHERE { ?s :m ?o BIND(?o * 1 + 1 AS ?n) }"

    def outcome(branch):
        repo.commit(update, repo.branch(branch))
        pages = [rows(repo, f"SELECT ?o {{ ?s :v ?o ; :m ?m }} ORDER BY ?o LIMIT {n}") for n in (1, 6)]
        return pages, repo.graph(f"branches/{branch}")

    cold = outcome("cold")
    warm(client, repo)
    assert outcome("warm") == cold


def test_losing_every_reader_loses_nothing(server, client, repo):
    repo.load(PARTS)
    warm(client, repo)
    before = queried(repo)
    for process in reader_processes(server):
        with suppress(psutil.NoSuchProcess):
            process.kill()
    assert queried(repo) == before
    warm(client, repo)
    assert queried(repo) == before


def test_a_rebuild_drops_what_was_loaded_from_the_old_snapshots(client, repo):
    repo.load(PARTS)
    warm(client, repo)
    expect(repo.post("/rebuild"), 200)
    assert answered(client, lambda: len(repo.select(JOIN))) == ({"store"}, 400)


def test_the_budget_holds_and_goes_to_what_is_being_read(tmp_path):
    with Server(tmp_path, MMS_READ_CACHE=(budget := 70 * MIB)) as server:
        client = server.client()
        for _ in range(4):
            (repo := client.new_repo()).load(PARTS)
            warm(client, repo)
            assert 0 < gauge(client, "read_cache_bytes", "all") <= budget
        assert gauge(client, "read_cache_copies", "ready") == 2


def test_a_version_that_turns_out_too_large_stays_in_the_store(tmp_path):
    long = "".join(f":text{n} :is '{n}{'x' * 2_000_000}' .\n" for n in range(8))
    count = "SELECT (COUNT(*) AS ?n) { ?s ?p ?o }"
    with Server(tmp_path, MMS_READ_CACHE=40 * MIB) as server:
        client = server.client()
        (repo := client.new_repo()).load(PARTS + long)
        wait_until(lambda: repo.select(count) and "does not fit" in server.log())
        assert answered(client, lambda: repo.select(count)) == ({"store"}, [{"n": "408"}])
        wait_until(lambda: gauge(client, "read_cache_bytes", "all") == 0)


def test_no_cache_keeps_nothing(tmp_path):
    with Server(tmp_path, MMS_READ_CACHE=0) as server:
        client = server.client()
        (repo := client.new_repo()).load(PARTS)
        assert answered(client, lambda: {len(repo.select(JOIN)) for _ in range(20)}) == ({"store"}, {400})
        assert gauge(client, "read_cache_bytes", "all") == 0
