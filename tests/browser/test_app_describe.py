"""The page Describe in Chromium: by mouse, by touch and by keyboard."""

import pytest
from playwright.sync_api import expect

from tests.app.running import WARD
from tests.browser.app import LAPTOP, TABLET, browsing, fits_the_window, serving, tab_to

STAFFED = WARD + b"staff:\n  shifts:\n    - {name: day, hours: {mon-fri: 07:15-15:00}}  # ours\n"
HOURS = "#staff-shifts-0-hours"
PATIENT = {"timeout": 60_000}


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with serving(tmp_path_factory.mktemp("describe")) as running:
        yield running


@pytest.mark.parametrize("size", [LAPTOP, TABLET], ids=["laptop", "tablet"])
def test_a_shift_is_painted_and_a_fault_is_mended(browser, served, size):
    workspace, address = served
    name = workspace.add("ward.yaml", STAFFED)
    with browsing(browser, address, size, f"/departments/{name}") as page:
        page.fill("#washers-0-count", "many")
        page.keyboard.press("Tab")
        expect(page.locator("#washers-0-count-error")).to_contain_text("not a number", **PATIENT)
        page.fill("#washers-0-count", "3")
        page.click("#stop-3")
        saturday = page.locator(f"{HOURS}-grid-5-16")
        if size is TABLET:
            saturday.tap()
        else:
            saturday.drag_to(page.locator(f"{HOURS}-grid-6-23"))
        painted = "Sat 08:00-08:30" if size is TABLET else "Sat-Sun 08:00-12:00"
        expect(page.locator(HOURS)).to_have_value(f"Mon-Fri 07:15-15:00; {painted}")
        expect(page.locator("#flow")).to_contain_text("3 washers")
        assert page.evaluate("!dispatchEvent(new Event('beforeunload', {cancelable: true}))")
        assert fits_the_window(page)
        page.click("#save")
        expect(page.locator("#next")).to_be_focused(**PATIENT)
    hours = f"15:00, {painted.lower().replace(' ', ': ')}}}".encode()
    wanted = STAFFED.replace(b"count: 2", b"count: 3").replace(b"15:00}", hours)
    assert workspace.read(name)[0] == wanted


def test_a_night_is_added_by_keyboard(browser, served):
    workspace, address = served
    name = workspace.add("ward.yaml", STAFFED)
    with browsing(browser, address, path=f"/departments/{name}") as page:
        tab_to(page, page.locator("#go-staff"))
        page.keyboard.press("Enter")
        tab_to(page, page.locator(f"{HOURS}-grid"))
        for key in ("End", "Space", "Shift+ArrowLeft", "ArrowDown", "Home", "Space"):
            page.keyboard.press(key)
        expect(page.locator("#coverage [title='23:00-24:00: 1']")).to_be_visible(**PATIENT)
        tab_to(page, page.locator("#save"))
        page.keyboard.press("Enter")
        expect(page.locator("#state")).to_contain_text("Saved.", **PATIENT)
    assert b"{mon: [07:15-15:00, 23:00-00:30], tue-fri: 07:15-15:00}" in workspace.read(name)[0]
