"""Headless Chromium, found on PATH. A page that logs a problem or uses the network fails."""

import os
import shutil

import pytest

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
NO_BROWSER = "there is no Chromium on PATH (on Debian: apt-get install chromium)"
OFFLINE = [
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
    "--disable-quic",
    "--no-first-run",
]


# Not for the whole session: Playwright keeps an event loop running, which would upset Dask.
@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if program is None:
        in_ci = os.environ.get("CI", "").lower() not in ("", "0", "false")
        (pytest.fail if in_ci else pytest.skip)(NO_BROWSER)
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        is_root = hasattr(os, "geteuid") and os.geteuid() == 0  # for whom it has no sandbox
        chromium = playwright.chromium.launch(
            executable_path=program, args=OFFLINE, chromium_sandbox=not is_root
        )
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser):
    """Opens a file in a window of some width, which may be a touch screen."""
    contexts, problems = [], []

    def open_page(file, width=1200, touch=False):
        contexts.append(browser.new_context(offline=True, has_touch=touch, is_mobile=touch))
        contexts[-1].set_default_timeout(90_000)
        page, address = contexts[-1].new_page(), file.as_uri()

        def requested(request):
            if request.url != address and not request.url.startswith(("data:", "blob:")):
                problems.append(f"a request for {request.url}")

        page.set_viewport_size({"width": width, "height": 800})
        page.on("request", requested)
        page.on("console", lambda message: problems.append(message.text))
        page.on("pageerror", lambda error: problems.append(str(error)))
        page.on("dialog", lambda dialog: (problems.append("a dialog"), dialog.dismiss()))
        page.goto(address)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert problems == []


@pytest.fixture
def report(visit, tmp_path):
    """Saves some results, and opens their report."""

    def open_report(results, width=1200, touch=False):
        results.save(tmp_path)
        return visit(tmp_path / "report.html", width, touch)

    return open_report
