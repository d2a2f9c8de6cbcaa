"""A version's overview on the web page."""

import pytest
from playwright.sync_api import expect

from tests.support.server import Server
from tests.support.tokens import SECRET, bearer, grant, signed_in
from tests.ui.actions import SCRIPT, press
from tests.ui.test_datasets import load, visit

VOCABULARIES = """
@prefix rdf: <http://www.w3.org/1999/02/22-rdf-syntax-ns#> .
@prefix rdfs: <http://www.w3.org/2000/01/rdf-schema#> . @prefix owl: <http://www.w3.org/2002/07/owl#> .
@prefix sysml: <https://www.omg.org/spec/SysML#> . @prefix skos: <http://www.w3.org/2004/02/skos/core#> .
"""


def panel(page, name):
    return page.get_by_role("region", name=name)


def names(region):
    return region.locator(".entry > a:visible")


def test_classes_are_counted_across_graphs_and_lead_to_their_instances(server, repo, page):
    model = f"""
    :Wheel rdfs:subClassOf :Part . :Part rdfs:subClassOf :Part . :Lone a owl:Class .
    :Spare owl:equivalentClass [ owl:intersectionOf ( [ owl:onProperty :in ] :Wheel ) ] .
    :Egg rdfs:subClassOf :Hen . :Hen rdfs:subClassOf :Egg .
    :front a :Wheel, :Part ; rdfs:label "Vorn"@de, "{SCRIPT}"@en . :mast a :Part ; :has [ a :Part ] .
    :more {{ :mast a :Part . :extra a :Spare }}
    """
    load(repo, VOCABULARIES + model)
    visit(page, server, repo, "overview")
    expect(page.locator(".size")).to_have_text(["21 triples", "4 classes in use", "1 named graph"])
    expect(panel(page, "Instances by class").get_by_role("listitem")).to_have_text(
        [":Part3", "owl:Class1", ":Spare1", ":Wheel1"]
    )
    expect(panel(page, "Class tree").locator(".row")).to_have_text(
        [
            *(":Egg1 subclass", ":Hen1 subclass", ":Eggin a cycle", ":Lone"),
            *(":Part4 instances", ":Wheel2 instances", ":Spare1 instance"),
        ]
    )
    expect(panel(page, "Named graphs").get_by_role("listitem")).to_have_text([":more"])

    page.get_by_role("link", name="4 instances").click()
    rows = [":extra", ":mast", f"{SCRIPT} :front", "a blank node of :mast by :has"]
    expect(page.locator(".instances li")).to_have_text(rows)
    page.get_by_role("link", name="Leave out subclasses").click()
    expect(page.locator(".instances li")).to_have_text(rows[1:])

    for parameter in ("class", "up"):
        visit(page, server, repo, "overview", **{parameter: f"urn:x:{parameter}> ?o . }} #"})
        expect(page.get_by_role("alert")).to_contain_text(f'{parameter}> ?o . }} #" is not an absolute IRI')


def test_containment_is_recognised_from_either_end_or_chosen(server, repo, page):
    model = """
    :car sysml:owner rdf:nil ; sysml:ownedElement :axle, :body . :axle sysml:owner :car .
    :bolt sysml:owner :axle, :body . :note sysml:owner rdf:nil .
    :red skos:broader :colour . :fleet :lists [ :lists :car ; rdfs:label "Hired" ] .
    """
    repo.load(VOCABULARIES + model)
    visit(page, server, repo, "overview")
    tree, choice = panel(page, "Containment"), page.get_by_label("Containment property")
    expect(names(tree)).to_have_text([":car", ":axle", ":bolt", ":body", ":bolt", ":note"])
    press(page, "Below :axle")
    page.get_by_role("link", name=":note").click()
    expect(page.get_by_role("heading", level=1)).to_have_text(":note")
    page.go_back()
    expect(names(tree)).to_have_text([":car", ":axle", ":body", ":bolt", ":note"])

    choice.select_option(label="skos:broader")
    expect(names(tree)).to_have_text([":colour", ":red"])
    choice.select_option(" <urn:x:lists>")
    expect(names(tree)).to_have_text([":fleet", ":car"])
    expect(tree.locator(".entry").nth(1)).to_contain_text("Hired")
    page.reload()
    expect(names(tree)).to_have_text([":fleet", ":car"])


def test_a_large_tree_is_fetched_as_it_is_opened_and_stays_at_its_commit(server, repo, page):
    parts = " ".join(f":p{n:04} :partOf :heap ." for n in range(2001))
    others = ":heap :partOf :top . :top :partOf rdf:nil . :a :partOf :b . :b :partOf :a ."
    readings = ", ".join(map(str, range(18_000)))
    load(repo, f"{VOCABULARIES} :log :has {readings} ; :of :top . :design {{ {parts} {others} }}")
    visit(page, server, repo, "overview")
    tree = panel(page, "Containment")
    expect(tree.locator(".row")).to_have_text([":top1", ":heap2,001"])

    repo.commit("INSERT DATA { :p0000a :partOf :heap }")
    press(page, "Below :heap")
    for left in ("1,981", "1,881", "1,801"):
        press(page, f"Show more ({left} left)")
    expect(names(tree)).to_have_count(302)
    assert names(tree).all_inner_texts()[2:] == [f":p{n:04}" for n in range(300)]
    expect(tree.get_by_text("In the order of their IRIs")).to_have_count(1)
    press(page, "Look for such cycles")
    expect(tree.locator(".tree > ul > li > .row")).to_have_text([":a1", ":top1"])

    choice = page.get_by_label("Containment property")
    choice.select_option(label="List all properties…")
    choice.select_option("<urn:x:of> ")
    expect(names(tree)).to_have_text([":top", ":log"])


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    settings = {"JWT_SECRET": SECRET, "MMS_PUBLIC_URL": "https://models.example/mms"}
    with Server(tmp_path_factory.mktemp("guarded"), **settings) as server:
        yield server


def sign_in(page, server, user):
    page.goto(f"{server.url}/health")
    token = bearer(user)["Authorization"].removeprefix("Bearer ")
    page.evaluate("token => sessionStorage.setItem('mms-token', token)", token)


def reader_of(guarded, page, role, version):
    """A repo, of which the page's user may read only that version."""
    repo = (root := signed_in(guarded, "root")).new_repo()
    model = ":wheel :partOf :axle . :axle :partOf :car . :van :partOf :fleet . :spec :covers [ :on :car ] ."
    parts = " ".join(f":p{n} :partOf :wheel ." for n in range(30))
    repo.lock("v1", repo.load(model + parts).headers["MMS-Commit"])
    grant(root, f"m-user:{repo.name}", role, f"/orgs/acme/repos/{repo.name}/{version}")
    sign_in(page, guarded, repo.name)
    return repo


def test_someone_who_may_read_one_lock_explores_it_and_copies_its_public_address(guarded, page):
    repo, refused = reader_of(guarded, page, "ReadLock", "locks/v1"), []
    page.on("response", lambda reply: reply.status >= 400 and refused.append(reply.url))
    page.add_init_script(
        "delete Navigator.prototype.clipboard; addEventListener('copy', () => copied = `${getSelection()}`)"
    )
    visit(page, guarded, repo, "overview")
    press(page, "Copy the endpoint's URL")
    expect(page.get_by_role("status")).to_contain_text("Copied")
    assert page.evaluate("copied") == f"https://models.example/mms/orgs/acme/repos/{repo.name}/locks/v1/query"

    page.get_by_role("link", name=":car").click()
    expect(page.locator(".links li")).to_have_text([":axle by :partOf", ":spec by :covers / :on"])
    assert page.locator("main a[href*='/commit?']").count() == 0
    assert refused == []


def test_someone_who_may_read_one_branch_is_told_when_it_has_moved(guarded, page):
    repo = reader_of(guarded, page, "ReadBranch", "branches/master")
    visit(page, guarded, repo, "overview")
    expect(names(panel(page, "Containment"))).to_have_text([":car", ":fleet"])
    repo.commit("INSERT DATA { :door :partOf :car }")
    press(page, "Below :car")
    expect(page.get_by_role("alert")).to_contain_text("master has changed since this view was opened")
    press(page, "Show the newest")
    expect(names(panel(page, "Containment"))).to_have_text([":car", ":axle", ":door", ":fleet"])


def test_an_empty_version_says_what_to_do(guarded, page):
    repo = signed_in(guarded, "root").new_repo()
    sign_in(page, guarded, "root")
    visit(page, guarded, repo, "overview")
    expect(page.locator(".vacant")).to_contain_text(f"mms load acme/{repo.name}:master FILE")


def test_the_version_applies_at_once_and_a_missing_one_leads_to_the_others(guarded, page):
    repo = signed_in(guarded, "root").new_repo()
    repo.lock("v1", repo.commit("INSERT DATA { :a a [] }"))
    repo.lock("v2", repo.commit("INSERT DATA { :b a [] }"))
    sign_in(page, guarded, "root")
    visit(page, guarded, repo, "overview")
    expect(size := page.locator(".size").first).to_have_text("2 triples")

    held, versions = [], page.get_by_label("Version")
    page.route("**/locks/v1/summary", lambda route: held.append(route))
    with page.expect_request("**/locks/v1/summary"):
        versions.press("ArrowDown")
    expect(size).to_be_hidden()
    page.unroute("**/locks/v1/summary")
    expect(size).to_have_text("1 triple")
    expect(page.get_by_text("1 class without an IRI is not listed.")).to_be_visible()
    page.keyboard.press("ArrowDown")
    expect(page.get_by_text("2 classes without an IRI are not listed.")).to_be_visible()

    visit(page, guarded, repo, "element", at="locks/gone", iri="urn:x:a")
    expect(page.get_by_role("alert")).to_contain_text("gone")
    versions.select_option("locks/v1")
    expect(page.get_by_role("heading", level=1)).to_have_text(":a")
