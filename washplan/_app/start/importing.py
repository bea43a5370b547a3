"""The pages of an import: the preview with its form, and then the fitted model."""

from collections.abc import Mapping
from dataclasses import asdict, replace
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any
from zoneinfo import available_timezones

from flask import redirect, render_template, request, url_for
from flask.typing import ResponseReturnValue

from scheduling.errors import InputError
from washplan._app.jobs import Job
from washplan._app.pages import workspace
from washplan._app.start import choices as form
from washplan._app.start.choices import Choices
from washplan._app.start.home import blueprint
from washplan._app.start.tasks import PAGE, fit_department, read_upload

_PREVIEW, _FIT = read_upload.__name__, fit_department.__name__


def _job(job_id: str, *kinds: str) -> Job:
    job = workspace().jobs.get(job_id)
    if job.kind not in kinds:
        raise FileNotFoundError(job_id)
    return job


def _preview_of(job: Job) -> Job | None:
    """The finished preview on which a job's form rests, unless that has been deleted."""
    try:
        preview = _job(job.arguments["preview"], _PREVIEW) if job.kind == _FIT else job
    except FileNotFoundError:
        return None
    return preview if preview.state == "done" else None


@blueprint.get("/import/<job_id>")
def confirm(job_id: str) -> ResponseReturnValue:
    """The form of a preview, or the form as it was sent for a fit."""
    job = _job(job_id, _PREVIEW, _FIT)
    if (preview := _preview_of(job)) is None:
        return render_template("start/waiting.html", job=job, step=2, is_gone=job.kind == _FIT)
    if job.kind == _FIT:
        return _form(preview, Choices(**job.arguments["choices"]), [job.error] * bool(job.error))
    return _form(preview, Choices(**job.outcome["choices"]), job.outcome["seen"]["problems"])


@blueprint.post("/import/<job_id>")
def submit(job_id: str) -> ResponseReturnValue:
    """Read the file again with the form's choices, or build the model."""
    job = _job(job_id, _PREVIEW, _FIT)
    if (preview := _preview_of(job)) is None:
        return _read_again(Choices(**job.arguments["choices"]))
    before, seen = Choices(**preview.outcome["choices"]), preview.outcome["seen"]
    chosen, errors = form.read_form(request.form, before, seen), {}
    is_final = "build" in request.form and not form.needs_reading(chosen, before, seen)
    if (table := request.files.get("table")) and table.filename:
        try:
            name = workspace().upload(table.filename, table.stream)
            chosen = replace(chosen, sizes="table", fields=chosen.fields | {"lookup": name})
        except InputError as error:
            errors["table"] = str(error)
        is_final = False
    if errors := errors | form.faults(chosen, seen, is_final):
        return _form(preview, chosen, [], errors)
    if chosen.sizes == "typed":
        by = form.type_column(chosen, seen)
        is_same = by == form.type_column(before, seen)
        chosen = replace(chosen, typed=chosen.typed if is_same else {})
        chosen.fields["lookup_by"] = by
    if not is_final:
        return _read_again(chosen)
    arguments = {"choices": asdict(chosen), "preview": preview.id}
    fit = workspace().jobs.start(fit_department, f"A model of {chosen.file}", arguments)
    return redirect(url_for("start.model", job_id=fit.id), 303)


def _read_again(chosen: Choices) -> ResponseReturnValue:
    title = f"Preview of {chosen.file}"
    job = workspace().jobs.start(read_upload, title, {"choices": asdict(chosen)})
    return redirect(url_for("start.confirm", job_id=job.id), 303)


def _form(
    preview: Job,
    chosen: Choices,
    problems: list[Mapping[str, str]],
    errors: Mapping[str, str] | None = None,
) -> str:
    """The form. A problem that is about one of its fields is shown there."""
    before, seen = Choices(**preview.outcome["choices"]), preview.outcome["seen"]
    errors, general = dict(errors or {}), []
    kind = form.kind_of(chosen, seen)
    time = next(iter(form.ROLES[kind]))
    for each in problems:
        key, text = each["key"], str(InputError(each["cause"], each["remedy"], each["place"]))
        if seen["row_count"] and not (key or form.columns_of(chosen, seen, kind)[time]):
            errors[f"{kind}.{time}"] = "washplan cannot tell which column this is. Please choose."
        elif key == "dates":
            errors[key] = f"{each['cause']}. Say which comes first."
        elif key == "scans" and seen["labels"] and not chosen.scans:
            errors[key] = "washplan cannot tell what these labels mean. Please say so for each."
        elif key == "lookup" and chosen.sizes != "table":
            errors["lookup_by"] = text
        elif key in form.LABELS and (key != "sheet" or seen["sheets"]):
            errors[key] = text.removeprefix(f"{form.LABELS[key]}: ")
        else:
            general.append(each)
    name = Path(workspace().free_name("Our department.yaml")).stem
    fields: dict[str, Any] = dict.fromkeys(form.LABELS, "") | {"name": name} | chosen.fields
    return render_template(
        "start/confirm.html",
        preview=preview,
        seen=seen,
        chosen=chosen,
        fields=fields,
        errors=errors,
        problems=general,
        labels=form.LABELS,
        roles=form.ROLES,
        kind=kind,
        columns={each: form.columns_of(chosen, seen, each) for each in form.ROLES},
        scan_labels=form.labels_of(seen),
        steps=form.steps_offered(seen),
        filters=form.filters_of(seen),
        types=form.types_of(before, seen),
        period=[f"{x.day} {x:%b %Y}" for x in map(date.fromisoformat, seen["period"])],
        tables=[x for x in workspace().tables() if x != chosen.file or seen["sheets"]],
        zones=_zones(),
    )


@cache
def _zones() -> list[str]:
    return sorted(zone for zone in available_timezones() if "/" in zone and "Etc/" not in zone)


@blueprint.get("/model/<job_id>")
def model(job_id: str) -> ResponseReturnValue:
    """A fit's progress, and then whether its model matches reality."""
    job = _job(job_id, _FIT)
    if job.state == "failed" and job.error.get("key") in form.LABELS:
        return redirect(url_for("start.confirm", job_id=job.id))
    if job.state != "done":
        return render_template("start/waiting.html", job=job, step=3, is_gone=False)
    name = job.outcome["department"]
    department = name if name in workspace().scenarios() else ""
    return render_template(
        "start/model.html", job=job, fit=job.outcome, page=PAGE, department=department
    )
