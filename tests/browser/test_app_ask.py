"""Asking in Chromium, by keyboard: a refused form, a job that survives a reload, and its answer."""

from tests.app.running import WARD
from tests.browser.app import LAPTOP, TABLET, browsing, fits_the_window, serving, tab_to


def test_a_question_is_asked_by_keyboard_and_answered_with_a_board_page(browser, tmp_path):
    with serving(tmp_path) as (workspace, address):
        workspace.add(
            "ward.yaml", WARD.replace(b"rate: 4", b"gap: 15").replace(b"[1, 3]", b"[2, 2]")
        )
        with browsing(browser, address, LAPTOP, "/departments/ward.yaml/ask") as page:
            tab_to(page, page.get_by_role("link", name="What do we need?"))
            page.keyboard.press("Enter")
            assert page.get_by_label("Budget for the whole department").is_hidden()
            tab_to(page, page.get_by_label("Growth in surgery"))
            page.keyboard.type("lots\n")
            page.wait_for_selector("#growth[aria-invalid=true]:focus")
            page.keyboard.press("ControlOrMeta+a")
            page.keyboard.type("100\n")
            page.wait_for_url("**/answers/*")
            page.reload()
            board = page.get_by_role("link", name="Print the board page")
            board.wait_for()
            assert "washer" in page.locator(".verdict .headline").inner_text()
            tab_to(page, board)
            with page.expect_popup() as opened:
                page.keyboard.press("Enter")
            opened.value.get_by_role("button", name="Print").wait_for()
        with browsing(browser, address, TABLET, "/answers") as page:
            page.get_by_role("link", name="What do we need for 100% more surgery?").tap()
            page.frame_locator("iframe").owner.scroll_into_view_if_needed()
            page.frame_locator("iframe").locator(".headline").wait_for()
            assert fits_the_window(page)
            page.get_by_role("link", name="Ask again with changes").tap()
            assert page.get_by_label("Growth in surgery").input_value() == "100"
            assert fits_the_window(page)
