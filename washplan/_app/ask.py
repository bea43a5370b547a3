"""The page Ask."""

from flask import Blueprint, render_template
from flask.typing import ResponseReturnValue

blueprint = Blueprint("ask", __name__)


@blueprint.get("/departments/<department>/ask")
def index(department: str) -> ResponseReturnValue:
    return render_template("base.html")
