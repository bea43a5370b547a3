"""The keys of the sterile loop: what they build, what is refused, and theatre lists."""

import math
from datetime import date
from pathlib import Path

import numpy as np
import pytest

import washplan
from analysis.experiments.preparation import prepare
from scenarios.distributions.discrete import Mixture
from scenarios.loading import load_scenario
from scenarios.model import NextClockTime
from scenarios.reading import limits
from scenarios.reading.fields import read_needs
from scheduling.user_code import SourceFile
from tests.scenarios.small_scenario import LOOP, refusal, saved
from tests.scenarios.workbooks import workbook


@pytest.fixture
def load(tmp_path):
    path = saved(tmp_path, LOOP)
    return lambda overrides=None: load_scenario(path, overrides)


def test_stations_routes_and_cases(load):
    scenario = load()
    packing, steam, cooling = scenario.stations
    assert (packing.places, packing.send_back, cooling.delay.mean) == (4, 0.02, 30)
    assert [(x.id, x.standby_energy) for x in steam.machines] == [("S1", 4), ("S2", 4)]
    assert (steam.load.mean, steam.unload, steam.policy.name) == (5, None, "full-load")
    hip, camera = scenario.trays
    assert [(x.station, x.time and x.time.mean) for x in hip.route.steps] == [
        (0, 25),
        (1, None),
        (2, 30),
    ]
    assert (hip.route.steps[1].size.mean, hip.route.steps[1].programs) == (3, {"wrapped": 1})
    assert [(x.station, x.time and x.time.mean) for x in camera.route.steps] == [(0, 16), (1, None)]
    clinic, hips = scenario.streams
    assert (clinic.route.steps, clinic.route.back_by) == ((), NextClockTime(420))
    assert (hips.cases.needs, hips.cases.cancel_after) == ({"hip": 2, "camera": 1}, 120)
    assert (hips.notice, hips.cases.notice, hips.sets.mean) == (0, 1440, 3)
    assert hips.size.mean == pytest.approx(5 / 3)
    assert not scenario.warnings


def test_breaks_are_taken_out_of_the_hours_and_stay_paid(load):
    dirty, clean = load({"staff.absence": "10%"}).staff.crews
    assert dirty.hours.periods[:2] == ((420, 720), (750, 1380))
    assert dirty.shift == clean.hours
    assert (dirty.absence, clean.absence) == (0.05, 0.1)
    assert dirty.does("washers")
    assert not dirty.does("packing")


def test_a_plain_staff_takes_the_keys_of_a_shift(load):
    [crew] = load({"staff": "{hours: 22:00-06:00, breaks: 02:00-02:30, absence: 1%}"}).staff.crews
    assert crew.hours.periods[:3] == ((0, 120), (150, 360), (1320, 1560))
    assert (crew.tasks, crew.absence) == (None, 0.01)


def test_crews_of_one_name_are_told_apart(load):
    assert len({x.name for x in load({"staff.shifts.*.name": "day"}).staff.crews}) == 2


def test_paths_go_by_name(load):
    scenario = load(
        {
            "stations.steam.machines.0.count": 3,
            "stations.steam.machines.S.programs.wrapped.duration": 40,
            "stations.steam.machines.big": "{capacity: 30}",
            "stations.steam.policy.fill": 0.5,
            "stations.hold": "{delay: 1 h}",
            "trays.hip.stock": 9,
            "cases.hips.needs": "hip x3",
            "cases.hips.needs.camera": 2,
            "staff.shifts.clean.count": 4,
        }
    )
    steam = scenario.stations[1]
    durations = {x.id: x.programs["wrapped"].duration.mean for x in steam.machines}
    assert durations == {"S1": 40, "S2": 40, "S3": 40, "big": 55}
    assert steam.policy.settings == {"fill": 0.5}
    assert (scenario.trays[0].stock, len(scenario.trays[0].route.steps)) == (9, 4)
    assert scenario.streams[1].cases.needs == {"hip": 3, "camera": 2}
    assert scenario.staff.crews[1].count == 4
    assert "Did you mean 'hip'?" in refusal(load, {"trays.hpi.stock": 3}).remedy


def test_demand_scales_cases(load):
    [(_, rate)] = load({"demand": 1.5}).streams[1].source.per_hour
    assert rate == pytest.approx(0.9)


def test_a_time_at_the_sinks_opens_them(load):
    changes = {"staff.preclean": None, "trays.hip.at.sink.time": 12}
    scenario = load(changes)
    assert (scenario.staff.preclean.mean, scenario.trays[0].route.preclean.mean) == (0, 12)
    assert "nobody" in refusal(load, {**changes, "staff": None, "trays.hip.size": 1}).cause


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("route: [packing, steam]", "route: [packing, stem]", 23, "Did you mean 'steam'?"),
        ("route: [packing, steam]", "route: [steam, packing, steam]", 23, "twice"),
        ("route: [packing, steam]", "route: [washers, steam]", 23, "comes before every route"),
        ("{packing: {time: 25}", "{pakcing: {time: 25}", 22, "no station 'pakcing'"),
        ("steam: {size: 3}", "steam: {time: 3}", 22, "'steam' has no 'time'"),
        ("steam: {size: 3}", "steam: {program: hot}", 22, "no program 'hot'"),
        ("steam: {size: 3}", "steam: {size: 17}", 22, "at 'steam', 'hip' brings a set of size 17"),
        ("stock: 14, size: 2", "stock: 14, size: 11", 22, "largest washer"),
        ("capacity: 16", "capacity: 16, hours: closed", 22, "machines are never open"),
        ("[packing, steam]}\nstations", "[steam]}\nstations", 12, "nobody has the task 'packing'"),
        ("[packing, steam]}\nstations", "[packing]}\nstations", 13, "nobody has the task 'steam'"),
        ("clean, count: 3", "clean, count: 0", 12, "nobody has the task 'packing'"),
        ("[preclean, washers]", "[washers]", 7, "nobody has the task 'preclean'"),
        ("[preclean, washers]", "[preclean, cooling]", 9, "no task 'cooling'"),
        ("[preclean, washers]", "[sink]", 9, "Write its task"),
        ("absence: 5%", "absence: 100%", 9, "under 100%"),
        ("{hip: 2,", "{hpi: 2,", 27, "Did you mean 'hip'?"),
        ("{hip: 2,", "{hip: 15,", 27, "could never start"),
        ("    needs: {hip: 2, camera: 1}\n", "", 25, "'needs' is missing"),
        ("    duration: 80\n", "", 25, "'duration' is missing"),
        ("name: hips", "name: clinic", 25, "two streams"),
        ("send_back: 2%", "send_back: 100%", 12, "under 100%"),
        ("fail_rate: 1%", "fail_rate: 100%", 14, "every cycle of 'wrapped' fails"),
        ("duration: 48", "duration: 48, fail_rate: 1", 3, "every cycle of 'standard' fails"),
        ("cooling, delay: 30", "cooling", 20, "one of 'time', 'machines', 'delay'"),
        ("delay: 30", "delay: 30, time: 5", 20, "given together"),
        ("delay: 30", "delay: 30, places: 5", 20, "for a manual station"),
        ("name: cooling", "name: Sink", 20, "every set takes"),
        ("name: cooling", "name: steam", 20, "two stations"),
        ("id: S,", "id: W,", 16, "two machines are called 'W1'"),
        ("on_failure: packing", "on_failure: cooling", 19, "on no route"),
        ("on_failure: packing", "on_failure: pack", 19, "Did you mean 'packing'?"),
    ],
    ids=lambda value: str(value)[:25],
)
def test_faults_are_refused_with_their_line(old, new, line, words, tmp_path):
    assert LOOP.count(old) == 1
    error = refusal(load_scenario, saved(tmp_path, LOOP.replace(old, new)))
    assert words in str(error)
    assert error.place.endswith(f"line {line}")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"cases": None, "objective": "case_delay"}, "no cases to delay"),
        ({"cases": None, "arrivals": None}, "'arrivals' is missing"),
        ({"trays": None}, "no 'trays'"),
        ({"trays.hip.stock": "1e9"}, f"{limits.MOST_STOCK:,}"),
        ({"stations": [{"name": f"s{n}", "delay": 1} for n in range(51)]}, "limit is 50"),
        ({"stations.steam.machines.0.count": 999}, f"{limits.MOST_WASHERS:,}"),
        ({"stations.steam.machines.0.stops": "{start: 0, end: 0.001, every: 0.002}"}, "1,000,000"),
        ({"cases.hips.rate": "1e6"}, f"{limits.MOST_SETS:,}"),
        *(
            ({path: "1e14"}, f"{limits.MOST_DAYS:,}")
            for path in (
                "stations.packing.time",
                "stations.cooling.delay",
                "stations.steam.load",
                "trays.hip.at.cooling.delay",
                "trays.hip.back_by",
                "cases.hips.duration",
                "cases.hips.cancel_after",
            )
        ),
    ],
    ids=lambda value: str(value)[:40],
)
def test_what_is_missing_or_past_a_limit(changes, words, load):
    assert words in refusal(load, changes).cause


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"trays.hip.route": "[packing, steam]"}, "No set goes through the station 'cooling'"),
        ({"cases.hips.needs.camera": 0}, "No case needs the tray 'camera'"),
        ({"stations.steam.machines.tiny": "{capacity: 0.5}"}, "Machine 'tiny' can never be used"),
        ({"staff.shifts.dirty.breaks": "03:00-04:00"}, "outside its 'hours'"),
    ],
)
def test_what_is_never_used_gets_a_warning(changes, words, load):
    [warning] = load(changes).warnings
    assert words in warning


def test_a_stations_policy_is_checked_and_its_code_loaded(tmp_path):
    def steam(policy):
        path = saved(tmp_path, LOOP.replace("policy: full-load", f"policy: {policy}"))
        return prepare([path], {}, ["fifo"])[0]

    for policy in ("ful-load", "hindsight", "{name: full-load, fil: 1}"):
        assert refusal(steam, policy).place.endswith("line 18")
    code = saved(tmp_path, "def idle(view):\n    return None\n", "rules.py")
    scenario = steam("rules.py:idle")
    assert isinstance(scenario.stations[1].policy.code, SourceFile)
    assert code in scenario.inputs


@pytest.mark.parametrize(
    "written",
    [
        "hip x2; box 3",
        "2 x hip, box 3",
        "hip (2) | box 3;",
        "hip\nhip\nbox 3 \u00d71",
        "hip: 2 + box 3",
        ["hip*2", "box 3"],
        [{"hip": 2}, "box 3"],
    ],
)
def test_ways_to_write_needs(written):
    assert read_needs(written) == {"hip": 2, "box 3": 1}


def test_a_mixture_keeps_its_first_draws(load):
    size = load({"trays.hip.size": "{uniform: [2, 4]}"}).streams[1].size
    assert isinstance(size, Mixture)
    few, many = (size.draw(np.random.default_rng(1), count) for count in (10, 4000))
    assert (few == many[:10]).all()
    assert many.mean() == pytest.approx(7 / 3, abs=0.06)


LIST = """\
id,scheduled,room,procedure,duration
B,2026-03-04 10:00,OR 1,Scope,
A,2026-03-04 08:00,or 1,HIP,1:30
C,2026-03-05 08:00,,Hip,2 h
"""
HIP, SCOPE = {"hip": 2, "camera": 1}, {"camera": 1}


@pytest.fixture
def listed(tmp_path, load):
    def with_table(table, log=LIST, changes=None, **keys):
        saved(tmp_path, log, "list.csv")
        if isinstance(table, str):
            table = {"file": saved(tmp_path, table, "table.csv").name}
        stream = {"name": "list", "file": "list.csv", "lookup": table, **keys}
        return load({"cases": [stream], **(changes or {})})

    return with_table


@pytest.mark.parametrize(
    "table",
    [
        "procedure,tray,quantity,duration\nHip,hip,2,100\nHip,camera,1,\nScope,camera,,40\n",
        "Procedure;Tray name;Qty;Duration (min)\nHip;HIP;2;100\n;Camera;1;\nScope;camera;1;40\n",
        "procedure,tray,duration\nHip,hip,100\nHip,hip,100\nHip,camera,100\nScope,camera,40\n",
        'procedure,needs,duration\nHip,"hip x2, camera",100\nScope,camera,0:40\nEye,phaco,20\n',
        "procedure,Trays,Duration (h)\nHip,hip x2; camera,2\nScope,camera,40 min\n",
        "procedure,note,Hip,camera,duration\nHip,long,2,x,100\nScope,,,1,40\n",
        {
            "by": "procedure",
            "table": {"hip": {"needs": HIP}},
            "default": {"needs": "camera", "duration": 40},
        },
    ],
)
def test_every_form_of_table_gives_the_same_cases(table, listed):
    scenario = listed(table)
    stream = scenario.streams[1]
    theatre = stream.cases.listed
    assert (scenario.first_date, stream.source.id) == (date(2026, 3, 4), ("A", "B", "C"))
    assert stream.source.arrival.tolist() == [480, 600, 1920]
    assert theatre.needs == (HIP, SCOPE, HIP)
    assert theatre.duration.tolist() == [90, 40, 120]
    assert theatre.room == ("OR 1", "OR 1", None)
    assert stream.sets.mean == pytest.approx(7 / 3)
    assert not scenario.warnings


NEEDS = "procedure,needs\nHip,hip x2; camera\nScope,camera\n"


def test_a_list_in_a_workbook_with_its_own_needs(tmp_path, load):
    rows = [["Date", "Start", "Theatre", "Trays"], ["2026-03-04", "08:00", 1, "hip x2; camera"]]
    (tmp_path / "list.xlsx").write_bytes(workbook(List=rows))
    scenario = load({"cases": [{"file": "list.xlsx", "duration": 60}]})
    theatre = scenario.streams[1].cases.listed
    assert (theatre.needs, theatre.room, theatre.duration) == ((HIP,), ("1",), None)
    assert "'Theatre' is taken for each case's operating room" in " ".join(scenario.assumptions)


def test_headings_of_an_export_are_named_or_guessed(listed):
    log = (
        "Encounter ID,OR Suite,Procedure,Booked Time (min),OR Schedule,Start Time,Wheels Out\n"
        "7,1,Hip,90,1/13/22 7:00,1/13/22 7:32,1/13/22 9:17\n"
    )
    guessed = listed(NEEDS, log).streams[1]
    assert (guessed.source.arrival[0], guessed.cases.listed.duration[0]) == (420, 90)
    named = listed(NEEDS, log, columns={"scheduled": "Start Time"}, duration=60)
    assert named.streams[1].source.arrival[0] == 452
    assert named.streams[1].cases.listed.duration is None
    assert "Column 'Booked Time (min)' is ignored" in named.warnings[0]


def test_cases_that_are_left_out_take_their_columns_along(listed):
    scenario = listed(NEEDS, hours="09:00-17:00", duration=50)
    theatre = scenario.streams[1].cases.listed
    assert (theatre.needs, theatre.room) == ((SCOPE,), ("OR 1",))
    assert math.isnan(theatre.duration[0])


def test_a_procedure_may_need_no_tray(listed):
    scenario = listed("procedure,tray,qty\nHip,hip,1\nScope,none,\n", duration=50)
    assert scenario.streams[1].cases.listed.needs == ({"hip": 1}, {}, {"hip": 1})


def test_a_column_for_a_misspelt_tray_gets_a_warning(listed):
    scenario = listed("procedure,hpi,camera\nHip,2,1\nScope,,1\n", duration=50)
    assert "Column 'hpi' is ignored" in scenario.warnings[0]


@pytest.mark.parametrize(
    ("table", "log", "place", "words"),
    [
        (NEEDS, LIST, "list.csv, row 2", "no 'duration'"),
        (NEEDS, LIST.replace("2 h", "-5"), "list.csv, row 4", "negative"),
        (NEEDS, LIST.replace("Scope", "Eye"), "list.csv, row 2", "'Eye' is not in"),
        (NEEDS.replace("x2", "x20"), LIST, "table.csv, row 2", "could never start"),
        (NEEDS.replace("Scope,camera", "Scope,"), LIST, "list.csv, row 2", "no 'needs'"),
        ("procedure,tray\nHip,hip\nHip,cam\nScope,hip\n", LIST, "table.csv, row 3", "'camera'?"),
        ("procedure,tray,duration\nHip,hip,5\nHip,hip,6\n", LIST, "table.csv, row 3", "another"),
        ("procedure,tray,qty\nHip,hip,1\nScope,,\n", LIST, "list.csv, row 2", "no 'needs'"),
        ("procedure,size\nHip,2\n", LIST, "table.csv, row 1", "no column 'needs'"),
        ({"by": "procedure", "table": {"Hip": 2}}, LIST, "cases", "a case has no 'size'"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_faults_of_a_theatre_list(table, log, place, words, listed):
    error = refusal(listed, table, log)
    assert words in str(error)
    assert place in error.place


def test_a_theatre_list_travels_with_the_text(listed, tmp_path):
    text = listed(NEEDS, duration=50).text
    (elsewhere := tmp_path / "elsewhere").mkdir()
    assert load_scenario(saved(elsewhere, text)).streams[1].cases.listed.needs == (HIP, SCOPE, HIP)


def test_init_copies_the_examples_tables_and_replaces_none(tmp_path):
    copy = load_scenario(washplan.init("sterile-loop", tmp_path / "one.yaml"))
    assert str(tmp_path / "sterile-loop-cases.csv") in copy.text
    washplan.init("sterile-loop", tmp_path / "two.yaml")
    saved(tmp_path, "mine", "sterile-loop-trays.csv")
    assert "differs" in refusal(washplan.init, "sterile-loop", tmp_path / "three.yaml").cause
    assert (tmp_path / "sterile-loop-trays.csv").read_text() == "mine"
    assert not (tmp_path / "three.yaml").exists()


def test_the_manuals_scenario_loads(tmp_path):
    page = (Path(__file__).parents[2] / "docs" / "sterile-loop.md").read_text(encoding="utf-8")
    scenario = load_scenario(saved(tmp_path, page.split("```yaml")[1].split("```")[0]))
    assert scenario.has_cases
    assert not scenario.warnings


@pytest.mark.parametrize("path", ["trays.hip.back_by", "arrivals.0.back_by"])
def test_a_back_by_like_a_time_of_day_gets_a_warning(load, path):
    (warning,) = load({path: "07:00"}).warnings
    assert "is read as 7 h after use. Did you mean 'next 07:00'?" in warning
    assert not load({path: "7 h"}).warnings
