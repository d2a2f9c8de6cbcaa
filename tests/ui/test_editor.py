"""The query page's editor: completion, errors in place, and updates."""

import re

import pytest
from playwright.sync_api import expect

from mms.rdf.sparql.functions import AGGREGATES, ARITY
from tests.support import client as http
from tests.support.client import PREFIXES, triples
from tests.support.server import Server
from tests.support.tokens import SECRET, bearer, grant, signed_in
from tests.ui.actions import SCRIPT, press, run_query

VOCABULARIES = """
PREFIX owl: <http://www.w3.org/2002/07/owl#> PREFIX rdfs: <http://www.w3.org/2000/01/rdf-schema#>
PREFIX sh: <http://www.w3.org/ns/shacl#>
"""
ROVER = f"""{PREFIXES}{VOCABULARIES} PREFIX obo: <urn:obo:>
:wheel a :Wheel ; :mass 2 ; <urn:x:mass/dry> 1 ; <urn:x:mass.> 3 ; :größe 4 .
:Whisker a owl:Class . :massMargin a owl:DatatypeProperty .
obo:C_17 a owl:Class ; rdfs:label "drive train", "Antrieb"@de .
obo:P_50 a owl:ObjectProperty ; rdfs:label "part of {SCRIPT}" .
:tests {{ :run a :Trial }}
"""


def open_editor(page, server, repo, at="branches/master"):
    page.goto(f"{server.url}/#/acme/{repo.name}/query?at={at}")
    expect(page.get_by_label("Query")).to_be_visible()


def write(page, text):
    """The cursor ends up at `¦`, if the text has one."""
    before, _, after = text.partition("¦")
    page.get_by_label("Query").focus()
    page.keyboard.press("Control+a")
    page.keyboard.insert_text(before + after)
    for _ in after:
        page.keyboard.press("ArrowLeft")


def offers(page, text):
    write(page, text)
    page.keyboard.press("Control+Space")
    return page.locator(".cm-completionLabel")


def choose(page, name):
    page.get_by_role("listbox").get_by_role("option").filter(has_text=name).first.click()


def requests_to(page, ending):
    sent = []
    page.on("request", lambda request: request.url.split("?")[0].endswith(ending) and sent.append(request))
    return sent


def test_completion_offers_what_fits_the_place(server, repo, page):
    http.expect(repo.put("/branches/master/dataset", ROVER, headers={"Content-Type": "text/trig"}), 200)
    queries = requests_to(page, "/query")
    open_editor(page, server, repo)
    expect(offers(page, "PREFIX ob")).to_have_text(["obo:"])
    choose(page, "obo:")
    expect(page.get_by_label("Query")).to_have_text("PREFIX obo: <urn:obo:>")
    assert queries == []

    classes, masses = [":Wheel", ":Whisker"], [":mass", "<urn:x:mass.>", ":massMargin", "<urn:x:mass/dry>"]
    for text, offered in (
        ("ASK { ?s a :Wh", classes),
        ("ASK { ?s :mass 1.5 ; rdf:type :Trial, wh", classes),
        ("ASK { ?s a/rdfs:subClassOf* <urn:x:Wh¦> }", classes),
        ("ASK { FILTER (?a < 1) OPTIONAL { [ a :Tr", [":Trial"]),
        ("ASK { ?s a drive", ["obo:C_17"]),
        ("ASK { ?s a obo:antr", ["obo:C_17"]),
        ("ASK { VALUES ?s { :a } ?s :größe '. #' ; marg", [":massMargin"]),
        ("ASK { <<( ?s ?p ?o )>> :größe ?x {| :mass/^partOf", ["obo:P_50"]),
        ("INSERT DATA { GRAPH :g { :a :grö", [":größe"]),
        ("PREFIX : <urn:obo:> PREFIX x: <urn:x:> ASK { ?s a whi", ["x:Whisker"]),
        ("SELECT ?part { ?part :mass ?kg FILTER (?k", ["?kg"]),
        ("ASK { ?s :mass '1'^^xsd:dec", ["xsd:decimal"]),
        ("ASK { ?s ?p ?o opt", ["OPTIONAL"]),
    ):
        expect(offers(page, text)).to_have_text(offered)
    expect(names := offers(page, "ASK { ?s :mas")).to_have_count(4)
    assert sorted(names.all_inner_texts()) == sorted(masses)
    assert len(queries) < 7

    write(page, "SELECT ?o { ?s ¦ ?o }")
    page.keyboard.type("dry")
    choose(page, "mass/dry")
    page.keyboard.press("Control+Enter")
    expect(page.get_by_role("cell")).to_have_text(["1"])

    offers(page, "ASK { ?s obo:")
    expect(page.get_by_role("listbox")).to_contain_text(f"obo:P_50part of {SCRIPT}")
    assert page.locator("main script, main img[src=x]").count() == 0

    repo.commit("INSERT DATA { :mast a :Whip }")
    run_query(page, "ASK {}")
    expect(page.get_by_role("heading", name="Yes")).to_be_visible()
    expect(offers(page, "ASK { ?s a :Whi")).to_have_text([":Whip", ":Whisker"])


def test_completion_finds_what_its_first_look_at_a_large_model_missed(server, repo, page):
    lines = [f":C{n}x a owl:Class ; :n {n} ; :m {n} ." for n in range(10_100)]
    lines += [f":C{n}x :rare{n}x 1 ." for n in range(0, 10_100, 50)]
    repo.load(VOCABULARIES + "\n".join(lines))
    queries = requests_to(page, "/query")
    open_editor(page, server, repo)
    for start, names in (
        ("ASK { ?s a :", {f"C{n}x" for n in range(10_100)}),
        ("ASK { ?s :", {f"rare{n}x" for n in range(0, 10_100, 50)}),
    ):
        expect(offers(page, start).first).to_be_visible()
        seen = {name for query in queries for name in re.findall(r"urn:x:(\w+)", query.response().text())}
        missed = min(names - seen)
        expect(offers(page, start + missed)).to_have_text([f":{missed}"])
    assert {query.response().status for query in queries} == {200}
    assert all("timeout=" in query.url and "LIMIT" in query.post_data for query in queries)


def test_an_update_is_committed_once_and_only_as_previewed(server, repo, page):
    repo.load(":wheel :mass 2 .")
    head, prefixes = repo.head(), repo.json("/branches/master/namespaces")
    update = "# Heavier\nDELETE { ?s :mass ?m } INSERT { ?s :mass ?n ; :bad ?bad }"
    update += " WHERE { ?s :mass ?m BIND (?m + 1 AS ?n) BIND (?m / 0 AS ?bad) }"
    sent, commit = requests_to(page, "/update"), page.get_by_role("button", name="Commit")
    open_editor(page, server, repo)
    run_query(page, update)
    expect(page.locator(".change")).to_have_text(["−:mass2", "+:mass3"])  # noqa: RUF001
    expect(page.get_by_text("leaves out 1 triple")).to_be_visible()
    page.keyboard.type(" ")
    expect(commit).to_have_count(0)
    assert repo.head() == head

    press(page, "Preview")
    page.get_by_label("Message").fill(SCRIPT)
    repo.commit("INSERT DATA { :axle :mass 7 }")
    commit.click()
    expect(page.get_by_role("alert")).to_contain_text("master has changed since this preview")
    expect(commit).to_have_count(0)

    press(page, "Preview")
    expect(page.get_by_label("Message")).to_have_value(SCRIPT)
    commit.dblclick()
    expect(page.get_by_role("heading", name="Committed to master")).to_be_visible()
    assert repo.graph() == triples(":wheel :mass 3 . :axle :mass 8 .")
    assert repo.json(f"/commits/{repo.head()}")["message"] == SCRIPT
    assert repo.json("/branches/master/namespaces") == prefixes
    assert ["dry_run=true" in request.url for request in sent] == [True, True, False, True, False]
    press(page, "Preview")
    expect(page.get_by_label("Message")).to_have_value("")

    shapes = (
        ":s sh:targetSubjectsOf :mass ; sh:property [ sh:path :mass ; sh:maxCount 1 ; sh:message '%s' ] ."
    )
    shapes = PREFIXES + VOCABULARIES + shapes % SCRIPT
    http.expect(
        repo.put("/branches/master/shapes", shapes, headers={"Content-Type": "text/turtle"}), 200, 201
    )
    for text, shown in (
        ("INSERT DATA { :wheel :mass 3 }", "No triples changed"),
        ("INSERT DATA { :wheel :mass 4 }", "would break the shapes of master"),
    ):
        run_query(page, text)
        expect(page.get_by_text(shown)).to_be_visible()
        expect(commit).to_have_count(0)
    expect(page.get_by_role("cell")).to_have_text([":wheel", ":mass", "", SCRIPT])


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """A service with tokens, on one store: what its tests check does not depend on the store."""
    with Server(tmp_path_factory.mktemp("guarded"), JWT_SECRET=SECRET) as server:
        repo = signed_in(server, "root").new_repo("rover")
        repo.load(":wheel a :Wheel ; :mass 2 .")
        repo.lock("app:1", repo.head())
        repo.branch("light")
        http.expect(repo.put(f"/branches/{repo.branch('released')}/protection"), 200, 201, 204)
        yield server, repo


def sign_in(page, guarded, user):
    page.add_init_script(f"sessionStorage.setItem('mms-token', '{bearer(user)['Authorization'].split()[1]}')")
    return guarded


def test_an_error_is_marked_where_it_is_until_the_next_edit(guarded, page):
    open_editor(page, *sign_in(page, guarded, "root"))
    marked = page.locator(".cm-lintRange-error")
    for text, place, token in (
        ("ASK {\r\n\t?s :p '😀😀😀😀', no:x }", "line 2, column 16", "no:x"),
        ("\ufeffASK { SERVICE <urn:x:s> {} }", "line 1, column 7", "SERVICE"),
        ("INSERT DATA { :a :p '''😀\n😀😀''', ?v }", "line 2, column 8", "?v"),
    ):
        run_query(page, text)
        expect(page.get_by_role("alert")).to_contain_text(place)
        expect(marked).to_have_text([token])
    page.keyboard.type(" ")
    expect(marked.or_(page.get_by_role("alert"))).to_have_count(0)

    queries = requests_to(page, "/query")
    write(page, "ASK { ?s :mass ?m ")
    expect(page.get_by_text("line 1, column 19")).to_be_visible()
    expect(page.locator(".cm-lintPoint-error")).to_have_count(1)
    assert queries == []

    with page.expect_response("**/query/inspect") as checked:
        write(page, 'VERSION "1.2" ASK { ?s :p <<( ?a ?b "x"@he--rtl )>> ~ ?r {| :q """a\n"b" # c""" |} }')
    assert checked.value.ok
    expect(page.locator(".tok-string")).to_have_text(['"1.2"', '"x"@he--rtl', '"""a', '"b" # c"""'])

    names = page.evaluate("import('./ui/editor/sparql.js').then(({ FUNCTIONS }) => FUNCTIONS)")
    assert {name.upper() for name in names} == {*ARITY, *AGGREGATES, "BOUND"}


def test_the_draft_and_the_version_outlast_a_visit_to_a_result(guarded, page):
    server, repo = sign_in(page, guarded, "root")
    bundles = requests_to(page, "/codemirror.min.js")
    page.goto(f"{server.url}/#/acme/{repo.name}")
    expect(page.get_by_role("list", name="Commits")).to_be_visible()
    assert bundles == []
    page.get_by_role("link", name="Query").click()
    page.set_viewport_size({"width": 400, "height": 800})
    write(page, text := f"SELECT ?s {{ ?s :mass ?m }} # {'long' * 40}")
    page.keyboard.press("Tab")
    expect(versions := page.get_by_label("Version")).to_be_focused()
    versions.select_option("branches/light")
    press(page, "Run")
    expect(result := page.get_by_role("link", name=":wheel")).to_be_visible()
    assert page.evaluate("document.documentElement.scrollWidth") == 400
    result.click()
    expect(page.get_by_role("heading", name=":wheel")).to_be_visible()
    page.go_back()
    expect(page.get_by_label("Query")).to_have_text(text)
    expect(versions).to_have_value("branches/light")
    assert len(bundles) == 1


def test_a_version_that_takes_no_update_says_why(guarded, page):
    server, repo = sign_in(page, guarded, "ann")
    grant(signed_in(server, "root"), "m-user:ann", "ReadRepo", repo.iri)
    grant(signed_in(server, "root"), "m-user:ann", "WriteBranch", f"{repo.iri}/branches/light")
    sent = requests_to(page, "/update")
    open_editor(page, server, repo)
    write(page, "clear all")
    for version, reason in (
        ("locks/app:1", "app:1 is a lock"),
        ("branches/released", "released is protected"),
        ("branches/master", "You may not commit to master"),
    ):
        page.get_by_label("Version").select_option(version)
        expect(page.get_by_text(reason)).to_be_visible()
        expect(page.get_by_role("button", name="Preview")).to_be_disabled()
    page.get_by_label("Query").press("Control+Enter")
    expect(page.get_by_role("alert")).to_contain_text("You may not commit")
    assert sent == []

    page.get_by_label("Version").select_option("branches/light")
    press(page, "Preview")
    expect(page.get_by_role("heading", name="Preview on light")).to_be_visible()
    page.get_by_label("Version").select_option("branches/master")
    expect(page.get_by_role("button", name="Commit")).to_have_count(0)


def test_someone_who_may_read_one_lock_has_the_whole_editor(guarded, page):
    server, repo = sign_in(page, guarded, "app")
    grant(signed_in(server, "root"), "m-user:app", "ReadLock", f"{repo.iri}/locks/app:1")
    refused = []
    page.on("response", lambda reply: reply.status in (401, 403, 404) and refused.append(reply.url))
    page.goto(f"{server.url}/#/acme/{repo.name}/query")
    expect(offers(page, "ASK { ?s a :W")).to_have_text([":Wheel"])
    write(page, "ASK { ?s a no:x }")
    expect(page.locator(".cm-lintRange-error")).to_have_text("no:x")
    run_query(page, "SELECT ?m { ?s :mass ?m }")
    expect(page.get_by_role("cell")).to_have_text(["2"])
    assert refused == []


def test_the_policy_admits_the_editors_styles_by_a_nonce_that_is_never_repeated(guarded):
    replies = [guarded[0].client().get("/") for _ in range(2)]
    nonces = [re.search(r'nonce="([\w-]{20,})"', reply.text)[1] for reply in replies]
    assert nonces[0] != nonces[1]
    policy = replies[0].headers["Content-Security-Policy"]
    assert f"script-src 'self'; style-src 'self' 'nonce-{nonces[0]}';" in policy
    assert "unsafe" not in policy
