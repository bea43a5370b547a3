"""The four questions and their answers. Each job's task runs in this process, on few runs."""

import html
import io
import re
import shlex
import subprocess
import sys
import zipfile
from dataclasses import replace
from html import unescape
from types import SimpleNamespace

import pytest

import washplan
from scheduling.errors import InputError
from tests.app.running import WARD
from washplan._app import jobs
from washplan._app.ask import QUESTIONS, tasks
from washplan._app.ask.department import Department, field_key
from washplan._app.ask.form import read_number

LOOP = b"""\
run_length: 8 h
programs: {standard: {duration: 30}}
washers: [{count: 2, capacity: 6}]
staff: {count: 2, hours: 00:00-20:00, preclean: {lognormal: {mean: 3, sd: 1}}, sinks: 2}
stations: [{name: pack. <b>, time: 5, places: 2}]
trays: {hip 1.5: {stock: 4}}
cases: [{name: hips, rate: 1, needs: {hip 1.5: 1}, duration: 60}]
options: {more. trays: {trays.hip 1.5.stock: 6}, slow: {programs.standard.duration: 60}}
policies: [first-fit]
"""
BURSTS = b"""\
programs: {standard: {duration: 60}}
washers: [{count: 1, capacity: 6}]
arrivals: [{times: [0, 0], size: 4}, {times: [0, 0], size: 2}]
policies: [fifo]
"""
WASHERS = field_key("Washers")


@pytest.fixture(autouse=True)
def in_this_process(workspace, monkeypatch):
    def supervise(job):
        work = jobs.Work(workspace.folder, workspace.jobs.folder_of(job.id), print, print)
        try:
            ending = {"state": "done", "outcome": jobs._TASKS[job.kind](work, **job.arguments)}
        except InputError as error:
            ending = {"state": "failed", "error": jobs.error_record(error)}
        workspace.jobs._store(replace(job, **ending))

    def queued(job):
        workspace.jobs._store(job := replace(job, started=jobs._now()))
        supervise(job)
        return job

    monkeypatch.setattr(workspace.jobs, "_queued", queued)
    monkeypatch.setitem(tasks._EFFORTS, "quick", (0, 8, 8))
    monkeypatch.chdir(workspace.folder)
    workspace.add("ward.yaml", WARD)
    workspace.add("loop.yaml", LOOP)


@pytest.fixture
def ask(client, workspace):
    """Sends a form with its defaults and some changes. Gives the job, or the refused page."""

    def send(name, changes=(), department="ward.yaml"):
        values = QUESTIONS[name](Department(workspace.path(department))).values | dict(changes)
        response = client.post(f"/departments/{department}/ask/{name}", data=values)
        if response.status_code == 303:
            return workspace.jobs.get(response.location.rpartition("/")[2])
        return text_of(response)

    return send


def text_of(response):
    assert response.status_code == 200
    return html.unescape(response.text)


@pytest.mark.parametrize(
    ("text", "number"), [("12,000", 12000), ("28,5", 28.5), ("1 200.5", 1200.5), ("25 %", 25)]
)
def test_numbers_are_read_as_people_type_them(text, number):
    assert read_number(text) == number


def test_a_price_with_a_point_between_its_thousands_is_not_read_as_a_small_one():
    assert read_number("1.200.000") == 1_200_000
    with pytest.raises(washplan.InputError, match="Write 12000 or 12"):
        read_number("12.000")


def test_every_example_has_its_forms_and_their_defaults_can_be_asked(client, workspace):
    for example in washplan.examples():
        washplan.init(example, workspace.folder / f"{example}.yaml")
        department = Department(workspace.path(f"{example}.yaml"))
        for name in ("need", "rule"):
            asked = QUESTIONS[name](department)
            asked.read()
            assert not asked.errors, example
    for name in QUESTIONS:
        assert "<b>" not in client.get(f"/departments/loop.yaml/ask/{name}").text
        assert "Today's" in text_of(client.get(f"/departments/sterile-loop.yaml/ask/{name}"))


def test_growth_gets_a_plan_for_the_department_as_it_was(ask, client, workspace):
    job = ask("need", {"growth": "60", f"price-{WASHERS}": "£36,500", "currency": "£"})
    today, grown, plan = job.outcome["choices"]
    waits = [x["figures"]["Average wait before washing"][0] for x in (plan, today, grown)]
    assert "washer" in job.outcome["headline"]
    assert waits == sorted(waits, key=lambda each: (" h" in each, float(each.split()[0])))
    assert re.fullmatch("£(109,500|146,000)", plan["figures"]["Cost a year"][0])
    assert "demand=1.6" in shlex.split(job.outcome["command"])

    page = text_of(client.get(f"/answers/{job.id}"))
    assert "Print the board page" in page
    assert "Not validated" in page
    assert "Washers: £36,500 a year each" in page
    (label, _), now, _, _, cost = job.outcome["purchases"]["rows"][0]
    assert (now[0], cost[0]) in (("2", "+36,500"), ("2", "+73,000"))
    assert label in page
    assert "has been changed" not in page
    assert 'value="£36,500"' in text_of(client.get("/departments/ward.yaml/ask/need"))
    assert 'value="60"' in text_of(client.get(f"/departments/ward.yaml/ask/need?again={job.id}"))

    (workspace.folder / "ward.yaml").write_bytes(WARD.replace(b"count: 2", b"count: 3"))
    assert "has been changed" in text_of(client.get(f"/answers/{job.id}"))
    with client.get(f"/answers/{job.id}/all.zip") as response:
        archive = zipfile.ZipFile(io.BytesIO(response.data))
    assert archive.read(f"{job.id}/department/ward.yaml") == WARD
    assert f"{job.id}/answer.xlsx" in archive.namelist()

    other = ask("rule", {"own": "on"})
    assert [each["label"] for each in other.outcome["choices"]] == [
        f"Rule '{x}'" for x in ("first-fit", "full-load", "fifo", "60% or 15 min")
    ]
    compared = text_of(client.get(f"/comparison?answer={job.id}&answer={other.id}"))
    assert "a third washer" in compared
    assert "60% more than today" in compared
    client.post(f"/answers/{job.id}/delete")
    assert [each.id for each in workspace.jobs.all()] == [other.id]


def test_without_growth_today_meets_its_own_service(ask, client):
    job = ask("need", {"growth": "0"})
    assert "today's department" in job.outcome["headline"]
    assert "fewest additions" in text_of(client.get(f"/answers/{job.id}"))


@pytest.mark.parametrize(
    ("name", "changes", "message"),
    [
        ("need", {"growth": "lots"}, "Give a number from -90 to 400"),
        ("need", {"goal": "limits"}, "Give at least one of these limits"),
        ("need", {"goal": "budget", "budget": "9"}, "A budget needs this price"),
        ("need", {"price-wage": "30"}, "Give this price too"),
        ("need", {"shift": "on", "shift-from": "noonish"}, "Give a time of day"),
        ("what-if", {}, "Give at least one value"),
        ("what-if", {"growth": "1,5"}, "Write 1.5 for one value"),
        ("what-if", {f"try-{WASHERS}": "1 to 200"}, "200 combinations"),
        ("day", {}, "Upload the day's list"),
    ],
)
def test_a_fault_is_shown_before_any_job_starts(ask, workspace, name, changes, message):
    assert message in ask(name, changes, "loop.yaml")
    assert not workspace.jobs.all()


def test_a_failed_job_leads_back_to_its_form(ask, client, workspace):
    workspace.add("swamped.yaml", WARD.replace(b"rate: 4, hours: 08:00-16:00", b"rate: 20"))
    job = ask("need", {"growth": "7"}, "swamped.yaml")
    link = re.search(r'href="([^"]*)">Change the question', client.get(f"/answers/{job.id}").text)
    form = text_of(client.get(link[1]))
    assert re.search('id="goal-error"[^>]*>Today.s department never catches up', form)
    assert 'value="7"' in form


def test_what_ifs_reach_a_new_shift_and_names_with_dots(ask):
    changes = {"shift": "on", f"try-{field_key('hip 1.5 trays')}": "5", "singly": ""}
    job = ask("what-if", changes | {f"try-{field_key('A set at the sinks')}": "2"}, "loop.yaml")
    assert any("hip 1.5" in x["label"] and "new" in x["label"] for x in job.outcome["choices"])
    job = ask("what-if", {f"option-{field_key('more. trays')}": "on"}, "loop.yaml")
    assert [x["label"] for x in job.outcome["choices"]] == ["Today's department", "More. trays"]


def test_a_what_if_that_changes_nothing_clearly_says_so_first(ask, workspace):
    spare = "programs: {standard: {duration: 60}}\nwashers: [{count: 4, capacity: 6}]\n"
    spare += "arrivals: [{rate: 3, size: 1}]\nrun_length: 2 d\npolicies: [first-fit]\n"
    workspace.add("spare.yaml", spare.encode())
    field = f"try-{field_key('Washers', 'capacity')}"
    slight = ask("what-if", {field: "7"}, "spare.yaml").outcome
    clear = ask("what-if", {field: "1"}, "spare.yaml").outcome
    assert slight["headline"].startswith("These runs show no clear gain or loss from a washer")
    assert "no clear gain" not in clear["headline"]


def test_a_day_is_forecast_from_its_templates_or_from_confirmed_columns(ask, client):
    files = {
        f"{x}-file": (
            io.BytesIO(client.get(f"/departments/loop.yaml/ask/day/{x}.csv").data),
            "t.csv",
        )
        for x in ("schedule", "queue")
    }
    job = ask("day", files | {"at": "06:30"}, "loop.yaml")
    assert "Work is done at" in text_of(client.get(f"/answers/{job.id}"))

    odd = (io.BytesIO(b"start,room,Zeug\n08:00,1,hip 1.5\n09:00,2,nose\n"), "odd.csv")
    refused = ask("day", {"schedule-file": odd}, "loop.yaml")
    assert 'id="schedule-fault"' in refused
    assert 'selected value="odd.csv"' in refused
    assert '<option value="Zeug">' in refused
    assert "nose" in ask("day", {"schedule": "odd.csv", "schedule-needs": "Zeug"}, "loop.yaml")


def test_a_day_with_a_washer_out_of_service_ends_later_and_its_sheet_says_why(ask, workspace):
    workspace.add("list.csv", b"arrival,size\n" + b"2027-01-04 08:00,6\n" * 20)
    usual, short = (
        ask("day", {"schedule": "list.csv", f"have-{WASHERS}": count}, "loop.yaml")
        for count in "21"
    )
    ends = [x.outcome["choices"][0]["figures"]["Work is done at"][0] for x in (usual, short)]
    assert ends[0] < ends[1]
    assert short.arguments["asked"]["words"]["Machines and people"] == "Washers: 1 (usually 2)"
    for job in usual, short:
        sheet = (workspace.jobs.folder_of(job.id) / "report.html").read_text()
        assert ("Changed for this forecast: one washer fewer." in sheet) == (job is short)
    none = ask("day", {"schedule": "list.csv", f"have-{WASHERS}": "0"}, "loop.yaml")
    assert "there are no washers" in none.lower()


def test_the_answer_on_rules_opens_with_the_advice(ask, workspace):
    workspace.add("bursts.yaml", BURSTS)
    outcome = ask("rule", department="bursts.yaml").outcome
    assert "first-fit" in outcome["headline"]
    assert "of the wait" not in outcome["headline"]
    assert "of the wait" in outcome["paragraphs"][0]


def test_a_list_with_foreign_headings_and_an_untimed_row_is_read(ask, workspace):
    rows = "Salle;{};Boîtes\n1;08:00;nose\n2;à suivre;nose\n1;10:00;nose\n"
    workspace.add("liste.csv", rows.format("Début").encode("cp1252"))
    workspace.add("odd.csv", b"room;From;Till\n1;08:00;09:00\n")
    assert "which column has the start" in ask("day", {"schedule": "odd.csv"}, "loop.yaml")
    untimed = ask("day", {"schedule": "liste.csv"}, "loop.yaml")
    assert "with the field 'Leave out rows without a time'" in unescape(untimed)
    timed = ask("day", {"schedule": "liste.csv", "skip_untimed": "on"}, "loop.yaml")
    assert "no tray 'nose'. Correct the name, or add the tray on the page" in unescape(timed)


def test_results_of_the_command_line_are_listed_and_shown(client, workspace):
    results = washplan.run("ward.yaml", out=workspace.folder / "my study", jobs=1)
    assert results._answer()[0] in text_of(client.get("/answers"))
    assert "summary.csv" in text_of(client.get("/saved/my study/"))
    with client.get("/saved-files/my study/report.html") as report:
        assert "sandbox" in report.headers["Content-Security-Policy"]
    assert client.get("/saved-files/my study/../ward.yaml").status_code == 404


def test_a_noisy_figure_widens_a_limit_but_only_so_far_for_more_work():
    today = {"mean_wait": [100, 80, 130], "mean_loop_time": [400, 395, 405]}
    assert tasks._limits(today, 0.05, False)[0] == ["mean_wait<=145", "mean_loop_time<=420"]
    assert tasks._limits(today, 0.05, True)[0] == ["mean_wait<=115", "mean_loop_time<=420"]


def test_the_bar_never_slips_back_and_the_time_to_go_follows_the_pace(monkeypatch):
    shares, said, clock = [], [], [0]
    monkeypatch.setattr(tasks, "time", SimpleNamespace(monotonic=lambda: clock[0]))
    work = jobs.Work(None, None, lambda done, total: shares.append(done / total), said.append)
    stage = tasks._Stage(work, "Trying", start=0.1)
    for done, total in (1, 100), (50, 100), (100, 100), (100, 200), (101, 200), (200, 200):
        clock[0] = 3 * done
        stage(done, total)
    assert shares == sorted(shares)
    assert 0.1 == shares[0] < 0.9 < shares[-1] < 1
    assert said[:2] == ["Trying", "Trying. Roughly 3 minutes to go."]
    assert "Trying. Roughly 6 minutes to go." in said


def test_no_other_rule_passes_for_todays_if_that_is_the_users_code(client, workspace):
    workspace.add("coded.yaml", WARD.replace(b"[first-fit,", b"[mine.py, first-fit,"))
    assert "not one that the app can run" in text_of(client.get("/departments/coded.yaml/ask/need"))


@pytest.mark.thorough
def test_the_command_line_gives_the_same_answer_to_a_budget(ask):
    prices = {f"price-{WASHERS}": "10000", "currency": "it's #1"}
    job = ask("need", {"goal": "budget", "budget": "35,000", **prices})
    words = [sys.executable, "-m", *shlex.split(job.outcome["command"])]
    printed = subprocess.run(words, capture_output=True, text=True, check=True).stdout
    assert "a third washer" in job.outcome["headline"]
    assert job.outcome["headline"] in " ".join(printed.split())
