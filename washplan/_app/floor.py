"""The floor screen."""

from flask import Blueprint, render_template
from flask.typing import ResponseReturnValue

blueprint = Blueprint("floor", __name__)


@blueprint.get("/departments/<department>/floor")
def index(department: str) -> ResponseReturnValue:
    return render_template("base.html")
