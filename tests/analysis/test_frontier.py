import json
import threading
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
import yaml

import washplan
from analysis.experiments import runner
from analysis.report.kit.wording import number
from analysis.studies.frontier.points import points_of, usual_prices, with_usual_policies
from tests.departments import RANDOM_SETS, department, estimate_of
from washplan._run_options import scenarios_for

PROGRAMS = {"standard": {"duration": 60, "water": 100, "cost": 7}}
DAY = department(
    RANDOM_SETS | {"notice": 30}, washer={"count": 4}, run_length=480, replications=4
) | {"programs": PROGRAMS}
ASKED = {"policies": ["soak", "rolling"], "prices": "0,2 h", "max_wait": 45, "jobs": 1}
# Twelve small sets, ten minutes apart, and a washer for each.
EVEN = department(
    {"times": list(range(0, 120, 10)), "size": 1}, washer={"count": 12}, programs=PROGRAMS
)


@pytest.fixture(scope="module")
def day(tmp_path_factory):
    out = tmp_path_factory.mktemp("frontier")
    return washplan.frontier(DAY, out=out, **ASKED), out


def test_a_minute_is_worth_what_arithmetic_says():
    results = washplan.frontier(EVEN, policies=["min-batch"], jobs=1)
    corners = results.frontier.query("on_frontier").sort_values("mean_wait")
    # Loads of q sets make 12 / q cycles, and a mean wait of 5 (q - 1).
    assert corners[["batches", "mean_wait"]].to_numpy().tolist() == [
        [12, 0],
        [6, 5],
        [4, 10],
        [3, 15],
        [2, 25],
    ]
    first = results.steps.head(3).set_index("measure")
    assert first["saved_a_day"].to_dict() == pytest.approx(
        {"batches": 1.2, "water": 120, "cost": 8.4}
    )
    assert first["saved_a_year"].tolist() == pytest.approx([1.2 * 365, 120 * 365, 8.4 * 365])
    assert "No point tried is better than today's fifo" in results.verdict
    assert "holds for these arrivals" in results.verdict


def test_the_excess_is_measured_from_a_mix_of_two_corners():
    results = washplan.frontier(EVEN, policies=["min-batch", "soak"], jobs=1)
    table = results.frontier
    corners = table.query("on_frontier").sort_values("batches")
    least = np.interp(table["batches"], corners["batches"], corners["mean_wait"])
    assert table["excess"].tolist() == pytest.approx(list(table["mean_wait"] - least))
    assert table["excess"].min() == 0 < table["excess"].max()


def test_a_point_is_efficient_unless_another_beats_it(day):
    table = pd.read_csv(day[1] / "frontier.csv").round(6)
    assert table["price"].dropna().tolist() == [0, 120]
    assert table.query("today")["policy"].tolist() == ["fifo"]
    for row in table.itertuples():
        as_good = table.query("batches <= @row.batches and mean_wait <= @row.mean_wait")
        assert row.efficient == (len(as_good[["batches", "mean_wait"]].drop_duplicates()) == 1)
    assert 1 < table["efficient"].sum() < len(table)


def test_a_points_line_gives_its_figures_under_run(day):
    (row,) = day[0].frontier.query("price == 120").itertuples()
    entry = yaml.safe_load(row.line)
    assert (entry["objective"], entry["max_wait"]) == ({"flow_time": 1, "batches": 120}, 45)
    again = estimate_of(washplan.run(DAY, policies=[entry], jobs=1), "mean_wait", "rolling")
    assert (again.mean, again.high) == pytest.approx((row.mean_wait, row.mean_wait_high))


def test_only_what_the_scenario_has_is_drawn(day, tmp_path):
    assert list(day[0].charts) == ["cycles", "water", "cost", "long waits"]
    bare = EVEN | {"programs": {"standard": {"duration": 60}}}
    results = washplan.frontier(bare, policies=["soak"], jobs=1)
    assert list(results.charts) == ["cycles", "long waits"]
    assert "litres" not in results.verdict
    assert "tabular" in results.latex("frontier") + results.latex("steps")
    assert "frontier" in set(results.chart_data("cycles")["series"])


def test_one_replication_shows_nothing_for_sure():
    results = washplan.frontier(DAY, policies=["soak"], replications=1, jobs=1)
    assert results.steps.empty
    assert "can be beaten" not in results.verdict
    assert "One replication cannot show" in results.verdict


def test_a_wasteful_rule_of_today_is_beaten():
    slow = EVEN | {"policies": [{"name": "soak", "soak": 5}]}
    verdict = washplan.frontier(slow, policies=["min-batch"], jobs=1).verdict
    assert verdict.startswith("Today's soak can be beaten: min-batch with sets=2")
    assert "6 cycles, 600 litres and 42 in cost a day" in verdict


def test_washing_nothing_is_not_efficient():
    def never(view):
        return washplan.Decision()

    results = washplan.frontier(EVEN, policies=[never], jobs=1)
    assert results.frontier[["keeps_up", "efficient"]].to_numpy().tolist() == [
        [True, True],
        [False, False],
    ]


def test_the_usual_prices_follow_the_time_between_sets():
    def prices(gap):
        given = department({"gap": gap, "size": 2}, washer={"count": 40}, run_length=600)
        return usual_prices(scenarios_for([given], {})[0])

    assert prices(20) == pytest.approx([10 * each for each in prices(2)])
    assert len(prices(20)) == 5


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--price cheap", "--price"),
        ("--price=-5", "--price"),
        ("--price 0..99", "over 50 prices"),
        ("--max-wait soon", "--max-wait"),
        ("--hindsight", "no place on a frontier"),
        ("--policy hindsight", "hindsight has no place on a frontier"),
        ("--price 60..0:15", "--price: the range"),
        ("--policy roling", "rolling"),
    ],
)
def test_bad_input_is_named_before_anything_runs(words, message, command, monkeypatch):
    monkeypatch.setattr(runner, "run_task", None)
    status, _, errors = command(f"frontier hospital --jobs 1 {words}")
    assert status == 2
    assert message in errors


@pytest.mark.parametrize(("prices", "message"), [([], "no price"), ([np.nan], "Give a time")])
def test_prices_are_times(prices, message):
    with pytest.raises(washplan.InputError, match=f"prices: .*{message}"):
        washplan.frontier(EVEN, prices=prices, policies=["soak"], jobs=1)


def test_a_planners_key_on_a_rule_names_the_planners():
    with pytest.raises(washplan.InputError, match="for soak, only for rolling and lookahead"):
        washplan.frontier(EVEN, policies=[{"name": "soak", "max_wait": 9}], jobs=1)


def test_too_few_runs_give_the_ends_and_ask_for_more():
    results = washplan.frontier(DAY, policies=["soak"], replications=2, jobs=1)
    cycles = results.frontier.query("on_frontier")["batches"]
    assert results.steps.empty
    assert f"cycles fall from {cycles.max():.1f} to {cycles.min():.1f} a day" in results.verdict
    assert "raise `replications`" in results.verdict
    first, second = results.frontier.query("on_frontier").nsmallest(2, "mean_wait").itertuples()
    rate = (first.batches - second.batches) / (second.mean_wait - first.mean_wait)
    assert f"each minute saves about {number(rate).removesuffix('.0')} cycle" in results.verdict
    assert "Brackets" not in results.verdict


def test_a_point_that_may_be_better_is_named():
    slow = DAY | {"policies": [{"name": "soak", "soak": 1}]}
    results = washplan.frontier(slow, policies=["fifo", "full-load"], replications=1, jobs=1)
    assert not results.frontier.query("today")["efficient"].item()
    assert "does better, at" in results.verdict
    assert "but that may be chance" in results.verdict


def test_a_limit_without_a_planner_is_warned_of_and_marks_the_rules():
    results = washplan.frontier(EVEN, policies=["min-batch"], max_wait=10, jobs=1)
    assert any("No planner is drawn, so `max_wait`" in each for each in results.warnings)
    within = (results.frontier["max_wait"] <= 10).sum()
    assert f"within it at {within} of the" in results.verdict
    assert "runs the fewest cycles, 6.0 a day" in results.verdict
    page = results._page()
    assert "over the limit" in page
    assert "A planner" not in page
    assert "Waiting against water" not in page  # it would repeat the chart of cycles
    assert "".join(results.charts["cycles"].data[-1].text).split() == ["1", "2", "3", "4"]
    assert "4. min-batch with sets=6" in page
    assert not results.frontier["keys"].str.contains(r"patience=\d*[^05\D]\b").any()


def test_json_has_the_tables_and_ten_replications(command):
    status, output, _ = command(
        "frontier hospital --policy edd --set run_length=600 --json --jobs 1"
    )
    found = json.loads(output)
    assert (status, found["replications"]) == (0, 10)
    assert [row["policy"] for row in found["frontier"]] == ["first-fit", "edd"]


def test_an_interrupted_study_resumes_to_the_same_answer(day, tmp_path):
    cancel, done = threading.Event(), []
    with pytest.raises(washplan.Cancelled):
        washplan.frontier(
            DAY, out=tmp_path, cancel=cancel, progress=lambda n, _: n and cancel.set(), **ASKED
        )
    resumed = washplan.frontier(DAY, out=tmp_path, progress=lambda n, _: done.append(n), **ASKED)
    assert resumed.frontier.equals(day[0].frontier)
    assert done[-1] < len(resumed.runs)


def test_in_a_loop_run_names_the_best_by_a_priced_objective():
    loop = EVEN | {
        "stations": [{"name": "cooling", "delay": 10}],
        "objective": {"flow_time": 1, "batches": 100},
        "policies": ["fifo", {"name": "min-batch", "sets": 3}],
    }
    verdict = washplan.run(loop, jobs=1).verdict
    assert "min-batch is best, at 103.3 min against 160.0 min under fifo" in verdict
    assert "mean loop time" in washplan.frontier(loop, policies=["soak"], jobs=1).verdict


def test_only_a_lookahead_that_was_asked_for_runs_at_every_price():
    def prices(*policies):
        scenario = scenarios_for([DAY | {"policies": list(policies)}], {})[0]
        entries = with_usual_policies(scenario.policies, scenario)
        points = points_of(replace(scenario, policies=entries), None, [0, 10, 30, 90], None)
        return [each.price for each in points if each.policy == "lookahead"]

    assert prices("fifo") == [30, 90]
    assert prices("lookahead") == [0, 10, 30, 90]
