"""Days of the sterile loop worked by hand. The washer takes 6 sets for 60 minutes."""

from dataclasses import dataclass, replace

import numpy as np
import pytest

from analysis.metrics.loop import measure_stations
from analysis.metrics.run import Run
from scenarios.loading import load_scenario
from scenarios.model import Route, Step
from simulation.clock import ticks
from simulation.engine import simulate
from simulation.model.station import Station, build_station
from simulation.policies.registry import make_policy
from simulation.records import FIRST_LATER, SINK
from simulation.workload import draw_workload
from tests.departments import department, run

PACKING = {"name": "packing", "time": 10}
COOLING = {"name": "cooling", "delay": 30}


def steam(machine=None, program=None, **keys):
    return {
        "name": "steam",
        "programs": {"wrapped": {"duration": 40, **(program or {})}},
        "machines": [{"id": "S", "capacity": 4, **(machine or {})}],
        **keys,
    }


def crew(*tasks, **keys):
    return {"count": 1, "tasks": list(tasks), **keys}


def case(name, time, needs="hip", **keys):
    return {"name": name, "times": [time], "needs": needs, "duration": 20, **keys}


def stocks(**trays):
    return {name: {"stock": stock} for name, stock in trays.items()}


def stored(*streams, **keys):
    return run(*streams, **keys).sets["stored"].tolist()


def rows(table, *columns):
    cells = table[list(columns)].astype(object)
    return [tuple(row) for row in cells.where(cells.notna(), None).to_numpy()]


def way(results):
    return rows(results.visits, "station", "arrival", "start", "end")


def records_of(scenario, workload=None):
    workload = workload or draw_workload(scenario, 1)
    return simulate(scenario, workload, make_policy(scenario.policies[0], scenario), "test")


def test_a_tray_goes_round_and_is_taken_at_the_instant_that_it_is_stored():
    results = run(
        staff={"count": 1, "preclean": 5, "load": 2, "unload": 3},
        stations=[PACKING, steam(load=4, unload=6), COOLING],
        trays=stocks(hip=1),
        cases=[case("a", 0, transport=10), case("b", 190, cancel_after=0)],
    )
    assert way(results)[:5] == [
        ("sink", 30, 30, 35),
        ("washers", 35, 37, 97),
        ("packing", 100, 100, 110),
        ("steam", 110, 114, 154),
        ("cooling", 160, 160, 190),
    ]
    assert rows(results.sets, "used", "stored") == [(20, 190), (210, 370)]
    assert rows(results.cases, "start", "end", "delay") == [(0, 20, 0), (190, 210, 0)]


@pytest.mark.parametrize(
    ("patience", "outcome", "delay"),
    [(0, "cancelled", 0), (69, "cancelled", 69), (70, "done", 70), (None, "done", 70)],
)
def test_a_case_waits_for_its_tray_until_it_is_cancelled(patience, outcome, delay):
    limit = {} if patience is None else {"cancel_after": patience}
    results = run(trays=stocks(hip=1), cases=[case("a", 0), case("b", 10, **limit)])
    assert rows(results.cases, "outcome", "delay", "short_of")[1] == (outcome, delay, "hip")
    assert rows(results.runs, "delayed_share", "mean_case_delay") == [(0.5, delay / 2)]
    assert len(results.sets) == 1 + (outcome == "done")


def test_a_waiting_case_holds_no_tray_and_blocks_nobody_but_is_first_when_it_can_start():
    cases = [case("a", 0), case("b", 5, "hip, lap"), case("c", 10, "lap"), case("d", 15)]
    results = run(washer={"count": 2}, trays=stocks(hip=1, lap=1), cases=cases)
    # The hip is back at 80 and goes to d, since the lap is out until 90.
    assert results.cases["start"].tolist() == [0, 160, 10, 80]
    cases[2] = case("c", 0, "lap")
    assert run(trays=stocks(hip=1, lap=1), cases=cases).cases["start"].tolist() == [0, 0, 80, 160]


def test_cases_of_one_room_follow_one_another_and_only_the_wait_for_trays_is_a_delay(tmp_path):
    log = tmp_path / "list.csv"
    log.write_text(
        "scheduled,room,duration,needs\n"
        "0,A,30,hip\n10,A,20,lap\n20,A,20,hip\n25,A,10,eye\n30,B,10,eye\n"
    )
    cases = run(
        washer={"count": 4},
        trays=stocks(hip=1, lap=1, eye=2),
        cases=[{"file": str(log), "overrun": 5, "cancel_after": 15}],
    ).cases
    assert rows(cases, "start", "end", "delay") == [
        (0, 35, 0),
        (35, 60, 0),
        (None, None, 15),  # it asks at 60, and the hip is back at 95
        (75, 90, 0),
        (30, 45, 0),
    ]


def test_cases_that_are_called_off_take_nothing_however_long_the_run():
    dropped = case("a", 0, called_off="100%") | {"times": [0, "90 d"]}
    results = run(trays=stocks(hip=1), cases=[dropped, case("b", 0)])
    assert results.cases["outcome"].tolist() == ["called off", "done", "called off"]
    assert rows(results.runs, "cases", "delayed_share") == [(1, 0)]


def test_a_run_may_have_no_case_at_all():
    rare = {"rate": 1e-9, "needs": "hip", "duration": 20}
    results = run(run_length=60, stations=[PACKING, steam()], trays=stocks(hip=2), cases=[rare])
    assert results.cases.empty
    assert results.visits.empty
    assert set(results.trays["least"]) == {2}


def test_cases_of_the_warm_up_take_their_trays_but_do_not_count():
    results = run(warmup=10, trays=stocks(hip=1), cases=[case("a", 0), case("b", 10)])
    assert rows(results.runs, "cases", "mean_case_delay") == [(1, 70)]


def test_a_delayed_tray_takes_a_later_round_and_soaks_from_its_real_use():
    keys = {"collect": 100, "transport": 5, "soak": {"min": 90, "max": 95}}
    results = run(trays=stocks(hip=1), cases=[case("a", 0, **keys), case("b", 0, **keys)])
    assert rows(results.sets, "used", "arrival", "start") == [(20, 105, 110), (190, 205, 280)]
    assert results.runs["over_soak_share"].tolist() == [0]


def test_sets_from_outside_share_the_stations_and_never_enter_the_store():
    results = run(
        {"times": [20, 30], "size": 3},
        stations=[PACKING | {"places": 1}],
        trays={"hip": {"stock": 1, "size": 3}},
        cases=[case("a", 0, fast_track=True), case("b", 1)],
    )
    assert rows(results.sets, "tray", "stored") == [
        (None, 100),
        ("hip", 90),
        (None, 150),
        ("hip", 210),
    ]


def test_routes_go_in_any_order_or_nowhere_and_at_overrides_a_station():
    results = run(
        {"times": [0], "route": []},
        {"times": [0], "route": ["cooling", "packing"], "at": {"cooling": {"delay": 5}}},
        {"times": [0, 0], "route": ["steam"], "at": {"steam": {"size": 3}}},
        {"times": [0], "at": {"packing": {"time": 0}}},
        stations=[PACKING, steam(), COOLING],
    )
    assert results.sets["stored"].tolist() == [60, 75, 100, 140, 170]


@pytest.mark.parametrize("stations", [[], [COOLING]])
def test_a_time_at_the_sink_applies_where_other_sets_take_none(stations):
    slow = {"times": [0], "at": {"sink": {"time": 70}}}
    results = run({"times": [0]}, slow, staff={"count": 1}, stations=stations)
    assert results.sets["start"].tolist() == [0, 70]


def test_back_by_counts_from_use_or_is_a_time_of_day():
    limits = (100, 99, "next 01:40", "next 01:39")
    streams = [{"times": [0], "transport": 10, "back_by": limit} for limit in limits]
    assert run(*streams, stations=[COOLING]).runs["back_late_share"].tolist() == [0.5]


@pytest.mark.parametrize(
    ("places", "people", "expected"),
    [
        (None, None, [70, 70, 70]),
        (2, None, [70, 70, 80]),
        (2, 1, [70, 80, 90]),
        (1, 3, [70, 80, 90]),
    ],
)
def test_a_task_takes_a_place_and_a_person(places, people, expected):
    keys = {"staff": {"count": people}} if people else {}
    station = PACKING | ({"places": places} if places else {})
    assert stored({"times": [0, 0, 0]}, stations=[station], **keys) == expected


def test_crews_keep_to_their_tasks_and_specialists_go_first():
    streams, keys = [{"times": [0, 0]}], {"stations": [PACKING]}
    apart = {"preclean": 5, "shifts": [crew("preclean", count=2), crew("packing")]}
    assert stored(*streams, staff=apart, **keys) == [75, 85]
    # The packer packs, which leaves the other free for the set that comes at 70.
    mixed = {"preclean": 5, "shifts": [{"count": 1}, crew("packing")]}
    assert stored({"times": [0, 70]}, staff=mixed, **keys) == [75, 145]


def test_a_person_with_two_lines_goes_to_the_longer_wait():
    visits = way(run({"times": [0, 55, 60, 75]}, staff={"preclean": 20}, stations=[PACKING]))
    begun = sorted((start, station) for station, _, start, _ in visits if station != "washers")
    assert begun[:5] == [(0, "sink"), (55, "sink"), (75, "sink"), (95, "sink"), (115, "packing")]


def test_no_task_begins_in_a_break_or_after_the_shift_and_one_that_has_begun_is_finished():
    staff = {"hours": "00:00-01:45", "breaks": ["01:05-01:30"]}
    assert stored({"times": [0] * 4}, staff=staff, stations=[PACKING]) == [70, 100, 110, 1450]


def test_an_absent_person_misses_the_whole_shift():
    staff = {"count": 2, "hours": "08:00-16:00", "breaks": ["10:00-10:30"], "absence": "50%"}
    busy = {"times": [0], "sets": 600}
    scenario = department(busy, washer={"capacity": 600}, staff=staff)
    records = records_of(load_scenario(scenario | {"stations": [PACKING]}))
    done = np.bincount((records.tasks.start // 1440).astype(int))[:-1]
    absent = np.bincount((records.absences.start // 1440).astype(int), records.absences.people, 99)
    assert done.tolist() == (45 * (2 - absent[: len(done)])).tolist()
    assert set(done) == {0, 45, 90}


def test_a_steriliser_is_loaded_by_anybody_or_waits_for_its_crew():
    stations = [steam(load=4, unload=6)]
    assert stored({"times": [0]}, stations=stations) == [110]
    staff = {"shifts": [crew("steam", hours="02:00-02:30")]}
    assert stored({"times": [0]}, stations=stations, staff=staff) == [1440 + 126]


def test_a_steriliser_keeps_its_test_cycle_and_its_own_policy():
    tested = steam({"test_cycle": {"duration": 50, "at": "01:30"}})
    assert stored({"times": [0]}, stations=[tested]) == [180]
    holding = steam(policy={"name": "full-load", "patience": 25})
    assert stored({"times": [0]}, stations=[holding]) == [125]


def test_a_breakdown_aborts_a_sterilisers_cycle_and_its_sets_stay_there():
    broken = steam({"breakdowns": {"at": [80], "repair": 25}}, on_failure="packing")
    visits = way(run({"times": [0]}, stations=[PACKING, broken]))
    assert visits[2:] == [("steam", 70, 70, 80), ("steam", 80, 105, 145)]


@pytest.mark.parametrize(
    ("on_failure", "route", "again"),
    [
        ("steam", ["packing", "steam"], ["steam"]),
        ("packing", ["packing", "steam"], ["packing", "steam"]),
        ("packing", ["steam"], ["steam"]),
        ("washers", ["steam"], ["washers", "steam"]),
        ("sink", ["steam"], ["sink", "washers", "steam"]),
    ],
)
def test_a_failed_cycles_sets_start_again_from_on_failure(on_failure, route, again):
    results = run(
        {"name": "own", "times": [0], "route": route},
        {"times": ["9 d"]},  # its route has both stations
        staff={"preclean": 5},
        stations=[PACKING, steam(program={"fail_rate": 0.6}, on_failure=on_failure)],
        replications=6,
    )
    times, failures = {"sink": 5, "washers": 60, "packing": 10, "steam": 40}, []
    for _, visits in results.visits.query("set == 'own-1'").groupby("replication"):
        passed = visits["station"].tolist()
        failures.append(passed.count("steam") - 1)
        assert passed == ["sink", "washers", *route, *again * failures[-1]]
        assert visits["end"].iloc[-1] == sum(map(times.get, passed))
    assert max(failures) > 0


def test_a_set_that_is_sent_back_goes_through_the_sink_and_the_washers_again():
    stations = [PACKING | {"send_back": "50%"}, COOLING]
    sets = run(
        {"gap": 2000, "count": 200}, staff={"preclean": 5}, stations=stations, replications=1
    ).sets
    trips = (sets["stored"] - sets["used"] - 30) / 75
    assert set(trips) >= {1, 2, 3}
    assert (trips % 1 == 0).all()
    assert trips.mean() == pytest.approx(2, abs=0.35)


@pytest.mark.parametrize(("policy", "delay"), [("first-fit", 10), ("needed-first", 0)])
def test_needed_first_packs_the_tray_that_a_known_case_lacks(policy, delay):
    cases = [case("a", 0, "lap"), case("b", 0), case("c", 90, notice=60)]
    keys = {"stations": [PACKING | {"places": 1}], "policies": [policy]}
    results = run(trays=stocks(lap=1, hip=1), cases=cases, **keys)
    assert results.cases["delay"].tolist() == [0, 0, delay]


def test_a_set_that_is_never_served_ends_the_run_30_days_later():
    shut = steam({"breakdowns": {"at": [0], "repair": "100 d"}})
    results = run(stations=[shut], trays=stocks(hip=1), cases=[case("a", 0), case("b", 10)])
    assert rows(results.runs, "unfinished", "cancelled_share") == [(1, 0.5)]
    assert results.cases["delay"].tolist() == [0, 30 * 1440 + 20]


def busy_day(**changes):
    varied = {"uniform": [5, 25]}
    cases = {"rate": 2, "duration": {"uniform": [20, 90]}, "transport": varied, "notice": 120}
    scenario = department(
        washer={"count": 2},
        run_length=900,
        staff={"count": 2, "preclean": {"uniform": [2, 8]}},
        stations=[PACKING | {"time": varied, "send_back": "20%"}, steam(), COOLING],
        trays=stocks(hip=3, lap=4),
        cases=[cases | {"needs": "hip, lap", "called_off": "10%"}, cases | {"needs": "lap"}],
    )
    return load_scenario(scenario, overrides=changes)


def draws_met(scenario):
    """Each case, and how long each of each set's tasks took."""
    records, tasks = records_of(scenario), {}
    for number, station, _, _, start, end in zip(*records.visits, strict=True):
        if station in (SINK, FIRST_LATER):
            tasks.setdefault(records.loop.sets.id[number], []).append(ticks(end - start))
    cases, sets = records.loop.cases, records.loop.sets
    journeys = dict(zip(sets.id, map(ticks, sets.journey), strict=True))
    booked = list(zip(cases.id, cases.scheduled, cases.duration, cases.called_off, strict=True))
    return (booked, tasks, journeys), records.loop.stored.tolist()


@pytest.mark.parametrize(
    "change",
    [
        {"policies": ["needed-first"]},
        {"trays.hip.stock": 6, "trays.lap.stock": 9},
        {"staff.count": 1},
        {"stations.steam.machines.0.count": 2, "stations.cooling.delay": {"exponential": 9}},
    ],
)
def test_every_policy_and_option_meets_the_same_cases_and_tasks(change):
    (draws, outcome), (other_draws, other_outcome) = map(
        draws_met, (busy_day(), busy_day(**change))
    )
    assert draws == other_draws
    assert outcome != other_outcome


def test_a_higher_demand_keeps_the_cases_of_a_lower_one():
    def booked(demand):
        cases = draw_workload(busy_day(demand=demand), 1).loop.cases
        return set(zip(cases.scheduled, cases.duration, cases.called_off, strict=True))

    assert booked(0.7) < booked(1) < booked(1.25) < booked(2.5)


@pytest.mark.parametrize("policy", ["needed-first", "best-arrival", "rolling"])
def test_what_has_been_drawn_for_later_stays_hidden(policy):
    scenario, cut = busy_day(policies=[policy]), 400
    real = draw_workload(scenario, 1)
    records = records_of(scenario, real)
    loop, visits = records.loop, records.visits
    packed = loop.sets.id[visits.set[(visits.station == FIRST_LATER) & (visits.end <= cut)]]
    later = ~np.isin(real.sets.id, packed)[:, None]
    cases, trips = real.loop.cases, real.loop.trips
    not_over = loop.outcomes.decided + cases.duration > cut
    longer = not_over * (np.arange(len(not_over)) * 37 % 90)
    drawn = replace(
        real.loop,
        cases=cases._replace(duration=cases.duration + longer),
        trips=trips._replace(
            time=trips.time + 9 * later, uniform=np.where(later, 1, trips.uniform)
        ),
    )
    # Sets are numbered as they would arrive, which must not give their cases' ends away either.
    arrival = real.sets.arrival + longer[trips.case]
    order = np.argsort(arrival, kind="stable")
    drawn = replace(drawn, trips=trips._make(column[order] for column in drawn.trips))
    sets = real.sets._replace(arrival=arrival, expected=arrival, announced=arrival).rows(order)
    other = records_of(scenario, replace(real, sets=sets, loop=drawn))

    def begun(records, until):
        own = records.visits.start <= until
        ids = records.loop.sets.id[records.visits.set[own]]
        return sorted(zip(records.visits.start[own], records.visits.station[own], ids, strict=True))

    assert len(begun(records, cut)) > 30
    assert begun(records, cut) == begun(other, cut)
    assert begun(records, np.inf) != begun(other, np.inf)


@dataclass(frozen=True)
class TrolleySpec:
    name: str
    sets: int


class Trolley(Station):
    """A new kind of station, which lets its sets go once it is full."""

    def __init__(self, spec, site):
        super().__init__(site)
        self._full, self._sets = spec.sets, []

    def receive(self, item):
        self._sets.append(item)
        if len(self._sets) == self._full:
            leaving, self._sets = self._sets, []
            for each in leaving:
                self.begin_service(each)
                self.record_visit(each)
                self.release(each)


build_station.register(TrolleySpec, Trolley)


@pytest.mark.parametrize("policy", ["first-fit", "needed-first", "rolling"])
def test_a_new_kind_of_station_needs_only_its_own_file(policy):
    usual = department({"times": [0, 100]}, stations=[COOLING], policies=[policy])
    usual = load_scenario(usual)
    route = Route(steps=(Step(station=1), *usual.streams[0].route.steps))
    scenario = replace(
        usual,
        stations=(*usual.stations, TrolleySpec("trolley", 2)),
        streams=(replace(usual.streams[0], route=route),),
    )
    workload = draw_workload(scenario, 1)
    records = records_of(scenario, workload)
    assert records.stored.tolist() == [190, 190]
    assert measure_stations(Run(scenario, workload, records))["trolley"][:2] == (2, 50)
