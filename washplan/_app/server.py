"""The Flask application: its pages, its limits, and what an error looks like."""

import threading
import time
from collections.abc import Iterable
from importlib import import_module
from pathlib import Path
from typing import Any

from flask import Flask, request
from flask.typing import ResponseReturnValue
from jinja2 import StrictUndefined
from werkzeug.exceptions import HTTPException, NotFound, RequestEntityTooLarge

from scenarios.reading.limits import values_limited_to
from scheduling.confinement import confined
from scheduling.errors import InputError, worded
from washplan._app import answers, ask, describe, floor, pages, start
from washplan._app.guard import guard
from washplan._app.pages import problem
from washplan._app.wording import FormWording, moment, sentence
from washplan._app.workspace import (
    LARGEST_UPLOAD_MB,
    SCENARIO_SUFFIXES,
    TABLE_SUFFIXES,
    Workspace,
    too_large,
)

MOST_VALUES = 30_000  # in a scenario, which a page must be able to read while the user waits
_PAGES = (pages, start, describe, ask, answers, floor)
_IMPORTED_AT_FIRST_USE = (
    "analysis.experiments.preparation",
    "scenarios.day",
    "washplan._app.floor.screen",
)
_REMEDIES = {
    404: "It may have been moved or deleted. Go back to the start",
    500: "Nothing that you saved is lost. The window that runs washplan has the details",
}


class _ConfinedFlask(Flask):
    """Answers each request with the forms' wording in force, and confined to the app's folder."""

    def wsgi_app(self, environ: Any, start_response: Any) -> Iterable[bytes]:
        folder, environ[pages.RECEIVED] = self.extensions["workspace"].folder, time.time()
        with confined(folder), worded(FormWording()), values_limited_to(MOST_VALUES):
            return super().wsgi_app(environ, start_response)


def create_app(workspace: Workspace, token: str, is_local: bool = True) -> Flask:
    """The app for one folder. `is_local` says that only this computer can connect."""
    app = _ConfinedFlask(__name__)
    app.extensions["workspace"] = workspace
    app.config["MAX_CONTENT_LENGTH"] = (LARGEST_UPLOAD_MB + 1) * 10**6
    app.config["MAX_FORM_MEMORY_SIZE"] = 10 * 10**6
    app.config["MAX_FORM_PARTS"] = 20_000
    app.jinja_env.undefined = StrictUndefined
    app.jinja_env.trim_blocks = app.jinja_env.lstrip_blocks = True
    app.jinja_env.globals["largest_upload_mb"] = LARGEST_UPLOAD_MB
    app.jinja_env.globals["table_suffixes"] = ",".join(TABLE_SUFFIXES)
    app.jinja_env.filters["stem"] = lambda name: Path(name).stem
    app.jinja_env.filters["sentence"] = sentence
    app.jinja_env.filters["moment"] = moment
    guard(app, token, is_local)
    for module in _PAGES:
        app.register_blueprint(module.blueprint)
    app.before_request(_check_folder)
    app.before_request(_check_department)
    app.context_processor(lambda: {"department": _department()})
    app.register_error_handler(InputError, lambda error: problem(error, 400))
    app.register_error_handler(FileNotFoundError, lambda _: _http_problem(NotFound()))
    app.register_error_handler(OSError, _file_problem)
    app.register_error_handler(RequestEntityTooLarge, lambda _: problem(too_large(), 413))
    app.register_error_handler(HTTPException, _http_problem)
    return app


def warm_up(app: Flask) -> None:
    """Import, in a thread, what pages import at first use, so that no page has to.

    Until that is done, only the first page is served: two threads that import the same packages
    in different orders can each see half of one.
    """

    def load() -> None:
        for name in _IMPORTED_AT_FIRST_USE:
            import_module(name)
        for name in app.jinja_env.list_templates():
            app.jinja_env.get_template(name)

    @app.before_request
    def wait() -> None:
        if request.endpoint not in ("static", "start.index"):
            thread.join()

    (thread := threading.Thread(target=load)).start()


def _department() -> str:
    """The scenario file that the address is about, if any. A page may name another."""
    name = (request.view_args or {}).get("department", "")
    return name if name in pages.workspace().scenarios() else ""


def _check_department() -> None:
    if name := (request.view_args or {}).get("department"):
        if not name.lower().endswith(SCENARIO_SUFFIXES):
            raise FileNotFoundError(name)
        pages.workspace().path(name)


def _check_folder() -> ResponseReturnValue | None:
    """It is not made anew, as it may be on a drive that will come back."""
    if request.endpoint == "static" or (folder := pages.workspace().folder).is_dir():
        return None
    remedy = "Put it back, or start washplan again to begin with an empty one"
    return problem(InputError(f"The app's folder, {folder}, is gone", remedy), 503)


def _file_problem(error: OSError) -> ResponseReturnValue:
    cause = f"washplan cannot use its folder ({error.strerror or error})"
    remedy = "Check that the folder may be read and changed, and that the disk has room"
    return problem(InputError(cause, remedy), 503)


def _http_problem(error: HTTPException) -> ResponseReturnValue:
    status = error.code or 500
    cause = {404: "There is no such page", 500: "washplan ran into a fault"}.get(status, error.name)
    return problem(InputError(cause, _REMEDIES.get(status, "Go back, and try again")), status)
