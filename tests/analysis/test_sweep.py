import json

import pandas as pd
import pytest

import washplan
from scenarios.reading.variations import read_variations
from tests.departments import RANDOM_SETS, department, queue_with_servers

DAY = department(RANDOM_SETS, washer={"count": 3}, run_length="10 h", replications=4)


@pytest.mark.parametrize(
    ("written", "values"),
    [
        ("2..5", [2, 3, 4, 5]),
        ("6, 8,10", [6, 8, 10]),
        ("1,3..4,3", [1, 3, 4]),
        ("1..1.3:0.1", [1, 1.1, 1.2, 1.3]),
        ("0.5 .. 2 : 0.75", [0.5, 1.25, 2]),
        ("07:00-22:00,07:00-24:00", ["07:00-22:00", "07:00-24:00"]),
        ("{uniform: [0, 40]},1 h", [{"uniform": ["0", "40"]}, "1 h"]),
        ("../a.csv,b.csv", ["../a.csv", "b.csv"]),
        (range(2, 4), [2, 3]),
        (7, [7]),
    ],
)
def test_values_are_read(written, values):
    assert [each.plain for each in read_variations({"path": written})["path"]] == values


def test_every_combination_is_what_run_gives():
    vary = {"washers.0.count": "3..4", "policies.full-load.patience": [5, 20]}
    scenario = DAY | {"policies": ["fifo", "full-load"]}
    results = washplan.sweep(scenario, vary, jobs=1)
    assert len(results.table) == 8
    for row in results.table.to_dict("records"):
        overrides = {path: row[path] for path in vary}
        alone = washplan.run(scenario, overrides=overrides, jobs=1).sets
        assert row["mean_wait"] == pytest.approx(
            alone[alone["policy"] == row["policy"]].eval("start - arrival").mean()
        )
    chart = results.charts["mean_wait against washers.0.count, policies.full-load.patience=20"]
    held = results.table[results.table["policies.full-load.patience"] == 20]
    assert {line.name: list(line.y) for line in chart.data} == {
        policy: rows["mean_wait"].tolist() for policy, rows in held.groupby("policy")
    }


def test_demand_scales_a_log(tmp_path):
    (tmp_path / "log.csv").write_text("arrival\n" + "\n".join(map(str, range(0, 6000, 60))))
    scenario = department({"file": str(tmp_path / "log.csv"), "size": 1}, replications=20)
    sets = washplan.sweep(scenario, {"demand": "0.5,1,1.3"}, jobs=1).table["sets"]
    assert sets.tolist() == pytest.approx([50, 100, 130], abs=4)


def test_a_varied_value_is_not_listed_as_assumed(command, tmp_path):
    (tmp_path / "log.csv").write_text("arrival\n0\n5\n")
    line = "sweep log.csv --capacity 6 --cycle 60 --size 2 --policy fifo --jobs 1"
    err = command(f"{line} --vary washers.0.count=1..2")[2]
    assert ("size 2" in err, "1 washer" in err) == (True, False)


def test_an_option_is_paired_with_the_scenario_at_the_same_values():
    scenario = DAY | {"options": {"fourth": {"washers.0.count": 4}}}
    differences = washplan.sweep(scenario, {"demand": "1,1.2"}, jobs=1).differences
    rows = differences.query("scenario == 'fourth, demand=1.2' and metric == 'sets'")
    assert rows.set_index("baseline_scenario").loc["demand=1.2", "mean"] == 0


def test_an_option_that_overrules_a_path_is_run_once_and_not_named_after_it():
    scenario = DAY | {"options": {"fourth": {"washers.0.count": 4}}}
    table = washplan.sweep(scenario, {"washers.0.count": "2..3"}, jobs=1).table
    assert table["scenario"].tolist() == ["washers.0.count=2", "washers.0.count=3", "fourth"]


def test_overloaded_combinations_are_flagged_and_left_out_of_the_answer():
    scenario = queue_with_servers(1, 1.5, run_length="5 d", replications=5)
    results = washplan.sweep(scenario, {"washers.0.count": "1..3"}, jobs=1)
    assert results.table["overloaded"].tolist() == [True, False, False]
    assert "two more washers" in results.verdict.split("\n")[0]
    assert "Overloaded under every policy: 'today's department'" in results.verdict
    assert not any("washers.0" in warning for warning in results.warnings)


def test_the_command_prints_json_and_writes_its_table(command, tmp_path):
    line = "sweep washer-down --vary washers.0.count=2..3 --policy fifo --replications 3 --jobs 1"
    assert list(json.loads(command(line + " --json")[1])) == ["summary", "differences"]
    assert pd.read_csv(tmp_path / "results" / "sweep.csv")["washers.0.count"].tolist() == [2, 3]
    assert "washers.0.count" not in command(line)[1]


def test_with_one_policy_the_options_share_a_chart():
    scenario = DAY | {"options": {"fourth": {"washers.0.count": 4}}}
    results = washplan.sweep(scenario, {"demand": "1,1.2"}, jobs=1)
    lines = results.charts["mean_wait against demand"].data
    assert [line.name for line in lines] == ["as written", "fourth"]
    assert [wait for line in lines for wait in line.y] == results.table["mean_wait"].tolist()
    assert "a fourth washer" in results.verdict


PAIRS = department(
    {"gap": 120, "sets": 2, "size": 6}, washer={"cost_per_day": 10}, run_length="1 d"
)


def test_each_varied_path_is_a_column(tmp_path):
    vary = {"washers.0.count": "1,2", "objective": "flow_time,makespan"}
    results = washplan.sweep(PAIRS, vary, out=tmp_path, jobs=1)
    for name in ("summary", "differences", "runs"):
        for table in (getattr(results, name), pd.read_csv(tmp_path / f"{name}.csv")):
            objective = table["varied.objective" if name == "runs" else "objective"]
            spelled = "washers.0.count=" + table["washers.0.count"].astype(str)
            assert (spelled + ", objective=" + objective).tolist() == table["scenario"].tolist()


@pytest.mark.parametrize(
    ("matters", "headline", "reason"),
    [
        (5, "Sets wait least with a second washer", "Each extra unit of money saves 66.0 min"),
        (31, "Keep today's department.", "too small to matter"),
    ],
)
def test_the_cheaper_choice_is_recommended_unless_the_gain_matters(matters, headline, reason):
    verdict = washplan.sweep(
        PAIRS | {"matters": matters}, {"washers.0.count": "2,3"}, jobs=1
    ).verdict
    assert verdict.startswith(headline)
    assert reason in verdict


HOLDING = department({"gap": 70, "size": 2}, run_length="1 d", policies=["full-load"])
KEYS = {"policies.full-load.fill": "0.2,1", "policies.full-load.patience": "0,40"}


def test_the_held_values_and_an_interaction_are_told():
    verdict = washplan.sweep(HOLDING, KEYS, jobs=1).verdict
    assert "by fill, holding patience at" in verdict
    assert "Fill and patience interact: going from 0.2 to 1 changes nothing with patience at 0" in (
        verdict
    )
    assert "Start a load once it is" in verdict
    unrelated = {"washers.0.count": "1,2", "washers.0.cost_per_day": "1,2"}
    assert "interact" not in washplan.sweep(PAIRS, unrelated, jobs=1).verdict


def test_a_longer_longest_wait_is_told():
    """Holding the first set saves the next five a cycle's wait, but the last set waits in vain."""
    scenario = department(
        {"times": [0, 1, 1, 1, 1, 1, 500], "size": 1},
        policies=[{"name": "full-load", "fill": 1, "patience": 0}],
    )
    verdict = washplan.sweep(scenario, {"policies.0.patience": "0,90"}, jobs=1).verdict
    assert verdict.startswith("Sets wait least with a patience of 90 min")
    assert "longest wait is worse: 90.0 min against 59.0 min" in verdict


def test_the_report_has_its_table_first_and_one_scale_for_a_metric(tmp_path):
    results = washplan.sweep(HOLDING, KEYS, out=tmp_path, jobs=1)
    page = (tmp_path / "report.html").read_text(encoding="utf-8").partition("<footer>")[0]
    assert page.index("<table") < page.index('class="chart"')
    assert "policies.full-load" not in page
    charts = [chart for name, chart in results.charts.items() if name.startswith("mean_wait ")]
    ((low, high),) = {tuple(chart.layout.yaxis.range) for chart in charts}
    assert len(charts) == 4
    assert low <= 0 < results.table["mean_wait"].max() < high


@pytest.mark.parametrize("counts", ["1,2", "2"])
def test_each_demand_has_todays_outcome_and_its_best_choice(counts):
    """At twice the demand, the second set of each pair waits for a cycle, and is late."""
    stream = {"times": [0, 200, 400], "size": 6, "due": 100}
    scenario = department(stream, washer={"cost_per_day": 10}, replications=2)
    vary = {"demand": "1,2", "washers.0.count": counts}
    headline, usual, double, *rest = washplan.sweep(scenario, vary, jobs=1).verdict.split("\n\n")
    assert headline.startswith("With today's amount of surgery, ")
    assert "surgery, today's department has a mean wait of 0 min and 0% of sets late." in usual
    assert double.startswith("With 100% more surgery, today's department has a mean wait of 2")
    assert (
        "50% of sets late. The best choice is a second washer, which has a mean wait of 0" in double
    )
    assert "that choice" not in " ".join(rest)


def loop(**keys):
    """A tray is back 150 minutes after its case starts, so with one the second case waits 50."""
    scenario = department(
        stations=[{"name": "cooling", "delay": 30}],
        trays={"hip": {"stock": 1, "size": 6, "cost_per_day": 2}},
        cases=[{"times": [0, 100], "needs": {"hip": 1}, "duration": 60}],
        **keys,
    )
    del scenario["arrivals"]
    return scenario


def test_a_loop_is_answered_in_cases_delayed(tmp_path):
    results = washplan.sweep(loop(), {"trays.hip.stock": "1..3"}, out=tmp_path, jobs=1)
    assert results.table["mean_case_delay"].tolist() == [25, 0, 0]
    assert next(iter(results.charts)) == "delayed_share against trays.hip.stock"
    headline = results.verdict.partition("\n")[0]
    assert headline.startswith("Cases wait least with")
    assert headline.endswith(": no case waits for a tray.")
    assert ": 50% (25.0 min) at 1; 0% (0 min) at 2; 0% (0 min) at 3." in results.verdict
    table = (tmp_path / "report.html").read_text(encoding="utf-8").partition("<table")[2]
    assert "-50.0 points" in table
    assert table.index("Delayed cases") < table.index("Mean loop time") < table.index("Mean wait")


def test_a_washer_that_delays_no_fewer_cases_is_not_recommended():
    scenario = loop(washer={"cost_per_day": 9}) | {"arrivals": [{"times": [300] * 4, "size": 6}]}
    results = washplan.sweep(scenario, {"washers.0.count": "1,2"}, jobs=1)
    assert results.table["mean_wait"].diff().iloc[1] < -20
    assert results.verdict.startswith("Keep today's department.")


def test_a_loop_without_cases_is_answered_in_loop_time():
    scenario = PAIRS | {"stations": [{"name": "cooling", "delay": 30}]}
    verdict = washplan.sweep(scenario, {"washers.0.count": "1,2"}, jobs=1).verdict
    assert verdict.startswith("Sets are back soonest with a second washer: a set takes 90.0 min")
    assert "from use to store by washers: 120.0 min at 1; 90.0 min at 2." in verdict


def test_a_slower_choice_for_an_amount_of_work_comes_with_the_quickest_and_the_reason():
    """Holding a load for 3 minutes puts each pair of sets in one cycle."""
    stream = {"times": [0, 1, 200, 201, 400, 401], "size": 1}
    policies = ["fifo", {"name": "full-load", "patience": 3}]
    scenario = department(stream, policies=policies, replications=2)
    vary = {"demand": "1,2", "washers.0.count": "1,2"}
    usual = washplan.sweep(scenario, vary, jobs=1).verdict.split("\n\n")[1]
    assert (
        "The service is best with a second washer under fifo, which has a mean wait of 0" in usual
    )
    assert "The recommended choice is today's department under full-load" in usual
    assert usual.endswith("and it needs fewer washers.")
    assert "best choice" not in usual
