"""The page Describe."""

from flask import Blueprint, render_template
from flask.typing import ResponseReturnValue

blueprint = Blueprint("describe", __name__)


@blueprint.get("/departments/<department>")
def index(department: str) -> ResponseReturnValue:
    return render_template("base.html")
