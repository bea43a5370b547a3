"""From an export to a department in the browser, with real jobs."""

from tests.app.test_start import SIZES, scans
from tests.browser.app import PHONE, TABLET, browsing, fits_the_window, serving, tab_to

DROP = """files => {
    const dataTransfer = new DataTransfer();
    for (const [name, text] of files) dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true}));
}"""


def test_a_dropped_export_is_confirmed_by_keyboard_and_fitted(browser, tmp_path):
    with serving(tmp_path) as (workspace, address):
        with browsing(browser, address) as page:
            page.evaluate(DROP, [["export.csv", scans()], ["sizes.csv", SIZES]])
            page.get_by_role("heading", name="Scan labels").wait_for()
            assert page.get_by_label("Washer out 168 scans").input_value() == "washers.end"
            assert not page.get_by_label("Time of arrival").is_visible()

            tab_to(page, page.get_by_label("Take them from a table"))
            page.keyboard.press("ArrowDown")
            tab_to(page, page.get_by_role("textbox", name="<b>Eye"))
            page.keyboard.type("1")
            page.keyboard.press("Tab")
            page.keyboard.type("large\n")
            page.locator("[aria-invalid=true]:focus").wait_for()
            page.keyboard.press("Control+A")
            page.keyboard.type("3\n")
            page.get_by_role("link", name="Ask a question").wait_for()
            model = page.url.removeprefix(address)
        assert "size: 3" in workspace.read("Our department.yaml")[0].decode()

        with browsing(browser, address, TABLET, model) as page:
            for link in ("Back to your choices", "Choose another file", "How it compared"):
                for size in (PHONE, TABLET):
                    page.set_viewport_size(size)
                    assert fits_the_window(page)
                with page.expect_navigation():
                    page.get_by_role("link", name=link).first.tap()
            assert page.get_by_role("heading", name="What was compared").is_visible()
