"""The web page in a real browser, against a real service."""

import re
import threading

from playwright.sync_api import expect
from werkzeug.exceptions import NotFound
from werkzeug.middleware.http_proxy import ProxyMiddleware
from werkzeug.serving import make_server

from tests.support.client import triples
from tests.support.server import Server, wait_until
from tests.support.tokens import SECRET, bearer, signed_in
from tests.ui.actions import SCRIPT, open_tab, press, run_query, submit


def test_from_an_upload_through_a_conflict_to_a_released_lock(server, client, page):
    page.goto(server.url)
    submit(page, "New repo", "Create", Org="acme", Name="walk")
    submit(page, "Upload", "Commit", File=":wheel :mass 1 .", Message="Start")
    submit(page, "New branch", "Create", Name="light")
    submit(page, "Upload", "Commit", File=":wheel :mass 0.5 .", Branch="light")
    submit(page, "Upload", "Commit", File=":wheel :mass 2 .")
    submit(page, "New lock", "Lock", Name="app:heavy")

    page.get_by_role("link", name="Merge light").click()
    expect(page.get_by_text("1 conflict")).to_be_visible()
    press(page, "Merge")
    expect(page.get_by_role("alert")).to_contain_text("without a choice")
    page.get_by_label("Keep light").check()
    press(page, "Merge")
    expect(page.get_by_role("list", name="Commits").get_by_role("listitem").first).to_contain_text(
        "Merge light"
    )
    assert client.repo("walk").graph() == triples(":wheel :mass 0.5 .")

    page.get_by_role("link", name="app:heavy").click()
    expect(page).to_have_url(re.compile("overview"))
    open_tab(page, "Query")
    run_query(page, "SELECT ?mass { :wheel :mass ?mass }")
    expect(page.get_by_role("cell")).to_have_text(["2"])
    run_query(page, "SELECT *\n{ :wheel }")
    expect(page.get_by_role("alert")).to_contain_text("line 2")

    page.get_by_role("link", name="History").click()
    submit(page, "Release app:heavy", "Release")
    expect(page.get_by_text("snapshot, expires").first).to_be_visible()
    assert client.repo("walk").json("/locks") == []

    open_tab(page, "Access")
    expect(page.get_by_text("This service runs without tokens")).to_be_visible()


def test_users_text_stays_text(server, repo, page):
    model = f"<javascript:alert(3)> :note '{SCRIPT}', '=1+1', -5 ; :link <javascript:alert(4)> ."
    commit = repo.load(model, message=SCRIPT).headers["MMS-Commit"]
    page.goto(f"{server.url}/#/acme/{repo.name}")
    page.get_by_role("link", name=SCRIPT).click()
    expect(page.locator(".change", has_text=SCRIPT)).to_be_visible()
    page.get_by_label("Start a thread").fill(SCRIPT)
    press(page, "Post")
    expect(page.locator(".post")).to_contain_text(SCRIPT)
    assert repo.json("/threads", commit=commit)[0]["contents"] == [{"text": SCRIPT}]
    assert all(link.get_attribute("href").startswith("#/") for link in page.locator("a").all())
    page.get_by_role("link", name="javascript:alert(4)").click()
    expect(page.locator(".links")).to_contain_text("javascript:alert(3)")
    page.get_by_role("link", name="Search").click()
    page.get_by_label("Words").fill("script")
    page.keyboard.press("Enter")
    expect(page.get_by_role("cell").last).to_contain_text("<script>")

    page.get_by_role("link", name="Query").click()
    run_query(page, "SELECT ?note { ?s :note ?note }")
    with page.expect_download() as saved:
        press(page, "CSV")
    assert set(saved.value.path().read_text("utf-8-sig").splitlines()) == {
        '"note"',
        f'"{SCRIPT}"',
        '"\'=1+1"',
        '"-5"',
    }
    assert page.locator("main script, main img").count() == 0


def test_the_graph_follows_the_service_and_pages(server, repo, page):
    for n in range(50):
        repo.commit(f"INSERT DATA {{ :a :p {n} }}")
    page.goto(f"{server.url}/#/acme/{repo.name}")
    expect(rows := page.locator(".commits li")).to_have_count(50)
    repo.commit("INSERT DATA { :a :p ( [ :q 1 ] 2 ) }", message="From elsewhere")
    expect(rows.first).to_contain_text("From elsewhere")
    press(page, "Show older commits")
    expect(rows).to_have_count(52)
    page.get_by_role("link", name="From elsewhere").click()
    expect(page.locator(".change")).to_have_text(["+:p([:q 1]2)"])


def test_signing_in_works_by_keyboard(tmp_path, page):
    with Server(tmp_path, JWT_SECRET=SECRET) as server:
        signed_in(server, "root").new_repo("private")
        page.goto(server.url)
        for token, text in (("wrong", "token"), (bearer("root")["Authorization"], "acme/private")):
            expect(page.get_by_label("Token")).to_be_focused()
            page.keyboard.insert_text(token)
            page.keyboard.press("Enter")
            expect(page.locator("[role=alert], td").first).to_contain_text(text)
        for key in ("Tab", "Tab", "Enter"):
            page.keyboard.press(key)
        expect(page.get_by_role("heading", level=1)).to_have_text("private")
        press(page, "Sign out")
        expect(page.get_by_label("Token")).to_be_visible()


def test_only_the_pages_own_files_are_served(client):
    assert "default-src 'none'" in client.get("/").headers["Content-Security-Policy"]
    assert "Permission is hereby granted" in client.get("/ui/codemirror/LICENSE").text
    assert [
        client.get(f"/ui/{name}").status_code for name in ("..%2Ferrors.py", "codemirror/%2Fetc/hosts")
    ] == [404] * 2


def test_a_query_has_the_prefixes_of_the_version_that_is_chosen(server, repo, page):
    repo.lock("v1", repo.load(b"@prefix ex: <urn:old:> . ex:a ex:p ex:before .").headers["MMS-Commit"])
    repo.load(b"@prefix ex: <urn:new:> . ex:a ex:p ex:after .")
    page.goto(f"{server.url}/#/acme/{repo.name}/query")
    for version, shown in (("locks/v1", "ex:before"), ("branches/master", "ex:after")):
        page.get_by_label("Version").select_option(version)
        assert page.get_by_role("cell").count() == 0
        run_query(page, "SELECT ?o { ex:a ex:p ?o }")
        expect(page.get_by_role("link", name=shown)).to_be_visible()
    page.goto(f"{server.url}/#/acme/{repo.name}/element?at=locks/v1&iri=urn:old:a")
    expect(page.get_by_role("heading", name="ex:a")).to_be_visible()


def test_an_error_points_into_the_editors_text(server, repo, page):
    page.goto(f"{server.url}/#/acme/{repo.name}/query")
    for text, said in (
        ("ASK { ?s rdf:type one:x }", "line 1, column 19: the prefix one: is"),
        ("\ufeffASK { ?s a two:x }", "line 1, column 12: the prefix two: is"),
        ("ASK {\r\n?s a three:x }", "line 2, column 6: the prefix three: is"),
        ("ASK { SERVICE <urn:x:s> {} }", "line 1, column 7: SERVICE"),
    ):
        run_query(page, text)
        expect(page.get_by_role("alert")).to_contain_text(said)


def test_the_page_works_below_a_proxys_path(tmp_path, page):
    with make_server("127.0.0.1", 0, NotFound(), threaded=True) as proxy:
        public = f"http://127.0.0.1:{proxy.port}/models"
        with Server(tmp_path, None, "--example", MMS_PUBLIC_URL=public) as server:
            route = {"/models/": {"target": server.url, "remove_prefix": True, "host": None}}
            forward = ProxyMiddleware(NotFound(), route)

            def with_or_without_slash(environ, start):
                environ["PATH_INFO"] += "/" * (environ["PATH_INFO"] == "/models")
                return forward(environ, start)

            proxy.app = with_or_without_slash
            threading.Thread(target=proxy.serve_forever, args=[0.05], daemon=True).start()
            for address in (public, server.url):
                page.goto(f"{address}#/demo/rover/query")
                run_query(page, "SELECT ?name { ?part :name ?name }")
                expect(page.get_by_text("Chassis")).to_be_visible()
            proxy.shutdown()


def test_a_browser_keeps_an_answer_until_the_branch_moves(server, repo, page):
    page.goto(f"{server.url}/health")

    def export():
        return triples(page.evaluate("url => fetch(url).then(reply => reply.text())", graph))

    graph = f"{repo.url}/branches/master/graph"
    repo.commit("INSERT DATA { :a :p 1 }")
    assert [export(), export()] == [triples(":a :p 1 .")] * 2
    wait_until(lambda: f'{repo.name}/branches/master/graph", "status": 304' in server.log())
    repo.commit("INSERT DATA { :a :p 2 }")
    assert export() == triples(":a :p 1, 2 .")


def test_a_commit_shows_its_renames_and_only_the_parts_that_changed(server, repo, page):
    model = """:C <http://www.w3.org/2000/01/rdf-schema#label> 'Car' ; :is [ :on :p ; :min {1} ] ;
        :note 'It has{2}four wheels and {3}, as do most of the vehicles on our roads.' ; :of {0} .
        {0} :name 'Fleet' ."""
    repo.load(model.format(":old", 1, " ", "an engine"))
    commit = repo.load(model.format(":new", "'1'^^xsd:decimal", "  ", SCRIPT)).headers["MMS-Commit"]
    page.goto(f"{server.url}/#/acme/{repo.name}/commit?id={commit}")
    expect(page.locator(".headline")).to_contain_text("1 element changed, 1 renamed")
    expect(page.locator(".renamed")).to_contain_text(":old → :new (1 link followed)")
    expect(page.locator(".element h3, .path, .change.inside")).to_have_text(
        [":C Car", ":is [ :on :p ; … ]", "\u2212:min1", '+:min"1"^^xsd:decimal']
    )
    expect(page.locator("ins, del")).to_have_text(["␣", "an engine", SCRIPT])
