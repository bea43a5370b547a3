"""The home page: the departments in the folder, uploads, and the examples."""

import json
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from datetime import datetime
from functools import lru_cache
from pathlib import Path

import yaml
from flask import Blueprint, redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from scenarios.examples import example_data, example_text, list_examples
from scenarios.format.calibration import CalibrationSection, build_calibration, section_digests
from scenarios.reading.quantities import quoted
from scenarios.reading.text import decoded
from scenarios.reading.validation import validate
from scenarios.reading.yaml_text import parse_yaml
from scheduling.errors import InputError, listed
from washplan._app.describe.draft import parsed, tables_named
from washplan._app.pages import workspace
from washplan._app.start.choices import Choices
from washplan._app.start.tasks import file_name, fit_department, read_upload, renamed
from washplan._app.wording import moment
from washplan._app.workspace import LARGEST_DEPARTMENT_MB, SCENARIO_SUFFIXES, TABLE_SUFFIXES

blueprint = Blueprint("start", __name__)

_HOSPITALS = {
    "busy-sink": "A small department with one busy sink",
    "hospital": "Four washers",
    "full-department": "A department with shifts and costs",
    "sterile-loop": "From the theatres and back",
    "large-site": "A large site",
    "washer-down": "A washer out of service",
    "rounds-20": "Collection every 20 minutes",
    "rounds-40": "Collection every 40 minutes",
    "notice": "Advance notice of sets",
    "scanned": "A department and its export",
}
_PAPERS = {
    "ozturk-2017": "Ozturk, Begen and Zaric (2017)",
    "ozturk-2012": "Ozturk and others (2012)",
    "dupont-2002": "Dupont and Dhaenens-Flipo (2002)",
    "alfieri-2021": "Alfieri and others (2021)",
    "four-papers": "The four papers side by side",
}
_WITH_EXPORT = "scanned"


@blueprint.get("/")
def index() -> ResponseReturnValue:
    return _home()


def _home(upload_error: str = "", failed_copy: str = "", refusal: InputError | None = None) -> str:
    files = workspace()
    fits = [job for job in files.jobs.all() if job.kind == fit_department.__name__]
    departments = []
    for name in files.scenarios():
        with suppress(FileNotFoundError):  # it was removed meanwhile
            departments.append((name, _changed(name), *_standing_of(name)))
    lines = list_examples()
    lines[_WITH_EXPORT] = "A small department, with four weeks of made-up scans to try the import."
    hospitals = {name: _HOSPITALS.get(name, name) for name in (*_HOSPITALS, *lines)}
    return render_template(
        "start/index.html",
        departments=departments,
        checks={job.outcome.get("department"): job.id for job in reversed(fits)},
        under_way=[job for job in fits if job.is_active],
        tables=[(name, _changed(name)) for name in files.tables()],
        hospitals=[(x, title, lines[x]) for x, title in hospitals.items() if x not in _PAPERS],
        papers=[(name, title, lines[name]) for name, title in _PAPERS.items()],
        with_export=_WITH_EXPORT,
        accepted=",".join(TABLE_SUFFIXES + SCENARIO_SUFFIXES),
        upload_error=upload_error,
        failed_copy=failed_copy,
        refusal=refusal,
        removed={name: name.lower().endswith(SCENARIO_SUFFIXES) for name in files.removed()},
    )


def _changed(name: str) -> str:
    return moment(datetime.fromtimestamp(workspace().path(name).stat().st_mtime).isoformat())


def _standing_of(name: str) -> tuple[str, str]:
    """Whether a department matched its log, in a few words, and the style of that tag."""
    try:
        content = workspace().read(name)[0]
        return _standing(content) if b"calibration" in content else _UNCHECKED
    except InputError:
        return "Has a fault", "alarm"


_UNCHECKED = "Not checked against an export", ""


@lru_cache(maxsize=64)
def _standing(content: bytes) -> tuple[str, str]:
    documents = parse_yaml(decoded(content, ["cp1252"])[0], str)
    keys = documents[0].plain() if documents else None
    if not (isinstance(keys, dict) and keys.get("calibration")):
        return _UNCHECKED
    written = validate(keys["calibration"], CalibrationSection)
    check = build_calibration(written, section_digests(keys))
    if check is None or check.agreed is None:
        return "Could not be checked", ""
    if not check.agreed:
        return "Did not match its export", "alarm"
    return ("Matched, but edited since", "") if check.edited else ("Matched its export", "good")


@blueprint.post("/upload")
def upload() -> ResponseReturnValue:
    """Keep the files. A scenario is opened, and an export is previewed."""
    sent = [each for each in request.files.getlist("files") if each.filename]
    if not sent:
        return _home("Choose a file first.")
    scenarios = [each for each in sent if str(each.filename).lower().endswith(SCENARIO_SUFFIXES)]
    try:
        tables = {
            str(each.filename): workspace().upload(str(each.filename), each.stream)
            for each in sent
            if each not in scenarios
        }
        added = [_add_scenario(str(each.filename), each.read(), tables) for each in scenarios]
    except InputError as error:
        return _home(str(error))
    if not added:
        return _preview(*dict.fromkeys(tables.values()))
    is_one = len(added) == 1
    return redirect(url_for("describe.index", department=added[0]) if is_one else "/", 303)


@blueprint.post("/tables/<name>/import")
def use_table(name: str) -> ResponseReturnValue:
    """Preview an export that is in the folder."""
    return _preview(workspace().path(name).name)


@blueprint.post("/departments/<department>/floor/import")
def use_history(department: str) -> ResponseReturnValue:
    """Keep a floor screen's history among the folder's tables, and preview it as any export."""
    return _start_preview(f"the floor's history of {Path(department).stem}", floor=department)


def _preview(*names: str) -> ResponseReturnValue:
    return _start_preview(" and ".join(names), choices=asdict(Choices(names[0])), uploaded=names)


def _start_preview(subject: str, **source: object) -> ResponseReturnValue:
    """Start `read_upload` on a source, and go to its page."""
    arguments = {"choices": asdict(Choices("")), **source}
    job = workspace().jobs.start(read_upload, f"Preview of {subject}", arguments)
    return redirect(url_for("start.confirm", job_id=job.id), 303)


@blueprint.post("/examples/<name>")
def use_example(name: str) -> ResponseReturnValue:
    """Copy an example into the folder, or only its export."""
    text, files = example_text(name), workspace()
    is_import = "export" in request.form and name == _WITH_EXPORT
    needed = example_data(name) if is_import or name != _WITH_EXPORT else []
    tables = {each.name: files.add(each.name, each.read_bytes()) for each in needed}
    if is_import:
        return _preview(*tables.values())
    department = _add_scenario(f"{name}.yaml", text.encode(), tables)
    return redirect(url_for("describe.index", department=department), 303)


@blueprint.post("/departments/<department>/copy")
def copy(department: str) -> ResponseReturnValue:
    """Keep a department under a second name too."""
    if not (name := request.form.get("name", "").strip()):
        return _home(failed_copy=department)
    workspace().add(file_name(name), renamed(workspace().read(department)[0], name))
    return redirect(url_for("start.index"), 303)


@blueprint.post("/files/<name>/remove")
def remove(name: str) -> ResponseReturnValue:
    """Put a department aside, or a table that nothing reads."""
    files = workspace()
    try:
        if users := [quoted(Path(x).stem) for x in files.scenarios() if name in _tables_of(x)]:
            cause = f"It is read by the department {listed(users)}"
            raise InputError(cause, "Remove that first, or choose another table for it", name)
        spelt = json.dumps(name)
        if any(x.is_active and spelt in json.dumps(x.arguments) for x in files.jobs.all()):
            raise InputError("washplan is working with it", "Wait, or cancel that work", name)
        return redirect(url_for("start.index", removed=files.remove(name)), 303)
    except InputError as error:
        return _home(refusal=error)


@blueprint.post("/removed/<name>/restore")
def restore(name: str) -> ResponseReturnValue:
    """Bring back a table, or a department with any removed tables that it reads."""
    files = workspace()
    try:
        name = files.restore(name)
        if name in files.scenarios():
            for table in (_tables_of(name) & set(files.removed())) - set(files.tables()):
                files.restore(table)
    except InputError as error:
        return _home(refusal=error)
    return redirect(url_for("start.index"), 303)


def _tables_of(department: str) -> set[str]:
    """The names of the tables that a department reads, as far as its file can be read."""
    with suppress(InputError, FileNotFoundError):
        content = workspace().read(department)[0]
        return {Path(x).name for x in tables_named(parsed(content) if b"file" in content else None)}
    return set()


def _add_scenario(name: str, content: bytes, tables: Mapping[str, str]) -> str:
    """Keep a scenario, unless the very same is there. `tables` has the new names of its tables."""
    if not content.strip():
        raise InputError("The file is empty", "Choose another", name)
    if len(content) > LARGEST_DEPARTMENT_MB * 10**6:
        cause = f"This is over the limit of {LARGEST_DEPARTMENT_MB} MB for a department's file"
        raise InputError(cause, "Keep long lists of sets in a table, and upload both", name)
    files, content = workspace(), _with_tables(content, tables)
    for other in files.scenarios():
        path = files.path(other)
        is_alike = path.stem.startswith(Path(name).stem) and path.stat().st_size == len(content)
        if is_alike and path.read_bytes() == content:
            return other
    return files.add(name, content)


def _with_tables(scenario: bytes, tables: Mapping[str, str]) -> bytes:
    """A scenario whose `file` keys name its tables as they were kept, which may be with a number.

    Otherwise it could read an older table that has the same name.
    """
    names = {name.casefold(): kept for name, kept in tables.items()}
    changes = []
    with suppress(yaml.YAMLError, InputError):  # the page Describe explains such a fault
        text, key = decoded(scenario, ["cp1252"])[0], None
        parse_yaml(text, str)  # so that no file beyond the limits is scanned
        for token in yaml.scan(text, yaml.BaseLoader) if names else ():
            if isinstance(token, yaml.ScalarToken):
                kept = names.get(re.split(r"[/\\]", token.value)[-1].casefold(), token.value)
                if key == "file" and kept != token.value and token.start_mark and token.end_mark:
                    changes.append((token.start_mark.index, token.end_mark.index, kept))
                key = token.value
    for start, end, kept in reversed(changes):
        text = text[:start] + json.dumps(kept, ensure_ascii=False) + text[end:]
    return text.encode() if changes else scenario
