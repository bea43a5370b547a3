"""The two jobs of an import: reading an export for its preview, and fitting a department to it."""

import json
import os
import re
import time
from collections.abc import Mapping, Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from scheduling.errors import InputError, worded
from washplan._app.jobs import Work, error_record, task
from washplan._app.start.choices import Choices, ImportWording, number
from washplan._app.workspace import Workspace

PAGE = "model.html"
_SIZES = "sizes.json"
_LARGEST_SIZES = 2 * 10**6  # bytes of a file that is tried as a table of sizes without being asked
_MOST_TRIED = 20
_NAME = re.compile(r"^name:[^\r\n]*(?=\r?\n(?![ \t])|\Z)", re.MULTILINE)


@task
def read_upload(
    work: Work, choices: Mapping[str, Any], uploaded: Sequence[str] = (), floor: str = ""
) -> dict[str, Any]:
    """Preview an export. Of several `uploaded` files, it finds which is the export.

    With `floor`, the export is the history of that department's floor screen, which is kept first.
    """
    from scenarios.logs.period import read_date_range
    from scenarios.logs.preview import has_times, lookup_in, preview_log

    work.say("Reading the export")
    files, chosen = Workspace(work.folder), Choices(**choices)
    if floor:
        from washplan._app.floor.screen import Moment, Screen

        name, pieces = Screen(files, floor).log(Moment(time.time()))
        uploaded = [files.add(name, b"".join(pieces))]
    with worded(ImportWording()):
        if uploaded:
            logs = [name for name in uploaded if has_times(files.path(name))]
            file = max(logs or uploaded, key=lambda name: files.path(name).stat().st_size)
            chosen = replace(chosen, file=file)
            if others := [name for name in uploaded if name != file and name not in logs]:
                chosen = replace(chosen, sizes="table", fields={"lookup": others[0]})
        path = _path(files, chosen.file)
        options = chosen.options()
        dates = read_date_range(options.pop("since", None), options.pop("until", None))
        preview = preview_log(path, options | _sizes(work, files, chosen), dates)
        if not chosen.sizes and (table := _sizes_at_hand(files, chosen.file, preview.headings)):
            chosen = replace(chosen, sizes="table", fields={**chosen.fields, "lookup": table})
            preview = preview_log(path, options | _sizes(work, files, chosen), dates)
        is_sizes = bool(preview.problems and not has_times(path) and lookup_in(path))
    problems = [_problem(each, work, chosen) for each in preview.problems]
    return {
        "page": f"/import/{work.out.name}",
        "headline": f"A preview of {chosen.file}.",
        "choices": asdict(replace(chosen, sizes=chosen.sizes or "one")),
        "seen": {**vars(preview), "problems": problems},
        "is_sizes": is_sizes,
        "left_over": [x for x in uploaded if x not in (chosen.file, chosen.fields.get("lookup"))],
    }


@task
def fit_department(work: Work, choices: Mapping[str, Any], preview: str) -> dict[str, Any]:
    """Fit a department, and add it to the folder. `preview` is the job that showed the form."""
    import washplan
    from analysis.report.kit.lay_words import without_instructions

    work.say("Building the model, and checking it against the export")
    files, chosen = Workspace(work.folder), Choices(**choices)
    name = chosen.fields["name"]
    with worded(ImportWording()):
        options = chosen.options() | _sizes(work, files, chosen)
        out = Path(os.path.relpath(work.out / PAGE)).with_suffix(".yaml")  # the page goes beside it
        log = _path(files, chosen.file)
        fit = washplan.fit(log, out=out, force=True, progress=work.progress, **options)
    headline, *paragraphs = fit.verdict.split("\n\n")
    return {
        "page": f"/model/{work.out.name}",
        "department": files.add(file_name(name), renamed(fit.text.encode(), name)),
        "headline": headline,
        "paragraphs": list(map(without_instructions, paragraphs)),
        "agreed": fit.calibration["agreed"],
        "held_back": fit.calibration["held_back"],
        "has_scans": fit.flaws is not None,
        "extent": fit.extent,
        "figures": fit.comparison.to_numpy().tolist(),
        "assumed": [without_instructions(x) for x in fit.assumptions if x not in fit.reading],
        "read_as": list(fit.reading),
        "warnings": list(fit.warnings),
    }


def file_name(name: str) -> str:
    """The file for a department's name, in which a slash is not a folder."""
    return re.sub(r"[/\\]", "-", name) + ".yaml"


def renamed(scenario: bytes, name: str) -> bytes:
    """A scenario with another `name`, if it states one on a line of its own."""
    line = f"name: {json.dumps(''.join(filter(str.isprintable, name)), ensure_ascii=False)}"
    text = scenario.decode(errors="surrogateescape")
    return _NAME.sub(lambda _: line, text, count=1).encode(errors="surrogateescape")


def _path(files: Workspace, name: str) -> Path:
    """A file's path from the current folder, so that no message or page shows more of it."""
    try:
        return Path(os.path.relpath(files.path(name)))
    except FileNotFoundError:
        raise InputError("The file is not in the folder", "Upload it again", name) from None


def _sizes(work: Work, files: Workspace, chosen: Choices) -> dict[str, Any]:
    """The keywords of `fit` for the table of sizes. One that was typed goes in the job's folder."""
    from scenarios.logs.preview import plain_sizes

    options = {"lookup_by": chosen.fields.get("lookup_by") or None}
    if chosen.sizes == "table" and (name := chosen.fields.get("lookup")):
        if not (rows := plain_sizes(_path(files, name))):
            return {"lookup": _path(files, name), **options}
    else:
        other, typed = chosen.fields.get("size", ""), chosen.typed.items()
        sizes = {name: number(text or other) for name, text in typed if chosen.sizes == "typed"}
        if not (rows := [{"type": name, "size": size} for name, size in sizes.items() if size]):
            return {}
    (work.out / _SIZES).write_text(json.dumps(rows), encoding="utf-8")
    return {"lookup": Path(os.path.relpath(work.out / _SIZES)), **options}


def _problem(error: InputError, work: Work, chosen: Choices) -> dict[str, str]:
    """An error that names the table of sizes as the user knows it."""
    name = chosen.fields.get("lookup", "") if chosen.sizes == "table" else "the typed sizes"
    own = os.path.relpath(work.out / _SIZES)
    return {part: text.replace(own, name) for part, text in error_record(error).items()}


def _sizes_at_hand(files: Workspace, export: str, headings: Sequence[str]) -> str:
    """The latest table in the folder that gives sizes by one of the export's columns, if any."""
    from scenarios.logs.preview import has_times, lookup_in
    from scenarios.reading.quantities import folded

    for name in files.tables()[:_MOST_TRIED]:
        path = files.path(name)
        if name != export and path.stat().st_size <= _LARGEST_SIZES and not has_times(path):
            table = lookup_in(path)
            if table and "size" in table.roles and folded(table.by) in map(folded, headings):
                return name
    return ""
