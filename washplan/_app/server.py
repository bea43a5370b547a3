"""The Flask application: its pages, its limits, and what an error looks like."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

from flask import Flask, render_template, request
from flask.typing import ResponseReturnValue
from jinja2 import StrictUndefined
from werkzeug.exceptions import HTTPException, NotFound, RequestEntityTooLarge

from scheduling.confinement import confined
from scheduling.errors import InputError, worded
from washplan._app import answers, ask, describe, floor, pages, start
from washplan._app.guard import guard
from washplan._app.wording import FormWording
from washplan._app.workspace import LARGEST_UPLOAD_MB, SCENARIO_SUFFIXES, Workspace, too_large

_PAGES = (pages, start, describe, ask, answers, floor)
_REMEDIES = {
    404: "It may have been moved or deleted. Go back to the start",
    500: "Nothing that you saved is lost. The window that runs washplan has the details",
}


class _ConfinedFlask(Flask):
    """Answers each request with the forms' wording in force, and confined to the app's folder."""

    def wsgi_app(self, environ: Any, start_response: Any) -> Iterable[bytes]:
        with confined(self.extensions["workspace"].folder), worded(FormWording()):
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
    app.jinja_env.filters["stem"] = lambda name: Path(name).stem
    app.jinja_env.filters["sentence"] = _sentence
    guard(app, token, is_local)
    for module in _PAGES:
        app.register_blueprint(module.blueprint)
    app.before_request(_check_department)
    app.context_processor(lambda: {"department": _department()})
    app.register_error_handler(InputError, lambda error: _problem(error, 400))
    app.register_error_handler(FileNotFoundError, lambda _: _http_problem(NotFound()))
    app.register_error_handler(RequestEntityTooLarge, lambda _: _problem(too_large(), 413))
    app.register_error_handler(HTTPException, _http_problem)
    return app


def _department() -> str:
    """The scenario file that the address is about, if any. A page may name another."""
    name = (request.view_args or {}).get("department", "")
    return name if name in pages.workspace().scenarios() else ""


def _check_department() -> None:
    if name := (request.view_args or {}).get("department"):
        if not name.lower().endswith(SCENARIO_SUFFIXES):
            raise FileNotFoundError(name)
        pages.workspace().path(name)


def _sentence(text: str) -> str:
    """A part of an error, with a capital and a full stop."""
    return text and text[0].upper() + text[1:] + "." * (not text.endswith((".", "?")))


def _http_problem(error: HTTPException) -> ResponseReturnValue:
    status = error.code or 500
    cause = {404: "There is no such page", 500: "washplan ran into a fault"}.get(status, error.name)
    return _problem(InputError(cause, _REMEDIES.get(status, "Go back, and try again")), status)


def _problem(error: InputError, status: int) -> ResponseReturnValue:
    if request.accept_mimetypes.best == "application/json":
        return {"error": str(error), "key": error.key}, status
    return render_template("problem.html", error=error), status
