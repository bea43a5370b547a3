import math

import pytest

from tests.departments import run, sets_at

PROGRAMS = {"standard": {"duration": 60, "cost": 10, "water": 150, "energy": 9}}


def worked_example(**keys):
    """Cycles at 0-60 (3 DIN), 60-120 (6 DIN, two sets) and 1500-1560 (1.5 DIN)."""
    arrivals = [*sets_at((0, 3), (20, 2), (1500, 1.5), due=70), *sets_at((50, 4), weight=5)]
    keys = {"programs": PROGRAMS, "washer": {"cost_per_day": 40}, "run_length": "2 d"} | keys
    return run(*arrivals, **keys).runs.iloc[0]


def test_every_metric_of_a_worked_example():
    expected = {
        "sets": 4,
        "unwashed": 0,
        "batches": 3,
        "makespan": 1560,
        "daily_finish": 120,
        "mean_wait": 12.5,
        "p95_wait": 35.5,
        "max_wait": 40,
        "mean_flow_time": 72.5,
        "p95_flow_time": 95.5,
        "mean_tardiness": 7.5,
        "late_share": 0.25,
        "objective": (60 + 100 + 60 + 5 * 70) / 8,
        "utilisation": 180 / 2880,
        "fill": 10.5 / 18,
        "capacity_utilisation": 10.5 * 60 / (6 * 2880),
        "overtime": 0,
        "downtime": 0,
        "water": 450,
        "energy": 27,
        "cost": 3 * 10 + 2 * 40,
    }
    metrics = worked_example()
    assert metrics[list(expected)].to_dict() == pytest.approx(expected)
    assert all(math.isnan(metrics[name]) for name in ("proven_share", "solver_work"))


def test_the_objective_follows_the_scenario():
    assert worked_example(objective="makespan")["objective"] == 1560
    assert worked_example(objective="tardiness")["objective"] == 30 / 8


def test_the_warm_up_is_left_out():
    metrics = worked_example(warmup=30)
    assert (metrics["sets"], metrics["batches"], metrics["mean_wait"]) == (2, 2, 5)
    assert metrics["utilisation"] == pytest.approx(150 / 2850)


def test_utilisation_runs_to_the_last_cycles_end_and_counts_aborted_cycles():
    washer = {"breakdowns": {"at": [30], "repair": 10}}
    metrics = run(*sets_at((0, 6)), washer=washer, run_length=10).runs.iloc[0]
    assert metrics["utilisation"] == pytest.approx(0.9)


@pytest.mark.parametrize("length", [{"run_length": "2 d"}, {}])
def test_the_same_roster_costs_the_same_whenever_the_last_set_is_washed(length):
    staff = {"count": 2, "cost_per_hour": 30, "load": 3}
    policies = ["fifo", {"name": "full-load", "patience": "12 h"}]
    keys = {"staff": staff, "washer": {"cost_per_day": 10}, "policies": policies, **length}
    runs = run(*sets_at(("1 d 20 h", 1)), **keys).runs
    assert runs["makespan"].max() > 2 * 1440
    assert runs["cost"].tolist() == [2 * (2 * 30 * 24 + 10)] * 2
    assert runs["cost_per_year"].tolist() == pytest.approx([365 * (2 * 30 * 24 + 10)] * 2)


def test_a_year_of_a_department_that_works_weekdays_has_weekends_off():
    hours = {"mon-fri": "08:00-16:00"}
    keys = {"programs": PROGRAMS, "staff": {"hours": hours, "cost_per_hour": 30}}
    five, seven = (
        run({"gap": 100, "size": 6, "hours": hours}, run_length=length, **keys).runs.iloc[0]
        for length in ("5 d", "7 d")
    )
    assert five["cost"] == seven["cost"] == 5 * (8 * 30 + 4 * 10)
    for each in (five, seven):
        assert each["cost_per_year"] == pytest.approx(five["cost"] * 365 / 7)
