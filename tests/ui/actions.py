"""What a user does on the page."""

from playwright.sync_api import expect

from tests.support.client import PREFIXES

expect.set_options(timeout=30_000)

SCRIPT = "<script>alert(1)</script><img src=x onerror=alert(2)>"


def press(page, name):
    page.get_by_role("button", name=name, exact=True).last.click()


def open_tab(page, name):
    (tab := page.get_by_role("banner").get_by_role("link", name=name, exact=True)).click()
    expect(tab).to_have_attribute("aria-current", "page")


def fill_in(page, opener, **fields):
    press(page, opener)
    dialog = page.get_by_role("dialog")
    for label, value in fields.items():
        control = dialog.get_by_label(label, exact=True)
        if label == "File":
            control.set_input_files(
                {"name": "model.ttl", "mimeType": "", "buffer": (PREFIXES + value).encode()}
            )
        elif label in ("Branch", "Into"):
            control.select_option(label=value)
        else:
            control.fill(value)


def submit(page, opener, action, **fields):
    fill_in(page, opener, **fields)
    press(page, action)
    expect(page.get_by_role("dialog")).to_have_count(0)


def run_query(page, text):
    page.get_by_label("Query").focus()
    page.keyboard.press("Control+a")
    page.keyboard.insert_text(text)
    page.keyboard.press("Control+Enter")


def downloaded(page, button):
    """The file's name and text."""
    with page.expect_download() as saved:
        press(page, button)
    return saved.value.suggested_filename, saved.value.path().read_text("utf-8-sig")
