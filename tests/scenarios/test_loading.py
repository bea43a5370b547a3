import math
import pickle
from dataclasses import replace
from datetime import date, timedelta
from fractions import Fraction

import numpy as np
import pytest

from scenarios.examples import example_text, list_examples
from scenarios.loading import load_scenario
from scenarios.model import NextClockTime
from scenarios.model.calendars import DAY, WEEK
from tests.scenarios.small_scenario import DATA, TEXT, changed, refusal, saved


def essence(scenario):
    """All but where it was written."""
    streams = [replace(stream, place="") for stream in scenario.streams]
    policies = [(entry.name, entry.label, entry.settings) for entry in scenario.policies]
    options = [essence(option) for option in scenario.options]
    return replace(
        scenario, streams=streams, policies=policies, options=options, origin="", text=""
    )


def without_lists(scenario):
    """With each stream as text, since a log's arrays cannot be compared."""
    return replace(scenario, streams=list(map(repr, scenario.streams)))


def test_defaults(tmp_path):
    scenario = load_scenario(saved(tmp_path, TEXT))
    assert (scenario.name, scenario.replications, scenario.seed) == ("ward", 30, 1)
    assert [entry.label for entry in scenario.policies] == [
        "first-fit",
        "fifo",
        "full-load",
        "rolling",
    ]
    assert [(w.id, w.group, w.number) for w in scenario.washers] == [("W1", "W", 1), ("W2", "W", 2)]
    assert list(scenario.washers[0].programs) == ["standard", "eye"]
    assert scenario.streams[0].programs == {"standard": 1}


def test_a_mapping_gives_the_same_as_a_file(tmp_path):
    data = DATA | {"name": "ward", "run_length": timedelta(days=2), "seed": np.int64(1)}
    assert essence(load_scenario(data)) == essence(load_scenario(saved(tmp_path, TEXT)))


@pytest.mark.parametrize("name", list_examples())
def test_an_example_survives_its_own_text_and_pickling(name, tmp_path):
    scenario = load_scenario(name, {"washers.0.capacity": Fraction(251, 2), "seed": "7"})
    copies = load_scenario(saved(tmp_path, scenario.text)), pickle.loads(pickle.dumps(scenario))
    for copy in copies:
        assert without_lists(essence(copy)) == without_lists(essence(scenario))
    assert not scenario.warnings
    assert "assum" in example_text(name)


def test_the_large_site_has_600_sets_on_a_weekday():
    sets = sum(
        rate / 60 * (hours if stream.hours.always else stream.hours).open_minutes(0, DAY)
        for stream in load_scenario("large-site").streams
        for hours, rate in stream.source.per_hour
    )
    assert sets == pytest.approx(600)


def test_a_file_wins_over_an_example_but_a_folder_does_not(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    saved(tmp_path, TEXT, "hospital")
    (tmp_path / "rounds-20").mkdir()
    assert len(load_scenario("hospital").washers) == 2
    assert len(load_scenario("rounds-20").washers) == 4
    assert refusal(load_scenario, "large_site").remedy == "Did you mean 'large-site'?"


def test_washers_without_an_id_are_numbered_on():
    scenario = changed({"washers": "[{capacity: 6}, {capacity: 8, count: 2}]"})
    assert [washer.id for washer in scenario.washers] == ["W1", "W2", "W3"]


def test_a_washer_changes_only_its_own_programs():
    scenario = changed({"washers.0.programs": "{standard: {duration: 45}, eye: }"})
    assert [program.duration.mean for program in scenario.washers[0].programs.values()] == [45, 75]
    assert scenario.programs["standard"].duration.mean == 60


def test_due_times_and_program_shares():
    [stream] = changed(
        {"arrivals.0.due": "next 7:00", "arrivals.0.program": "{choice: {standard: 3, eye: 1}}"}
    ).streams
    assert stream.due == NextClockTime(420)
    assert list(stream.programs.items()) == [("eye", 0.25), ("standard", 0.75)]


def test_policies_that_share_a_name_get_labels_from_their_settings():
    entries = "[fifo, fifo, rolling, {name: rolling, horizon: 60}, {name: edd, label: e}]"
    labels = [entry.label for entry in changed({"policies": entries}).policies]
    assert labels == ["fifo", "fifo (2)", "rolling", "rolling horizon=60", "e"]


@pytest.mark.parametrize("stream", ["{times: []}", "{gap: 0, count: 3}", "{rate: 2, count: 9}"])
def test_streams_that_end_need_no_run_length(stream):
    assert changed({"run_length": None, "arrivals": stream}).run_length == math.inf


def test_listed_arrivals_that_cannot_happen_are_left_out_with_a_warning():
    scenario = changed({"arrivals": "{times: [2 d, 9:00, 8:00, 18:00], hours: 08:00-18:00}"})
    assert scenario.streams[0].source.arrival.tolist() == [480, 540]
    assert "1 of 4 arrivals at or after 'run_length'" in scenario.warnings[0]
    assert "1 of 4 arrivals outside its 'hours', the first at minute 1080" in scenario.warnings[1]


def test_dated_logs_share_one_clock_and_move_the_week(tmp_path):
    saved(tmp_path, "arrival,due\n2026-01-03 09:00,2026-01-03 11:00\n", "saturday.csv")
    saved(tmp_path, "arrival,id\n2026-01-02 08:00,a\n2026-01-09 08:00,b\n", "friday.csv")
    overrides = {
        "arrivals": "[{file: saturday.csv, size: 1}, {file: friday.csv}, {rate: {sun: 1}}]",
        "washers.0.hours": "{mon: always}",
    }
    scenario = load_scenario(saved(tmp_path, TEXT), overrides)
    saturday, friday, sunday = (stream.source for stream in scenario.streams)
    assert scenario.first_date == date(2026, 1, 2)
    assert (saturday.arrival.tolist(), saturday.due.tolist()) == ([DAY + 540], [DAY + 660])
    assert (friday.arrival.tolist(), friday.id) == ([480], ("a",))
    assert sunday.per_hour[0][0].periods == ((2 * DAY, 3 * DAY),)
    assert scenario.washers[0].hours.periods == ((3 * DAY, 4 * DAY),)
    assert "in row 3 of" in scenario.warnings[0]
    assert "have size 1" in scenario.warnings[1]

    (tmp_path / "elsewhere").mkdir()
    assert load_scenario(saved(tmp_path / "elsewhere", scenario.text)).warnings == scenario.warnings


@pytest.mark.parametrize(("row", "words"), [("5,7,", "size 7"), ("5,1,eyes", "mean 'eye'")])
def test_a_row_that_no_washer_takes_is_named(tmp_path, row, words):
    log = saved(tmp_path, f"arrival,size,program\n9,6,eye\n{row}\n", "log.csv")
    error = refusal(load_scenario, saved(tmp_path, TEXT.replace("gap: 20", "file: log.csv")))
    assert error.place == f"{log}, row 3"
    assert words in str(error)


def test_a_cycle_may_just_fit_between_stops():
    stops = [{"start": 0, "end": 30, "every": 180}, {"start": 90, "end": 120, "every": 180}]
    assert len(changed({"washers.0.stops": stops}).washers[0].stops) == 2
    error = refusal(changed, {"washers.0.stops": stops, "arrivals.0.program": "eye"})
    assert "cycle of 75 min" in error.cause
    assert "has 60 min at most" in error.cause


def test_a_stop_may_not_cover_every_opening():
    stop = {"start": "08:30", "end": "12:00", "every": WEEK}
    overrides = {"washers.0.hours": "{mon: 08:00-12:00}", "washers.0.stops": stop}
    assert "30 min at most" in refusal(changed, overrides).cause


@pytest.mark.parametrize(
    ("old", "new", "line", "words"),
    [
        ("capacity", "capcity", 8, "there is no key 'capcity'. Did you mean 'capacity'?"),
        ("capacity: 6", "capacity: six", 8, "washers.0.capacity: 'six' is not a number"),
        ("capacity: 6", "capacity:", 8, "nothing is given"),
        ("    capacity: 6\n", "", 6, "the key 'capacity' is missing"),
        ("count: 2", "count: 2.5", 7, "'2.5' is not a whole number"),
        ("count: 2", "count: 0", 5, "no washers"),
        ("count: 2", "count: 2000000000", 7, "the limit is 1,000"),
        ("count: 2", "programs: [standart]", 7, "Did you mean 'standard'?"),
        ("count: 2", "programs: [eye]", 10, "which no washer runs"),
        ("count: 2", "hours: closed", 10, "never open"),
        ("count: 2", "stops: [{start: 0, end: 60, every: 1 h}]", 7, "leaves no time"),
        ("count: 2", "stops: [{start: 22:00, end: 02:00}]", 7, "end after the start"),
        ("count: 2", "breakdowns: {repair: 5}", 7, "'between', 'at'"),
        ("count: 2", "breakdowns: {between: 0.001, repair: 0}", 7, "breakdowns, and the limit"),
        ("arrivals:", "  - {id: W2, capacity: 6}\narrivals:", 9, "two washers are called 'W2'"),
        ("duration: 60", "duration: 0", 3, "above 0"),
        ("duration: 60", "duration: 60, fail_rate: 2", 3, "'2' is not between 0 and 1"),
        ("size: 2", "size: 7", 12, "'theatres' brings a set of size 7"),
        ("size: 2", "size: {uniform: [1, 6.5]}", 12, "size 6.5"),
        ("size: 2", "size: {exponential: 7}", 12, "mean size 7"),
        ("size: 2", "size: {integers: [0, 6]}", 12, "can be 0"),
        ("size: 2", "size: {uniform: [5, 1]}", 12, "rising order"),
        ("size: 2", "size:\n      normal:\n        mean: 2\n        std: 1", 15, "mean 'sd'"),
        ("size: 2", "size: {gauss: 1}", 12, "no distribution 'gauss'"),
        ("size: 2", "sets: {uniform: [0, 2]}", 12, "integers"),
        ("size: 2", "rate: 3", 12, "'gap' and 'rate' are given together"),
        ("size: 2", "dates: day-first", 12, "is for a log"),
        ("size: 2", "size: 2\n  - {name: theatres, gap: 5}", 13, "two streams"),
        ("gap: 20", "gap: 0", 10, "without end"),
        ("gap: 20", "gap: -5", 11, "'-5' is negative"),
        ("gap: 20", "rate: 6e9", 10, "the limit is 10,000,000"),
        ("gap: 20", "file: nowhere.csv", 11, "no such file"),
        ("run_length: 2 d", "seed: 2", 10, "no 'run_length'"),
        ("2 d", "2 d\nwarmup: 48 h", 2, "leaves nothing"),
        ("2 d", "2 d\nobjective: flowtime", 2, "Did you mean 'flow_time'?"),
        ("2 d", "2 d\nfuture: 1\nformat: 2", 3, "Upgrade washplan"),
        ("2 d", "2 d\npolicies: []", 2, "one entry at least"),
        ("2 d", "2 d\npolicies: [{name: a, label: x}, {name: b, label: x}]", 2, "labelled 'x'"),
    ],
)
def test_faults_are_told_with_their_line(tmp_path, old, new, line, words):
    path = saved(tmp_path, TEXT.replace(old, new))
    error = refusal(load_scenario, path)
    assert error.place.split(": ")[0] == f"{path}, line {line}"
    assert words in str(error)
    assert error.remedy


@pytest.mark.parametrize("stream", ["rate: 0", "gap: 2 h, hours: 08:00-09:00", "gap: 5, sets: 0"])
def test_a_count_that_is_never_reached_is_refused(stream):
    overrides = {"run_length": None, "arrivals": f"{{{stream}, count: 5}}"}
    assert "never brings its 5 sets" in refusal(changed, overrides).cause


def test_a_fault_in_a_mapping_is_placed_by_its_path():
    error = refusal(load_scenario, DATA | {"washers": [{"capacity": math.nan}]})
    assert error.place == "washers.0.capacity"
