import numpy as np
import pandas as pd
import pytest
from scipy import stats

import washplan
from tests.departments import RANDOM_SETS, department, estimate_of

COUNT = "washers.0.count"
DAY = department(RANDOM_SETS, washer={"count": 3}, run_length="6 h", replications=5, matters=0) | {
    "policies": ["fifo", "full-load"]
}


@pytest.fixture(scope="module")
def swept(tmp_path_factory):
    out = tmp_path_factory.mktemp("swept")
    vary = {COUNT: "3..5", "washers.0.capacity": "6,9"}
    return washplan.sweep(DAY, vary, confidence=0.9, compare="all", out=out, jobs=1), out


def holm(p_values):
    ranked = sorted(p_values)
    scaled = [min(1, (len(ranked) - at) * each) for at, each in enumerate(ranked)]
    return [max(scaled[: ranked.index(each) + 1]) for each in p_values]


def contrast_of(rows, effect, column):
    """Over the rows of one replication, or those of `summary`."""

    def mean(*levels):
        chosen = rows[rows[effect.factor] == levels[0]]
        if effect.kind == "interaction":
            chosen = chosen[chosen[effect.other_factor] == levels[1]]
        return chosen[column].mean()

    def change(other):
        return mean(effect.level, other) - mean(effect.reference, other)

    main = effect.kind == "main"
    return change(None) if main else change(effect.other_level) - change(effect.other_reference)


def test_effects_are_t_tests_of_each_replications_contrast(swept):
    results, out = swept
    effects = results.effects.query("metric == 'batches'")
    assert effects["kind"].value_counts().to_dict() == {"main": 4, "interaction": 5}
    for effect in effects.itertuples():
        each = [contrast_of(x, effect, "batches") for _, x in results.runs.groupby("replication")]
        test = stats.ttest_1samp(each, 0)
        expected = (np.mean(each), *test.confidence_interval(0.9), test.pvalue)
        assert (effect.mean, effect.low, effect.high, effect.p_value) == pytest.approx(expected)
    assert effects["p_adjusted"].tolist() == pytest.approx(holm(effects["p_value"].tolist()))
    assert pd.read_csv(out / "effects.csv")["mean"].tolist() == pytest.approx(
        results.effects["mean"].tolist()
    )


@pytest.mark.parametrize("metric", ["mean_wait", "p95_wait"])
def test_an_effect_on_a_pooled_metric_is_a_contrast_of_the_summary(metric, swept):
    results, _ = swept
    summary = results.summary.query("metric == @metric")
    effects = list(results.effects.query("metric == @metric").itertuples())
    assert len(effects) == 9
    assert [x.mean for x in effects] == pytest.approx(
        [contrast_of(summary, x, "mean") for x in effects]
    )


def test_a_sweep_compares_every_pair_at_the_level_asked(swept):
    results, _ = swept
    rows = results.differences.query("metric == 'batches'")
    assert rows["p_adjusted"].tolist() == pytest.approx(holm(rows["p_value"].tolist()))
    cycles = results.runs.groupby(["scenario", "policy"])["batches"]
    for row in rows.itertuples():
        ours = cycles.get_group((row.scenario, row.policy)).to_numpy()
        theirs = cycles.get_group((row.baseline_scenario, row.baseline)).to_numpy()
        if np.ptp(ours - theirs):
            test = stats.ttest_rel(ours, theirs)
            expected = (*test.confidence_interval(0.9), test.pvalue)
            assert (row.low, row.high, row.p_value) == pytest.approx(expected)


def test_the_headline_leads_with_what_was_varied(swept):
    results, _ = swept
    lead = results.verdict.partition(". ")[0]
    assert lead.startswith("The mean wait goes from ")
    assert "fifo" not in lead
    assert "the main effects on the mean wait are, largest first: " in results.verdict
    assert len(results.charts["effects"].data[0].x) == 9


def test_an_option_that_overrules_the_path_interacts_with_it():
    """The second of two sets waits an hour for one washer, and not at all for two."""
    scenario = department({"times": [0, 0], "size": 6}, options={"two": {COUNT: 2}})
    results = washplan.sweep(scenario, {COUNT: "1,2"}, jobs=1)
    assert results.effects.query("metric == 'mean_wait'")["mean"].tolist() == [-15, -15, 30]
    assert "from 1 to 2 is 30.0 min higher under two than under as written" in results.verdict
    assert results.confirmed is None


def test_a_clear_winner_holds_with_figures_from_fresh_seeds():
    scenario = DAY | {"policies": ["fifo"], "replications": 8}
    results = washplan.sweep(scenario, {COUNT: "2,4"}, overrides={COUNT: 2}, jobs=1)
    two, four = (
        estimate_of(
            washplan.run(scenario, overrides={COUNT: count}, seed=1 + 1_000_003, jobs=1),
            "mean_wait",
        ).mean
        for count in (2, 4)
    )
    assert results.confirmed is True
    assert "In 8 replications on fresh seeds, the choice held." in results.verdict
    assert f"the choice's mean wait is {two - four:.1f} min" in results.verdict


def test_a_slight_lead_is_not_confirmed():
    scenario = DAY | {"policies": ["fifo"], "replications": 3}
    results = washplan.sweep(scenario, {"washers.0.capacity": "6,7.5"}, jobs=1)
    assert results.confirmed is False
    assert "That was not confirmed on fresh seeds." in results.verdict.partition("\n")[0]


def test_the_chart_fills_the_effects_that_are_clear_after_holms_correction(swept):
    results, _ = swept
    effects, chart = results.effects.query("metric == 'mean_wait'"), results.charts["effects"]
    dots, key = chart.data
    filled = [x for x, colour in zip(dots.x, dots.marker.color, strict=True) if colour != "#fff"]
    assert sorted(filled) == sorted(effects.query("p_adjusted < 0.1")["mean"])
    assert len(filled) < len(effects.query("p_value < 0.1"))
    assert key.name.startswith("open: not clear of noise")
    assert chart.layout.xaxis.title.text == "Change in mean wait (min)"
    assert not any(each.layout.shapes for each in results.charts.values())


def test_the_names_of_charts_that_hold_commas_are_offered_in_quotes(swept):
    with pytest.raises(washplan.InputError, match=f"'mean_wait against {COUNT}, washers"):
        swept[0].chart_data("nope")
