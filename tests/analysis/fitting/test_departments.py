"""A scenario that is fitted to the scans of a known department has its people and machines."""

import re
from dataclasses import replace
from datetime import date

import numpy as np
import pandas as pd
import pytest

import washplan
from analysis.studies.fit.assumptions import FitNotes, read_given
from analysis.studies.fit.changes import find_change
from analysis.studies.fit.department import USERS, fit_department
from analysis.studies.fit.fitting import as_mapping
from analysis.studies.fit.history import history_of_scans
from analysis.studies.fit.rates import day_variation
from analysis.studies.fit.sample import CountedDays
from analysis.studies.fit.staffing import SLOTS, as_shifts
from analysis.studies.fit.survey import cut_at
from scenarios.loading import load_scenario
from scenarios.logs.trips import ScanFlaws, ScannedStation, Trips
from simulation.workload import draw_workload

DAY = 1440
KINDS = {"sink": "manual", "washers": "batch", "packing": "manual", "steam": "batch"}
EVERY_STEP = [f"{name}.{edge}" for name in KINDS for edge in ("start", "end")]


def task(mean):
    return {"lognormal": {"mean": mean, "sd": 0.35 * mean}}


def department(shifts, **changes):
    rate = {"mon-fri": {"08:00-17:00": 1.3}}
    return {
        "run_length": "4 w",
        "programs": {"standard": {"duration": 50}},
        "washers": [{"id": "W", "count": 2, "capacity": 8}],
        "staff": {"preclean": task(9), "shifts": shifts},
        "stations": [
            {"name": "packing", "time": task(15), "send_back": 0.04},
            {
                "name": "steam",
                "programs": {"wrapped": {"duration": 60}},
                "machines": [{"count": 1, "capacity": 9}],
                "policy": "first-fit",
            },
            {"name": "cooling", "delay": 30},
        ],
        "arrivals": [
            {
                "name": "hip",
                "rate": rate,
                "sets": 3,
                "size": 2,
                "at": {"packing": {"time": task(24)}},
            },
            {"name": "eye", "rate": rate, "sets": 3, "size": 1, "route": ["packing"]},
        ],
        "policies": [{"name": "full-load", "fill": 0.75, "patience": 40}],
        **changes,
    }


@pytest.fixture(scope="module")
def run():
    shifts = [
        {"count": 1, "hours": "07:00-21:00", "tasks": ["preclean"], "breaks": "12:00-12:30"},
        {"count": 2, "hours": "07:00-22:00", "tasks": ["packing"]},
    ]
    return washplan.run(department(shifts), replications=1, jobs=1)


def people(visits):
    """Who did each task: whoever has just become free."""
    free, users = [], []
    for start, end in zip(visits["start"], visits["end"], strict=True):
        idle = [at for at, since in enumerate(free) if since <= start + 1e-6]
        users.append(max(idle, key=free.__getitem__, default=len(free)))
        free[users[-1] : users[-1] + 1] = [end]
    return pd.Series(users, visits.index)


def scanned(run, steps=EVERY_STEP, users="own", machines=True):
    """The run's trips, with 3% of the scans missed and those at a machine up to a minute off."""
    random = np.random.default_rng(1)
    sets = run.sets.sort_values("arrival", kind="stable").reset_index(drop=True)
    visits = run.visits[run.visits["station"].isin(KINDS)].sort_values("start")
    visits = visits.astype({"station": str}).assign(user=-1)
    visits["trip"] = pd.Index(sets["set"]).get_indexer(visits["set"])
    crews = {"own": [["sink"], ["packing"]], "both": [["sink", "packing"]]}.get(users, [])
    for number, stations in enumerate(crews):
        own = visits["station"].isin(stations)
        visits.loc[own, "user"] = people(visits[own]) + 10 * number
    visits["user"] += users == "one login"
    visits = visits.sort_values(["trip", "start"])
    for edge in ("start", "end"):
        jitter = random.uniform(-1, 1, len(visits)) * (visits["station"].map(KINDS) == "batch")
        kept = (visits["station"] + f".{edge}").isin(steps) & (random.random(len(visits)) > 0.03)
        visits[edge] = (visits[edge] + jitter).where(kept)
    visits["machine"] = visits["machine"].astype(object).fillna("") if machines else ""
    visits = visits.dropna(subset=["start", "end"], how="all").reset_index(drop=True)
    visits = visits[["trip", "station", "start", "end", "machine", "user"]]
    types = sets["stream"].astype(str)
    table = {
        "barcode": (types + (sets.groupby(types).cumcount() % 70).astype(str)).astype("category"),
        "type": types.astype("category"),
        "size": sets["size"].astype(float),
        "program": pd.Categorical([""] * len(sets)),
        "arrival": sets["arrival"].where(random.random(len(sets)) > 0.03),
        "stored": sets["stored"],
    }
    stations = [
        ScannedStation(name, kind, *(("x",) * (f"{name}.{x}" in steps) for x in ("start", "end")))
        for name, kind in KINDS.items()
        if any(each.startswith(name) for each in steps)
    ]
    visits = visits.astype({"station": "category", "machine": "category"})
    flaws = ScanFlaws(0, 0, 0, 0, 0)
    return Trips(date(2026, 3, 2), tuple(stations), pd.DataFrame(table), visits, 0, flaws, (), ())


def fit(trips, until=np.inf, **given):
    notes = FitNotes()
    fitted = fit_department(cut_at(trips, until), read_given(given), notes)
    return fitted, load_scenario(as_mapping(fitted.body)), " ".join(notes.assumptions)


def on_duty(scenario, task, *hours):
    """On a Tuesday."""
    times = DAY + 60 * np.array(hours, float)
    crews = scenario.staff.doing(task).crews
    return sum(crew.count * crew.hours.is_open(times) for crew in crews).tolist()


def without(*steps):
    return [each for each in EVERY_STEP if not each.startswith(steps)]


def test_a_whole_log_gives_the_department_back(run):
    fitted, scenario, assumed = fit(scanned(run))
    packing, steam, cooling = scenario.stations
    hip, eye = (next(x for x in scenario.trays if x.name == name) for name in ("hip", "eye"))
    assert [each.capacity for each in scenario.machines] == [8, 8, 8]  # only hips go to steam
    assert scenario.programs["standard"].duration.mean == pytest.approx(50, abs=0.6)
    today = as_mapping(fitted.body)["policies"][0]
    assert today == {"name": "full-load", "fill": "70%", "patience": "40", "label": "today"}
    assert steam.policy.name == "first-fit"
    assert scenario.staff.preclean.mean == pytest.approx(9, rel=0.04)
    assert on_duty(scenario, "preclean", 5, 11, 12.2, 15, 22) == [0, 1, 0, 1, 0]
    assert on_duty(scenario, "packing", 5, 11, 20, 23) == [0, 2, 2, 0]
    assert [x.route.steps[0].time.mean for x in (hip, eye)] == pytest.approx([24, 15], rel=0.06)
    assert packing.send_back == pytest.approx(0.04, abs=0.015)
    assert [1 in [step.station for step in x.route.steps] for x in (hip, eye)] == [True, False]
    assert (cooling.name, hip.route.steps[-1].time.mean) == ("cooling", pytest.approx(30, abs=1))
    assert (hip.stock, hip.size.mean, scenario.staff.sinks, packing.places) == (70, 2, None, None)
    assert "lower bound" in assumed
    assert not fitted.unanswered
    assert all(each.hours == scenario.washers[0].hours for each in scenario.washers)
    assert find_change(scanned(run), fitted) is None
    washes = run.visits[run.visits["station"] == "washers"].groupby(
        ["machine", "start"], observed=True
    )
    assert (fitted.cycles["station"] == "washers").sum() == pytest.approx(washes.ngroups, abs=2)


@pytest.mark.parametrize("missing", ["sink.end", "sink.start"])
@pytest.mark.parametrize("users", ["own", None])
def test_one_scan_at_the_sinks_parts_the_task_from_its_waiting(run, missing, users):
    fitted, scenario, _ = fit(scanned(run, without(missing), users))
    assert scenario.staff.preclean.mean == pytest.approx(9, rel=0.08)
    assert on_duty(scenario, "preclean", 11, 15) == [1, 1]
    assert ("sink" in fitted.unanswered) == (USERS in fitted.unanswered) == (users is None)


def test_a_shared_login_is_not_one_person(run):
    _, scenario, _ = fit(scanned(run, users="one login"))
    assert on_duty(scenario, "packing", 11, 20) == [2, 2]


@pytest.mark.parametrize(
    ("users", "steps"),
    [("both", without("sink.end")), (None, EVERY_STEP), (None, without("sink.end"))],
)
def test_people_who_work_at_two_stations_are_one_crew(shared_run, users, steps):
    _, scenario, _ = fit(scanned(shared_run, steps, users))
    assert {crew.tasks for crew in scenario.staff.crews} == {frozenset(["preclean", "packing"])}
    assert on_duty(scenario, "packing", 11, 15) == [3, 3]
    assert scenario.staff.preclean.mean == pytest.approx(9, rel=0.15)


@pytest.fixture(scope="module")
def shared_run():
    return washplan.run(department([{"count": 3, "hours": "07:00-21:00"}]), replications=1, jobs=1)


def test_waiting_at_unscanned_sinks_is_not_put_down_to_the_washers(run):
    fitted, scenario, _ = fit(scanned(run, without("sink")))
    assert {"sink", "washers"} <= set(fitted.unanswered)
    [count] = on_duty(scenario, "preclean", 14)
    assert scenario.staff.preclean.mean / count == pytest.approx(9, rel=0.15)
    assert on_duty(scenario, "preclean", 3, 5 * 24 + 12) == [0, 0]  # at night, and on Sunday
    assert fitted.unanswered["sink"] == fitted.unanswered["washers"]


@pytest.mark.parametrize(
    ("steps", "limit"),
    [
        (without("washers"), "washers"),
        (["washers.start"], "to store"),
        (["steam.end"], "washers"),
        (without("packing"), "before steam"),
    ],
)
def test_a_log_with_some_steps_says_what_it_cannot_answer(run, steps, limit):
    assert limit in fit(scanned(run, steps))[0].unanswered


def test_machines_without_names_are_counted(run):
    _, scenario, assumed = fit(scanned(run, machines=False))
    assert [each.capacity for each in scenario.washers] == [8, 8]
    assert "as many machines as ran at once" in assumed


def test_given_washers_are_kept(run):
    _, scenario, _ = fit(scanned(run), washers=5, capacity=12, cycle=33)
    assert [each.capacity for each in scenario.washers] == [12] * 5
    assert scenario.programs["standard"].duration.mean == 33


def test_what_is_held_back_does_not_shape_the_scenario(run):
    trips, until = scanned(run), 14 * DAY
    later = trips.visits["end"] + 20 * (trips.visits["end"] > until)
    changed = replace(trips, visits=trips.visits.assign(end=later))
    fitted = fit(trips, until)[0]
    assert fitted.body == fit(changed, until)[0].body
    assert fitted.days.counted.max() < 14


def test_a_few_trips_without_sizes_or_arrivals_still_give_a_scenario(run):
    trips = scanned(run)
    sets = trips.sets[:12].assign(size=np.nan, arrival=np.nan)
    fitted, _, assumed = fit(replace(trips, sets=sets, visits=trips.visits.query("trip < 12")))
    assert re.search("no arrivals", fitted.unanswered["sink"])
    assert "size 1" in assumed


def test_a_logs_fill_is_of_the_capacity_that_is_checked(run):
    trips = scanned(run)
    fitted, scenario, _ = fit(trips)
    larger = replace(scenario, washers=[replace(x, capacity=16) for x in scenario.washers])
    fills = [history_of_scans(trips, fitted, x).history.cycles for x in (scenario, larger)]
    usual, half = (each.query("station == 'washers'")["fill"].mean() for each in fills)
    assert half == pytest.approx(usual / 2)


def test_a_further_person_is_found_with_the_day(run):
    trips = scanned(run)
    visits = trips.visits
    is_new = (visits["station"] == "sink") & (visits["start"] % DAY > 900)
    is_new &= visits["start"] > 16 * DAY
    trips = replace(trips, visits=visits.assign(user=visits["user"].mask(is_new, 77)))
    change = find_change(trips, fit(trips)[0])
    assert change == (16, "at the sinks, the people on a day went from 1 to 2", True)


@pytest.fixture(scope="module")
def unlike_run():
    washers = [
        {"names": ["Quick"], "capacity": 4, "programs": {"standard": {"duration": 35}}},
        {"names": ["Large A"], "capacity": 6},
        {"names": ["Large B"], "capacity": 6, "hours": "07:00-13:00"},
    ]
    shifts = [{"count": 4, "hours": "07:00-22:00"}]
    written = department(shifts, washers=washers, policies=["first-fit"], demand=1.2)
    return washplan.run(written, replications=1, jobs=1)


def test_a_machine_keeps_its_name_and_its_own_hours(unlike_run):
    washers = {each.id: each for each in fit(scanned(unlike_run))[1].washers}
    tuesday = DAY + 60 * np.array([10.5, 15.5])
    is_open = {name: each.hours.is_open(tuesday).tolist() for name, each in washers.items()}
    assert is_open == {"Quick": [True, True], "Large A": [True, True], "Large B": [True, False]}


def test_unlike_machines_get_their_own_times_from_their_starts_alone(unlike_run):
    scenario = fit(scanned(unlike_run, without("washers.end")))[1]
    times = {each.id: each.programs["standard"].duration.mean for each in scenario.washers}
    assert times == pytest.approx({"Quick": 35, "Large A": 50, "Large B": 50}, abs=2)


def test_like_machines_are_one_group_that_can_grow(run):
    written = as_mapping(fit(scanned(run))[0].body)
    [group] = written["washers"]
    for count, names, ids in (
        (1, ["Left", "Right"], ["Left"]),
        (3, ["Left", "Right"], ["Left", "Right", "W3"]),
        (3, ["W2", "W3"], ["W2", "W3", "W4"]),
    ):
        washers = [{**group, "names": names, "count": count}]
        assert [each.id for each in load_scenario({**written, "washers": washers}).washers] == ids
    with pytest.raises(washplan.InputError, match="2 names, but no count"):
        load_scenario({**written, "washers": [{"names": ["A", "B"], "capacity": 8}]})
    twice = [{**group, "names": ["A", "B"]}, {**group, "names": ["C", "D"]}]
    with pytest.raises(washplan.InputError, match="two entries have the id 'W'"):
        load_scenario({**written, "washers": twice})


def test_shifts_that_overlap_are_not_cut_into_short_ones():
    people = np.zeros((7, SLOTS), np.int64)
    for first, last in ((14, 31), (25, 42), (28, 45)):
        people[:5, first:last] += 1
    shifts = as_shifts(people, np.zeros(SLOTS), 9)
    assert [each.hours.periods[0] for each in shifts] == [(420, 930), (750, 1260), (840, 1350)]


def test_shrinking_estimates_how_days_differ_better_than_a_test_does():
    random, days = np.random.default_rng(0), CountedDays(np.arange(28))
    errors = []
    for sd in np.linspace(0, 0.2, 100):
        bunches = random.poisson(25 * random.normal(1, sd, 28).clip(0))
        times = np.repeat(days.counted * DAY, bunches) + random.uniform(480, 1080, bunches.sum())
        errors.append([day_variation(np.sort(times.repeat(3)), days, x) - sd for x in (1, None)])
    tested, shrunk = np.square(errors).mean(axis=0)
    assert shrunk < 0.7 * tested


def drawn(stream, **keys):
    washers = [{"capacity": 6}]
    written = {"run_length": "400 d", "programs": {"a": {"duration": 9}}, "washers": washers}
    return draw_workload(load_scenario({**written, "arrivals": stream, **keys}), 1)


def test_streams_share_their_busy_and_quiet_days():
    streams = [{"rate": 4}, {"gap": {"uniform": [10, 20]}}, {"gap": 60, "sets": 4}]
    sets = drawn(streams, day_variation="30%").sets
    counts = pd.crosstab(sets.arrival // DAY, sets.stream)
    assert counts.mean().tolist() == pytest.approx([96] * 3, rel=0.05)
    assert counts.std().tolist() == pytest.approx([0.3 * 96] * 3, rel=0.15)
    assert counts.corr().to_numpy().min() > 0.9
    assert not (sets.arrival[sets.stream == 2] % 60).any()


def test_a_bunch_is_spaced_and_mixes_its_types():
    stream = {"gap": 480, "sets": 4, "spacing": "30 s", "types": {"hip": 1, "eye": 3}}
    trays = {"hip": {"stock": 1, "size": 3}, "eye": {"stock": 1, "route": []}}
    workload = drawn([stream], trays=trays, stations=[{"name": "hold", "delay": 7}])
    assert workload.sets.arrival[:5].tolist() == [480, 480.5, 481, 481.5, 960]
    is_hip = workload.sets.units == 3
    assert is_hip.mean() == pytest.approx(0.25, abs=0.03)
    assert 0.6 < np.mean(np.ptp(is_hip.reshape(-1, 4) * 1, axis=1)) < 0.76
    assert (workload.loop.trips.time[:, 0] == 7 * is_hip).all()


@pytest.mark.parametrize(
    ("keys", "cause"),
    [({"types": "knee"}, "no tray 'knee'"), ({"types": "hip", "size": 2}, "given together")],
)
def test_bad_types_are_refused(keys, cause):
    with pytest.raises(washplan.InputError, match=cause):
        drawn([{"rate": 1, **keys}], trays={"hip": {"stock": 1}})
