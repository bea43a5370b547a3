"""Policies in the sterile loop, on days that are small enough to work by hand."""

import math

import pytest

import washplan
from analysis.experiments.preparation import prepare
from simulation.engine import simulate
from simulation.policies.registry import POLICIES, blinded, make_policy
from simulation.workload import draw_workload

PACKING = {"name": "packing", "time": 10, "places": 1}


def steam(**keys):
    machines = [{"id": "S", "capacity": 4}]
    return {"name": "steam", "programs": {"hot": {"duration": 50}}, "machines": machines, **keys}


def loop(**keys):
    washers = [{"id": "W", "capacity": 4}]
    return {"programs": {"wash": {"duration": 30}}, "washers": washers, **keys}


def case(time, *trays, **keys):
    return {
        "times": [time],
        "needs": dict.fromkeys(trays, 1),
        "duration": 20,
        "notice": 600,
        **keys,
    }


def theatres(*cases, **keys):
    """One tray of each type that the cases need."""
    trays = {tray: {"stock": 1, "size": 1} for each in cases for tray in each["needs"]}
    return loop(**{"trays": trays, "cases": list(cases), "objective": "case_delay", **keys})


def records(written, policy):
    scenario = prepare([{**written, "policies": [policy]}], {}, [])[0]
    made = make_policy(scenario.policies[0], scenario)
    return simulate(scenario, draw_workload(scenario, 1), made, "test").loop


def delays(written, policy):
    outcomes = records(written, policy).outcomes
    return (outcomes.decided - outcomes.asked).tolist()


def first_fit(view):
    return washplan.Decision(start={view.free[0]: view.free[0].first_fit(view.queue)})


BUSY = loop(
    run_length=240,
    staff={"preclean": 4, "shifts": [{"count": 3}]},
    stations=[PACKING | {"send_back": "10%"}, steam(load=2), {"name": "cooling", "delay": 5}],
    trays={"a": {"stock": 3, "size": 1}, "b": {"stock": 2, "size": 2, "route": ["steam"]}},
    cases=[{"gap": 50, "needs": {"a": 2, "b": 1}, "duration": {"uniform": [10, 40]}, "notice": 60}],
    arrivals=[{"rate": 1, "size": 1, "notice": 20, "back_by": 200}],
)
PLANNERS = [
    {"name": "rolling", "objective": objective, **keys}
    for objective in ("case_delay", "loop_time", "flow_time")
    for keys in ({}, {"replan": 15})
] + [{"name": "lookahead", "objective": each, "work": 500} for each in ("case_delay", "flow_time")]


@pytest.mark.parametrize("policy", [n for n in POLICIES if POLICIES[n].simple] + PLANNERS, ids=str)
def test_every_policy_brings_every_set_round_in_good_time(policy):
    if policy == "min-batch":
        policy = {"name": policy, "sets": 3}
    stored = records(BUSY, policy).stored
    assert len(stored) > 12
    assert stored.max() < 1400  # less than the patience of min-batch


@pytest.mark.parametrize("planner", ["rolling", "lookahead"])
def test_the_last_washer_waits_for_a_tray_that_is_still_in_the_theatre(planner):
    day = theatres(case(0, "spare"), case(5, "hip"), case(55, "hip"))
    assert delays(day, "needed-first") == [0, 0, 25]
    assert delays(day, planner) == [0, 0, 0]


def test_a_steriliser_waits_for_a_tray_that_is_still_in_a_washer():
    washers = [{"id": "W", "count": 2, "capacity": 4}]
    cases = case(0, "spare"), case(26, "hip"), case(136, "hip")
    day = theatres(*cases, washers=washers, stations=[PACKING, steam()])
    assert delays(day, "needed-first") == [0, 0, 24]
    assert delays(day, "rolling") == [0, 0, 0]


def test_a_tray_whose_case_must_wait_for_another_gives_way():
    cases = case(0, "a", "b"), case(1, "slow", duration=200), case(60, "a", "slow"), case(61, "b")
    day = theatres(*cases, stations=[PACKING])
    assert delays(day, "needed-first")[3] == 9
    assert delays(day, "rolling")[2:] == [181, 0]


def test_a_case_that_cannot_be_saved_gives_way():
    day = theatres(
        case(0, "a", "b"), case(52, "a", cancel_after=5), case(60, "b"), stations=[PACKING]
    )
    assert delays(day, "needed-first") == [0, 5, 10]
    assert delays(day, "rolling") == [0, 5, 0]


def test_a_set_that_must_be_packed_before_closing_goes_first():
    """Tray b is needed later than a, but its long hold cannot begin after the night."""
    trays = {
        "a": {"stock": 1, "size": 1, "route": ["packing"]},
        "b": {"stock": 1, "size": 1},
    }
    day = theatres(
        case(0, "a", "b"),
        case(620, "a", notice=1000),
        case(630, "b", notice=1000),
        trays=trays,
        stations=[PACKING, {"name": "hold", "delay": 100}],
        staff={"shifts": [{"count": 1, "hours": ["00:00-00:55", "10:00-20:00"]}]},
    )
    assert delays(day, "needed-first") == [0, 0, 80]
    assert delays(day, "rolling") == [0, 0, 0]


def test_under_loop_time_the_shortest_task_goes_first():
    arrivals = [
        {"times": [0], "size": 1, "at": {"packing": {"time": time}}} for time in (30, 20, 5)
    ]
    day = loop(arrivals=arrivals, stations=[PACKING], objective="loop_time")
    assert records(day, "first-fit").stored.tolist() == [60, 80, 85]
    assert records(day, "rolling").stored.tolist() == [85, 55, 35]


@pytest.mark.parametrize("objective", ["flow_time", "loop_time"])
def test_a_steriliser_does_not_wait_all_night_for_a_washer_that_nobody_unloads(objective):
    staff = {"unload": 1, "shifts": [{"count": 1, "hours": "00:00-00:35"}]}
    washers = [{"id": "W", "count": 2, "capacity": 4}]
    arrivals = [{"times": [0], "size": 1}, {"times": [6], "size": 1, "weight": 5}]
    day = loop(arrivals=arrivals, washers=washers, staff=staff, stations=[steam()])
    first, second = records(day, {"name": "rolling", "objective": objective}).stored
    assert 81 < first < 200
    assert second > 1440


def test_the_users_solver_plans_every_station_for_the_cases(tmp_path):
    (tmp_path / "own.py").write_text(
        "def by_due(instance):\n"
        "    jobs = sorted(instance.jobs, key=lambda job: job.due)\n"
        "    return [(instance.machines[0].id, [job.id]) for job in jobs]\n"
    )
    day = theatres(case(0, "a", "b"), case(100, "b"), case(150, "a"), stations=[steam()])
    assert delays(day, {"name": "rolling", "method": f"{tmp_path}/own.py:by_due"}) == [0, 0, 0]


def test_a_planner_for_case_delay_needs_cases():
    with pytest.raises(washplan.InputError, match="has no cases"):
        records(loop(arrivals=[{"times": [0]}]), {"name": "rolling", "objective": "case_delay"})


def test_a_papers_method_is_checked_at_each_station_that_it_serves():
    arrivals = [{"times": [0], "size": 1, "at": {"steam": {"size": size}}} for size in (1, 2)]
    programs = {"hot": {"duration": 50}, "long": {"duration": 70}}
    arrivals[0]["at"]["steam"]["program"], arrivals[1]["at"]["steam"]["program"] = programs
    method = {"name": "rolling", "method": "combine-job"}
    with pytest.raises(washplan.InputError, match="at steam, this scenario cannot be planned"):
        records(loop(arrivals=arrivals, stations=[steam(programs=programs)]), method)
    own = loop(arrivals=arrivals, stations=[steam(programs=programs, policy="fifo")])
    assert records(own, method).stored.tolist() == [100, 100]
    assert (
        records(loop(arrivals=[{"times": [0], "size": 1}], stations=[steam()]), method).stored == 80
    )


def test_policies_are_not_told_of_a_later_machines_breakdowns():
    machines = [{"capacity": 4, "breakdowns": {"at": [40], "repair": 10}}]
    day = loop(arrivals=[{"times": [0], "size": 1}], stations=[steam(machines=machines)])
    scenario = prepare([day], {}, ["fifo"])[0]
    assert scenario.machines[1].breakdowns.at == (40,)
    assert blinded(scenario).machines[1].breakdowns.at == ()


@pytest.mark.parametrize(
    ("written", "reason"),
    [
        (theatres(case(0, "a")), "a case's trays"),
        (loop(stations=[PACKING], objective="loop_time"), "loop_time depends on every station"),
        (loop(stations=[PACKING | {"send_back": "2%"}]), "packing sends sets back"),
        (loop(stations=[steam(on_failure="washers")]), "steam sends sets back"),
    ],
)
def test_hindsight_says_where_it_does_not_apply(written, reason):
    with pytest.raises(washplan.InputError, match=f"hindsight does not apply .*{reason}"):
        washplan.run({"arrivals": [{"times": [0], "size": 1}], **written}, hindsight=True)


def test_hindsights_bound_holds_for_a_policy_that_orders_the_sinks():
    arrivals = [
        {"times": [0], "size": 1, "back_by": 500},
        {"times": [0], "size": 1, "back_by": 90, "weight": 50},
    ]
    staff = {"preclean": 40, "shifts": [{"count": 1}]}
    day = loop(arrivals=arrivals, staff=staff, stations=[steam()], policies=["fifo"])
    bound = washplan.run(day, hindsight=True, jobs=1).runs["hindsight_bound"].max()
    ordered = washplan.run(day, policies=["needed-first"], jobs=1).runs["objective"][0]
    assert 70 <= bound <= ordered < 72


def test_the_users_policy_sees_the_loop_as_it_was():
    views = []

    def watch(view):
        views.append(view)
        return first_fit(view)

    day = theatres(case(0, "a", "b"), case(200, "b"), stations=[steam()])
    records(day, watch)
    assert [view.station for view in views] == ["washers", "steam"] * 2
    first = views[0]
    assert (first.store, [each.scheduled for each in first.cases]) == ({"a": 0, "b": 0}, [200])
    assert {item.tray: first.needed_at(item) for item in first.queue} == {"a": math.inf, "b": 200}
    assert (views[2].store, views[2].cases) == ({"a": 1, "b": 0}, ())
    with pytest.raises(washplan.InputError, match="not a set of this view"):
        first.needed_at(views[2].queue[0])


class Picking:
    decide = staticmethod(first_fit)

    def __init__(self, pick):
        self.pick = pick


def test_the_users_policy_may_order_the_lines():
    day = loop(arrivals=[{"times": [0, 0, 0], "size": 1}], stations=[PACKING])
    assert records(day, Picking(lambda view: view.line[-1])).stored.tolist() == [60, 50, 40]
    assert records(day, Picking(lambda view: None)).stored.tolist() == [40, 50, 60]
    assert records(day, Picking(3)).stored.tolist() == [40, 50, 60]
    with pytest.raises(washplan.InputError, match=r"minute 30.*at packing it picked 0"):
        records(day, Picking(lambda view: 0))


@pytest.mark.parametrize(
    ("keys", "stations"), [({}, ["washers", "steam"]), ({"policy": "fifo"}, ["washers"])]
)
def test_a_simulation_pauses_at_each_station_without_a_policy_of_its_own(keys, stations):
    day = loop(arrivals=[{"times": [0], "size": 1}], stations=[steam(**keys)])
    simulation, seen = washplan.Simulation(day), []
    while (view := simulation.next_epoch()) is not None:
        seen.append(view.station)
        simulation.apply(first_fit(view))
    assert seen == stations
    assert simulation.results().sets["end"].tolist() == [30]
