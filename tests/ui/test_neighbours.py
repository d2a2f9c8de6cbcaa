"""An element's neighbours, what links to it, and nested structures on a narrow screen."""

from playwright.sync_api import expect

from tests.ui.actions import SCRIPT, press
from tests.ui.test_datasets import load, visit
from tests.ui.test_overview import VOCABULARIES

NARROW = {"width": 400, "height": 800}

# The most lines that any name in the page's content is broken into.
MOST_LINES = """() => Math.max(...[...document.querySelectorAll("main a.iri")].map((link) => {
  const range = document.createRange();
  range.selectNodeContents(link);
  return new Set([...range.getClientRects()].map(({ top }) => top)).size;
}))"""


def drawn(page, direction):
    return page.locator(f".neighbours a.{direction} .called")


def test_linked_from_names_each_owner_once_with_its_path(server, repo, page):
    members = " ".join(f":m{n}" for n in range(60))
    model = f"""
    :Car owl:equivalentClass [ owl:intersectionOf (
        :Thing [ owl:onProperty :has ; owl:someValuesFrom [ owl:unionOf ( :Track :Wheel :Wheel ) ] ] ) ] .
    :catalog {{ :List :holds ( {members} :Wheel ) }}
    :Deep :in {"[ :in " * 11} :Wheel {"]" * 11} .
    :One :shares _:both . :Two :shares _:both . _:both :with :Wheel ; :again _:both .
    [ a owl:AllDisjointClasses ; owl:members ( :Wheel :Car ) ] .
    [ a owl:AllDisjointClasses ; owl:members ( :Track :Wheel ) ] .
    _:a :next _:b . _:b :next _:a ; :rings :Wheel ; :tolls :Bell . :Bell :in :Tower .
    """
    load(repo, VOCABULARIES + model)
    visit(page, server, repo, "element", iri="urn:x:Wheel")
    rows = [
        ":Car by owl:equivalentClass / owl:intersectionOf / owl:someValuesFrom on :has / owl:unionOf",
        ":Deep by :in / :in / :in / 6 more steps / :in / :in / :in",
        ":List by :holds in :catalog",
        ":One by :shares / :with",
        ":Two by :shares / :with",
    ]
    unowned = [
        "2 structures that no element owns (owl:AllDisjointClasses) by owl:members in default graph",
        "a structure that no element owns by :rings in default graph",
    ]
    expect(links := page.locator(".links li")).to_have_count(7)
    found = [text.removesuffix(" in default graph") for text in links.all_text_contents()[:5]]
    assert (found, sorted(links.all_text_contents()[5:])) == (rows, unowned)
    visit(page, server, repo, "element", iri="urn:x:Bell")
    expect(page.locator("figcaption")).to_have_text("Not drawn: 1 link in by :tolls. It is listed below.")


def test_the_drawing_sees_through_restrictions_and_is_walked_by_keyboard(server, repo, page):
    model = f"""
    :Car rdfs:subClassOf [ a owl:Restriction ; owl:onProperty :has ; owl:someValuesFrom :Wheel ] .
    :van a :Car ; rdfs:label "{SCRIPT}" . :Wheel :madeOf :Rubber .
    """
    repo.load(VOCABULARIES + model)
    visit(page, server, repo, "element", iri="urn:x:Car")
    expect(page.locator(".neighbours a.out text")).to_have_text(["subClassOf", "has some", ":Wheel"])
    expect(page.locator(".neighbours a.in")).to_have_accessible_name(f"{SCRIPT}, incoming: is a")
    page.locator(".neighbours a.in").focus()
    for key in ("Tab", "Enter"):
        page.keyboard.press(key)
    expect(page.locator(".neighbours .called")).to_have_text([":Car", ":Rubber", ":Wheel"])
    page.go_back()
    expect(page.locator(".neighbours .centre")).to_have_text(":Car")


def test_a_hub_is_drawn_in_part_and_says_what_is_left_out(server, repo, page):
    users = " ".join(f":p{n:03} :uses :hub ." for n in range(250))
    repo.load(f"{users} :zoe :keeps [ :at :hub ] . :hub :feeds {', '.join(f':q{n}' for n in range(9))} .")
    page.set_viewport_size(NARROW)
    visit(page, server, repo, "element", iri="urn:x:hub")
    expect(drawn(page, "in")).to_have_text([":zoe", *(f":p{n:03}" for n in range(6))])
    caption = page.locator("figcaption")
    expect(caption).to_contain_text("Not drawn: 244 links in by :uses, and 2 links out by :feeds.")
    press(page, "Draw more")
    expect(caption).to_have_text("Not drawn: 211 links in by :uses. They are listed below.")
    boxes = [box.bounding_box() for box in page.locator(".neighbours rect").all()]
    assert all(0 <= box["x"] <= NARROW["width"] - box["width"] and box["height"] >= 28 for box in boxes)
    for left in (226, 126, 51):
        press(page, f"Show more ({left} left)")
    expect(page.locator(".links li")).to_have_count(251)


def test_a_deep_structure_can_be_read_on_a_narrow_screen(server, repo, page):
    nested = ":Leaf"
    for _ in range(8):
        nested = f"[ owl:intersectionOf ( :Base [ owl:onProperty :has ; owl:someValuesFrom {nested} ] ) ]"
    commit = load(repo, f"{VOCABULARIES} :owl {{ :Car owl:equivalentClass {nested} }}")
    page.set_viewport_size(NARROW)
    views = {"element": {"iri": "urn:x:Car"}, "graph": {"iri": "urn:x:owl"}, "commit": {"id": commit}}
    for name, parameters in views.items():
        page.goto("about:blank")
        visit(page, server, repo, name, **parameters)
        expect(page.locator(".nested .nested a.iri", has_text=":Leaf").first).to_be_visible()
        assert page.evaluate(MOST_LINES) == 1, name
        assert page.evaluate("document.documentElement.scrollWidth") == NARROW["width"], name


def test_an_element_is_called_by_its_label_and_does_not_wait_for_its_history(server, repo, page):
    model = f"""
    :u1 rdfs:label "Rover" ; :has :u2, ( :u3 ) ; a :Car . :Car rdfs:label "car" .
    :u2 rdfs:label "{SCRIPT}" . :u3 sysml:declaredName "Mast" .
    :u4 rdfs:label "Zoo" ; :keeps :u1 . :u5 rdfs:label "Fleet" ; :keeps :u1 .
    """
    repo.load(VOCABULARIES + model, message="Start")
    held = []
    page.route("**/history?*", lambda route: held.append(route))
    visit(page, server, repo, "element", iri="urn:x:u1")
    expect(page.get_by_role("heading", level=1)).to_have_text("Rover")
    expect(page).to_have_title(f"Rover · acme/{repo.name} · mms")
    expect(page.locator(".facts")).to_contain_text("urn:x:u1")
    expect(page.locator(".properties td:nth-child(2)")).to_have_text(
        [":Car", '"Rover"', f"{SCRIPT} :u2", "(Mast :u3)"]
    )
    expect(page.locator(".links li")).to_have_text(["Fleet :u5 by :keeps", "Zoo :u4 by :keeps"])
    expect(drawn(page, "in")).to_have_count(2)
    page.unroute("**/history?*")
    expect(page.locator("summary")).to_contain_text("Start")
