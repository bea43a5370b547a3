"""The floor screen in Chromium: a scanner, taps, the keyboard, two tablets, a lost connection."""

import pytest
from playwright.sync_api import expect

from tests.app.running import WARD
from tests.browser.app import LAPTOP, PHONE, TABLET, browsing, fits_the_window, serving, tab_to

PATH = "/departments/ward.yaml/floor"
SOON = {"timeout": 60_000}


@pytest.fixture
def address(tmp_path):
    (tmp_path / "ward.yaml").write_bytes(WARD)
    with serving(tmp_path) as (_, served):
        yield served


def scan(page, *codes):
    page.keyboard.type("".join(f"{code}\n" for code in codes))


def button(page, name):
    return page.get_by_role("button", name=name).first


def shows(page, selector, text):
    expect(page.locator(selector).first).to_contain_text(text, **SOON)


def test_a_shift_on_two_tablets(browser, address):
    with browsing(browser, address, TABLET, PATH) as page:
        scan(page, "<b>A", "B", "B", "C", "D")
        shows(page, "#board", "Waiting: 4")
        expect(page.locator("#refused")).to_be_empty()  # a second scan does no harm
        button(page, "Change D").tap()
        page.get_by_label("Urgent").tap()
        page.get_by_label("Another size").fill("9")
        button(page, "Save").tap()
        shows(page, "#panel", "no washer takes a size of 9")
        page.get_by_label("1", exact=True).tap()
        button(page, "Save").tap()
        shows(page, ".washer.load", "An urgent set")
        assert fits_the_window(page)
        with browsing(browser, address, PHONE, PATH) as other:
            button(page, "Started with these W1").dblclick()
            shows(other, ".washer.running", "<b>A")
            assert fits_the_window(other)
        expect(page.locator("#code")).to_be_focused()
        scan(page, "B", "D", "D")
        shows(page, "#refused .notice", "D is in W1")
        expect(page.locator("#refused .notice:visible")).to_have_count(1)
        scan(page, "C")
        shows(page, "#told", "C is already waiting")
        button(page, "OK").tap()
        shows(page, "#refused .notice", "B is in W1")
        button(page, "OK").tap()
        expect(page.locator("#refused")).to_be_empty()
        button(page, "Other sets W2").tap()
        shows(page, "#panel", "Fills 2 of 6")
        scan(page, "E")
        shows(page, "#panel fieldset", "E size")
        scan(page, "e")
        shows(page, "#panel", "Fills 4 of 6")
        button(page, "Started with the ticked sets").tap()
        shows(page, "#told", "Started W2 with C and E.")
        button(page, "Undo starting W2").tap()
        shows(page, "#board", "Undo adding E")
        button(page, "Rule and history").tap()
        with page.expect_download() as download:
            page.get_by_role("link", name="Download").tap()
        assert download.value.path().read_text(encoding="utf-8").count("\n") == 6
        button(page, "Build a model from it").tap()
        shows(page, "h1", "Preview of the floor's history")


def test_by_keyboard_and_with_a_connection_that_fails(browser, address):
    with browsing(browser, address, LAPTOP, PATH) as page:
        scan(page, "A")
        start = button(page, "Started with these W1")
        expect(start).to_be_enabled(**SOON)
        tab_to(page, start)
        scan(page, "B")  # while a button has the focus
        shows(page, ".washer.load", "Load 2 sets")
        expect(start).to_be_enabled(**SOON)
        tab_to(page, start)
        page.keyboard.press("Enter")
        shows(page, "#told", "Started W1 with A and B.")
        # Requests still arrive, but no answer does.
        page.evaluate("""() => {
            const real = fetch;
            window.fetch = (...given) => real(...given).then(() => { throw new TypeError(); });
        }""")
        scan(page, "C", "D", "E")
        shows(page, "#lost", "Kept to send later: 3")
        page.reload()
        shows(page, "#board", "Waiting: 3")
        expect(page.locator("#lost")).to_be_hidden()
        expect(page.locator("#refused")).to_be_empty()
