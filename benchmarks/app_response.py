"""Time the app's answers over HTTP, idle and while a job runs, against one of its static files.

The floor screen has a year of history and 200 sets waiting at `large-site`. Its time is that of a
scan and of the new advice together, under a simple rule and under a planner.
"""

import argparse
import json
import os
import secrets
import statistics
import tempfile
import threading
import time
from collections.abc import Callable
from datetime import datetime, timedelta
from functools import partial
from importlib import import_module
from pathlib import Path
from urllib.request import ProxyHandler, Request, build_opener

from waitress import create_server

import washplan
from scenarios.examples import example_text
from washplan._app.floor import records
from washplan._app.floor.screen import Screen
from washplan._app.jobs import Work, task
from washplan._app.server import create_app
from washplan._app.workspace import Workspace

NAME = "large-site.yaml"
DEPARTMENT = f"/departments/{NAME}"
FLOOR = f"{DEPARTMENT}/floor"
PEER = "a static file"
WAITING, SETS_A_DAY, SETS_A_LOAD = 200, 100, 10


@task
def endless_comparison(work: Work) -> dict[str, object]:
    """A job that keeps every core busy until it is cancelled."""
    washplan.run(NAME, policies=["first-fit", "fifo"], replications=10_000, progress=work.progress)
    return {}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365, help="of history")
    parser.add_argument("--repeats", type=int, default=21)
    parser.add_argument("--rules", nargs="+", default=["first-fit", "rolling"])
    options = parser.parse_args()
    # The job's process imports its task from this file.
    here = Path(__file__).resolve()
    os.environ["PYTHONPATH"] = os.pathsep.join([str(here.parent), os.environ.get("PYTHONPATH", "")])
    with tempfile.TemporaryDirectory() as folder, Workspace(Path(folder)) as workspace:
        workspace.add(NAME, example_text("large-site").encode())
        print(f"{_fill(Screen(workspace, NAME), options.days):,} events", flush=True)
        call = _serve(workspace)
        idle = _measure(call, options.rules, options.repeats)
        job = workspace.jobs.start(import_module(here.stem).endless_comparison, "Busy", {}, NAME)
        while (state := workspace.jobs.get(job.id)).is_active and not state.done:
            time.sleep(0.1)
        busy = _measure(call, options.rules, options.repeats)
        if not (state := workspace.jobs.get(job.id)).is_active:
            raise SystemExit(f"The job ended too soon: {state.state} {state.error}")
        workspace.jobs.cancel(job.id)
        export = _seconds(partial(call, f"{FLOOR}/log"))
    print("| Request | Idle: median | Times the file | With a job: median | Times idle | Slowest |")
    print("|---|---|---|---|---|---|")
    for name, times in idle.items():
        quiet, loaded, peer = map(statistics.median, (times, busy[name], idle[PEER]))
        print(
            f"| {name} | {1000 * quiet:.1f} ms | {quiet / peer:.1f} | {1000 * loaded:.1f} ms "
            f"| {loaded / quiet:.1f} | {1000 * max(*times, *busy[name]):.0f} ms |"
        )
    print(f"Downloading the history, idle: {export:.2f} s")


def _fill(screen: Screen, days: int) -> int:
    """Record the history and the waiting sets, and give the number of events."""
    department, now = screen.department(), datetime.now().astimezone()
    washer = next(iter(department.washers))
    with screen.journal.transaction(writes=True) as state:

        def record(when: datetime, action: str, **values: object) -> int:
            request = records.Request(id=secrets.token_hex(8), action=action, **values)
            records.record(state, department, request, when)
            return state.revision

        revision, loads = 0, days * SETS_A_DAY // SETS_A_LOAD
        for load in range(loads):
            when = now - timedelta(days=1 + days * (1 - load / loads))
            codes = (f"tray {(load * SETS_A_LOAD + each) % 3000}" for each in range(SETS_A_LOAD))
            sets = [record(when, "add", code=code, size="1") for code in codes]
            revision = record(when, "start", machine=washer, revision=revision, sets=sets)
            when += timedelta(minutes=50)
            revision = record(when, "finish", machine=washer, revision=revision)
        for each in range(WAITING):
            when = now - timedelta(minutes=WAITING - each)
            program = "standard" if each % 15 else "eye"
            record(when, "add", code=f"tray {each}", size=str((1 + each % 5) / 2), program=program)
        return state.revision


def _serve(workspace: Workspace) -> Callable[..., str]:
    """Start the server, and give a function that gets a path, or posts an event to it."""
    token, opener = secrets.token_urlsafe(24), build_opener(ProxyHandler({}))
    server = create_server(create_app(workspace, token), host="127.0.0.1", port=0, threads=8)
    threading.Thread(target=server.run, daemon=True).start()

    def call(path: str, **event: object) -> str:
        body = json.dumps({"id": secrets.token_hex(8), **event}).encode() if event else None
        address = f"http://127.0.0.1:{server.effective_port}{path}?token={token}"
        with opener.open(Request(address, body)) as response:
            text = response.read().decode()
        if event and not json.loads(text)["recorded"]:
            raise SystemExit(text)
        return text

    return call


def _measure(call: Callable[..., str], rules: list[str], repeats: int) -> dict[str, list[float]]:
    pages = {
        PEER: "/static/app.css",
        "Start": "/",
        "Describe": DEPARTMENT,
        "Ask": f"{DEPARTMENT}/ask",
        "Answers": "/answers",
        "Floor screen": FLOOR,
    }
    times = {}
    for name, path in pages.items():
        call(path)  # the first visit imports and compiles what the page needs
        times[name] = [_seconds(partial(call, path)) for _ in range(repeats)]
    stand_ins = []

    def scan() -> None:
        call(f"{FLOOR}/events", action="add", code=secrets.token_hex(4))
        stand_ins.append("Meanwhile" in call(f"{FLOOR}/board"))

    for rule in rules:
        call(f"{FLOOR}/events", action="rule", rule=rule)
        while "is being prepared" in call(f"{FLOOR}/board"):
            time.sleep(1)
        stand_ins.clear()
        times[f"Scan and advice, {rule}"] = [_seconds(scan) for _ in range(repeats)]
        if any(stand_ins):
            print(f"A simple rule stood in for {rule} in {sum(stand_ins)} of {repeats} scans.")
    call(f"{FLOOR}/events", action="rule", rule=rules[0])
    return times


def _seconds(request: Callable[[], object]) -> float:
    began = time.perf_counter()
    request()
    return time.perf_counter() - began


if __name__ == "__main__":
    main()
