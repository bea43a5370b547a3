import washplan
from tests.departments import RANDOM_SETS, department, run, sets_at


def test_the_winner_is_set_against_the_best_simple_rule():
    arrivals = sets_at((0, 1), (10, 1), notice=30)
    assert run(*arrivals, policies=["fifo", "full-load", "rolling"]).verdict == (
        "rolling is best. Sets wait 5.0 min on average, against 25.0 min under fifo, the best "
        "simple rule: 20.0 min or 80% less. It runs 1 cycle against 2."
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
