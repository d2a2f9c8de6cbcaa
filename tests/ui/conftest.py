import os
import shutil

import pytest
from playwright.sync_api import sync_playwright


@pytest.fixture(scope="module")
def browser():
    if not (path := shutil.which("chromium") or shutil.which("chromium-browser")):
        (pytest.fail if os.environ.get("CI") else pytest.skip)("THE PAGE IS NOT TESTED. Install chromium.")
    with sync_playwright() as playwright:
        yield (launched := playwright.chromium.launch(executable_path=path, args=["--no-proxy-server"]))
        launched.close()


@pytest.fixture
def page(browser):
    """It must meet no script error, no breach of its policy, no dialog of the browser's and no other host."""
    page, trouble = browser.new_page(), []
    page.set_default_timeout(30_000)
    page.on("pageerror", trouble.append)
    page.on("dialog", trouble.append)
    page.on("console", lambda message: "Content Security" in message.text and trouble.append(message.text))
    page.on("request", lambda request: "//127.0.0.1:" in request.url or trouble.append(request.url))
    yield page
    page.close()
    assert trouble == []
