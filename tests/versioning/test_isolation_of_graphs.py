"""A graph's name is data, whatever it is to the store. It reaches only versions that the caller may read."""

import json
import secrets
from typing import NamedTuple

import pyoxigraph as ox
import pytest

from mms.rdf.graph_index import GRAPH
from mms.rdf.named_graphs import folded
from tests.support.client import PREFIXES, expect, problem
from tests.support.stored import stored_graphs
from tests.support.tokens import SECRET, grant, signed_in

SETTINGS = {"JWT_SECRET": SECRET, "MMS_SWEEP_INTERVAL": 86_400}
CLASSIFIED = "classified"
SPO = "{ ?s ?p ?o }"
MINE, BESIDE = '<urn:x:mine> <urn:x:is> "mine"', '<urn:x:beside> <urn:x:is> "beside" <urn:x:g>'
N_QUADS = "application/n-quads"


@pytest.fixture(scope="module")
def client(server):
    return signed_in(server, "root")


@pytest.fixture(scope="module")
def other(client):
    """Its name begins with that of the repo `r`."""
    repo = client.new_repo("r-other")
    repo.lock("v", repo.commit(f'INSERT DATA {{ :a :p "{CLASSIFIED}" GRAPH :g {{ :a :p "{CLASSIFIED}" }} }}'))
    return repo


@pytest.fixture(scope="module")
def foreign(server, other):
    """The store's graphs that are the cluster's or the other repo's."""
    graphs = stored_graphs(server).keys()
    assert "urn:rdf-mms:cluster" in graphs
    assert graphs & set(other.snapshots()[-1]["graphs"])
    return graphs


@pytest.fixture(scope="module")
def own(client, foreign):
    return client.new_repo("r")


@pytest.fixture(scope="module")
def names(server, own, other, foreign):
    """All of the store's graphs, Jena's name for their union, and versions of the other repo."""
    own.commit(f"INSERT DATA {{ {MINE} GRAPH :g {{ :beside :is 'beside' }} }}")
    paths = ("locks/v", "branches/master", f"commits/{other.head()}/added")
    return [
        *sorted(stored_graphs(server)),
        "urn:x-arq:UnionGraph",
        *(f"{other.iri}/{path}" for path in paths),
        f"{other.url}/locks/v",
    ]


def lines(quads):
    return "".join(f"{quad} .\n" for quad in quads)


def put_dataset(repo, quads):
    expect(repo.put("/branches/master/dataset", lines(quads), headers={"Content-Type": N_QUADS}), 200)


def dataset_of(repo):
    reply = expect(repo.get("/branches/master/dataset", headers={"Accept": N_QUADS}), 200)
    return set(map(str, ox.parse(reply.content, ox.RdfFormat.N_QUADS)))


def held_under(names):
    return {f'<urn:x:a> <urn:x:p> "{name}" <{name}>' for name in names}


def each(template, names, separator=" "):
    return separator.join(template.replace("$NAME", name) for name in names)


class Reading(NamedTuple):
    """A way to get the objects of some graphs as ?o. Its text is repeated for each name."""

    pattern: str
    clause: str = ""
    parameter: str = ""

    def query(self, repo, names, version="branches/master"):
        text = f"SELECT DISTINCT ?o {each(self.clause, names)} {self._where(names)}"
        return repo.query(text, version, params=self.parameter and {self.parameter: names})

    def update(self, repo, names):
        using = each(self.clause.replace("FROM", "USING"), names)
        parameter = self.parameter.replace("default-", "")
        parameters = {f"using-{parameter}": names} if parameter else {}
        return repo.update(f"INSERT {{ :it :saw ?o }} {using} WHERE {self._where(names)}", **parameters)

    def _where(self, names):
        pattern = f"{{ {self.pattern} }}"
        return f"{{ {each(pattern, names, ' UNION ')} }}" if "$NAME" in pattern else pattern


WRITTEN_OUT = {
    "GRAPH": Reading(f"GRAPH <$NAME> {SPO}"),
    "GRAPH with a path": Reading("GRAPH <$NAME> { :a :p+ ?o }"),
    "GRAPH in a subquery": Reading("SELECT ?o { OPTIONAL { GRAPH <$NAME> { ?s !:q ?o } } FILTER BOUND(?o) }"),
    "GRAPH in EXISTS": Reading('BIND("$NAME" AS ?o) FILTER EXISTS { GRAPH <$NAME> { ?s ?p [] } }'),
    "FROM": Reading("?s ?p ?o", "FROM <$NAME>"),
    "FROM NAMED": Reading(f"GRAPH ?g {SPO}", "FROM NAMED <$NAME>"),
    "default-graph-uri": Reading("?s ?p ?o", parameter="default-graph-uri"),
    "named-graph-uri": Reading(f"GRAPH ?g {SPO}", parameter="named-graph-uri"),
}
COMPUTED = {
    "VALUES": Reading(f"VALUES ?g {{ <$NAME> }} GRAPH ?g {SPO}"),
    "FILTER": Reading(f"GRAPH ?g {SPO} FILTER(?g = <$NAME>)"),
    "IRI()": Reading(f'BIND(IRI(CONCAT("$NAME", "")) AS ?g) GRAPH ?g {SPO}'),
    "IRI() for EXISTS": Reading(
        'BIND("$NAME" AS ?o) BIND(IRI(?o) AS ?g) FILTER EXISTS { GRAPH ?g { ?s ?p [] } }'
    ),
}


def objects(reply):
    return {row["o"]["value"] for row in expect(reply, 200).json()["results"]["bindings"]}


@pytest.mark.parametrize("model", ["one graph", "named graphs", "these names"])
def test_a_name_matches_only_what_the_model_holds_under_it(own, names, model):
    held = names if model == "these names" else []
    put_dataset(own, content := {MINE, *[BESIDE] * (model != "one graph"), *held_under(held)})
    for form, reading in (WRITTEN_OUT | COMPUTED).items():
        assert objects(reading.query(own, names)) == set(held), form
        expect(reading.update(own, names), 201 if held else 200)
        assert dataset_of(own) - content == {f'<urn:x:it> <urn:x:saw> "{name}"' for name in held}, form
        put_dataset(own, content)

    copies = each(
        f"WITH <$NAME> INSERT {{ GRAPH :seen {SPO} }} WHERE {SPO} ; ADD SILENT <$NAME> TO :got", names, ";"
    )
    expect(own.update(copies), 201 if held else 200)
    copied = {f'<urn:x:a> <urn:x:p> "{name}" <urn:x:{to}>' for name in held for to in ("seen", "got")}
    assert dataset_of(own) - content == copied
    put_dataset(own, content)

    assert set(own.json("/branches/master/graphs")["graphs"]) - {"urn:x:g"} == set(held)
    for name in names:
        reply = own.get(
            "/branches/master/graph", params={"graph": name}, headers={"Accept": "application/n-triples"}
        )
        if held:
            assert expect(reply, 200).text == f'<urn:x:a> <urn:x:p> "{name}" .\n'
        else:
            problem(reply, 404)
            problem(own.delete("/branches/master/graph", params={"graph": name}), 404)
            problem(own.update(f"COPY <{name}> TO DEFAULT"), 400)


def by_update(template):
    return lambda repo, names: [repo.update(each(template, names, " ; "))]


def by_dataset(media_type, write):
    headers = {"Content-Type": media_type}
    return lambda repo, names: [repo.post("/branches/master/dataset", write(names), headers=headers)]


def as_json_ld(names):
    return json.dumps([{"@id": name, "@graph": [{"@id": "urn:x:a", "urn:x:p": name}]} for name in names])


def by_parameter(method):
    return lambda repo, names: [repo.upload(f':a :p "{name}" .', method=method, graph=name) for name in names]


def by_deleting(repo, names):
    return [repo.delete("/branches/master/graph", params={"graph": name}) for name in names]


MARK = '{ :a :p "$NAME" }'
FILLING = {
    "INSERT DATA": by_update(f"CREATE GRAPH <$NAME> ; INSERT DATA {{ GRAPH <$NAME> {MARK} }}"),
    "template": by_update(f"INSERT {{ GRAPH <$NAME> {MARK} }} WHERE {{ }}"),
    "IRI()": by_update(f'INSERT {{ GRAPH ?g {MARK} }} WHERE {{ BIND(IRI(CONCAT("$NAME", "")) AS ?g) }}'),
    "WITH": by_update(f"WITH <$NAME> INSERT {MARK} WHERE {{ }}"),
    "ADD": by_update(f"INSERT DATA {{ GRAPH :t {MARK} }} ; ADD :t TO <$NAME> ; DROP GRAPH :t"),
    "COPY": by_update(f"INSERT DATA {{ GRAPH :t {MARK} }} ; COPY :t TO <$NAME> ; DROP GRAPH :t"),
    "MOVE": by_update(f"INSERT DATA {{ GRAPH :t {MARK} }} ; MOVE :t TO <$NAME>"),
    "N-Quads": by_dataset(N_QUADS, lambda names: lines(held_under(names))),
    "TriG": by_dataset("application/trig", lambda names: PREFIXES + each(f"<$NAME> {MARK}", names)),
    "JSON-LD": by_dataset("application/ld+json", as_json_ld),
    "PUT": by_parameter("PUT"),
    "POST": by_parameter("POST"),
}
EMPTYING = {
    "DELETE DATA": by_update(f"DELETE DATA {{ GRAPH <$NAME> {MARK} }}"),
    "DELETE WHERE": by_update(f"DELETE WHERE {{ GRAPH <$NAME> {SPO} }}"),
    "IRI()": by_update(f'DELETE {{ GRAPH ?g {MARK} }} WHERE {{ BIND(IRI(CONCAT("$NAME", "")) AS ?g) }}'),
    "WITH": by_update(f"WITH <$NAME> DELETE {SPO} WHERE {SPO}"),
    "CLEAR": by_update("CLEAR GRAPH <$NAME>"),
    "DROP": by_update("DROP GRAPH <$NAME>"),
    "MOVE": by_update("MOVE <$NAME> TO :t ; DROP GRAPH :t"),
    "DELETE": by_deleting,
}


def test_a_change_to_a_name_changes_only_the_model(server, own, other, foreign, names):
    emptying = [*EMPTYING.items()] * 2
    few = ["urn:rdf-mms:cluster", "urn:x-arq:UnionGraph", f"{other.iri}/locks/v"]
    put_dataset(own, {MINE, BESIDE})
    before = {graph: size for graph, size in stored_graphs(server).items() if graph in foreign}
    for (form, fill), (opposite, empty) in zip(FILLING.items(), emptying, strict=False):
        # One of each kind is enough where each name takes a commit.
        tried = few if {form, opposite} & {"PUT", "POST", "DELETE"} else names
        for reply in fill(own, tried):
            expect(reply, 200, 201)
        assert dataset_of(own) == {MINE, BESIDE, *held_under(tried)}, form
        for reply in empty(own, tried):
            expect(reply, 200, 201)
        assert dataset_of(own) == {MINE, BESIDE}, opposite

    put_dataset(own, {MINE, *held_under(names)})
    assert stored_graphs(server).keys().isdisjoint(few[1:])
    own.commit("DROP NAMED ; DROP ALL")
    assert dataset_of(own) == set()
    assert stored_graphs(server).items() >= before.items()


def test_the_union_is_of_the_model_alone(own, names):
    put_dataset(own, {MINE, BESIDE})
    for form in ("GRAPH", "FROM", "default-graph-uri"):
        assert objects(WRITTEN_OUT[form].query(own, ["urn:rdf-mms:union"])) == {"mine", "beside"}, form


@pytest.mark.parametrize("name", [folded("<urn:x:is>", "<urn:x:g>")[1:-1], GRAPH[1:-1]])
def test_an_iri_cannot_pose_as_a_folded_predicate_or_a_row_of_the_index(own, name):
    put_dataset(own, {MINE, BESIDE})
    replies = [own.query(f"ASK {{ ?s <{name}> ?o }}"), own.update(f"INSERT DATA {{ :a <{name}> 1 }}")]
    replies += [own.upload(f":a <{name}> 1 ."), own.get("/branches/master/graph", params={"graph": name})]
    replies += [
        ask(own, [name]) for reading in WRITTEN_OUT.values() for ask in (reading.query, reading.update)
    ]
    replies += [reply for form, fill in FILLING.items() if form != "IRI()" for reply in fill(own, [name])]
    for reply in replies:
        problem(reply, 400)

    computed = f'BIND(IRI(CONCAT("{name[:3]}", "{name[3:]}")) AS ?x)'
    for pattern in ("?s ?x ?o", "GRAPH ?g { ?s ?x ?o }", "GRAPH :g { ?s ?x ?o }", f"GRAPH ?x {SPO}"):
        assert not own.ask(f"ASK {{ {computed} {pattern} FILTER(isIRI(?x) && STR(?x) = '{name}') }}"), pattern
    for template in (":a ?x 1", ":a :p <<( :a ?x 1 )>>", "GRAPH ?x { :a :p 1 }", "GRAPH :g { :a ?x 1 }"):
        expect(own.update(f"INSERT {{ {template} }} WHERE {{ {computed} }}"), 200, 400)
        assert dataset_of(own) == {MINE, BESIDE}, template


class Guarded:
    """A repo whose master has no secret, and all its other versions have one."""

    def __init__(self, server, client):
        self._server, self._client, self.repo = server, client, (repo := client.new_repo())
        secret = f'INSERT DATA {{ :a :p "{CLASSIFIED}" GRAPH :hidden {{ :a :p "in a graph" }} }}'
        repo.lock("v", added := repo.commit(secret))
        repo.branch("dev")
        expect(repo.put("/scratches/pad"), 201)
        expect(repo.post("/scratches/pad/update", PREFIXES + secret), 200)
        removed = repo.commit("DROP ALL ; INSERT DATA { :a :p 'public' GRAPH :g { :a :p 'public' } }")
        self.paths = {
            "locks/v": "locks/w",
            "branches/dev": "branches/ops",
            "scratches/pad": "scratches/pen",
            f"locks/Commit.{added}": f"locks/Commit.{added[::-1]}",
            f"commits/{added}": f"commits/{added[::-1]}",
            f"commits/{added}/added": f"commits/{added[::-1]}/added",
            f"commits/{removed}/removed": f"commits/{removed[::-1]}/removed",
        }
        """For each version, a like one that does not exist."""
        self.names = [f"{repo.iri}/{path}" for path in self.paths] + [f"{repo.url}/branches/dev"]

    def user(self, **roles):
        """The repo as one sees it who has each role on that path, and the policies that say so."""
        name, scope = f"u{secrets.token_hex(4)}", f"/orgs/acme/repos/{self.repo.name}"
        policies = [
            grant(self._client, f"m-user:{name}", role, f"{scope}/{at}") for role, at in roles.items()
        ]
        return signed_in(self._server, name).repo(self.repo.name), policies


@pytest.fixture(scope="module")
def guarded(server, client, foreign):
    return Guarded(server, client)


@pytest.mark.parametrize("form", WRITTEN_OUT)
def test_a_refusal_does_not_tell_whether_a_version_exists(guarded, form):
    reading, repo, (user, _) = WRITTEN_OUT[form], guarded.repo, guarded.user(ReadBranch="branches/master")
    for path, absent in guarded.paths.items():
        there, not_there = f"{repo.iri}/{path}", f"{repo.iri}/{absent}"
        # Whoever may read it asks first, so that any cache has the answer.
        assert (there if "EXISTS" in form else CLASSIFIED) in objects(reading.query(repo, [there]))
        problem(reading.query(repo, [not_there]), 404)
        first, second = (problem(reading.query(user, [name]), 403) for name in (there, not_there))
        differing = next(
            pair for pair in zip(path.split("/"), absent.split("/"), strict=True) if len({*pair}) > 1
        )
        assert json.dumps(first).replace(*differing) == json.dumps(second)


def test_a_variable_never_stands_for_another_version(guarded):
    user, _ = guarded.user(WriteBranch="branches/master")
    for form, reading in COMPUTED.items():
        assert objects(reading.query(user, guarded.names)) == set(), form
        assert "Location" not in expect(reading.update(user, guarded.names), 200).headers, form


def test_the_right_to_one_version_opens_no_other_and_ends_with_its_policy(client, guarded):
    user, (_, policy) = guarded.user(ReadBranch="branches/master", ReadLock="locks/v")
    lock, *others = guarded.names
    for reading in (WRITTEN_OUT["GRAPH"], WRITTEN_OUT["FROM NAMED"]):
        assert objects(reading.query(user, [lock])) == {CLASSIFIED}
        for name in others:
            problem(reading.query(user, [lock, name]), 403)
    assert user.select(f"SELECT ?g {{ GRAPH <{lock}> {{ GRAPH ?g {SPO} }} }}") == [{"g": "urn:x:g"}]
    problem(WRITTEN_OUT["GRAPH"].query(user, [f"{user.iri}/branches/master"], "branches/dev"), 403)
    expect(client.delete(policy), 200, 204)
    problem(WRITTEN_OUT["GRAPH"].query(user, [lock]), 403)


def test_no_change_reads_or_writes_another_version(guarded):
    repo, (user, _) = guarded.repo, guarded.user(WriteBranch="branches/master")
    head = repo.head()
    for name in (guarded.names[0], *guarded.names[-2:], f"{repo.iri}/locks/w"):
        replies = [reading.update(user, [name]) for reading in WRITTEN_OUT.values()]
        replies += [user.update(f"{keyword} SILENT <{name}> TO :t") for keyword in ("ADD", "COPY", "MOVE")]
        replies += [
            reply for change in (*FILLING.values(), *EMPTYING.values()) for reply in change(user, [name])
        ]
        replies.append(user.get("/branches/master/graph", params={"graph": name}))
        for reply in replies:
            assert CLASSIFIED not in str(problem(reply, 400)), reply.request.body
    assert repo.head() == head
    assert objects(WRITTEN_OUT["GRAPH"].query(repo, guarded.names)) == {CLASSIFIED, "in a graph"}
