"""The floor screen: what it records, what it advises, and what it exports."""

import csv
import html
import io
import json
import re
import sqlite3
import subprocess
import sys
from contextlib import closing
from dataclasses import asdict
from datetime import datetime
from itertools import count
from zoneinfo import ZoneInfo

import psutil
import pytest

import washplan
from scenarios.examples import FOLDER
from scenarios.loading import load_scenario
from scenarios.logs.reading import read_log
from simulation.engine import simulate
from simulation.policies.registry import make_policy
from simulation.workload import draw_workload
from tests.app.running import TOKEN, wait_until
from washplan._app.floor import CLOCK, ZONE, planner, screen
from washplan._app.floor.records import Request
from washplan._app.jobs import Work
from washplan._app.server import create_app
from washplan._app.start.choices import Choices
from washplan._app.start.tasks import read_upload

PARIS = ZoneInfo("Europe/Paris")
WARD = """\
run_length: 1 d
programs:
  standard: {duration: 60}
  eye: {duration: 45, family: eye}
washers:
  - {id: W, count: 2, capacity: 6}
arrivals:
  - {rate: 4, size: {choice: {1: 20, 2: 60, 3: 20}}, program: {choice: {standard: 9, eye: 1}}}
policies: [first-fit, full-load, fifo, edd, soak, {name: min-batch, sets: 3, patience: 90}, rolling]
"""
IDS = count(10**8)


class Tablet:
    """Scans and taps as the page's script does, at a time that the test sets."""

    def __init__(self, workspace, text=WARD, name="ward.yaml"):
        self.workspace, self.name, self.file = workspace, name, workspace.folder / name
        self.address = f"/departments/{name}/floor"
        if text:
            self.file.write_text(text)
        self.app = create_app(workspace, TOKEN)
        self.app.testing = True
        self.app.config.update({CLOCK: lambda: self.now, ZONE: PARIS})
        self.client = self.app.test_client()
        self.set_clock("2026-03-02 09:00")  # a Monday
        self.client.get(f"{self.address}?token={TOKEN}")

    def set_clock(self, text):
        self.now = datetime.fromisoformat(text).replace(tzinfo=PARIS).timestamp()

    @property
    def screen(self):
        return self.app.extensions["floor"][self.name]

    def board(self):
        return self.screen.board(screen.Moment(self.now, PARIS))

    def card(self, name):
        return next(card for card in self.board().cards if card.name == name)

    def waiting(self):
        return {each.code: each for each in self.screen.floor()[0].waiting}

    def loads(self):
        return {x.name: [s.code for s in x.sets] for x in self.board().cards if x.state == "load"}

    def page(self, path="/board"):
        return self.client.get(self.address + path).text

    def send(self, action, **values):
        body = {"id": str(next(IDS)), "action": action, **values}
        return self.client.post(f"{self.address}/events", json=body).json

    def do(self, action, **values):
        answer = self.send(action, **values)
        assert answer["recorded"], answer
        return answer["message"]

    def refusal(self, action, **values):
        before = self.screen.floor()[0].revision
        answer = self.send(action, **values)
        assert not answer["recorded"] and self.screen.floor()[0].revision == before
        return answer["message"]

    def scan(self, *codes, **values):
        return [self.do("add", code=code, **values) for code in codes][-1]

    def at(self, machine, *codes):
        floor = self.screen.floor()[0]
        sets = [each.id for each in floor.waiting if each.code in codes]
        return {"machine": machine, "revision": floor.machines[machine].revision, "sets": sets}

    def of(self, code):
        return {"set": self.waiting()[code].id, "revision": self.waiting()[code].revision}

    def buttons(self, action):
        found = map(json.loads, re.findall(r"data-act='(.*?)'", self.page()))
        return [each for each in found if each["action"] == action]

    def rows(self):
        return list(csv.DictReader(io.StringIO(self.page("/log").lstrip("\ufeff"))))


@pytest.fixture
def tablet(workspace):
    return Tablet(workspace)


def test_looking_changes_nothing(tablet):
    assert "Nothing is waiting" in tablet.page("")
    assert "Nothing has been recorded" in tablet.page("/form")
    assert "No set has been recorded" in tablet.page("/log")
    assert [file.name for file in tablet.workspace.folder.iterdir()] == ["ward.yaml"]


def test_a_cycle_from_scan_to_finish(tablet):
    assert tablet.scan("A", "B") == "Added B: size 2 (a guess), standard."
    assert tablet.board().headline == "Load W1 now"
    tablet.do(**tablet.buttons("start")[0])
    assert tablet.card("W1").headline == "Running until 10:00"
    tablet.scan("C")
    tablet.now += 67 * 60
    assert tablet.card("W1").headline == "Overdue by 7 min"
    assert [(x["set"].code, x["waited"]) for x in tablet.board().queue] == [("C", "1 h 07 min")]
    assert tablet.do(**tablet.buttons("finish")[0]) == "W1 has finished, with 2 sets washed."
    assert [(x["id"], x["start"][11:], x["end"][11:], x["washer"]) for x in tablet.rows()] == [
        ("A", "09:00:00", "10:07:00", "W1"),
        ("B", "09:00:00", "10:07:00", "W1"),
        ("C", "", "", ""),
    ]


@pytest.mark.parametrize(("minutes", "doubts"), [(2, 1), (45, 0)])
def test_an_end_that_comes_far_too_soon_is_doubted(tablet, minutes, doubts):
    tablet.scan("A")
    tablet.do("start", **tablet.at("W1", "A"))
    tablet.now += 60 * minutes
    tablet.do("finish", **tablet.at("W1"))
    assert tablet.page().count("W1 was marked finished after only") == doubts
    tablet.do(**tablet.buttons("undo")[0])
    assert not tablet.board().notices


def test_a_load_names_the_longest_of_its_programs(workspace):
    tablet = Tablet(workspace, WARD.replace("45, family: eye", "75"))
    tablet.scan("A")
    assert "Program: standard" in tablet.page()
    tablet.scan("E", program="eye")
    assert tablet.loads() == {"W1": ["A", "E"]} and "Program: eye" in tablet.page()


def test_the_screen_answers_while_another_request_reads_the_department(tablet, monkeypatch):
    monkeypatch.setattr(screen, "_PATIENCE", 0.01)
    with tablet.screen._reading:
        assert "Added A" in tablet.scan("A")


def test_an_end_that_was_missed_is_not_made_up(tablet):
    tablet.scan("A")
    tablet.do("start", **tablet.at("W1", "A"))
    tablet.now += 86_400
    tablet.do(**tablet.buttons("finish")[1])
    assert [(x["start"], x["end"]) for x in tablet.rows()] == [("2026-03-02 09:00:00", "")]


def test_double_scans_and_repeated_requests_record_nothing_more(tablet):
    assert tablet.scan("a-1", id="the-same") == tablet.scan("a-1", id="the-same")
    assert "already waiting" in tablet.refusal("add", code=" A-1\x1d")
    start = tablet.buttons("start")[0]
    tablet.do(**start)
    assert "is in W1" in tablet.refusal("add", code="a-1")
    assert "has changed" in tablet.refusal(**start)
    finish = tablet.buttons("finish")[0]
    tablet.do(**finish)
    tablet.scan("b")
    tablet.do("start", **tablet.at("W1", "b"))
    assert "has changed" in tablet.refusal(**finish)  # it meant the cycle before
    assert [row["id"] for row in tablet.rows()] == ["a-1", "b"]


def test_a_scan_that_was_kept_has_its_own_time(tablet):
    tablet.scan("late", age=600)
    assert tablet.rows()[0]["arrival"] == "2026-03-02 08:50:00"


def test_a_scan_that_the_server_keeps_waiting_has_its_own_time(workspace):
    (workspace.folder / "ward.yaml").write_text(WARD)
    app, held = create_app(workspace, TOKEN), []
    app.before_request(lambda: held.append(datetime.now().timestamp()))
    body = {"id": "12345678", "action": "add", "code": "A"}
    app.test_client().post(f"/departments/ward.yaml/floor/events?token={TOKEN}", json=body)
    (item,) = app.extensions["floor"]["ward.yaml"].floor()[0].waiting
    assert item.arrival <= held[0]


def test_a_load_by_hand_is_checked(workspace):
    tablet = Tablet(
        workspace,
        WARD.replace("- {id: W,", "- {id: S, capacity: 6, programs: [standard]}\n  - {id: W,"),
    )
    tablet.scan("A", "B", "C", size="2,1")
    tablet.scan("E", program="eye")
    assert "add up to 6.3" in tablet.refusal("start", **tablet.at("W1", "A", "B", "C"))
    assert "not be washed together" in tablet.refusal("start", **tablet.at("W1", "A", "E"))
    assert "does not run" in tablet.refusal("start", **tablet.at("S", "E"))
    assert "No set is chosen" in tablet.refusal("start", **tablet.at("W1"))
    stale = tablet.at("W1", "A", "B")
    tablet.do("start", **tablet.at("W2", "B", "C"))
    assert "no longer waiting" in tablet.refusal("start", **stale)
    assert "What did you load into W1?" in tablet.page("/form?machine=W1")
    assert "just changed" in tablet.page("/form?machine=W2")


@pytest.mark.parametrize(
    "values",
    [{"size": x} for x in ("0", "-1", "big", "7", "1e999")]
    + [{"program": "x"}, {"type": "x"}, {"code": " "}, {"code": "x" * 201}, {"urgent": []}],
)
def test_a_bad_set_is_refused(tablet, values):
    assert tablet.refusal("add", **{"code": "A", **values})


@pytest.mark.parametrize("action", ["fail", "out"])
def test_the_sets_of_a_spoilt_cycle_queue_again_at_the_head(tablet, action):
    tablet.scan("A", size="4")
    tablet.do("start", **tablet.at("W1", "A"))
    tablet.now += 600
    tablet.scan("B", size="4")
    tablet.do(action, **tablet.at("W1"))
    assert tablet.loads() == ({"W2": ["A"]} if action == "out" else {"W1": ["A"], "W2": ["B"]})
    assert [row["fails"] for row in tablet.rows()] == ["1", "0"]


def test_a_code_is_as_it_was_last_time(tablet):
    tablet.scan("A")
    stale = tablet.of("A")
    tablet.do("correct", **stale, size="1/3", program="eye", urgent="true")
    assert "has changed" in tablet.refusal("remove", **stale)
    tablet.do("remove", **tablet.of("A"))
    assert tablet.scan("a") == "Added a: size 1/3, eye, urgent (as last time)."


def test_an_urgent_set_goes_first_and_is_not_held(tablet):
    tablet.do("rule", rule="full-load")
    tablet.scan("A", size="3")
    assert tablet.board().headline == "Wait until 09:30"
    tablet.do("out", **tablet.at("W2"))
    tablet.scan("U", size="4", urgent=True)
    assert tablet.loads() == {"W1": ["U"]}
    assert tablet.card("W1").why == "An urgent set is waiting. Fills 4 of 6."


def test_a_scanned_set_is_past_the_sinks_but_must_still_soak(workspace):
    text = WARD.replace("rate: 4", "rate: 4, soak: {min: 25}") + "staff: {preclean: 10}"
    tablet = Tablet(workspace, text)
    tablet.scan("A", "B")
    assert (tablet.board().headline, tablet.card("W1").why) == (
        "Wait until 09:15",
        "The sets must soak first.",
    )
    tablet.now += 15 * 60
    assert tablet.loads() == {"W1": ["A", "B"]}


def test_everything_can_be_undone_step_by_step(tablet):
    steps = [
        ("adding A", lambda: tablet.scan("A")),
        ("adding No code 2", lambda: tablet.do("add")),
        ("the change to A", lambda: tablet.do("correct", **tablet.of("A"), size="3")),
        ("removing No code 2", lambda: tablet.do("remove", **tablet.of("No code 2"))),
        ("starting W1", lambda: tablet.do("start", **tablet.at("W1", "A"))),
        ("the failed cycle of W1", lambda: tablet.do("fail", **tablet.at("W1"))),
        ("starting W2", lambda: tablet.do("start", **tablet.at("W2", "A"))),
        ("taking W1 out of service", lambda: tablet.do("out", **tablet.at("W1"))),
        ("putting W1 back in service", lambda: tablet.do("back", **tablet.at("W1"))),
        ("finishing W2", lambda: tablet.do("finish", **tablet.at("W2"))),
        ("choosing the rule fifo", lambda: tablet.do("rule", rule="fifo")),
    ]
    before = []
    for _, step in steps:
        before.append((tablet.page(), tablet.page("/log")))
        step()
    for (name, _), earlier in reversed(list(zip(steps, before, strict=True))):
        assert f"Undo {name}<" in tablet.page()
        undo = tablet.buttons("undo")[0]
        tablet.do(**undo)
        assert "Nothing was undone" in tablet.refusal(**undo)
        assert (tablet.page(), tablet.page("/log")) == earlier
    assert "a guess" in tablet.scan("A")
    with closing(sqlite3.connect(tablet.workspace.folder / "floor/ward.yaml.sqlite")) as records:
        assert records.execute("SELECT count(*) FROM events").fetchone() == (2 * len(steps) + 1,)


def replay(tablet, rule, check=True):
    """Scan a simulated run's sets and start its cycles, having checked that each is advised."""
    tablet.do("rule", rule=rule)
    scenario = load_scenario(tablet.file)
    entry = next(each for each in scenario.policies if each.label == rule)
    workload = draw_workload(scenario, 1)
    run = simulate(
        scenario, workload, make_policy(entry, tablet.screen.department().scenario), rule
    )
    sets, cycles, happenings = workload.sets, run.cycles, {}
    for row, time in enumerate(sets.arrival):
        happenings.setdefault(time, ([], [], {}))[0].append(row)
    for cycle, place in enumerate(cycles.washer):
        washer, codes = scenario.washers[place].id, set(sets.id[run.cycle_of_set == cycle])
        happenings.setdefault(cycles.end[cycle], ([], [], {}))[1].append(washer)
        happenings.setdefault(cycles.start[cycle], ([], [], {}))[2][washer] = codes
    tablet.set_clock("2026-03-02 00:00")
    midnight = tablet.now

    def do(action, **values):
        request = Request(id=str(next(IDS)), action=action, **values)
        tablet.screen.record(request, screen.Moment(tablet.now, PARIS))

    for time, (arrivals, ends, starts) in sorted(happenings.items()):
        tablet.now = midnight + 60 * time
        for row in arrivals:
            size, program = sets.units[row] / workload.units_per_din, sets.program[row]
            do("add", code=sets.id[row], size=str(size), program=list(scenario.programs)[program])
        for washer in ends:
            do("finish", **tablet.at(washer))
        if check and time < scenario.run_length:
            assert {name: set(codes) for name, codes in tablet.loads().items()} == starts, time
        for washer, codes in starts.items():
            do("start", **tablet.at(washer, *codes))
    return sets, run


@pytest.mark.parametrize("rule", ["first-fit", "fifo", "edd", "full-load", "soak", "min-batch"])
def test_the_advice_is_the_simulations_own_decision(workspace, rule):
    calendar = "hours: 07:00-22:00, stops: [{start: 12:00, end: 12:30, every: 1 d}]"
    text = WARD.replace("capacity: 6", f"capacity: 6, {calendar}").replace(
        "rate: 4", "gap: {integers: [5, 40]}, hours: [10:00-14:00, 21:00-23:00], due: 2 h"
    )
    _, run = replay(Tablet(workspace, text.replace("length: 1 d", "length: 32 h")), rule)
    assert len(run.cycles.start) > 4


def test_the_advice_is_that_of_advise(tablet, tmp_path):
    tablet.do("rule", rule="full-load")
    for code, size in zip("ABCDE", "14232", strict=True):
        tablet.scan(code, size=size)
        tablet.now += 120
    (queue := tmp_path / "queue.csv").write_text(tablet.page("/log"), encoding="utf-8")
    advice = washplan.advise(tablet.file, queue=queue, at="2026-03-02 09:10", policy="full-load")
    assert tablet.loads() == {load.washer: list(load.sets) for load in advice.start} != {}


@pytest.mark.parametrize(
    ("calendar", "now", "headline", "why"),
    [
        ("hours: {mon-fri: 07:00-22:00}", "03-07 10:00", "Wait until Monday 07:00", "its hours"),
        ("hours: {mon-fri: 07:00-22:00}", "03-28 10:00", "Wait until Monday 07:00", "its hours"),
        ("hours: 07:00-22:00", "10-24 23:00", "Wait until tomorrow 07:00", "its hours"),
        ("hours: {sun: 22:00-06:00}", "03-09 01:00", "Load 1 set now", "next in line"),
        (
            "stops: [{start: 10:00, end: 11:00, every: 1 d}]",
            "03-04 09:30",
            "Wait until 11:00",
            "stop",
        ),
        (
            "stops: [{start: 6 d 23 h, end: 7 d 1 h, every: 1 w}]",
            "03-09 00:10",
            "Wait until 01:00",
            "stop",
        ),
        ("stops: [{start: 0, end: 2 w}]", "03-04 09:30", "Load 1 set now", "next in line"),
        (
            "hours: 07:00-22:00, test_cycle: {duration: 30}",
            "03-04 07:10",
            "Wait until 07:30",
            "test",
        ),
    ],
)
def test_calendars_go_by_the_real_day(workspace, calendar, now, headline, why):
    tablet = Tablet(workspace, WARD.replace("capacity: 6", f"capacity: 6, {calendar}"))
    tablet.set_clock(f"2026-{now}")
    tablet.scan("A")
    assert tablet.card("W1").headline == headline
    assert why in tablet.card("W1").why


@pytest.mark.parametrize(
    ("now", "start", "end"),
    [
        ("03-29 01:50", "03:20", "04:20"),
        ("10-25 02:50", "02:20", "03:20"),
        ("03-04 23:50", "tomorrow 00:20", "01:20"),
    ],
)
def test_lengths_of_time_survive_midnight_and_clock_changes(tablet, now, start, end):
    tablet.set_clock(f"2026-{now}")
    tablet.do("rule", rule="full-load")
    tablet.scan("A")
    assert tablet.board().headline == f"Wait until {start}"
    tablet.now += 29 * 60
    assert not tablet.loads()
    tablet.now += 60
    tablet.do(**tablet.buttons("start")[0])
    assert tablet.card("W1").headline == f"Running until {end}"
    (row,) = tablet.rows()
    waited = datetime.fromisoformat(row["start"]) - datetime.fromisoformat(row["arrival"])
    assert waited.total_seconds() == 1800


def test_a_department_with_cases_and_later_stations(workspace):
    for file in FOLDER.glob("sterile-loop*"):
        (workspace.folder / file.name).write_bytes(file.read_bytes())
    tablet = Tablet(workspace, "", "sterile-loop.yaml")
    assert tablet.scan("Hip 03") == "Added Hip 03: hip, size 2."
    assert tablet.scan("hippo") == "Added hippo: size 1 (a guess)."
    assert tablet.do("correct", **tablet.of("hippo"), type="knee") == "Changed hippo: knee, size 2."
    assert "camera" in tablet.page(f"/form?set={tablet.of('hippo')['set']}")
    tablet.do("rule", rule="needed-first")
    assert tablet.loads() == {"W1": ["Hip 03", "hippo"]}
    tablet.set_clock("2026-03-02 12:40")
    assert tablet.board().headline == "Wait until 13:00"
    assert "Nobody is on duty" in tablet.card("W1").why


def test_a_running_washer_is_renamed_and_another_removed(tablet):
    tablet.scan("A", "B", "C")
    tablet.scan("big", size="6")
    tablet.do("start", **tablet.at("W1", "A"))
    tablet.do("start", **tablet.at("W2", "B"))
    tablet.file.write_text(WARD.replace("id: W, count: 2, capacity: 6", "id: Left, capacity: 4"))
    cards = [(card.name, card.state, card.is_gone) for card in tablet.board().cards]
    assert cards == [("Left", "running", False), ("W2", "running", True)]
    assert "No washer takes this" in tablet.page()
    tablet.do("finish", **tablet.at("Left"))
    tablet.do("fail", **tablet.at("W2"))
    assert [card.name for card in tablet.board().cards] == ["Left"]
    assert tablet.loads() == {"Left": ["B", "C"]}
    assert tablet.rows()[0]["washer"] == "W1"


def test_a_broken_file_leaves_the_last_department_in_use(tablet, workspace):
    tablet.scan("A")
    tablet.file.write_text(WARD.replace("capacity", "capcity"))
    for each in tablet, Tablet(workspace, ""):  # the second is after a restart
        assert each.loads() == {"W1": ["A"]}
        assert "capcity" in each.board().notices[0]
    tablet.file.write_text(WARD)
    assert not tablet.board().notices


def test_a_department_that_never_worked(workspace):
    tablet = Tablet(workspace, "washers: [")
    assert "cannot open" in tablet.page("")
    body = {"id": "12345678", "action": "add", "code": "A"}
    assert tablet.client.post(f"{tablet.address}/events", json=body).status_code == 503


def test_the_users_python_is_not_offered(workspace):
    tablet = Tablet(workspace, WARD.replace("[first-fit,", "['mine.py:rule', hindsight,"))
    assert tablet.board().rule == "full-load"
    assert "mine.py" not in tablet.page("/form")
    assert "cannot be followed here" in tablet.board().notices[0]
    tablet.do("rule", rule="full-load")
    assert not tablet.board().notices


def test_records_that_cannot_be_used_are_left_alone(tablet):
    tablet.scan("A")
    file = tablet.workspace.folder / "floor/ward.yaml.sqlite"
    with closing(sqlite3.connect(file)) as records:
        records.execute("PRAGMA user_version = 2")
    assert "later version" in tablet.page("")
    file.write_bytes(b"damaged" * 100)
    assert "cannot be used" in tablet.page("")
    assert file.read_bytes() == b"damaged" * 100


SCANS_UNTIL_KILLED = """
import itertools, pathlib, sys, time
from washplan._app.floor.records import Request
from washplan._app.floor.screen import Moment, Screen
from washplan._app.workspace import Workspace
screen = Screen(Workspace(pathlib.Path(sys.argv[1])), "ward.yaml")
for number in itertools.count(1):
    request = Request(id=f"request-{number}", action="add", code=str(number))
    screen.record(request, Moment(time.time()))
    print(number, flush=True)
"""


def test_what_was_answered_survives_a_kill(tablet):
    command = [sys.executable, "-c", SCANS_UNTIL_KILLED, tablet.workspace.folder]
    with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as process:
        answered = [process.stdout.readline().strip() for _ in range(25)]
        process.kill()
        answered += process.stdout.read().split()
    kept = list(tablet.waiting())
    assert kept[: len(answered)] == answered and len(kept) <= len(answered) + 1
    tablet.do(**tablet.buttons("undo")[0])
    assert list(tablet.waiting()) == kept[:-1]


def test_text_stays_text_and_reads_back(workspace, tmp_path):
    text = WARD.replace("id: W", "id: '=<i>W'").replace("standard", "'@std'")
    tablet = Tablet(workspace, text)
    codes = ["=1+1", "'=2", "-3", "@x", '<b>"it\'s";,', "007", "Hüfte", "'plain"]
    tablet.scan(*codes, size="1/2")
    page = tablet.page() + tablet.page("/form?machine==<i>W1")
    assert '<b>"' not in page and "<i>" not in page and codes[4] in html.unescape(page)
    tablet.do(**tablet.buttons("start")[0])
    assert not any(cell.startswith(tuple("=+-@")) for x in tablet.rows() for cell in x.values())
    (file := tmp_path / "log.csv").write_text(tablet.page("/log"), encoding="utf-8")
    listed = read_log(file).listed
    assert (list(listed.id), listed.program[0], listed.washer[0]) == (codes, "@std", "=<i>W1")


@pytest.mark.parametrize("length", ["4 d", pytest.param("3 w", marks=pytest.mark.thorough)])
def test_fit_reads_the_history_of_a_simulation(workspace, length):
    text = WARD.replace("length: 1 d", f"length: {length}")
    tablet = Tablet(workspace, text.replace("rate: 4", "rate: 4, hours: {mon-fri: 09:00-13:00}"))
    sets, run = replay(tablet, "first-fit", check=False)
    (out := workspace.folder / "out").mkdir()
    work = Work(workspace.folder, out, lambda *_: None, lambda _: None)
    preview = read_upload(work, asdict(Choices("")), floor="ward.yaml")
    (name,) = workspace.tables()
    assert preview["choices"]["file"] == name and not preview["seen"]["problems"]
    listed = read_log(workspace.path(name)).listed
    assert listed.arrival == pytest.approx(sets.arrival, abs=0.02)
    assert listed.end == pytest.approx(run.cycles.end[run.cycle_of_set], abs=0.02)
    fit = washplan.fit(workspace.path(name), out=workspace.folder / "fitted.yaml")
    fitted = load_scenario(workspace.folder / "fitted.yaml")
    assert [each.capacity for each in fitted.washers] == [6, 6], fit.text
    cycles = {name: round(each.duration.mean) for name, each in fitted.programs.items()}
    assert cycles == {"standard": 60, "eye": 45}
    again = Tablet(workspace, "", "fitted.yaml")
    again.scan("A")
    assert list(again.loads().values()) == [["A"]]


def stand_in(monkeypatch, tmp_path, step):
    """A planner that compiles nothing, is ready once a file exists, and then does `step`."""
    code = f"""
import dataclasses, os, time
from washplan._app.floor import planner
def warm_up(_):
    while not os.path.exists({str(tmp_path / "go")!r}): time.sleep(0.02)
def step(situation, entry, real=planner.next_step):
    {step}
    return real(situation, dataclasses.replace(entry, name="full-load"))
planner.warm_up_planners, planner.next_step = warm_up, step
planner.serve()
"""
    monkeypatch.setattr(planner, "ARGUMENTS", ("-c", code))


def test_a_simple_rule_stands_in_while_the_planner_is_not_there(tablet, monkeypatch, tmp_path):
    ids = "situation.queue.source.id"
    stand_in(monkeypatch, tmp_path, f"len({ids}) == 2 and time.sleep(600)")
    monkeypatch.setattr(planner, "PATIENCE", 0.05)
    others = set(psutil.Process().children())
    tablet.do("rule", rule="rolling")
    tablet.scan("A")
    assert "is being prepared" in tablet.board().notices[0]
    assert tablet.loads() == {"W1": ["A"]}
    (tmp_path / "go").touch()
    wait_until(lambda: not tablet.board().notices)
    assert tablet.board().headline == "Wait until 09:30"
    tablet.scan("B")
    assert "is taking too long" in tablet.board().notices[0]
    assert tablet.loads() == {"W1": ["A", "B"]}
    (process,) = set(psutil.Process().children()) - others
    process.kill()
    wait_until(lambda: "has stopped working" in tablet.board().notices[0])
    assert tablet.loads() == {"W1": ["A", "B"]}


@pytest.mark.thorough
def test_a_planner_that_fails_is_started_again_and_ends_with_the_app(tablet, monkeypatch, tmp_path):
    once = repr(str(tmp_path / "once"))
    stand_in(monkeypatch, tmp_path, f"os.path.exists({once}) or (os.mkdir({once}), 1 / 0)")
    monkeypatch.setattr(planner, "FIRST_PAUSE", 0.2)
    (tmp_path / "go").touch()
    others = set(psutil.Process().children())
    tablet.do("rule", rule="rolling")
    tablet.scan("A")
    wait_until(lambda: "has stopped working" in tablet.board().notices[0])
    wait_until(lambda: not tablet.board().notices)
    (process,) = set(psutil.Process().children()) - others
    tablet.workspace.at_close.close()
    wait_until(lambda: not process.is_running())


@pytest.mark.thorough
def test_a_planners_advice_is_the_simulations_own_decision(workspace, monkeypatch):
    monkeypatch.setattr(planner, "PATIENCE", 60)
    text = WARD.replace("rate: 4", "gap: {integers: [5, 40]}, hours: 09:00-17:00")
    tablet = Tablet(workspace, text)
    tablet.do("rule", rule="rolling")
    wait_until(lambda: not tablet.board().notices, 900)
    _, run = replay(tablet, "rolling")
    assert len(run.cycles.start) > 4 and not tablet.board().notices
