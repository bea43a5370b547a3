import pandas as pd
import pytest

import washplan
from tests.departments import RANDOM_SETS, department, mean_of, run, sets_at, starts


def rolling(**settings):
    return [{"name": "rolling", **settings}]


def test_it_waits_for_an_announced_set_only_when_that_pays():
    assert starts(*sets_at((0, 1), (10, 1), notice=60), policies=rolling()) == [10, 10]
    assert starts(*sets_at((0, 1), (40, 1), notice=60), policies=rolling()) == [0, 60]
    assert starts(*sets_at((0, 1), (10, 1)), policies=rolling()) == [0, 60]


def test_it_looks_no_further_than_its_horizon():
    arrivals = sets_at((0, 1), (10, 1), notice=60)
    assert starts(*arrivals, policies=rolling(horizon=9)) == [0, 60]
    assert starts(*arrivals, policies=rolling(horizon=10)) == [10, 10]


def test_its_objective_may_differ_from_the_scenarios():
    arrivals = sets_at((0, 1), (40, 1), notice=60)
    assert starts(*arrivals, policies=rolling(objective="makespan")) == [40, 40]
    assert starts(*arrivals, policies=rolling(), objective="makespan") == [40, 40]


@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
def test_ties_go_to_the_shorter_flow_time(objective):
    arrivals = sets_at((0, 1), (200, 1), notice=200, due=1000)
    assert starts(*arrivals, policies=rolling(objective=objective)) == [0, 200]


@pytest.mark.parametrize("sizes", [(2, 5), (5, 2)])
def test_a_tie_leaves_the_small_set_behind(sizes):
    sets = run(*sets_at(*((0, size) for size in sizes)), policies=rolling()).sets
    assert sets.sort_values("start")["size"].tolist() == [5, 2]


def test_without_notice_it_still_beats_first_fit():
    keys = {"washer": {"count": 2}, "run_length": 600, "replications": 40}
    results = run(RANDOM_SETS, policies=["first-fit", "rolling"], **keys)
    assert results.differences.query("metric == 'mean_wait'")["high"].item() < 0


def test_it_heeds_weights_and_due_times():
    light, heavy = sets_at((0, 6), due=60), sets_at((0, 6), weight=2.5)
    assert starts(*light, *heavy, policies=rolling()) == [60, 0]
    assert starts(*light, *heavy, policies=rolling(objective="tardiness")) == [0, 60]


def test_it_holds_the_last_load_before_closing():
    # Starting at 17:15 would leave the set of 17:55 until the morning.
    arrivals = sets_at(("17:15", 1), ("17:55", 1), notice=60)
    assert starts(*arrivals, policies=rolling()) == [1035, 1095]
    assert starts(*arrivals, policies=rolling(), washer={"hours": "08:00-18:00"}) == [1075, 1075]


def test_it_holds_the_last_load_before_a_stop():
    arrivals = sets_at((0, 1), (40, 1), notice=60)
    washer = {"stops": [{"start": 100, "end": 400}]}
    assert starts(*arrivals, policies=rolling(), washer=washer) == [40, 40]


def test_it_does_not_wait_long_for_a_repair_that_runs_late():
    repair = {"choice": {10: 1, 5000: 0.002}}
    washers = [
        {"id": "quick", "capacity": 6, "breakdowns": {"at": [0], "repair": repair}},
        {"id": "slow", "capacity": 6, "programs": {"standard": {"duration": 100}}},
    ]
    drawn = {"seed": 20, "replications": 10}  # one of these draws the long repair
    runs = run(*sets_at((1, 1)), washers=washers, policies=rolling(), **drawn).runs
    assert runs["downtime"].max() > 100
    assert runs["max_wait"].max() < 150


def test_between_plans_it_follows_the_last_one():
    known, surprise = sets_at((0, 6), (0, 6)), sets_at((10, 6), weight=9)
    assert starts(*known, *surprise, policies=rolling(replan="event"))[2] == 60
    assert sorted(starts(*known, *surprise, policies=rolling(replan=200))) == [0, 60, 200]


def busy_day(**settings):
    keys = {"washer": {"count": 2}, "run_length": 600, "replications": 3}
    return run(RANDOM_SETS | {"notice": 30}, policies=rolling(**settings), **keys)


def test_method_size_and_work_decide_what_is_proven():
    assert mean_of(busy_day(), "proven_share") == 1
    assert mean_of(busy_day(exact_up_to=0), "proven_share") < 1
    starved = busy_day(method="branch-and-bound", work=1)
    assert mean_of(starved, "proven_share") < 1
    assert mean_of(starved, "unwashed") == 0


def test_a_queue_of_hundreds_is_planned_within_the_budget():
    stream = {"times": [0], "sets": 400, "size": RANDOM_SETS["size"]}
    policies = ["first-fit", *rolling(work=5000)]
    results = run(stream, washer={"count": 3}, policies=policies, replications=1)
    planned = results.runs.iloc[1]
    assert planned["solver_work"] <= 5000 * 1.1 * planned["batches"]
    assert planned["mean_wait"] < mean_of(results, "mean_wait", "first-fit")


def test_workers_change_nothing_but_the_solvers_seconds():
    scenario = department(
        RANDOM_SETS | {"notice": 30}, policies=rolling(work=2000), run_length=600, replications=4
    )
    one, two = (washplan.run(scenario, jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(one.sets, two.sets)
    pd.testing.assert_frame_equal(*(r.runs.drop(columns="solver_seconds") for r in (one, two)))


@pytest.mark.parametrize("objective", ["flow_time", "makespan", "tardiness"])
def test_on_the_hospital_it_waits_no_longer_than_fifo(objective):
    changes = {"objective": objective, "replications": 10}
    results = washplan.run("hospital", policies=["fifo", "rolling"], overrides=changes, jobs=1)
    assert mean_of(results, "mean_wait", "rolling") < mean_of(results, "mean_wait", "fifo")


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"horizn": 5}, "Did you mean 'horizon'"),
        ({"method": "local"}, "no method 'local'"),
        ({"replan": "often"}, "often"),
        ({"work": 0}, "work"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(washplan.InputError, match=message):
        run(*sets_at((0, 1)), policies=rolling(**settings))


@pytest.mark.parametrize("interval", [1e-12, 1e-6, "1 s"])
def test_a_tiny_interval_plans_as_each_event_does(interval):
    arrivals = sets_at((0, 1), (20, 1), (20, 1), notice=30)
    results = run(*arrivals, policies=[{"name": "rolling", "replan": interval}])
    assert results.sets["start"].tolist() == [20, 20, 20]


def test_a_day_that_goes_as_announced_is_searched_once():
    arrivals = sets_at(*((10 * n, 1 + n % 5) for n in range(8)), notice=100)
    policies = [{"name": "rolling", "method": m, "label": m} for m in ("auto", "branch-and-bound")]
    following, searching = run(*arrivals, policies=policies).runs.itertuples()
    assert following.objective == searching.objective
    assert following.proven_share == 1
    assert 0 < following.solver_work < searching.solver_work


def test_a_surprise_ends_the_last_plan():
    known = sets_at((0, 1), (20, 1), notice=60)
    assert starts(*known, policies=rolling()) == [20, 20]
    assert starts(*known, *sets_at((5, 5), weight=9), policies=rolling()) == [5, 5, 65]


def test_a_lone_set_is_started_without_search_only_on_a_quickest_washer():
    assert mean_of(run(*sets_at((0, 1)), policies=rolling()), "solver_work") == 0
    slow = {"id": "slow", "capacity": 6, "programs": {"standard": {"duration": 100}}}
    washers = [slow, {"id": "quick", "capacity": 6}]
    assert run(*sets_at((0, 1)), washers=washers, policies=rolling()).sets["end"].tolist() == [60]


def test_the_exact_search_goes_as_far_as_its_budget():
    def proven(**settings):
        stream, washer = RANDOM_SETS | {"notice": 300}, {"count": 4}
        keys = {"run_length": 600, "replications": 1, "policies": rolling(**settings)}
        return mean_of(run(stream, washer=washer, **keys), "proven_share")

    assert proven() > 0.9
    assert proven(exact_up_to=12) < proven()
    assert proven(work=5) < 0.5


@pytest.mark.parametrize("limit", [10, 60])
def test_a_limit_that_cannot_be_kept_still_shortens_the_longest_wait(limit):
    keys = {"washer": {"count": 2}, "run_length": 600, "replications": 15}
    policies = ["first-fit", *rolling(max_wait=limit)]
    results = run(RANDOM_SETS | {"notice": 30}, policies=policies, **keys)
    assert (
        limit < mean_of(results, "max_wait", "rolling") < mean_of(results, "max_wait", "first-fit")
    )
    assert mean_of(results, "mean_wait", "rolling") < mean_of(results, "mean_wait", "first-fit")
