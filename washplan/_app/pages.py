"""What every page shares: the workspace in force, errors, and the routes of jobs and files."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import cast

from flask import Blueprint, current_app, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue

from scheduling.confinement import is_within
from scheduling.errors import InputError
from washplan._app.guard import REPORTS
from washplan._app.wording import error_without_folder
from washplan._app.workspace import Workspace

RECEIVED = "washplan.received"  # in `request.environ`: the time before any waiting

blueprint = Blueprint("shared", __name__)

_HEADINGS_READ = 3_000_000  # bytes of a table, up to which a page shows its headings


def workspace() -> Workspace:
    """The folder of the app that is answering this request."""
    return cast(Workspace, current_app.extensions["workspace"])


def problem(error: InputError, status: int) -> ResponseReturnValue:
    """An error as a page of its own, or as JSON for a script that asks for that."""
    error = error_without_folder(error, workspace().folder)
    if request.accept_mimetypes.best == "application/json":
        return {"error": str(error), "key": error.key}, status
    return render_template("problem.html", error=error), status


def headings_of(table: str, sheet: str | None, wanted: Sequence[str] = ()) -> list[str]:
    """The headings of one of the folder's tables, or none if it cannot be read at once."""
    from scenarios.day.sheets import table_file  # slow to import

    with suppress(InputError, FileNotFoundError):
        if (path := workspace().path(table)).stat().st_size <= _HEADINGS_READ:
            sheets = table_file(path, None).tables(sheet, wanted)
            return list(dict.fromkeys(x for each in sheets for x in each.header.headings.values()))
    return []


@blueprint.get("/jobs/<job_id>")
def job_state(job_id: str) -> ResponseReturnValue:
    """How far a job is, for the progress bar."""
    job = workspace().jobs.get(job_id)
    return {"active": job.is_active} | {
        name: getattr(job, name) for name in ("state", "stage", "done", "total")
    }


@blueprint.post("/jobs/<job_id>/<any(cancel, resume):action>")
def change_job(job_id: str, action: str) -> ResponseReturnValue:
    """Cancel or resume a job, and return to the page that asked."""
    jobs = workspace().jobs
    (jobs.cancel if action == "cancel" else jobs.resume)(job_id)
    back = request.referrer or ""
    is_ours = back.startswith(request.host_url)
    return redirect(back if is_ours else url_for("answers.show", job_id=job_id), 303)


@blueprint.get("/jobs/<job_id>/files/<name>")
def job_file(job_id: str, name: str) -> ResponseReturnValue:
    """A file of a job's results."""
    return result_file(workspace().jobs.folder_of(job_id), name)


def result_file(folder: Path, name: str) -> ResponseReturnValue:
    """One of a folder's `result_files`. A page is shown, unless `download` is asked for."""
    if name not in (file.name for file in result_files(folder)):
        raise FileNotFoundError(name)
    is_shown = name.endswith(".html") and "download" not in request.args
    response = send_file(folder / name, as_attachment=not is_shown)
    response.headers["Content-Security-Policy"] = REPORTS
    return response


@blueprint.get("/files/<name>")
def download(name: str) -> ResponseReturnValue:
    """A scenario or a table, as a download."""
    return send_file(workspace().path(name), as_attachment=True)


def result_files(folder: Path) -> list[Path]:
    """The files of a job's folder that may be downloaded."""
    files = (file for file in sorted(folder.iterdir()) if not file.name.startswith("."))
    return [file for file in files if file.is_file() and is_within(file, folder)]
