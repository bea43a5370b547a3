"""`washplan.day`, on days that are worked by hand."""

import json
from pathlib import Path

import pytest

import washplan

# A tray takes 10 minutes at the sink, 60 in the washer, 20 to pack and 30 to cool.
LOOP = {
    "programs": {"standard": {"duration": 60}},
    "washers": [{"id": "W", "capacity": 1}],
    "staff": {
        "preclean": 10,
        "shifts": [{"count": 1, "hours": {"mon-fri": "07:00-18:00", "sat": "07:00-10:00"}}],
    },
    "stations": [{"name": "packing", "time": 20}, {"name": "cooling", "delay": 30}],
    "trays": {"hip": {"stock": 1}, "basic": {"stock": 5}},
    "cases": [{"name": "hips", "times": [480], "needs": "hip", "duration": 60, "transport": 5}],
    "arrivals": [{"name": "emergencies", "times": [540]}],
    "policies": ["first-fit"],
}
TWO_HIPS = "id,scheduled,needs,duration\nA,08:00,hip,60\nB,10:00,hip,60\n"


@pytest.fixture
def day(tmp_path):
    def forecast(schedule, queue=None, scenario=LOOP, **options):
        (tmp_path / "list.csv").write_text(schedule, encoding="utf-8")
        if queue:
            (tmp_path / "now.csv").write_text(queue, encoding="utf-8")
            options["queue"] = tmp_path / "now.csv"
        return washplan.day(scenario, schedule=tmp_path / "list.csv", jobs=1, **options)

    return forecast


def clears(forecast):
    return forecast.to_dict()["clears"]["median_clock"]


@pytest.mark.parametrize(
    "schedule",
    [
        TWO_HIPS,
        "Case ID,Start,End,Tray,Qty\nA,08:00,09:00,HIP,1\nB,10:00,11:00,hip,1\n",
        "id,time,procedure\nA,08:00,Hips\nB,10:00,hips\n",
        "id,scheduled,hip,basic\nA,2026-03-03 08:00,1,\nB,2026-03-03 10:00,x,\n",
    ],
)
def test_a_case_waits_until_its_tray_has_come_round(day, schedule):
    forecast = day(schedule)  # the tray arrives at 09:05, and is stored at 11:05
    late = forecast.cases.set_index("case").loc["B"]
    assert (late.probability, late.lacks, late.delay, late.start) == (1, "hip", 65, "11:05")
    assert clears(forecast) == "14:10"
    assert forecast.to_dict()["busiest_hour"]["hour"] == "10:00-11:00"
    assert forecast.first.empty


def test_rows_of_one_case_add_up(day):
    forecast = day("id,scheduled,tray\nA,08:00,hip\nA,08:00,basic\nA,08:00,basic\n")
    assert (len(forecast.cases), forecast.trays.needed.tolist()) == (1, [1, 2])


def test_the_weekday_decides_the_shifts(day):
    forecast = day("scheduled,needs\n2026-03-07 08:00,hip\n")  # washed at 10:15 on a Saturday
    assert clears(forecast) == "Mon 07:50"
    assert "does not clear by closing at 10:00" in forecast.verdict
    assert clears(day("scheduled,needs\n08:00,hip\n", date="sat")) == "Mon 07:50"


def test_only_kept_streams_come_beside_the_list(day):
    assert clears(day("scheduled\n08:00\n")) == "11:05"
    assert clears(day("scheduled\n08:00\n", keep=["emergencies"])) == "12:00"


@pytest.mark.parametrize(
    ("row", "start"),
    [
        ("sink,07:30,", "10:00"),
        ("sink,07:30,07:56", "09:56"),
        ("washers,07:30,", "09:50"),
        ("W,07:30,", "09:20"),
        ("Washer 1,06:00,", "08:50"),  # overdue
        ("packing,17:00,", "08:50"),
        ("packing,07:30,07:45", "08:35"),
        ("cooling,07:40,", "08:10"),
        ("store,07:40,", "08:00"),
        ("theatre,08:30,", "10:30"),
    ],
)
def test_a_tray_goes_on_from_where_it_is(day, row, start):
    queue = f"id,tray,station,since,started\nH1,hip,{row}\n"
    assert day("scheduled\n08:00\n", queue, at="08:00").cases.start[0] == start


def test_a_case_under_way_keeps_its_tray_and_a_busy_machine_holds_it_up(day):
    assert day(TWO_HIPS, at="08:30").cases.start[1] == "11:05"
    assert day(TWO_HIPS, at="08:30", busy={"W": "10:00"}).cases.start[1] == "11:50"
    assert day(TWO_HIPS, at="09:30").cases.start[1] == "10:00"  # no queue has it, so it is stored


ROOMS = "id,scheduled,room,needs,duration,{}\nA,08:00,1,hip,60,{}\nB,10:00,2,hip,60,{}\n"
EMPTY = "id,tray,station\nX,basic,store\n"


@pytest.mark.parametrize(
    ("columns", "first", "second", "start"),
    [
        ("started", "09:15", "", "12:20"),
        ("Actual Start Time", "2026-03-02 09:15", "", "12:20"),
        ("started,ended", "08:00,", ",", "11:35"),  # it overruns, and so ends at once
        ("started,ended", "08:00,09:28", ",", "11:33"),  # its tray is on its way
        ("started,ended", "08:00,10:10", "12:00,13:00", "11:35"),  # what comes later is not used
        ("status", "Waiting", "booked", "12:35"),
        ("status", "in progress", "booked", "11:35"),
        ("status", "Cancelled", "booked", "10:00"),
        ("started,ended", "06:00,07:00", "09:20,", "09:20"),  # before it was booked
    ],
)
def test_the_list_says_how_far_its_cases_have_come(day, columns, first, second, start):
    forecast = day(ROOMS.format(columns, first, second), at="2026-03-02 09:30")
    assert forecast.cases.set_index("case").start["B"] == start
    assert not any("how far" in each for each in forecast.warnings)


def test_a_tray_in_the_department_is_in_no_theatre(day):
    queue = "id,tray,station,since\nH1,hip,cooling,08:20\n"
    forecast = day(TWO_HIPS, queue, at="08:30", replications=19)
    assert forecast.cases.start.tolist() == ["08:50", "11:55"]
    assert forecast.runs.sets.tolist() == [3] * len(forecast.runs)


def test_a_tray_that_should_have_arrived_and_has_not_shows_a_late_case(day):
    on_time = day(TWO_HIPS, "id,tray,station,since\nH1,hip,W,09:15\n", at="09:30", replications=19)
    assert on_time.summary.set_index("measure").loc["sets", "median"] == 2
    late = day(TWO_HIPS, EMPTY, at="09:30", replications=19).cases.set_index("case")
    assert "08:25" <= late.start["A"] < late.start_high["A"] <= "09:30"
    assert late.probability["B"] > 0.8


def test_it_runs_under_a_planner_from_the_middle_of_the_list(day):
    queue = "id,tray,station,since\nB1,basic,washers,08:10\n"
    listed = ROOMS.format("started", "08:00", "")
    forecast = day(listed, queue, at="08:30", policy="rolling", replications=2)
    assert forecast.to_dict()["policy"] == "rolling"
    assert "11:05" <= forecast.cases.start[1] <= "11:20"


def test_a_missed_store_scan_leaves_no_set_out_of_the_store(day):
    steps = {"Receive": 0, "Washer Load": 10, "Washer Unload": 70, "Pack Start": 75}
    steps |= {"Pack End": 95, "Stored": 125}
    rows = [
        f"2026-03-03 {time // 60:02}:{time % 60:02},B{start},basic,{step}"
        for start in (0, 70, 140, 210, 370)
        for step, later in steps.items()
        if (time := start + later) <= 480 and (start, step) != (70, "Stored")
    ]
    scans = "\n".join(["Time,Barcode,Type,Activity", *rows])
    forecast = day("scheduled\n2026-03-03 08:00\n", scans, at="08:00")
    assert forecast.trays.in_queue.tolist() == [0, 1]


def test_a_list_without_needs_is_told_its_own_headings(day):
    scenario = {key: value for key, value in LOOP.items() if key != "cases"}
    with pytest.raises(washplan.InputError, match=r"columns 'Netten' has them.*'needs'"):
        day("scheduled,duration,Netten\n08:00,60,hip x1\n", scenario=scenario)


def test_the_awaited_set_is_put_first_and_its_gain_is_measured(day):
    queue = "id,tray,station,since\nB1,basic,washers,06:00\nB2,basic,washers,06:10\n"
    forecast = day("scheduled\n09:00\n", f"{queue}H1,hip,washers,06:20\n", at="07:00")
    assert forecast.first.set.tolist() == ["H1"]
    assert forecast.cases[["delay", "probability_if_first"]].to_numpy().tolist() == [[110, 0]]
    assert forecast.to_dict()["first_changes"]["delay"]["mean"] == -110
    assert "first saves 110" in forecast.verdict


def test_a_queue_without_stations_gets_a_warning(day):
    forecast = day("scheduled\n08:00\n", "id,tray\nH1,hip\n", at="08:00")
    assert forecast.cases.start[0] == "10:00"
    assert any("No row says where" in each for each in forecast.warnings)


def test_scans_give_the_state(day):
    steps = {"Receive": 0, "Washer Load": 10, "Washer Unload": 70, "Stored": 120}
    rows = [
        f"2026-03-03 {time // 60:02}:{time % 60:02},{name},{kind},{step}"
        for name, kind, start in [("B1", "basic", 200), ("B2", "basic", 300), ("H1", "hip", 440)]
        for step, later in steps.items()
        if (time := start + later) <= 480
    ]
    scans = "\n".join(["Time,Barcode,Type,Activity", *rows])
    forecast = day("scheduled\n2026-03-03 08:00\n", scans, at="08:00")
    assert (forecast.cases.start[0], forecast.trays.in_queue.tolist()) == ("09:20", [1, 0])


def test_a_list_of_sets_needs_only_washers(day):
    washers = {key: LOOP[key] for key in ("programs", "washers", "arrivals", "policies")}
    assert clears(day("arrival,size\n08:00,0.5\n08:00,0.5\n08:10,1\n", scenario=washers)) == "10:00"
    forecast = day("scheduled,duration,sets\n08:00,30,3\n", scenario=washers)
    assert clears(forecast) == "11:30"
    assert forecast.cases.probability.isna().all()


@pytest.mark.parametrize(
    ("schedule", "queue", "options", "message"),
    [
        ("scheduled,needs\n08:00,hipp\n", None, {}, "row 2.*Did you mean 'hip'"),
        (TWO_HIPS, "id,station\nA,packng\n", {"at": "07:00"}, "row 2.*Did you mean 'packing'"),
        (TWO_HIPS, "id,station\nA,Miele 1\n", {"at": "07:00"}, r"W \(holds 1, about 60 min"),
        (ROOMS.format("started", "08:00", "soon"), None, {"at": "09:00"}, "row 3.*not a time"),
        (ROOMS.format("started,ended", "08:00,07:00", ","), None, {"at": "09:00"}, "ends before"),
        (TWO_HIPS, "id,station\nA,sink\n", {}, "at which time"),
        (TWO_HIPS, "id,since\nA,06:00\nB,soon\n", {"at": "07:00"}, "row 3.*not a time"),
        (TWO_HIPS, None, {"keep": ["emergency"]}, "Did you mean 'emergencies'"),
        ("scheduled\n2026-03-03 08:00\n", None, {"date": "2026-03-04"}, "no row on that day"),
    ],
)
def test_bad_input_is_refused(day, schedule, queue, options, message):
    with pytest.raises(washplan.InputError, match=message):
        day(schedule, queue, **options)


@pytest.mark.parametrize("example", ["hospital", "full-department"])
def test_the_command_works_on_the_examples_and_keeps_text_as_text(command, example):
    Path("list.csv").write_text("id,scheduled,duration,sets\n=1+<b>,08:00,60,4\n")
    status, out, err = command(
        f"day {example} --schedule list.csv --replications 3 --jobs 1 --json"
    )
    assert status == 0, err
    found = json.loads(out)["clears"]
    assert 600 <= found["low"] <= found["median"] <= found["high"]
    assert "'=1+<b>" in Path("results/cases.csv").read_text()


def test_it_opens_with_the_models_check(day):
    forecast = day(TWO_HIPS, scenario=LOOP | {"calibration": {"agreed": False}})
    assert forecast.verdict.startswith("The model did not match")
    assert "may fall far outside these ranges" in forecast.verdict


@pytest.mark.thorough
def test_about_nine_real_days_in_ten_fall_within_the_ranges():
    from benchmarks.day_ranges import coverage

    days = coverage(days=40)
    shares = days.mean(numeric_only=True)
    assert shares[["clears", "peak_sets"]].between(0.82, 0.97).all()
    assert (shares >= 0.82).all()
    assert (days.groupby("start").mean(numeric_only=True) >= 0.78).all(axis=None)
