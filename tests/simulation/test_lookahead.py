import numpy as np
import pytest

from scenarios.loading import load_scenario
from scenarios.model.calendars import ALWAYS, Hours
from simulation.engine import simulate
from simulation.planning import training
from simulation.planning.arrival_sampling import like_the_past, renewal_after
from simulation.policies.registry import make_policy
from simulation.workload import draw_workload
from tests.departments import RANDOM_SETS, department, mean_of, run, sets_at, starts

QUICK = {"name": "lookahead", "work": 10_000}


def test_it_waits_for_a_set_that_only_the_distribution_promises():
    assert starts({"gap": 5, "count": 2, "size": 3}, policies=["rolling"]) == [5, 65]
    assert starts({"gap": 5, "count": 2, "size": 3}, policies=["lookahead"]) == [10, 10]


def test_it_does_not_wait_once_arrivals_have_ended():
    assert starts({"gap": 5, "size": 3}, run_length=8, policies=["lookahead"]) == [5]


def test_it_holds_the_last_load_before_closing():
    arrivals = sets_at(("17:15", 1), ("17:55", 1), notice=60)
    assert starts(*arrivals, policies=["lookahead"], washer={"hours": "08:00-18:00"}) == [1075] * 2


def test_it_learns_a_logs_daily_pattern():
    times = [day * 1440 + minute for day in range(12) for minute in (600, *range(604, 614, 2))]
    sets = run({"times": times, "size": 1}, policies=["lookahead"]).sets
    waits = (sets["start"] - sets["arrival"]).to_numpy().reshape(12, -1).mean(axis=1)
    assert waits[-4:].mean() < waits[0] / 2


@pytest.mark.parametrize(
    "objective", [pytest.param("flow_time", marks=pytest.mark.thorough), "makespan", "tardiness"]
)
def test_it_beats_first_fit_with_families_unequal_washers_and_hours(objective):
    stream = RANDOM_SETS | {
        "notice": 20,
        "due": {"uniform": [70, 200]},
        "weight": {"choice": {1: 4, 4: 1}},
        "program": {"choice": {"standard": 4, "eye": 1}},
    }
    results = run(
        stream,
        programs={"standard": {"duration": 50}, "eye": {"duration": 70, "family": "eye"}},
        washers=[
            {"id": "A", "capacity": 8, "stops": [{"start": 200, "end": 230}]},
            {"id": "B", "capacity": 6, "programs": ["standard"], "hours": "01:00-12:00"},
        ],
        policies=["first-fit", QUICK],
        objective=objective,
        run_length=600,
        replications=12,
    )
    assert mean_of(results, "unwashed") == 0
    assert results.differences.query("metric == 'objective'")["high"].item() < 0


def two_washers(arrivals, **keys):
    keys = {"run_length": 1440, "replications": 1, "policies": [QUICK], **keys}
    return department(arrivals | {"size": 1}, washer={"count": 2}, **keys)


def cycle_starts(scenario, replication=1):
    policy = make_policy(scenario.policies[0], scenario)
    workload = draw_workload(scenario, replication)
    return simulate(scenario, workload, policy, "test").cycles.start


LOG = {"times": np.random.default_rng(1).uniform(0, 2880, 330).round(1).tolist()}


@pytest.mark.parametrize("arrivals", [{"rate": 5}, LOG], ids=["Poisson", "log"])
def test_it_learns_to_stagger_two_washers(arrivals):
    def closely_followed(policy):
        begun = cycle_starts(
            load_scenario(two_washers(arrivals, policies=[policy], run_length=7200))
        )
        return np.mean(np.diff(begun[begun > 1440]) < 15)

    # So little work leaves the rollouts few futures with which to overrule the learnt rule.
    assert closely_followed(QUICK | {"work": 3000}) < closely_followed("fifo") / 2


def test_a_run_is_the_same_whether_its_rule_is_learnt_or_remembered(monkeypatch):
    scenario = load_scenario(two_washers({"rate": 7}, run_length=400))
    monkeypatch.setattr(training, "_rules", {})
    learnt = cycle_starts(scenario, 2)
    training._rules.clear()
    cycle_starts(scenario, 1)
    monkeypatch.delattr(training.Trainer, "_learn")
    assert cycle_starts(scenario, 2).tolist() == learnt.tolist()


def test_it_learns_nothing_from_a_logs_later_rows():
    past = [time for time in LOG["times"] if time < 900]
    runs = [
        cycle_starts(load_scenario(two_washers({"times": past + later}, run_length=1000)))
        for later in ([901] * 40, [990])
    ]
    assert len(past) > 64  # so that it has learnt
    assert runs[0][runs[0] < 900].tolist() == runs[1][runs[1] < 900].tolist()


def test_its_work_follows_its_setting():
    policies = [QUICK | {"work": work, "label": str(work)} for work in (1000, 30_000)]
    results = run(
        RANDOM_SETS, washer={"count": 2}, policies=policies, run_length=600, replications=2
    )
    assert mean_of(results, "solver_work", "1000") < mean_of(results, "solver_work", "30000") / 3


def test_a_gap_that_has_begun_is_drawn_from_what_is_left_of_it():
    gaps, generator = np.linspace(0, 40, 2001), np.random.default_rng(1)
    future, time = renewal_after(gaps, ALWAYS, 100, (130, 300), 4000, generator)
    first = time[np.unique(future, return_index=True)[1]]
    assert (first.min(), first.mean(), first.max()) == pytest.approx((130, 135, 140), abs=0.2)


def test_gaps_begin_again_at_each_opening():
    hours, generator = Hours.weekly([(0, 50), (100, 150)]), np.random.default_rng(1)
    time = renewal_after(np.array([20.0]), hours, 20, (25, 200), 1, generator)[1]
    assert time.tolist() == [40, 120, 140]


def test_a_logs_future_is_like_the_same_hours_of_earlier_days():
    past = np.array([600.0, 900, 1440 + 500])
    time = like_the_past(past, (1440 + 500, 1440 + 740), 50, np.random.default_rng(1))[1]
    assert time == pytest.approx([1440 + 600] * 50, abs=15)
