"""What the page keeps for a user who goes back or signs in again, and what it tells them of an error."""

import re

import jwt
import pytest
from playwright.sync_api import expect

from mms import errors
from tests.support.client import expect as expect_status
from tests.support.server import Server
from tests.support.tokens import CLAIMS, SECRET, bearer, grant, signed_in
from tests.ui.actions import fill_in, open_tab, press, run_query, submit
from tests.ui.test_datasets import visit
from tests.ui.test_overview import names, panel, sign_in


@pytest.fixture(scope="module")
def service(tmp_path_factory):
    with Server(tmp_path_factory.mktemp("server"), JWT_SECRET=SECRET) as running:
        yield running


@pytest.fixture
def repo(service, page):
    sign_in(page, service, "root")
    return signed_in(service, "root").new_repo()


def expire_token(page):
    expired = jwt.encode(CLAIMS | {"username": "root", "exp": 1}, SECRET)
    page.evaluate("token => sessionStorage.setItem('mms-token', token)", expired)


def walk_to(page, name):
    page.get_by_role("link", name=name).last.click()
    expect(page.get_by_role("heading", level=1)).to_have_text(name)


def test_back_keeps_an_answer_and_a_comment_until_the_user_signs_out(service, repo, page):
    repo.load(":wheel :on :axle .")
    visit(page, service, repo, "query")
    run_query(page, "SELECT ?part { ?part :on :axle }")
    walk_to(page, ":wheel")
    (comment := page.get_by_label("Start a thread")).fill("Too heavy")
    walk_to(page, ":axle")
    expect(comment).to_have_value("")
    page.go_back()
    expect(comment).to_have_value("Too heavy")
    page.go_back()
    expect(page.locator(".outcome td")).to_have_text([":wheel"])
    expect(caution := page.get_by_text("master has changed since this answer")).to_have_count(0)
    walk_to(page, ":wheel")
    repo.commit("INSERT DATA { :hub :on :axle }")
    page.go_back()
    expect(caution).to_be_visible()

    press(page, "Sign out")
    page.get_by_label("Token").fill(bearer("root")["Authorization"])
    press(page, "Sign in")
    expect(page.get_by_label("Query")).to_contain_text("?predicate")
    assert page.get_by_role("cell").count() == 0
    page.go_forward()
    expect(comment).to_have_value("")


def test_back_finds_lists_opened_and_scrolled_as_they_were(service, repo, page):
    repo.load(" ".join(f":p{n:03} :partOf :car . :car :lists :p{n:03} ." for n in range(140)))
    visit(page, service, repo, "overview")
    press(page, "Show more (120 left)")
    expect(rows := names(panel(page, "Containment"))).to_have_count(121)
    rows.last.scroll_into_view_if_needed()
    place = page.evaluate("scrollY")
    walk_to(page, ":p119")
    assert page.evaluate("scrollY") == 0 < place
    walk_to(page, ":car")
    press(page, "Show more (90 left)")
    walk_to(page, ":p099")

    page.go_back()
    expect(page.locator(".properties tbody tr")).to_have_count(100)
    expect(page.locator(".properties").get_by_role("link", name=":p099")).to_be_in_viewport()
    page.evaluate("history.go(-2)")
    expect(rows).to_have_count(121)
    assert page.evaluate("scrollY") == place


def test_an_expired_token_is_replaced_in_place(service, repo, page):
    repo.load(":wheel :on :axle .")
    grant(signed_in(service, "root"), "m-user:ann", "AdminRepo", repo.iri)
    visit(page, service, repo, "element", iri="urn:x:wheel")
    (comment := page.get_by_label("Start a thread")).fill("Too heavy")
    expire_token(page)
    press(page, "Post")
    fill_in(page, "Sign in again", Token="wrong")
    press(page, "Sign in")
    expect(page.get_by_role("dialog").get_by_role("alert")).to_contain_text("not valid")
    page.get_by_label("Token").fill(bearer("root")["Authorization"])
    press(page, "Sign in")
    expect(page.locator("dialog, .problem")).to_have_count(0)
    press(page, "Post")
    expect(page.locator(".post")).to_contain_text("Too heavy")
    walk_to(page, ":axle")
    page.go_back()
    expect(page.locator(".post")).to_be_visible()
    expect(comment).to_have_value("")

    comment.fill("Not for Ann")
    expire_token(page)
    press(page, "Post")
    submit(page, "Sign in again", "Sign in", Token=bearer("ann")["Authorization"])
    expect(page.locator(".caller bdi")).to_have_text("ann")
    expect(comment).to_have_value("")


def test_no_hint_is_written_for_a_program(service, repo, page):
    visit(page, service, repo, "access")
    fill_in(page, "Remove a user", User="rooot")
    press(page, "Preview")
    expect(hint := page.get_by_role("alert").locator("p")).to_have_text(
        "Did you mean root? Check the name. It may also have been deleted."
    )
    press(page, "Cancel")
    open_tab(page, "Query")
    run_query(page, "ASK { ?s a no:x }")
    expect(page.get_by_role("alert").locator("code")).to_have_text("no:")
    expect_status(repo.put("/archive"), 200, 201)
    visit(page, service, repo, "overview")
    expect(hint).to_contain_text("until an administrator brings it back")

    kinds = [
        kind for kind in vars(errors).values() if isinstance(kind, type) and issubclass(kind, errors.MmsError)
    ]
    unmet = (errors.CannotStart, errors.ClientClosed, errors.StalePush, errors.BadSignature)
    usual = [{"code": kind.code, "hint": kind.hint} for kind in kinds if not issubclass(kind, unmet)]
    hints = page.evaluate("usual => import('./ui/hints.js').then(({ hintFor }) => usual.map(hintFor))", usual)
    assert [hint for hint in hints if re.search(r"`|\w=|ETag|media type| /|[A-Z]{3,} the", hint)] == []
