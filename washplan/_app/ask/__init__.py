"""The page Ask: four questions about a department, each a form that starts a job."""

import io
from contextlib import suppress

from flask import Blueprint, redirect, render_template, request, send_file, url_for
from flask.typing import ResponseReturnValue

from scheduling.errors import InputError, worded
from washplan._app.ask import day
from washplan._app.ask.department import Department
from washplan._app.ask.form import DAYS, Question
from washplan._app.ask.studies import BestRule, WhatIf, WhatWeNeed
from washplan._app.ask.tasks import LABELS, AskWording
from washplan._app.pages import workspace
from washplan._app.wording import MEASURES, error_without_folder, sentence

blueprint = Blueprint("ask", __name__)

QUESTIONS: dict[str, type[Question]] = {
    each.name: each for each in (WhatWeNeed, BestRule, WhatIf, day.Tomorrow)
}
_MOST_RECENT = 5


@blueprint.get("/departments/<department>/ask")
def index(department: str) -> ResponseReturnValue:
    """The four questions, and the latest answers about this department."""
    jobs = (each for each in workspace().jobs.all() if each.scenario == department)
    recent = [each for each in jobs if "asked" in each.arguments][:_MOST_RECENT]
    return render_template("ask/index.html", questions=QUESTIONS.values(), recent=recent)


@blueprint.route("/departments/<department>/ask/<name>", methods=["GET", "POST"])
def question(department: str, name: str) -> ResponseReturnValue:
    """A question's form. With `again`, it is filled in as it was for that job."""
    if name not in QUESTIONS:
        raise FileNotFoundError(name)
    try:
        asked = QUESTIONS[name](Department(workspace().path(department)))
    except InputError as error:
        return render_template(
            "ask/faulty.html", error=error_without_folder(error, workspace().folder)
        )
    if request.method == "GET":
        return _form(asked, _recall(asked, department))
    asked.values = {field: request.form.get(field, "").strip() for field in asked.values}
    _keep_uploads(asked)
    try:
        with worded(AskWording()):
            arguments = asked.read()
            if not asked.errors:
                asked.department.checked(asked.overrides)
    except InputError as error:
        return _form(asked, error_without_folder(error, workspace().folder))
    if asked.errors:
        return _form(asked, None)
    source = asked.department
    arguments["asked"] = {
        "question": name,
        "name": department,
        "text": source.text,
        "files": source.files,
        "form": asked.values,
        "words": asked.words,
    }
    job = workspace().jobs.start(type(asked).task, asked.title, arguments, department)
    return redirect(url_for("answers.show", job_id=job.id), 303)


@blueprint.get("/departments/<department>/ask/day/<any(schedule, queue):table>.csv")
def template(department: str, table: str) -> ResponseReturnValue:
    """A table for the day's question, to fill in."""
    name, content = day.template(Department(workspace().path(department)), table)
    return send_file(io.BytesIO(content), "text/csv", as_attachment=True, download_name=str(name))


def _recall(asked: Question, department: str) -> InputError | None:
    """Fill in an earlier question, or else the latest prices. Gives that question's error."""
    with suppress(FileNotFoundError):
        job = workspace().jobs.get(request.args.get("again", ""))
        if (earlier := job.arguments.get("asked", {})).get("question") == asked.name:
            asked.recall(earlier["form"])
            return InputError(**job.error) if job.error else None
    if isinstance(asked, WhatWeNeed):
        for job in workspace().jobs.all():
            if (job.scenario, job.kind) == (department, WhatWeNeed.task.__name__):
                asked.recall_prices(job.arguments["asked"]["form"])
                break
    return None


def _keep_uploads(asked: Question) -> None:
    """Keep each uploaded table, and choose it in its field, so that a refused form loses none."""
    for field in day.TABLES:
        if field in asked.values and (file := request.files.get(f"{field}-file")) and file.filename:
            try:
                asked.values[field] = workspace().upload(file.filename, file.stream)
            except InputError as error:
                asked.refuse(field, str(error))


def _form(asked: Question, error: InputError | None) -> ResponseReturnValue:
    """The form, with an error of the library at its field, or else at the top."""
    if error and (field := asked.blame(error)):
        place = "" if error.place in LABELS.values() else error.place
        text = str(InputError(error.cause, error.remedy, place))
        asked.refuse(field, text if place else sentence(text))
        error = None
    return render_template(
        f"ask/{asked.name}.html",
        q=asked,
        error=error,
        measures=MEASURES,
        days=DAYS,
        labels=LABELS,
        columns=day.COLUMNS,
        dates=day.DATES,
        tables=workspace().tables(),
    )
