"""The app on a free port, in Chromium. A console error or an outside request fails."""

import threading
from contextlib import contextmanager

from waitress import create_server

from tests.app.running import TOKEN
from washplan._app.server import create_app
from washplan._app.workspace import Workspace

LAPTOP = {"width": 1366, "height": 768}
TABLET = {"width": 820, "height": 1180}
PHONE = {"width": 390, "height": 844}


@contextmanager
def serving(folder):
    """Gives the workspace, and the app's address without the token."""
    with Workspace(folder) as workspace:
        server = create_server(create_app(workspace, TOKEN), host="127.0.0.1", port=0)
        thread = threading.Thread(target=server.run, daemon=True)
        thread.start()
        try:
            yield workspace, f"http://127.0.0.1:{server.effective_port}"
        finally:
            server.task_dispatcher.shutdown()
            server.trigger.pull_trigger(lambda: server.asyncore.close_all(server._map))
            thread.join(10)


@contextmanager
def browsing(browser, address, size=LAPTOP, path="/"):
    """A page of the app, in a window of its own. Questions that it asks are answered with yes."""
    problems = []
    context = browser.new_context(viewport=size, has_touch=size is not LAPTOP, base_url=address)
    context.set_default_timeout(120_000)

    def requested(request):
        if not request.url.startswith((f"{address}/", "data:", "blob:")):
            problems.append(f"a request for {request.url}")

    def asked(dialog):
        if dialog.type not in ("confirm", "beforeunload"):
            problems.append("a dialog")
        dialog.accept()

    context.on("request", requested)
    context.on("console", lambda message: problems.append(message.text))
    context.on("weberror", lambda error: problems.append(str(error.error)))
    context.on("dialog", asked)
    try:
        page = context.new_page()
        page.goto(f"{path}?token={TOKEN}")
        yield page
    finally:
        context.close()
    assert problems == []


def tab_to(page, target, most=200):
    """Press Tab until `target` has the focus, as somebody without a mouse would."""
    element = target.element_handle()
    for _ in range(most):
        if element.evaluate("element => element === document.activeElement"):
            return
        page.keyboard.press("Tab")
    raise AssertionError(f"Tab does not reach {target}")


def fits_the_window(page):
    return page.evaluate("document.documentElement.scrollWidth <= innerWidth")
