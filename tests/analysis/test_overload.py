import re

import pytest

import washplan
from analysis.experiments import long_run, overload
from tests.departments import RANDOM_SETS, department, queue_with_servers


def overloaded(scenario, **options):
    results = washplan.run(scenario, jobs=1, **{"replications": 5, **options})
    flagged = set(results.summary.query("overloaded")["policy"])
    assert bool(flagged) == any("is overloaded" in each for each in results.warnings)
    return flagged


@pytest.mark.parametrize("run_length", ["2 d", "30 d"])
@pytest.mark.parametrize(
    ("load", "flagged"), [(0.5, False), (0.93, False), (1.25, True), (3, True)]
)
def test_a_queue_is_overloaded_when_its_load_is_above_one(load, flagged, run_length):
    scenario = queue_with_servers(3, 3 * load, run_length=run_length)
    assert bool(overloaded(scenario)) == flagged


def test_overload_depends_on_how_well_a_policy_packs():
    # In order of arrival, loads are three quarters full, and here 83% are needed.
    stream = RANDOM_SETS | {"gap": {"exponential": 18.5}}
    scenario = department(stream, washer={"count": 2}, run_length="10 d")
    assert overloaded(scenario, policies=["fifo", "first-fit"]) == {"fifo"}


def test_a_planner_is_judged_by_its_own_backlog():
    def one_at_a_time(view):
        return washplan.Decision(start={view.free[0]: view.queue[:1]})

    stream = {"rate": 5, "size": 1, "hours": "08:00-18:00"}
    scenario = department(stream, washer={"capacity": 3}, run_length="3 d")
    policies = ["first-fit", "rolling", one_at_a_time]
    assert overloaded(scenario, policies=policies) == {"one_at_a_time"}


def test_a_backlog_that_every_night_clears_is_no_overload():
    stream = {"rate": 2, "size": 6, "hours": "08:00-18:00"}
    assert not overloaded(department(stream, run_length="1 d"))
    assert overloaded(department(stream, washer={"hours": "08:00-20:00"}, run_length="1 d"))


@pytest.mark.parametrize(("washers", "flagged"), [(1, True), (2, False)])
def test_a_single_shift_is_overloaded_only_if_it_is_far_behind(washers, flagged):
    stream = {"rate": 2.4, "size": 6}
    scenario = department(stream, washer={"count": washers}, run_length="10 h")
    assert bool(overloaded(scenario, replications=10)) == flagged


def test_a_backlog_that_only_the_weekend_clears_is_pointed_out():
    stream = {"gap": 48, "size": 6, "hours": {"mon-fri": "always"}}
    results = washplan.run(department(stream, run_length="5 d"), jobs=1)
    (warning,) = results.warnings
    assert "grows from day to day" in warning
    assert not results.summary["overloaded"].any()


@pytest.mark.parametrize(
    ("gap", "count", "flagged"),
    [(30, 200, True), (30, 12, False), (0, 40, False), (61, 200, False)],
)
def test_a_list_is_judged_as_it_stands(gap, count, flagged):
    stream = {"times": [gap * number for number in range(count)], "size": 6}
    assert bool(overloaded(department(stream))) == flagged


def test_failed_cycles_count_towards_overload():
    programs = {"standard": {"duration": 60, "fail_rate": 0.4}}
    assert overloaded(department({"rate": 0.8, "size": 6}, programs=programs, run_length="10 d"))


def advice(scenario):
    return [each for each in washplan.run(scenario, jobs=1).warnings if "warm-up" in each]


@pytest.mark.thorough
def test_a_warm_up_is_suggested_where_the_empty_start_biases_and_then_no_more():
    scenario = queue_with_servers(10, 9, run_length="3 d", replications=40)
    (warning,) = advice(scenario)
    assert re.search(r"\(warmup: \d+ [hd]\)", warning)
    assert not advice(scenario | {"warmup": "3 d", "run_length": "6 d"})


@pytest.mark.parametrize("hours", ["08:00-18:00", {"mon-fri": "08:00-18:00"}])
def test_no_warm_up_is_suggested_where_every_day_starts_empty(hours):
    stream = RANDOM_SETS | {"hours": hours}
    assert not advice(department(stream, washer={"count": 2}, run_length="14 d"))


def test_no_warm_up_is_suggested_where_waits_are_rare():
    keys = {"run_length": "21 d", "warmup": "1 d", "replications": 10, "seed": 3}
    assert not advice(queue_with_servers(3, 0.7, **keys))


@pytest.fixture
def longer_runs(monkeypatch):
    """The number of sets in each run that the overload check makes."""
    sets, simulate = [], long_run.simulate

    def counting(scenario, workload, *others):
        sets.append(len(workload.sets.arrival))
        return simulate(scenario, workload, *others)

    monkeypatch.setattr(long_run, "simulate", counting)
    return sets


def one_to_a_cycle(load, **keys):
    """Full loads could take the work, so only a simulation shows whether it is too much."""
    return department({"rate": load, "size": 3.5}, **{"run_length": "6 d", **keys})


def test_a_clear_overload_is_found_in_short_runs(longer_runs):
    policies = ["first-fit", "fifo", "full-load", "rolling"]
    assert overloaded(one_to_a_cycle(1.5), policies=policies) == set(policies)
    assert 0 < sum(longer_runs) < 8_000


def test_a_slight_overload_gets_the_longer_run_that_it_needs(longer_runs):
    assert overloaded(one_to_a_cycle(1.05))
    assert max(longer_runs) > 4_000


def test_the_check_has_one_budget_however_many_policies_are_behind(longer_runs):
    policies = [{"name": "full-load", "patience": each, "label": f"p{each}"} for each in range(12)]
    washplan.run(one_to_a_cycle(1.07, run_length="12 d", policies=policies), replications=3, jobs=1)
    assert len(longer_runs) >= len(policies)
    assert sum(longer_runs) < 80_000


def test_the_check_says_where_it_cannot_tell(monkeypatch):
    monkeypatch.setattr(overload, "_LEAST_BUDGET", 0)
    stream = {"gap": 40, "size": 3.5, "hours": {"mon-fri": "always"}}
    results = washplan.run(department(stream, run_length="4 d"), jobs=1)
    (warning,) = results.warnings
    assert "cannot tell whether it ever catches up" in warning
    assert not results.overloaded


def test_a_fault_in_a_longer_run_is_no_sign_of_catching_up():
    def for_two_weeks(view):
        assert view.now < 14 * 1440
        return washplan.Decision(start={view.free[0]: view.queue[:1]})

    results = washplan.run(one_to_a_cycle(1.15), policies=[for_two_weeks], replications=2, jobs=1)
    assert ["cannot tell" in each for each in results.warnings] == [True]


def test_one_long_stop_is_no_overload():
    stops = [{"start": "2 d", "end": "70 d"}]
    washers = [{"id": "A", "capacity": 6}, {"id": "B", "capacity": 6, "stops": stops}]
    assert not overloaded(one_to_a_cycle(1.5) | {"washers": washers})
