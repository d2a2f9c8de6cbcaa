"""Locks, access, and what the page offers to whom. Tokens are on, and the page is the same on every store."""

import re

import pytest
from playwright.sync_api import expect

from tests.support.client import Client
from tests.support.client import expect as expect_status
from tests.support.server import Server
from tests.support.tokens import SECRET, bearer, signed_in
from tests.ui.actions import SCRIPT, fill_in, open_tab, press, submit

GROUP = f"/eng/{SCRIPT}"
LONG = "\u05d0" + "w" * 200
"""An id has only letters, so this is as hostile as a lock's can be."""


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server"), JWT_SECRET=SECRET) as running:
        yield running
        assert "Traceback" not in running.log(), running.log()


@pytest.fixture
def root(service):
    return signed_in(service, "root")


@pytest.fixture
def refused(page):
    """The requests of the page that the service refused since the last sign-in."""
    found = []
    page.on("response", lambda reply: reply.status >= 400 and found.append(reply.url))
    return found


@pytest.fixture
def visit(service, page, refused):
    """Signs a user in on a screen of 400 px, and opens an address."""
    page.set_viewport_size({"width": 400, "height": 800})
    page.goto(f"{service.url}/#/access")

    def visit_(user, address, *groups):
        expect(page.locator("main")).to_have_attribute("aria-busy", "false")
        if page.get_by_role("button", name="Sign out").count():
            press(page, "Sign out")
            expect(page.get_by_role("button", name="Sign in")).to_be_visible()
        if page.get_by_role("banner").get_by_role("button", name="Sign in").count():
            press(page, "Sign in")
        page.get_by_label("Token").fill(bearer(user, *groups)["Authorization"])
        page.keyboard.press("Enter")
        expect(page.locator(".caller bdi")).to_have_text(user)
        refused.clear()
        go(page, address)

    return visit_


def go(page, address):
    """Waits for that page, which must fit the screen and show no error."""
    page.evaluate(
        """address => new Promise(shown => {
            addEventListener("shown", () => shown(), { once: true });
            location.hash === address ? dispatchEvent(new Event("hashchange")) : (location.hash = address);
        })""",
        address,
    )
    assert page.locator(".problem").all_text_contents() == [], address
    check_fits(page)


def check_fits(page):
    assert page.evaluate(
        "[document.documentElement, ...document.querySelectorAll('dialog')]"
        ".every(node => node.scrollWidth <= node.clientWidth)"
    ), page.url
    assert page.locator("body script, main img, dialog img").count() == 0


def grant(root, user, role, scope):
    expect_status(root.post("/access/grant", json={"user": user, "role": role, "scope": scope}), 200)


def buttons(page):
    return [
        button.get_attribute("aria-label") or button.text_content()
        for button in page.locator("main").get_by_role("button").all()
    ]


def tabs(page):
    return page.get_by_role("navigation").get_by_role("link")


def allowed(page):
    return page.get_by_role("list", name="Abilities").locator(".allowed")


def test_an_admin_releases_in_bulk_only_the_locks_that_they_saw(service, root, page, visit):
    one, two = (root.new_repo(name, "bulk") for name in ("one", "two"))
    grant(root, SCRIPT, "locker", "bulk")
    grant(root, "ann", "admin", "bulk")
    app = signed_in(service, SCRIPT).repo("one", "bulk")
    old = one.commit("INSERT DATA { :a :p 1, 2, 3 }")
    for name in (*(f"app:{n}" for n in range(10)), f"keep:{LONG}"):
        app.lock(name, old)
    one.commit("DELETE DATA { :a :p 1, 2, 3 }")
    two.lock("app:two", two.head())
    two.lock("app:collected", two.head())
    expect_status(
        root.put("/orgs/bulk/collections/c", f"<> mms:collects <{two.iri}/locks/app:collected> ."), 201
    )

    visit("ann", "#/locks")
    expect(page.locator("tr.group th")).to_have_text(["app 12 locks", "keep 1 lock"])
    expect(page.get_by_role("row").filter(has_text="app:0").get_by_role("cell")).to_have_text(
        ["", "app:0", "bulk/one", SCRIPT, re.compile("just now|ago"), "never", "3", "3", "0"]
    )
    page.get_by_label("Select the namespace app").check()
    expect(page.locator(".selection")).to_contain_text("11 locks selectedFrees 0 stored triples")
    page.get_by_label("Select all locks").check()
    expect(page.locator(".selection")).to_contain_text("12 locks selectedFrees 3 stored triples")
    page.get_by_label("Filter").fill("app:")
    press(page, "Release…")
    expect(page.get_by_role("dialog").get_by_role("listitem")).to_have_count(11)

    expect_status(app.delete("/locks/app:3"), 200)
    app.lock("app:3", old)
    app.lock("app:unseen", old)
    expect_status(app.delete("/locks/app:5"), 200)
    press(page, "Release")
    expect(report := page.get_by_role("alert")).to_contain_text("Released 9 of 11 locks")
    expect(report).to_contain_text("app:3 in bulk/one: It was made again")
    expect(report).to_contain_text("app:5 in bulk/one:")
    left = [lock["id"] for lock in root.json("/locks", scope="bulk")]
    assert left == ["app:3", "app:unseen", f"keep:{LONG}", "app:collected"]
    expect(page.locator("tr.group th")).to_have_text(["app 3 locks"])

    one.lock("root:1", old)
    visit(SCRIPT, "#/bulk/one/locks")
    page.get_by_label("Select all locks").check()
    press(page, "Release…")
    check_fits(page)
    press(page, "Release")
    expect(page.locator("td.first")).to_have_text(["root:1"])
    expect(page.get_by_role("checkbox")).to_have_count(0)


def test_an_admin_grants_explains_revokes_and_removes(service, root, page, visit):
    repo = root.new_repo("probe", "grants")
    repo.lock("v1", repo.head())
    expect_status(repo.put("/scratches/é"), 201)
    theirs = signed_in(service, SCRIPT, GROUP).repo("probe", "grants")

    visit("root", "#/grants/probe/access")
    fill_in(page, "Grant access", User=SCRIPT)
    (dialog := page.get_by_role("dialog")).get_by_label("Part of the repo").select_option(label="v1")
    expect(dialog.get_by_label("Role").locator("option")).to_have_text(["reader", "admin"])
    press(page, "Grant")
    expect(page.get_by_role("region", name="On its parts")).to_contain_text(f"{SCRIPT}readergrants/probe@v1")
    expect(page.get_by_role("region", name="Inherited")).to_contain_text("rootadmin ownergrants")
    assert (theirs.query("ASK {}", "locks/v1").status_code, theirs.query("ASK {}").status_code) == (200, 403)

    fill_in(page, "Grant access", User="drafter")
    dialog.get_by_label("Part of the repo").select_option(label="é")
    press(page, "Grant")
    expect(page.get_by_role("row").filter(has_text="drafter")).to_contain_text("grants/probe/scratches/é")

    press(page, "Grant access")
    dialog.get_by_label("To").select_option("group")
    dialog.get_by_label("Group", exact=True).fill(GROUP)
    dialog.get_by_label("Role").select_option("writer")
    press(page, "Grant")
    expect(page.get_by_role("alert")).to_contain_text(f"the group {GROUP} is not registered")
    expect(page.locator(".fault")).to_contain_text("is not registered")
    check_fits(page)
    go(page, "#/groups")
    submit(
        page, "Register a group", "Register", **{"Name, as tokens give it": GROUP, "Title": f'"\\{SCRIPT}'}
    )
    expect(page.get_by_role("row").filter(has_text=GROUP)).to_contain_text(f'"\\{SCRIPT}1 grant')
    check_fits(page)
    theirs.commit("INSERT DATA { :a :p 1 }")

    go(page, "#/access?scope=grants")
    press(page, "Grant access")
    dialog.get_by_label("User").fill(SCRIPT)
    dialog.get_by_label("Role").select_option("locker")
    press(page, "Grant")
    expect(page.get_by_role("alert")).to_contain_text("still has the role reader on grants/probe@v1")
    page.get_by_role("complementary").get_by_label("Where").select_option("grants/probe")
    page.get_by_label("User to check").fill(SCRIPT)
    page.get_by_label("Their groups").fill(GROUP)
    press(page, "Check")
    expect(allowed(page)).to_have_text(["✓Read", "✓Read any commit", "✓Commit", "✓Create locks"])
    policy = root.json("/access/grants", group=GROUP)["grants"][0]["policy"]
    expect(page.get_by_role("list", name="Reasons")).to_contain_text(
        f"read any commit, commitPolicy: {policy}"
    )

    press(page, f"Revoke the group {GROUP} on grants/probe")
    expect(dialog).to_contain_text("as writer of grants/probe")
    press(page, "Revoke")
    expect(allowed(page)).to_have_count(3)
    theirs.lock("app:1", repo.head())
    fill_in(page, "Remove a user", User=SCRIPT)
    press(page, "Preview")
    expect(page.get_by_role("dialog", name="Remove this user?")).to_contain_text("own:grants/probe@app:1")
    check_fits(page)
    assert theirs.ask("ASK {}")
    press(page, "Remove")
    expect(allowed(page)).to_have_count(0)
    assert theirs.query("ASK {}", "locks/v1").status_code == 403

    go(page, "#/groups")
    submit(page, f"Delete {GROUP}", "Delete")
    assert [group["id"] for group in root.json("/groups")] == ["super_admins"]


def test_a_grant_says_beforehand_what_it_ends(service, root, page, visit):
    repo = root.new_repo("probe", "ends")
    grant(root, "lee", "locker", "ends/probe")
    (theirs := signed_in(service, "lee").repo("probe", "ends")).lock("app:mine", repo.head())
    visit("root", "#/ends/probe/access")
    fill_in(page, "Grant access", User="lee")
    press(page, "Grant")
    expect(dialog := page.get_by_role("dialog", name="Replace their role?")).to_be_visible()
    expect(dialog.get_by_role("status").get_by_role("listitem")).to_have_text(
        ["lee as locker of ends/probe", "ends/probe@app:mine"]
    )
    assert "create-lock" in theirs.json("/rights")["may"]
    press(page, "Replace")
    expect(page.get_by_text("Granted: lee as reader")).to_be_visible()
    assert "create-lock" not in theirs.json("/rights")["may"]


def test_a_namespace_frees_nothing_of_a_lock_that_a_collection_lists(root, page, visit):
    repo = root.new_repo("probe", "frees")
    repo.lock("rel:1", repo.commit("INSERT DATA { :a :p 1, 2, 3 }"))
    repo.commit("DELETE DATA { :a :p 1, 2, 3 }")
    visit("root", "#/frees/probe/locks")
    expect(frees := page.locator("tr.group .amount")).to_have_text("3")
    expect_status(root.put("/orgs/frees/collections/c", f"<> mms:collects <{repo.iri}/locks/rel:1> ."), 201)
    go(page, "#/frees/probe/locks")
    expect(frees).to_have_text("0")


def test_a_collection_is_made_shared_and_deleted(service, root, page, visit):
    for name in ("bus", "dish"):
        (repo := root.new_repo(name, "sets")).lock(LONG, repo.commit(f"INSERT DATA {{ :{name} :p 1 }}"))
    grant(root, "carol", "admin", "sets")

    visit("carol", "#/collections")
    fill_in(page, "New collection", Name="all", Title=SCRIPT)
    page.get_by_label("Add a member").select_option(label="master")
    page.get_by_label("From the repo").select_option("sets/dish")
    page.get_by_label("Add a member").select_option(label=LONG)
    check_fits(page)
    press(page, "Create")
    expect((card := page.get_by_role("article")).get_by_role("listitem")).to_have_text(
        ["sets/bus master", f"sets/dish {LONG}"]
    )
    check_fits(page)
    endpoint = Client(card.locator("code").text_content(), bearer("dave"))
    page.get_by_role("link", name="Share sets/all").click()
    submit(page, "Grant access", "Grant", User="dave")
    assert len(endpoint.json(query="SELECT * { ?s ?p ?o }")["results"]["bindings"]) == 2

    visit("dave", "#/")
    page.locator("main").get_by_role("link", name="1 collection").click()
    expect(card).to_be_visible()
    assert (buttons(page), card.get_by_role("link").count()) == (["Copy the endpoint of sets/all"], 0)
    visit("carol", "#/collections")
    press(page, "Change the members of sets/all")
    press(page, "Take out master of sets/bus")
    check_fits(page)
    press(page, "Save")
    expect(card.get_by_role("listitem")).to_have_text([f"sets/dish {LONG}"])
    expect(card).to_contain_text(SCRIPT)
    assert len(endpoint.json(query="SELECT * { ?s ?p ?o }")["results"]["bindings"]) == 1
    submit(page, "Delete sets/all", "Delete")
    assert root.json("/orgs/sets/collections") == []


def test_each_role_is_offered_only_what_it_may_do(service, root, page, visit, refused):
    repo = root.new_repo("probe", "offers")
    commit = repo.commit("INSERT DATA { :a :p 1 }")
    repo.branch("next")
    repo.lock("root:1", commit)
    expect_status(repo.post("/threads", json={"commit": commit, "contents": "Why?"}), 201)
    for role in ("reader", "locker", "writer"):
        grant(root, role, role, "offers/probe")
    signed_in(service, "locker").repo("probe", "offers").lock("own:1", commit)
    reading = ["Overview", "History", "Query", "Search", "Compare", "Locks", "Access"]
    merging = [*reading[:5], "Merge", *reading[5:]]

    def check(offered, on_history, on_commit):
        go(page, "#/offers/probe")
        expect(tabs(page)).to_have_text(offered)
        assert buttons(page) == on_history
        go(page, f"#/offers/probe/commit?id={commit}")
        assert ([name for name in buttons(page) if name != "Download patch"], refused) == (on_commit, [])

    page.get_by_label("Token").fill(bearer("stranger")["Authorization"])
    page.keyboard.press("Enter")
    expect(page.get_by_role("heading")).to_have_text("Nothing is shared with you yet")
    visit("reader", "#/")
    assert buttons(page) == []
    check(reading, [], [])
    visit("locker", "#/offers/probe/access")
    expect(allowed(page)).to_have_text(["✓Read", "✓Read any commit", "✓Create locks"])
    assert buttons(page) == []
    check(reading, ["New lock", "Release own:1"], ["Lock"])

    expect_status(repo.put("/branches/master/protection"), 200, 201)
    visit("writer", "#/offers/probe")
    press(page, "Upload")
    expect(page.get_by_label("Branch", exact=True).locator("option")).to_have_text(["next"])
    expect_status(repo.put("/branches/next/protection"), 200, 201)
    check(merging, [], ["Post", "Reply"])

    visit("root", "#/offers/probe")
    everything = ["New branch", "New lock", "Release own:1", "Release root:1"]
    check(merging, everything, ["Branch from here", "Lock", "Post", "Reply", "Remove"])
    expect_status(repo.put("/archive"), 200, 201)
    check(["History", "Compare", "Locks", "Access"], [], [])
    go(page, "#/offers/probe/locks")
    assert page.locator("main").locator("a, button, [type=checkbox]").count() == 0
    grant(root, "visitor", "reader", "offers/probe@root:1")
    visit("visitor", "#/offers/probe")
    expect(page.get_by_role("heading", level=1)).to_contain_text("archived")
    expect(page.get_by_role("link", name="Query")).to_have_count(0)


@pytest.mark.parametrize("part", ["@v1", ":master"])
def test_a_reader_of_one_version_meets_no_dead_link(root, page, visit, refused, part):
    repo = root.new_repo(org="parts")
    repo.lock("v1", repo.commit("INSERT DATA { :a a :Part }", message="Shown"))
    repo.branch("secret")
    repo.lock("secret:1", repo.commit("INSERT DATA { :a :p 2 }", "secret", message="A secret"))
    grant(root, repo.name, "reader", f"parts/{repo.name}{part}")

    visit(repo.name, "#/")
    waiting, seen = ["#/"], {"#/"}
    for address in waiting:
        go(page, address)
        assert ("secret" in page.locator("body").text_content(), refused) == (False, []), address
        links = page.eval_on_selector_all("a", "links => links.map(link => link.getAttribute('href'))")
        for link in links:
            if (kind := link.partition("?")[0]) not in seen:
                seen.add(kind)
                waiting.append(link)
    home = f"#/parts/{repo.name}"
    assert seen >= {home, f"{home}/overview", f"{home}/query", f"{home}/access", "#/locks"}
    go(page, home)
    expect(page.get_by_role("list", name="Commits")).to_contain_text("Shown")


def test_a_public_repo_offers_to_sign_in_and_its_tabs_keep_the_version(service, root, page):
    repo = root.new_repo(org="public")
    repo.lock("v1", repo.commit("INSERT DATA { :a :p 1 }"))
    repo.commit("INSERT DATA { :a :p 2 }")
    grant(root, "anon", "reader", f"public/{repo.name}")
    page.goto(f"{service.url}/#/public/{repo.name}/query")
    page.get_by_label("Version").select_option("locks/v1")
    for tab in ("History", "Search", "Overview", "Query"):
        open_tab(page, tab)
    expect(page.get_by_label("Version")).to_have_value("locks/v1")

    go(page, f"#/public/{repo.name}?at=branches/master~1")
    assert buttons(page) == []
    submit(page, "Sign in", "Sign in", Token=bearer("root")["Authorization"])
    submit(page, "New lock", "Lock", Name="before")
    assert repo.json("/locks/before")["commit"] == repo.json("/locks/v1")["commit"]
    open_tab(page, "Locks")
    submit(page, "New lock", "Lock", Name="again")
    assert repo.json("/locks/again")["commit"] == repo.json("/locks/v1")["commit"]
    expect_status(root.post("/access/revoke", json={"user": "anon", "scope": f"public/{repo.name}"}), 200)
