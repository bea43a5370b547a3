import numpy as np
import pytest
from scipy import stats

import washplan
from analysis.metrics.intervals import contrast
from analysis.metrics.pooling import pooled_percentile
from tests.departments import RANDOM_SETS, department, estimate_of, mean_of, run, sets_at

POLICIES = ["fifo", "full-load"]


def random_day(name, washers, replications=8):
    keys = {"policies": POLICIES, "run_length": 600, "replications": replications}
    return department(RANDOM_SETS, name=name, washer={"count": washers}, **keys)


def column(results, metric, scenario, policy):
    return results.runs.query("scenario == @scenario and policy == @policy")[metric].to_numpy()


def test_figures_of_runs_have_students_intervals_and_paired_differences():
    results = washplan.run(random_day("two", 2), random_day("three", 3), jobs=1, compare="all")
    first = results.summary.query("metric == 'batches'").iloc[0]
    interval = stats.ttest_1samp(column(results, "batches", "two", "fifo"), 0).confidence_interval()
    assert (first["low"], first["high"]) == pytest.approx(tuple(interval))

    rows = results.differences.query("metric == 'makespan'")
    assert rows[["scenario", "policy", "baseline_scenario", "baseline"]].to_numpy().tolist() == [
        ["two", "full-load", "two", "fifo"],
        ["three", "fifo", "two", "fifo"],
        ["three", "full-load", "three", "fifo"],
        ["three", "full-load", "two", "full-load"],
    ]
    for row in rows.itertuples():
        ours = column(results, "makespan", row.scenario, row.policy)
        theirs = column(results, "makespan", row.baseline_scenario, row.baseline)
        paired = stats.ttest_rel(ours, theirs)
        assert (row.low, row.high) == pytest.approx(tuple(paired.confidence_interval()))
        assert row.p_value == pytest.approx(paired.pvalue)


def test_means_shares_and_percentiles_are_those_of_all_sets_together():
    stream = {"rate": 2.5, "size": 6, "due": 80, "weight": 2}
    keys = {"run_length": "6 h", "replications": 25, "policies": POLICIES}
    results = run(stream, {"rate": 0.5, "size": 3, "due": 80}, washer={"count": 3}, **keys)
    pooled = {}
    for policy, sets in results.sets.groupby("policy"):
        wait, flow_time = sets["start"] - sets["arrival"], sets["end"] - sets["arrival"]
        pooled[policy] = {
            "mean_wait": wait.mean(),
            "p95_wait": np.percentile(wait, 95),
            "p95_flow_time": np.percentile(flow_time, 95),
            "late_share": (sets["end"] > sets["due"]).mean(),
            "objective": np.average(flow_time, weights=sets["weight"]),
            "max_wait": wait.groupby(sets["replication"]).max().mean(),
        }
        for metric, expected in pooled[policy].items():
            assert estimate_of(results, metric, policy).mean == pytest.approx(expected)
    assert pooled["fifo"]["p95_wait"] > 1.1 * mean_of(results, "p95_wait", "fifo")
    differences = results.differences.set_index("metric")["mean"]
    for metric, value in pooled["full-load"].items():
        assert differences[metric] == pytest.approx(value - pooled["fifo"][metric])


def test_hindsights_bound_is_pooled_like_the_objective():
    day = department(RANDOM_SETS, washer={"count": 2}, run_length="2 h", replications=4)
    results = washplan.run(day, hindsight=True, jobs=1)
    runs = results.runs.query("policy == 'hindsight'")
    expected = np.average(runs["hindsight_bound"], weights=runs["sets"])
    assert estimate_of(results, "hindsight_bound", "hindsight").mean == pytest.approx(expected)


@pytest.mark.parametrize("seed", range(4))
def test_an_interval_stays_within_what_its_metric_can_be(seed):
    stream = {"rate": 0.7, "size": 6, "due": 65}
    results = run(stream, washer={"count": 3}, run_length="8 h", replications=6, seed=seed)
    summary = results.summary.dropna()
    assert (summary["low"] >= 0).all()
    assert (summary["low"] <= summary["mean"]).all()
    assert (summary["mean"] <= summary["high"]).all()
    assert (summary[summary["metric"].str.contains("share|fill|utilisation")]["high"] <= 1).all()


def test_never_seeing_a_late_set_does_not_prove_that_none_is_late():
    stream = {"rate": 0.3, "size": 6, "due": 100}
    results = run(stream, washer={"count": 4}, run_length="8 h", replications=5)
    late = estimate_of(results, "late_share")
    assert late.mean == 0
    assert late.high > 3 / len(results.sets)


def test_a_percentile_of_many_runs_is_close_although_they_are_summarised():
    runs = list(np.random.default_rng(1).exponential(30, (10_000, 400)))
    found = pooled_percentile(runs, len(runs), 95).value
    assert np.mean(np.concatenate(runs) <= found) == pytest.approx(0.95, abs=0.0025)


def test_the_level_of_confidence_can_be_set():
    usual, surer = (
        washplan.run(random_day("a", 2), confidence=level, jobs=1) for level in (None, "99%")
    )
    assert estimate_of(surer, "mean_wait").high > estimate_of(usual, "mean_wait").high
    assert surer.summary["mean"].equals(usual.summary["mean"])
    with pytest.raises(washplan.InputError, match=r"0\.5 to"):
        washplan.run(random_day("a", 2), confidence=0.05)


def test_all_pairs_are_compared_with_holms_correction():
    scenario = random_day("a", 2) | {"policies": [*POLICIES, "first-fit"]}
    rows = washplan.run(scenario, compare="all", jobs=1).differences.query("metric == 'mean_wait'")
    assert len(rows) == 3
    least, middle, most = np.sort(rows["p_value"])
    expected = np.minimum(np.maximum.accumulate([3 * least, 2 * middle, most]), 1)
    assert np.sort(rows["p_adjusted"]) == pytest.approx(expected)


def test_a_users_policy_may_be_random_so_it_gets_the_replications_asked_for():
    def at_once(view):
        return washplan.Decision(start={view.free[0]: view.free[0].first_fit(view.queue)})

    scenario = department(*sets_at((0, 1)))
    assert len(washplan.run(scenario, policies=[at_once], replications=7, jobs=1).runs) == 7
    assert len(washplan.run(scenario, policies=[at_once], jobs=1).runs) == 1


def test_a_scenario_with_nothing_random_runs_once_without_intervals():
    results = run(*sets_at((0, 1)), policies=POLICIES, replications=30)
    assert len(results.runs) == 2
    assert results.summary[["low", "high"]].isna().all(axis=None)


def test_scenarios_with_unequal_replications_pair_those_they_share():
    results = washplan.run(random_day("a", 2, 8), random_day("a", 2, 3), jobs=1)
    rows = results.differences.query("scenario == 'a (2)' and baseline_scenario == 'a'")
    assert rows["mean"].abs().max() == 0


def wait_contrast(values, confidence=0.95):
    return contrast(np.append(values.mean(), values - values.mean()), "mean_wait", confidence)


def test_a_p_value_is_the_risk_at_which_a_skewed_interval_reaches_0():
    draws, differing = np.random.default_rng(3), 0
    for count in [3, 4, 10, 40] * 50:
        values = draws.choice([-1, 1]) * (draws.exponential(1, count) - draws.uniform(0, 3))
        (_, low, high), p_value = wait_contrast(values)
        assert (p_value < 0.05) == (not low <= 0 <= high)
        differing += (p_value < 0.05) != (stats.ttest_1samp(values, 0).pvalue < 0.05)
        if 1e-6 < p_value < 1:
            (_, *ends), _ = wait_contrast(values, 1 - p_value)
            assert min(map(abs, ends)) == pytest.approx(0, abs=1e-6)
    assert differing > 5


def test_without_skew_the_p_value_is_the_t_tests():
    values = 1.5 + np.array([-3, -1, 0, 1, 3])
    assert wait_contrast(values)[1] == pytest.approx(stats.ttest_1samp(values, 0).pvalue)
