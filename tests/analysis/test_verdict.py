import pytest

import washplan
from tests.departments import RANDOM_SETS, department, queue_with_servers, run, sets_at


def test_the_winner_is_set_against_the_best_simple_rule():
    arrivals = sets_at((0, 1), (10, 1), notice=30)
    assert run(*arrivals, policies=["fifo", "full-load", "rolling"]).verdict == (
        "rolling is best. Sets wait 5.0 min on average, against 25.0 min under fifo, the best "
        "simple rule: 20.0 min or 80% less. It runs 1 cycle against 2 (50% fewer). Nothing here "
        "is random, so this is exact, but for these arrivals only."
    )


def test_it_says_when_the_longest_wait_is_worse():
    arrivals = sets_at((0, 6), (1, 6), (59, 2), (59, 2), (59, 2))
    verdict = run(*arrivals, policies=["fifo", "rolling"]).verdict
    assert "its longest wait is worse: 119.0 min against 61.0 min" in verdict


def test_a_tie_is_called_a_tie():
    assert run(*sets_at((0, 1)), policies=["rolling", "fifo"]).verdict.startswith(
        "fifo and rolling tie"
    )


def test_a_difference_within_noise_is_not_called_a_win():
    policies = ["full-load", {"name": "full-load", "patience": 30.5, "label": "other"}]
    verdict = run(
        RANDOM_SETS, policies=policies, washer={"count": 4}, run_length=600, replications=3
    ).verdict
    assert "within noise" in verdict
    assert "is best" not in verdict


def test_scenarios_are_compared_under_one_policy():
    arrivals = sets_at((0, 6), (0, 6))
    one, two = (department(*arrivals, name=f"n{n}", washer={"count": n}) for n in (1, 2))
    assert washplan.run(one, two, jobs=1).verdict.endswith(
        "Under fifo, sets wait 0 min in 'n2' and 30.0 min in 'n1': 30.0 min or 100% less."
    )


def test_all_who_tie_are_named_and_set_against_the_next_best():
    verdict = run(*sets_at((0, 1)), policies=["fifo", "full-load", "edd", "first-fit"]).verdict
    assert verdict.startswith(
        "fifo, edd and first-fit tie for best. Sets wait 0 min on average, against 30.0 min under "
        "full-load, the next best"
    )


def test_one_replication_of_something_random_proves_nothing():
    keys = {"policies": ["fifo", "full-load"], "run_length": 600, "replications": 1}
    verdict = run(RANDOM_SETS, washer={"count": 6}, **keys).verdict
    assert verdict.startswith("fifo is ahead of full-load, but in one replication that may be")


def test_the_price_is_in_cycles_water_and_money():
    programs = {"standard": {"duration": 60, "water": 100, "cost": 7}}
    keys = {"programs": programs, "run_length": "1 d"}
    both = run(*sets_at((0, 3), (10, 3)), policies=["fifo", "full-load"], **keys).verdict
    assert (
        "In 1 day it runs 1 cycle against 2 (50% fewer), uses 100 litres of water against 200 "
        "(50% less) and costs 7 against 14 (50% less)."
    ) in both
    alone = run(*sets_at((0, 3), (10, 3)), **keys).verdict
    assert alone.endswith("In 1 day it runs 2 cycles, uses 200 litres of water and costs 14.")


def test_each_option_is_set_against_the_scenario_as_written():
    options = {"two": {"washers.0.count": 2}, "three": {"washers.0.count": 3}}
    verdict = run(*sets_at((0, 6), (0, 6), (0, 6)), options=options).verdict
    assert verdict.startswith("'three' is best. Sets wait 0 min on average, against 60.0 min in")
    assert "In 'two' sets wait 20.0 min, against 60.0 min in 'test': 40.0 min or 67%" in verdict


@pytest.mark.parametrize(
    ("keys", "sentence"),
    [
        (
            {"staff": {"count": 1, "preclean": 20}},
            "100% of the wait (40.0 min) is at the sink. Another washer would not shorten that",
        ),
        ({"staff": {"count": 3, "preclean": 20}}, "is at the sink. That is mostly the pre-clean"),
        ({"staff": {"count": 1, "load": 10}}, "is for staff, loading included. Another washer"),
        ({"washer": {"count": 3, "hours": "08:00-18:00"}}, "(480.0 min) is in closed hours"),
    ],
)
def test_a_bottleneck_other_than_the_washers_is_named(keys, sentence):
    arrivals = sets_at((0, 6), (0, 6), (0, 6))
    assert sentence in run(*arrivals, **{"washer": {"count": 3}, **keys}).verdict


def test_an_overloaded_departments_waits_are_not_called_steady():
    scenario = queue_with_servers(1, 2, run_length="5 d", replications=2, policies=["fifo", "edd"])
    results = washplan.run(scenario, jobs=1)
    assert results.verdict.startswith("The department is overloaded")
    assert "would keep growing" in results.verdict
    assert "interval" not in results.verdict
    queue = results.charts["queue_over_run"].data[0].y
    assert queue[-1] > 1.5 * queue[len(queue) // 2]


@pytest.mark.parametrize(
    ("starts", "meaning"), [((1, 61), "close to the real ones"), ((10, 10), "not read that gap")]
)
def test_the_record_checks_the_model_and_never_wins(starts, meaning, tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("arrival,start\n0,{}\n10,{}\n".format(*starts))
    verdict = run({"file": str(log), "size": 1}).verdict
    assert verdict.startswith("Under fifo, sets wait 25.0 min")
    assert f"really waited {(sum(starts) - 10) / 2} min" in verdict
    assert meaning in verdict


def test_a_policy_that_saves_many_cycles_is_named_though_it_loses():
    policies = ["fifo", "full-load", {"name": "full-load", "patience": 1, "label": "brief"}]
    verdict = run(*sets_at((0, 3), (10, 3)), washer={"count": 2}, policies=policies).verdict
    assert "full-load runs the fewest cycles, 1 (50% fewer), and its sets wait 5.0 min" in verdict


def test_with_weights_it_says_what_ranked_the_policies():
    arrivals = sets_at((0, 1), weight=3)
    verdict = run(*arrivals, policies=["fifo", "full-load"]).verdict
    assert "30.0 min under full-load, the runner-up by weighted mean flow time" in verdict


def test_an_option_without_sets_is_not_the_best():
    verdict = run(*sets_at((0, 6), (0, 6)), options={"idle": {"demand": 0}}).verdict
    assert verdict.startswith("In 'test': Under fifo, sets wait 30.0 min")
    assert "No sets arrive in 'idle'." in verdict
