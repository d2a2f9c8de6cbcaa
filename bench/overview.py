"""The web page's overview in Chromium, against a query that counts the same version's triples over HTTP.

The page is timed from the start of its navigation until the frame that shows the counts and both trees.
Neither store keeps answers, and the page forbids the browser to. The browser does keep the page's own files,
as it would for anyone who has been there before.
"""

import json
import shutil
from collections.abc import Callable, Iterator
from functools import partial
from itertools import repeat
from pathlib import Path

from playwright.sync_api import Page, sync_playwright

from bench import models
from bench.contenders.protocol import Mms
from bench.contenders.starting import OURS, started
from bench.report import Figure
from bench.sampling import seconds
from bench.turns import paired, take_turns, warmed

_ROUNDS, _BUDGET_SECONDS = 16, 300
_TARGET = 3

_NOTE_WHEN_DRAWN = """
window.drawn = new Promise((resolve) =>
  addEventListener("shown", () => requestAnimationFrame(() => setTimeout(() => resolve(performance.now())))));
"""
_OPEN_FROM = """async (hash) => {
  const shown = new Promise((resolve) => addEventListener("shown", resolve, { once: true }));
  const start = performance.now();
  location.hash = hash;
  await shown;
  await new Promise((resolve) => requestAnimationFrame(() => setTimeout(resolve)));
  return performance.now() - start;
}"""


def run(kind: str, folder: Path, large_size: int) -> Iterator[Figure]:
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        raise RuntimeError("The part `overview` needs Chromium.")
    model = models.write_typed_model(folder / "typed.nt", large_size)
    with started(OURS[kind], folder) as ours, sync_playwright() as playwright:
        assert isinstance(ours, Mms)
        ours.load(model)
        ours.settle()
        ours.read_until_warm(repeat(_counting))
        count = partial(ours.results_in, "branches/master", _counting)
        triples = int(json.loads(count())["results"]["bindings"][0]["n"]["value"])

        page = playwright.chromium.launch(executable_path=chromium, args=["--no-proxy-server"]).new_page()
        page.add_init_script(_NOTE_WHEN_DRAWN)
        _, _, org, _, repo = ours.repo.split("/")

        def overview(visit: Callable[[Page, str, str], float]) -> float:
            taken = visit(page, ours.server.url, f"#/{org}/{repo}/overview")
            _check(page, triples, large_size // models.TRIPLES_PER_ELEMENT)
            return taken

        for name, visit in (("from its address", _from_address), ("from the list of repos", _from_list)):
            sides = (partial(seconds, count), partial(overview, visit))
            pairs = take_turns(sides, lambda side, _: side(), range(_ROUNDS), _BUDGET_SECONDS)
            yield paired(f"Overview of {triples:,} triples, {name}, against a count", warmed(pairs), _TARGET)


def _counting(block: Callable[[str], str]) -> str:
    return f"SELECT (COUNT(*) AS ?n) {block('?s ?p ?o')}"


def _from_address(page: Page, url: str, address: str) -> float:
    """This includes loading the page's scripts."""
    page.goto(f"{url}/health")
    page.goto(f"{url}/{address}", wait_until="commit")
    return float(page.evaluate("drawn")) / 1000


def _from_list(page: Page, url: str, address: str) -> float:
    page.goto(f"{url}/health")
    page.goto(url)
    page.evaluate("drawn")
    return float(page.evaluate(_OPEN_FROM, address)) / 1000


def _check(page: Page, triples: int, elements: int) -> None:
    """It also waits for the page's last query, which must not slow the next count."""
    assert page.get_by_role("alert").count() == 0, page.get_by_role("alert").all_inner_texts()
    assert page.locator(".size").first.inner_text().split() == [f"{triples:,}", "triples"]
    assert page.get_by_role("region", name="Instances by class").get_by_role("listitem").count() >= 10
    assert page.get_by_role("region", name="Containment").get_by_role("listitem").count() == 8
    classes = page.get_by_role("region", name="Class tree")
    classes.get_by_text("≤").first.wait_for(state="detached")
    assert classes.locator(".tally").first.inner_text() == f"{elements:,} instances"
