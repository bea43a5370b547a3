import json
import math
from itertools import count

import pytest

import washplan
from analysis.studies.capacity import search
from tests.departments import RANDOM_SETS, department, queue_with_servers

# Two full loads at once, every two hours: one washer makes them wait 30 minutes on average.
PAIRS = {"gap": 120, "sets": 2, "size": 6}


def erlang_c(servers, offered):
    """The chance of waiting, by the recursion for Erlang B."""
    blocking = 1
    for busy in range(1, servers + 1):
        blocking = offered * blocking / (busy + offered * blocking)
    return blocking / (1 - offered / servers * (1 - blocking))


def theory(metric, servers, offered):
    waits, scale = erlang_c(servers, offered), 60 / (servers - offered)
    return waits * scale if metric == "mean_wait" else max(0, scale * math.log(waits / 0.05))


@pytest.mark.parametrize(
    ("offered", "metric", "limit"),
    [
        pytest.param(2, "mean_wait", 10, marks=pytest.mark.thorough),
        pytest.param(2, "mean_wait", 35, marks=pytest.mark.thorough),
        pytest.param(4.5, "p95_wait", 30, marks=pytest.mark.thorough),
        (0.7, "mean_wait", 12),
    ],
)
def test_it_agrees_with_erlang_c(offered, metric, limit):
    needed = next(c for c in count(int(offered) + 1) if theory(metric, c, offered) <= limit)
    scenario = queue_with_servers(1, offered, run_length="21 d", warmup="1 d", replications=10)
    vary = {"washers.0.count": range(max(1, needed - 2), needed + 2)}
    results = washplan.capacity(scenario, f"{metric}<={limit}", vary=vary, jobs=1)
    assert results.best == {"washers.0.count": needed, "option": None, "policy": "fifo"}
    rows = results.options.set_index("washers.0.count")
    assert rows.loc[needed, metric] == pytest.approx(theory(metric, needed, offered), rel=0.3)
    assert (rows.loc[rows.index < offered, "status"] == "overloaded").all()


def plan(target="mean_wait<=10", washer=None, vary=None, **keys):
    scenario = department(PAIRS, washer=washer, run_length="1 d", **keys)
    return washplan.capacity(scenario, target, vary=vary, jobs=1)


@pytest.mark.parametrize(
    ("program", "prices", "best"),
    [
        ({}, {}, "second"),
        ({"cost": 3}, {}, "larger"),
        ({"water": 100}, {"water": 0.03}, "larger"),
        ({"energy": 10}, {"energy": 0.3}, "larger"),
    ],
)
def test_washers_cycles_water_and_energy_all_count(program, prices, best):
    options = {
        "second": {"washers.0.count": 2},  # 20 a day, and 22 cycles
        "larger": {"washers.0.capacity": 12, "washers.0.cost_per_day": 40},  # 11 cycles
    }
    programs = {"standard": {"duration": 60, **program}}
    results = plan(washer={"cost_per_day": 10}, programs=programs, prices=prices, options=options)
    assert results.best == {"option": best, "policy": "fifo"}
    assert results.options.query("meets")["cost"].min() == pytest.approx(20 if not program else 73)
    assert not results.warnings


def test_a_better_rule_is_a_choice_too():
    stream = {"gap": 20, "size": 2}
    programs = {"standard": {"duration": 60, "cost": 1}}
    policies = ["fifo", {"name": "full-load", "fill": 1, "patience": 60}]
    scenario = department(
        stream, washer={"count": 3}, run_length=600, programs=programs, policies=policies
    )
    assert washplan.capacity(scenario, "max_wait<=1 h", jobs=1).best["policy"] == "full-load"
    assert (
        washplan.capacity(scenario, ["max_wait<=1 h", "mean_wait<5"], jobs=1).best["policy"]
        == "fifo"
    )


def test_without_costs_the_least_capacity_wins_and_ties_are_told():
    results = plan(vary={"washers.0.count": "1..2", "washers.0.capacity": "6,12"})
    chosen = {
        (each["washers.0.count"], each["washers.0.capacity"])
        for each in (results.best, *results.ties)
    }
    assert chosen == {(1, 12), (2, 6)}
    assert "It ties with" in results.verdict


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"washers.0.capacity": 12}, "change of washers in 'new' has no price"),
        ({"washers.0.hours": "always"}, "change of hours in 'new' has no price"),
        ({"arrivals.0.notice": 30}, "notice, rounds or transport in 'new' has no price"),
        ({"demand": 0.5}, "less work is always cheaper"),
    ],
)
def test_a_change_without_a_price_is_warned_of(change, words):
    washer = {"count": 2, "cost_per_day": 10, "hours": "00:00-23:00"}
    (warning,) = plan(washer=washer, options={"new": change}).warnings
    assert words in warning


def test_a_target_that_cannot_be_missed_is_warned_of():
    (warning,) = plan("late_share<=5%", washer={"cost_per_day": 1}).warnings
    assert warning.startswith("No set has a due time")


def test_when_nothing_is_enough_the_nearest_is_shown():
    results = plan("mean_flow_time<=50", vary={"washers.0.count": "1..3"})
    assert (results.best, results.nearest["washers.0.count"]) == (None, 2)
    assert results.verdict.startswith("No option is enough.")


def test_staff_hours_count_and_a_queue_at_the_sink_is_named():
    staff = {"count": 1, "preclean": 20, "cost_per_hour": 10}
    keys = {"staff": staff, "washer": {"count": 2, "cost_per_day": 1}}
    results = plan("mean_wait<=25", vary={"staff.count": "1..3"}, **keys)
    assert results.best["staff.count"] == 2
    assert results.options["cost"].tolist() == [242, 482, 722]
    verdict = plan("mean_wait<=25", vary={"washers.0.count": "2..3"}, **keys).verdict
    assert "is at the sink. Another washer would not" in verdict


def test_an_overloaded_department_never_meets_a_target():
    scenario = queue_with_servers(1, 2, run_length="2 d", replications=5)
    results = washplan.capacity(scenario, "mean_wait<=100 d", jobs=1)
    assert results.best is None
    assert "overloaded" in results.verdict


DAYS = department(RANDOM_SETS, run_length="10 h", replications=20)


@pytest.mark.thorough
def test_replications_go_where_the_choice_is_close():
    results = washplan.capacity(DAYS, "mean_wait<=10.5", vary={"washers.0.count": "2..5"}, jobs=1)
    assert results.best["washers.0.count"] == 3
    two, three, four, five = results.options["replications"]
    assert three > 2 * max(two, four, five)
    confirmation = results.to_dict()["confirmation"]
    assert confirmation["seed"] != 1
    assert results.options["mean_wait_high"][1] != confirmation["mean_wait_high"] <= 10.5


def test_a_leader_that_fails_on_fresh_seeds_gives_way(monkeypatch):
    options = {"vary": {"washers.0.count": "3..4"}, "max_replications": 5, "jobs": 1}

    def upper_end(seed):
        runs = washplan.run(
            DAYS, overrides={"washers.0.count": 3}, seed=seed, replications=5, jobs=1
        )
        return runs.summary.set_index("metric").loc["mean_wait", "high"]

    limit = upper_end(1) + 0.01
    monkeypatch.setattr(
        search, "_FRESH_SEED", next(n for n in count(1) if upper_end(1 + n) > limit)
    )
    results = washplan.capacity(DAYS, f"mean_wait<={limit}", **options)
    assert results.options["status"].tolist() == ["unconfirmed", "meets"]
    assert results.best["washers.0.count"] == 4
    assert "Too close to a target to call, and cheaper" in results.verdict


def test_the_command_prints_the_choice(command, tmp_path):
    line = "capacity hospital --vary washers.0.count=2..4 --policy fifo --jobs 1"
    printed = json.loads(command(f"{line} --target 'p95_wait <= 30' --json")[1])
    assert printed["best"] == {"washers.0.count": 4, "option": None, "policy": "fifo"}
    assert [row["meets"] for row in printed["options"]] == [False, False, True]
    status, out, _ = command(f"{line} --target late_share<=0.1%")
    assert (status, "No option is enough" in out) == (0, True)
    assert (tmp_path / "results" / "capacity.csv").exists()


def test_a_percentile_is_of_all_sets_and_not_the_mean_of_each_days():
    day = department({"rate": 1.2, "size": 6}, washer={"count": 2}, run_length="6 h")
    vary = {"washers.0.count": "2,4"}
    two = washplan.run(day, replications=60, jobs=1)
    by_day, of_all = two.runs["p95_wait"].mean(), two.sets.eval("start - arrival").quantile(0.95)
    assert by_day + 10 < of_all
    target = f"p95_wait<={of_all - 1}"
    results = washplan.capacity(
        day, target, vary=vary, replications=60, max_replications=60, jobs=1
    )
    assert results.best["washers.0.count"] == 4
    assert results.options["p95_wait"][0] == pytest.approx(of_all)


STEADY = {"gap": 100, "size": 3}  # no set waits, unless something rare happens
OUTAGES = {"breakdowns": {"between": {"exponential": "6 d"}, "repair": "1 d"}}


def test_runs_are_added_until_a_rare_breakdown_has_been_drawn():
    scenario = department(STEADY, washer=OUTAGES, run_length="1 d", replications=5)
    vary, quick = {"washers.0.count": "1,4"}, {"seed": 1, "jobs": 1}
    while washplan.run(scenario, **quick).runs["downtime"].any():
        quick["seed"] += 1  # until the first look draws no breakdown
    results = washplan.capacity(scenario, "mean_wait<=15", vary=vary, **quick)
    assert (results.best["washers.0.count"], results.confirmed) == (4, True)
    assert results.options["replications"][1] >= 20 / (4 / 6)


def seldom(usual, rare):
    return {"choice": {usual: 4999, rare: 1}}


@pytest.mark.parametrize(
    ("change", "event"),
    [
        (
            {"washers.0.breakdowns": {"between": {"exponential": "200 d"}, "repair": "9 d"}},
            "breakd",
        ),
        ({"washers.0.breakdowns": {"between": "30 d", "repair": "2 d"}}, "every run ends before"),
        ({"washers.0.breakdowns": {"at": [10], "repair": seldom(5, "20 d")}}, "a repair of"),
        ({"programs.standard.duration": seldom(60, "3 d")}, "one cycle of"),
        (
            {"programs.standard.duration": 95, "programs.standard.fail_rate": "0.1%"},
            "failed cycle",
        ),
        ({"arrivals.0.sets": {"choice": {1: 99_999, 300: 1}}}, "a delivery of 300 sets"),
        ({"arrivals.bus": {"rate": 0.0001, "sets": 200, "size": 3}}, "a delivery from bus"),
        ({"staff": {"count": 1, "preclean": seldom(0.1, "3 d")}}, "a pre-cleaning of"),
        (
            {
                "programs.slow": {"duration": "3 d"},
                "arrivals.0.program": {"choice": {"standard": 4999, "slow": 1}},
            },
            "a set for the slow program",
        ),
    ],
)
def test_a_choice_is_provisional_while_a_rare_event_is_hardly_drawn(change, event):
    scenario = department(STEADY, run_length="1 d")
    results = washplan.capacity(
        scenario, "mean_wait<=0.5", overrides=change, max_replications=8, jobs=1
    )
    assert results.best is not None
    assert results.to_dict()["confirmed"] is False
    assert results.verdict.startswith("Provisionally")
    assert event in results.verdict
    assert "confirmed" not in results.verdict
    assert any(event in warning for warning in results.warnings)


def test_a_rare_event_that_could_overturn_nothing_costs_no_runs():
    programs = {"standard": {"duration": 60, "fail_rate": "0.1%"}}
    scenario = department(STEADY, programs=programs, run_length="1 d", replications=10)
    results = washplan.capacity(scenario, "mean_wait<=30", jobs=1)
    assert (results.confirmed, results.options["replications"][0]) == (True, 10)


def test_a_leader_that_only_lacks_fresh_runs_is_provisional(monkeypatch):
    day = DAYS | {"washers": [{"count": 3, "capacity": 6}], "replications": 5}

    def wait(seed):
        summary = washplan.run(day, seed=seed, jobs=1).summary
        return summary.set_index("metric").loc["mean_wait"]

    limit = wait(1)["high"] + 0.01
    step = next(n for n in count(1) if (w := wait(1 + n))["mean"] < limit < w["high"])
    monkeypatch.setattr(search, "_FRESH_SEED", step)
    results = washplan.capacity(day, f"mean_wait<={limit}", max_replications=5, jobs=1)
    assert (results.best, results.confirmed) == ({"option": None, "policy": "fifo"}, False)
    assert "On fresh seeds" in results.verdict


@pytest.mark.parametrize("order", [1, -1])
def test_at_the_same_cost_the_shorter_wait_wins(order):
    shifts = [
        {"name": "early", "count": 1, "hours": "00:00-12:00"},
        {"name": "late", "count": 1, "hours": "12:00-24:00"},
    ]
    options = {"a": {"staff.shifts.late.count": 2}, "b": {"staff.shifts.early.count": 2}}
    scenario = department(
        {"times": [60] * 6, "size": 1, "due": "5 h"},
        {"times": [900] * 2, "size": 1, "due": "5 h"},
        washer={"count": 8},
        run_length="1 d",
        staff={"preclean": 20, "cost_per_hour": 10, "shifts": shifts},
        options=dict(list(options.items())[::order]),
    )
    results = washplan.capacity(scenario, ["late_share<=1%", "mean_wait<=58"], jobs=1)
    assert results.options["meets"].sum() == 2
    assert results.best["option"] == "b"
    assert results.verdict.startswith("Add one more person on the early shift (option 'b').")


@pytest.fixture(scope="module")
def sinks():
    """Two sets every two hours, which queue at the one sink."""
    scenario = department(
        PAIRS | {"due": 90},
        washer={"count": 2, "cost_per_day": 40},
        staff={"count": 2, "sinks": 1, "preclean": 20, "sink_cost_per_day": 10},
        options={"spare": {"washers.0.count": 3}, "second sink": {"staff.sinks": 2}},
        run_length="1 d",
        currency="EUR",
    )
    vary = {"washers.0.count": "1..3", "staff.sinks": "1,2"}
    return washplan.capacity(scenario, "mean_wait<=22", vary=vary, jobs=1)


def test_equal_departments_are_one_choice(sinks):
    assert len(sinks.options) == 6
    assert sinks.best == {"washers.0.count": 2, "staff.sinks": 2, "option": None, "policy": "fifo"}
    assert sinks.ties == []


def test_the_answer_is_in_words_and_against_today(sinks, tmp_path):
    headline, trouble, *_ = sinks.verdict.split("\n\n")
    assert headline == "Add a second sink."
    assert trouble.startswith("Today, 50% of the sets miss their deadline")
    assert "is at the sink" in trouble
    assert "20.0 min on average, against 30.0 min today" in sinks.verdict
    assert "36,500 EUR against 32,850 EUR" in sinks.verdict  # 365 days at 100 and at 90
    assert "Each extra 1 EUR saves 22.0 min" in sinks.verdict  # 10 minutes for 22 sets, at 10 EUR
    assert "leaves out transport, packing" in sinks.verdict
    sinks.save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8").partition("<footer>")[0]
    assert [each for each in ("washers.0", "staff.sinks", "as written") if each in page] == []


def test_today_is_the_yardstick_even_if_it_is_no_choice():
    results = plan(vary={"washers.0.count": "2,3"})
    assert "against 30.0 min today" in results.verdict
    assert set(results.summary["washers.0.count"]) == {2, 3}
    assert len(results.options) == 2


@pytest.mark.parametrize(("matters", "is_small"), [(5, False), (31, True)])
def test_a_miss_that_is_too_small_to_matter_is_called_so(matters, is_small):
    results = plan(vary={"washers.0.count": "1,2"}, matters=matters)
    assert results.best["washers.0.count"] == 2
    assert ("take that cheaper choice" in results.verdict) == is_small


@pytest.mark.parametrize("factor", [1.01, 0.99])
def test_the_headline_pushes_nothing_that_is_not_shown_to_be_needed(factor):
    staff = {"count": 2, "sinks": 1, "preclean": 22, "sink_cost_per_day": 6}
    washers = [{"count": 3, "capacity": 6, "cost_per_day": 40}]
    day = DAYS | {"washers": washers, "staff": staff, "currency": "GBP", "replications": 10}
    sink = washplan.run(day, overrides={"staff.sinks": 2}, jobs=1).summary.set_index("metric")
    limit = factor * sink.loc["mean_wait", "mean"]  # too close to call with the sink alone
    vary = {"washers.0.count": "3,4", "staff.sinks": "1,2"}
    results = washplan.capacity(day, f"mean_wait<={limit}", vary=vary, max_replications=10, jobs=1)
    assert (results.best["washers.0.count"], results.best["staff.sinks"]) == (4, 2)
    assert results.to_dict()["may_be_enough"]["washers.0.count"] == 3
    assert results.verdict.startswith(
        "Add a second sink. Whether you need a fourth washer too (14,600 GBP a year) is unsettled."
    )
    assert "With a second sink, sets wait" in results.verdict  # so the gain is the sink's own


def test_the_table_starts_with_the_figures_and_keeps_the_currency(sinks):
    (table,) = sinks._overview()
    assert table.headings[:3] == ["department", "mean\nwait", "targets"]
    assert "policy" not in table.headings
    assert "cost a year (EUR)" in table.headings
