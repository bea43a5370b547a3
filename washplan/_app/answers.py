"""The page Answers: the list of jobs, one answer with its downloads, and answers side by side."""

import html
import re
import tempfile
import zipfile
from collections.abc import Mapping, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path
from typing import Any, NamedTuple

from flask import Blueprint, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue

from analysis.files import BOARD, REPORT
from analysis.report.kit.changes import changes
from scenarios.loading import load_scenario
from scenarios.reading.limits import LARGEST_SCENARIO_MB
from scenarios.reading.text import read_text
from scheduling.confinement import is_within
from scheduling.errors import InputError
from washplan._app.ask.tasks import SNAPSHOT, WORKBOOK
from washplan._app.jobs import ANSWERS, LOG, RECORD, Job
from washplan._app.pages import result_file, result_files, workspace

blueprint = Blueprint("answers", __name__)

_UNLISTED = ("read_upload",)  # kinds of job
_MOST_COMPARED = 6
_HEADLINE = re.compile(r'<p class="headline">([^<]*)')
_OPENING = 100_000  # characters of a report, which hold its headline
_CONTENTS = {
    REPORT: "The full report",
    BOARD: "The board page",
    WORKBOOK: "The answer and its summary tables, as a workbook",
    "results.xlsx": "Every table, as a workbook",
    "summary.csv": "The key figures, with their intervals",
    "differences.csv": "The differences between the choices",
    "capacity.csv": "The choices that were ranked, cheapest first",
    "sweep.csv": "Each combination of the changes",
    "effects.csv": "The effect of each change",
    "calibration.csv": "How the model compared with your log",
    "runs.csv": "The figures of each simulated run",
    "sets.csv": "Every simulated set",
    "batches.csv": "Every simulated washer cycle",
    "visits.csv": "Every stay of a set at a station",
    "stations.csv": "Each station's figures",
    "washers.csv": "Each washer's figures",
    "streams.csv": "The figures of each source of sets",
    "cases.csv": "Each operation",
    "trays.csv": "Each type of tray",
    "hours.csv": "Each hour of the day",
    "first.csv": "The sets to put first",
    "notes.csv": "Warnings and assumptions",
}


class Saved(NamedTuple):
    """A folder of results that the command line wrote."""

    name: str  # its path from the app's folder
    written: str
    headline: str


@blueprint.get("/answers")
def index() -> ResponseReturnValue:
    """Every job, and the folders of results that are no job's."""
    return _list("")


def _list(error: str) -> ResponseReturnValue:
    jobs = [each for each in workspace().jobs.all() if each.kind not in _UNLISTED]
    saved = sorted(map(_saved, _saved_folders()), key=lambda each: each.written, reverse=True)
    return render_template(
        "answers/index.html",
        jobs=jobs,
        comparable=[each.id for each in jobs if _is_answer(each)],
        saved=saved,
        error=error,
        departments=workspace().scenarios(),
    )


@blueprint.get("/answers/<job_id>")
def show(job_id: str) -> ResponseReturnValue:
    """A job's progress, or its answer."""
    job = workspace().jobs.get(job_id)
    if re.fullmatch(r"/\w[\w /.()%-]*", page := str(job.outcome.get("page", ""))):
        return redirect(page)
    folder = workspace().jobs.folder_of(job_id)
    return render_template(
        "answers/show.html",
        job=job,
        asked=job.arguments.get("asked"),
        department=job.scenario if job.scenario in workspace().scenarios() else "",
        has_changed=_has_changed(job),
        files=_downloads(folder) if job.state == "done" else {},
    )


@blueprint.post("/answers/<job_id>/delete")
def delete(job_id: str) -> ResponseReturnValue:
    """Delete a job with its results. The department stays."""
    with suppress(FileNotFoundError):  # as after a second click
        workspace().jobs.remove(job_id)
    return redirect(url_for(".index"), 303)


@blueprint.get("/answers/<job_id>/all.zip")
def everything(job_id: str) -> ResponseReturnValue:
    """A job's results and its snapshot of the department, as one archive."""
    folder = workspace().jobs.folder_of(job_id)
    snapshot = (
        x for x in (folder / SNAPSHOT).rglob("[!.]*") if x.is_file() and is_within(x, folder)
    )
    archive = tempfile.TemporaryFile()  # noqa: SIM115 - the response closes it
    with zipfile.ZipFile(
        archive, "w", zipfile.ZIP_DEFLATED, compresslevel=1, strict_timestamps=False
    ) as zipped:
        for file in [*(folder / name for name in _downloads(folder)), *sorted(snapshot)]:
            zipped.write(file, file.relative_to(folder.parent))
    archive.seek(0)
    return send_file(archive, as_attachment=True, download_name=f"{job_id}.zip")


@blueprint.get("/comparison")
def compare() -> ResponseReturnValue:
    """The answers whose ids are given as `answer`, side by side, the earliest first."""
    wanted = request.args.getlist("answer")
    jobs = [x for x in reversed(workspace().jobs.all()) if x.id in wanted and _is_answer(x)]
    if not 2 <= len(jobs) <= _MOST_COMPARED:
        return _list(f"Tick from 2 to {_MOST_COMPARED} answers to compare.")
    words = [each.arguments["asked"]["words"] for each in jobs]
    rows = {name: [each.get(name, "") for each in words] for own in words for name in own}
    return render_template(
        "answers/compare.html",
        jobs=jobs,
        differing={name: _apart(texts) for name, texts in rows.items() if len(set(texts)) > 1},
        shared={name: texts[0] for name, texts in rows.items() if len(set(texts)) == 1},
        edits=[_differences(jobs[0], each) for each in jobs],
    )


@blueprint.get("/saved/<path:name>/")
def saved(name: str) -> ResponseReturnValue:
    """A folder of results that the command line wrote."""
    folder = _saved_folder(name)
    return render_template("answers/saved.html", saved=_saved(folder), files=_downloads(folder))


@blueprint.get("/saved-files/<path:name>/<file>")
def saved_file(name: str, file: str) -> ResponseReturnValue:
    """One of that folder's files."""
    return result_file(_saved_folder(name), file)


def _is_answer(job: Job) -> bool:
    return job.state == "done" and "choices" in job.outcome


def _downloads(folder: Path) -> dict[str, tuple[str, int]]:
    """What each file holds and its size in bytes, by name, the most useful first."""
    sizes = {x.name: x.stat().st_size for x in result_files(folder) if x.name not in (RECORD, LOG)}
    names = dict.fromkeys([*(name for name in _CONTENTS if name in sizes), *sizes])
    copy = "The same table, for Excel on Windows"
    return {x: (_CONTENTS.get(x, copy * x.endswith("-excel.csv")), sizes[x]) for x in names}


def _has_changed(job: Job) -> bool:
    """Whether the department's file, or a table that it reads, differs from the job's snapshot."""
    if not (asked := job.arguments.get("asked")) or job.scenario not in workspace().scenarios():
        return False
    snapshot = workspace().jobs.folder_of(job.id) / SNAPSHOT
    tables = [name for name in asked["files"] if (snapshot / name).exists()]
    with suppress(InputError):
        if read_text(workspace().path(job.scenario), LARGEST_SCENARIO_MB) == asked["text"]:
            return _differ(tables, snapshot, workspace().folder) != []
    return True


def _differ(names: Sequence[str], one: Path, other: Path) -> list[str]:
    """The tables that are not the same in two folders. A copy keeps its size and its time."""

    def stamp(file: Path) -> object:
        return file.is_file() and (file.stat().st_size, int(file.stat().st_mtime))

    return [name for name in names if stamp(one / name) != stamp(other / name)]


def _apart(texts: Sequence[str]) -> list[str]:
    """Each of some lists in words, without the entries that all of them have."""
    lists = [each.split("; ") for each in texts]
    shared = set(lists[0]).intersection(*lists)
    kept = ([entry for entry in each if entry not in shared] for each in lists)
    return ["; ".join(each or ["Nothing further"] * bool(shared)) for each in kept]


def _differences(first: Job, other: Job) -> list[str]:
    """How the department of one answer differs from that of the first, in words."""
    asked: list[Mapping[str, Any]] = [each.arguments["asked"] for each in (first, other)]
    folders = [workspace().jobs.folder_of(each.id) / SNAPSHOT for each in (first, other)]
    tables = _differ(sorted({*asked[0]["files"], *asked[1]["files"]}), *folders)
    found = [f"the table {name}" for name in tables]
    if asked[0]["text"] != asked[1]["text"]:
        try:
            old, new = (load_scenario(x / y["name"]) for x, y in zip(folders, asked, strict=True))
            found += [each.noun for each in changes(old, new, ignoring=r".*\.file")]
        except InputError:
            found.append("its description, which can no longer be read")
    return found


def _saved_folders() -> list[Path]:
    root = workspace().folder
    reports = (file for depth in ("*", "*/*") for file in root.glob(f"{depth}/{REPORT}"))
    return [
        file.parent
        for file in reports
        if is_within(file, root) and not (file.parent / RECORD).exists()
        if not any(part.startswith(".") for part in file.relative_to(root).parts)
        if file.parent != root / ANSWERS
    ]


def _saved_folder(name: str) -> Path:
    root = workspace().folder
    for folder in _saved_folders():
        if folder.relative_to(root).as_posix() == name:
            return folder
    raise FileNotFoundError(name)


def _saved(folder: Path) -> Saved:
    with (report := folder / REPORT).open(encoding="utf-8", errors="replace") as file:
        headline = _HEADLINE.search(file.read(_OPENING))
    return Saved(
        folder.relative_to(workspace().folder).as_posix(),
        datetime.fromtimestamp(report.stat().st_mtime).isoformat(),
        html.unescape(headline[1]) if headline else "",
    )
