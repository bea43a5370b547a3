"""The floor screen, for a tablet beside the washers: its addresses.

`records` has what the staff record, and `journal` keeps that in SQLite. `screen` turns it into
advice and words, by the rules that `department` offers, and `planner` runs those that search.
They are imported at first use, since the simulation takes a second to load.
"""

import threading
import time
from collections.abc import Callable
from typing import TYPE_CHECKING
from urllib.parse import quote

from flask import Blueprint, Response, current_app, render_template, request
from flask.typing import ResponseReturnValue
from pydantic import ValidationError

from scheduling.errors import InputError
from washplan._app.floor.journal import UnavailableError
from washplan._app.pages import RECEIVED, problem, workspace
from washplan._app.wording import RULES

if TYPE_CHECKING:
    from washplan._app.floor.screen import Moment, Screen

# Keys of the app's configuration: a function like `time.time`, and a `tzinfo`.
CLOCK, ZONE = "FLOOR_CLOCK", "FLOOR_ZONE"

blueprint = Blueprint("floor", __name__, url_prefix="/departments/<department>/floor")
_opening = threading.Lock()


@blueprint.get("")
def index(department: str) -> ResponseReturnValue:
    """The screen. Its script keeps the board up to date."""
    try:
        return render_template("floor/index.html", board=_screen(department).board(_now()))
    except UnavailableError as error:
        return render_template("floor/unavailable.html", error=error)


@blueprint.get("/board")
def board(department: str) -> ResponseReturnValue:
    """The parts of the screen that change."""
    return render_template("floor/board.html", board=_screen(department).board(_now()))


@blueprint.get("/form")
def form(department: str) -> ResponseReturnValue:
    """The form for a waiting `set`, for the load of a free `machine`, or else for the settings."""
    from simulation.policies.registry import POLICIES
    from washplan._app.floor.department import spelled_size
    from washplan._app.floor.records import details

    floor, model = _screen(department).floor()
    item = next((x for x in floor.waiting if str(x.id) == request.args.get("set")), None)
    return render_template(
        "floor/form.html",
        floor=floor,
        model=model,
        item=item,
        washer=model.washers.get(request.args.get("machine", "")),
        summaries={name: RULES.get(name, each.summary) for name, each in POLICIES.items()},
        details=details,
        spelled_size=spelled_size,
    )


@blueprint.post("/events")
def act(department: str) -> ResponseReturnValue:
    """Record a scan or a tap. A refusal is an ordinary answer, and so has the status 200."""
    from washplan._app.floor.records import AlreadyWaitingError, Request

    scanned = _now(lambda: request.environ[RECEIVED])
    try:
        asked = Request.model_validate_json(request.get_data())
        return {"recorded": True, "message": _screen(department).record(asked, scanned)}
    except UnavailableError:
        raise
    except AlreadyWaitingError as error:
        return {"recorded": False, "harmless": True, "message": str(error)}
    except InputError as error:
        return {"recorded": False, "message": str(error), "clock": f"{scanned.local():%H:%M}"}
    except ValidationError:
        return {"recorded": False, "message": "That was not understood. Reload the page."}


@blueprint.get("/log")
def log(department: str) -> ResponseReturnValue:
    """The history, as a download that begins at once and is written as it goes."""
    name, pieces = _screen(department).log(_now())
    disposition = f"attachment; filename*=UTF-8''{quote(name)}"
    return Response(pieces, mimetype="text/csv", headers={"Content-Disposition": disposition})


@blueprint.errorhandler(UnavailableError)
def _unavailable(error: UnavailableError) -> ResponseReturnValue:
    """The tablet keeps its requests, and tries again."""
    return problem(error, 503)


def _now(clock: Callable[[], float] = time.time) -> "Moment":
    from washplan._app.floor.screen import Moment

    return Moment(current_app.config.get(CLOCK, clock)(), current_app.config.get(ZONE))


def _screen(department: str) -> "Screen":
    from washplan._app.floor.screen import Screen

    with _opening:
        screens: dict[str, Screen] = current_app.extensions.setdefault("floor", {})
        if department not in screens:
            screens[department] = Screen(workspace(), department)
            workspace().at_close.callback(screens[department].close)
        return screens[department]
