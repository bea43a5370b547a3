"""The list of answers."""

from flask import Blueprint, render_template
from flask.typing import ResponseReturnValue

blueprint = Blueprint("answers", __name__)


@blueprint.get("/answers")
def index() -> ResponseReturnValue:
    return render_template("base.html")


@blueprint.get("/answers/<job_id>")
def show(job_id: str) -> ResponseReturnValue:
    return render_template("base.html")
