import pytest
import yaml

import washplan
from analysis.metrics.intervals import Estimate
from analysis.report.answer.verdict import verdict as verdict_of
from analysis.report.kit.wording import with_interval
from tests.departments import RANDOM_SETS, department, queue_with_servers, run, sets_at


def test_the_winner_is_set_against_the_best_simple_rule():
    arrivals = sets_at((0, 1), (10, 1), notice=30)
    assert run(*arrivals, policies=["fifo", "full-load", "rolling"]).verdict == (
        "Under rolling, 100% of the wait (5.0 min) is by the policy's choice. rolling is best. "
        "Sets wait 5.0 min on average, against 25.0 min under fifo, the best simple rule: 20.0 min "
        "or 80% less. It runs 1 cycle against 2 (50% fewer). Nothing here is random, so this is "
        "exact, but for these arrivals only. Under fifo, the best simple rule, staff start at once "
        "with the oldest sets, up to the first that does not fit. The model leaves out transport, "
        "pre-cleaning, packing, sterilising and storage, so a set washed sooner may not be ready "
        "sooner."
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


def test_a_second_scenario_is_set_against_the_first():
    arrivals = sets_at((0, 6), (0, 6))
    one, two = (department(*arrivals, name=f"n{n}", washer={"count": n}) for n in (1, 2))
    assert (
        "Add a second washer ('n2'). With a second washer ('n2'), sets wait 0 min on average, "
        "against 30.0 min in today's department: 30.0 min or 100% less."
    ) in washplan.run(one, two, jobs=1).verdict


def test_all_who_tie_are_named_and_set_against_the_next_best():
    verdict = run(*sets_at((0, 1)), policies=["fifo", "full-load", "edd", "first-fit"]).verdict
    assert (
        "fifo, edd and first-fit tie for best. Sets wait 0 min on average, against 30.0 min under "
        "full-load, the next best"
    ) in verdict


def test_one_replication_of_something_random_proves_nothing():
    keys = {"policies": ["fifo", "full-load"], "run_length": 600, "replications": 1}
    verdict = run(RANDOM_SETS, washer={"count": 6}, **keys).verdict
    assert "fifo is ahead of full-load, but in one replication that may be" in verdict


def test_the_price_is_in_cycles_water_and_money():
    programs = {"standard": {"duration": 60, "water": 100, "cost": 7}}
    keys = {"programs": programs, "run_length": "1 d"}
    both = run(*sets_at((0, 3), (10, 3)), policies=["fifo", "full-load"], **keys).verdict
    assert (
        "In 1 day it runs 1 cycle against 2 (50% fewer), uses 100 litres of water against 200 "
        "(50% less) and costs 7 against 14 (50% less)."
    ) in both
    alone = run(*sets_at((0, 3), (10, 3)), **keys).verdict
    assert "In 1 day it runs 2 cycles, uses 200 litres of water and costs 14." in alone
    assert "At that rate a year costs 5,110." in alone


def test_each_option_is_set_against_the_scenario_as_written():
    options = {"two": {"washers.0.count": 2}, "three": {"washers.0.count": 3}}
    verdict = run(*sets_at((0, 6), (0, 6), (0, 6)), options=options).verdict
    assert "Add two more washers ('three'). With two more washers ('three'), sets wait 0" in verdict
    assert "a second washer ('two'), sets wait 20.0 min, against 60.0 min in today's" in verdict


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
    assert "Under fifo, sets wait 25.0 min" in verdict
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
    assert "In today's department under fifo, sets wait 30.0 min" in verdict
    assert "No sets arrive in 'idle'." in verdict


# With two washers, fifo washes these at once in two cycles, and full-load in one after 2 min each.
PAIR = {"washer": {"count": 2}, "policies": ["fifo", "full-load"], "run_length": "1 d"}
NEAR = sets_at((0, 3), (4, 3))


def test_a_difference_below_matters_goes_to_the_cheaper_policy_and_changes_no_table():
    small, large = (run(*NEAR, matters=matters, **PAIR) for matters in ("5 min", "1 min"))
    assert "Use full-load: it is cheaper than fifo" in small.verdict
    assert "too small to matter (under 5 min), and full-load is the cheaper" in small.verdict
    assert "fifo is best." in large.verdict
    assert "too small" not in large.verdict
    assert "Each extra cycle saves 4.0 min of waiting" in large.verdict
    assert small._overview() == large._overview()
    assert small.summary.equals(large.summary)


def test_the_trade_is_in_money_where_cycles_have_a_price():
    programs = {"standard": {"duration": 60, "cost": 2}}
    verdict = run(*NEAR, matters=1, currency="EUR", programs=programs, **PAIR).verdict
    assert "Each extra 1 EUR saves 2.0 min of waiting" in verdict
    assert "a year costs 1,460 EUR against 730 EUR" in verdict


def test_the_trade_is_in_cycles_where_both_cost_the_same():
    verdict = run(*NEAR, matters=1, staff={"count": 1, "cost_per_hour": 10}, **PAIR).verdict
    assert "Each extra cycle saves 4.0 min" in verdict
    assert "a year costs 87,600 either way" in verdict


def test_the_cheaper_choice_carries_its_late_sets():
    verdict = run(*sets_at((0, 3), (4, 3), due=62), **PAIR).verdict
    assert "But under full-load, more sets are late (50% against 0%)" in verdict


def test_a_small_difference_with_a_wide_interval_is_not_called_settled():
    policies = ["fifo", {"name": "full-load", "patience": 10}]
    keys = {"run_length": 300, "replications": 2, "washer": {"count": 3}, "policies": policies}
    gap = run(RANDOM_SETS, **keys).differences.query("metric == 'mean_wait'").iloc[0]
    reach = max(abs(gap["low"]), abs(gap["high"]))
    for matters, is_doubted in ((abs(gap["mean"]) + reach) / 2, True), (reach + 1, False):
        verdict = run(RANDOM_SETS, matters=float(matters), **keys).verdict
        assert "too small to matter" in verdict
        assert ("Its interval reaches beyond that" in verdict) == is_doubted


@pytest.mark.parametrize("cost_per_day", [0, 40])
def test_a_washer_that_gains_too_little_is_not_bought_even_if_it_has_no_price(cost_per_day):
    keys = {"washer": {"cost_per_day": cost_per_day}, "options": {"x": {"washers.0.count": 2}}}
    small, large = (run(*sets_at((0, 6), (then, 6)), **keys).verdict for then in (56, 20))
    assert "Keep today's department." in small
    assert "too small to matter (under 5 min), and today's department is the cheaper" in small
    assert "Add a second washer" in large
    assert ("no price on the extra washers" in large) == (not cost_per_day)
    assert ("Each extra unit of money saves 1.0 min" in large) == bool(cost_per_day)


def test_a_washer_that_is_not_missed_is_given_up():
    options = {"lean": {"washers.0.count": 1}}
    verdict = run(*sets_at((0, 6), (56, 6)), washer={"count": 2}, options=options).verdict
    assert "Do with one washer fewer ('lean')." in verdict


def test_a_saving_that_costs_too_much_waiting_is_turned_down_with_its_trade():
    keys = {"washer": {"count": 2, "cost_per_day": 5}, "options": {"x": {"washers.0.count": 1}}}
    verdict = run(*sets_at((0, 6), (0, 6)), currency="£", **keys).verdict
    assert verdict.startswith("Keep today's department. With one washer fewer")
    assert "Each extra £1 saves 12.0 min of waiting" in verdict


def test_an_overloaded_option_is_never_the_cheaper_choice():
    options = {"lean": {"washers.0.count": 1}}
    scenario = queue_with_servers(4, 2, run_length="5 d", replications=2, options=options)
    verdict = washplan.run(scenario | {"matters": "30 d"}, jobs=1).verdict
    assert "Keep today's department. The washing never catches up with three washers" in verdict


def test_of_two_options_about_as_good_the_cheaper_is_chosen():
    options = {"a": {"washers.0.count": 3}, "b": {"washers.0.count": 2}}
    arrivals = sets_at((0, 6), (0, 6), (57, 6))
    verdict = run(*arrivals, washer={"cost_per_day": 9}, options=options).verdict
    assert "Add a second washer ('b')." in verdict
    assert "two more washers ('a') is too small to matter, and that costs more." in verdict


def test_less_surgery_is_reported_but_not_recommended():
    options = {"quiet": {"demand": 0.5}}
    verdict = run({"gap": 50, "size": 6}, run_length=500, options=options).verdict
    assert "With 50% less surgery ('quiet'), sets wait 0 min, against" in verdict
    assert "Plan for" not in verdict


def test_equal_departments_are_one_choice():
    options = {"again": {"washers.0.count": 1}, "more": {"washers.0.count": 2}}
    results = run(*sets_at((0, 6), (0, 6)), options=options | {"twin": options["more"]})
    assert "'again' is the same as today's department. 'twin' is the same as 'more'." in (
        results.verdict
    )
    assert [row[0] for row in results._overview()[0].rows] == ["today", "more"]
    assert "tie" not in results.verdict


@pytest.mark.parametrize(
    ("due", "deadline"), [(90, "within 90 min"), ("next 01:30", "by the next 01:30")]
)
def test_a_missed_deadline_comes_first(due, deadline):
    verdict = run({"times": [0], "sets": 4, "size": 6, "due": due}).verdict
    assert verdict.startswith(f"Under fifo, 75% of the sets miss their deadline (due {deadline})")


def test_a_cause_other_than_the_washers_joins_the_missed_deadline():
    verdict = run(*sets_at((0, 6), due=70), staff={"count": 1, "preclean": 20}).verdict
    assert "within 70 min), and 100% of the wait (20.0 min) is at the sink." in verdict


def test_otherwise_the_largest_cause_of_waiting_comes_first():
    verdict = run(*sets_at((0, 6), (0, 6), due=500)).verdict
    assert verdict.startswith("Under fifo, 100% of the wait (30.0 min) is for a busy washer.")


@pytest.mark.parametrize(
    ("policy", "numbers"),
    [
        ({"name": "full-load", "fill": "65%", "patience": "1.5 h"}, ("65% full", "90 min")),
        ({"name": "min-batch", "sets": 3, "patience": 45}, ("has 3 sets", "45 min")),
        ({"name": "soak", "soak": 12}, ("soaked for 12 min",)),
    ],
)
def test_a_simple_rule_is_stated_with_its_numbers(policy, numbers):
    verdict = run(*sets_at((0, 1)), policies=[policy]).verdict
    assert [each for each in numbers if each not in verdict] == []


def test_a_modelled_stage_is_not_said_to_be_left_out():
    verdict = run(*sets_at((0, 1), transport=5), staff={"count": 1, "preclean": 3}).verdict
    assert "The model leaves out packing, sterilising and storage" in verdict


def test_the_mean_of_the_runs_longest_waits_is_called_typical():
    results = washplan.run(queue_with_servers(2, 1.5, run_length=480, replications=8), jobs=1)
    longest = results.runs["max_wait"]
    assert (
        f"A typical run's longest wait is {longest.mean():.1f} min, and the longest in all 8 runs "
        f"is {longest.max():.1f} min."
    ) in results.verdict
    assert "The longest wait" not in results.verdict


def test_intervals_are_named_by_their_level():
    scenario = queue_with_servers(2, 1.5, run_length=480, replications=4)
    results = washplan.run(scenario | {"options": {"x": {"demand": 2}}}, confidence=0.9, jobs=1)
    for text in (results.verdict, results._repr_html_(), results._page()):
        assert "90% interval" in text
        assert "95% interval" not in text


def test_the_terminal_shows_one_table_and_one_answer(command, tmp_path):
    options = {"a": {"washers.0.count": 2}, "b": {"washers.0.capacity": 12}}
    scenario = department(*sets_at((0, 6), (0, 6)), policies=["fifo", "edd"], options=options)
    (tmp_path / "ward.yaml").write_text(yaml.safe_dump(scenario))
    table, answer, pointer = command("run ward.yaml --jobs 1")[1].strip().split("\n\n")
    assert (table.count("policy"), table.count("fifo"), table.count("edd")) == (1, 3, 3)
    assert answer.startswith("In today's department")
    assert pointer.startswith("Report and tables")


def test_today_is_under_the_first_policy_and_the_rule_is_told_apart_from_the_purchase():
    # fifo washes the halves at 0 and 60, and the full set at 120. full-load pairs the halves at 4.
    keys = {
        "programs": {"standard": {"duration": 60, "cost": 10}},
        "washer": {"cost_per_day": 4},
        "policies": ["fifo", "full-load"],
        "options": {"x": {"washers.0.count": 2}},
        "run_length": "1 d",
    }
    results = run(*sets_at((0, 3), (4, 3), (5, 6)), **keys)
    for words in (
        "In today's department under fifo, 100% of the wait (57.0 min)",
        "sets wait 1.3 min on average, against 57.0 min in today's department under fifo",
        "a year costs 10,220 against 12,410.",
        "Under full-load alone, sets wait 21.0 min, against 57.0 min today",
        "for 3,650 a year less.",
        "against 21.0 min without: 19.7 min or 94% less, for 1,460 a year more.",
    ):
        assert words in results.verdict
    assert "57.0 today" in results._page()


def test_an_option_that_is_turned_down_is_compared_under_todays_policy_with_its_cost():
    options = {"x": {"washers.0.count": 2}, "y": {"washers.0.count": 3}}
    keys = {"washer": {"cost_per_day": 4}, "policies": ["full-load", "fifo"], "options": options}
    assert (
        "With a second washer ('x') under full-load, sets wait 20.0 min, against 60.0 min in "
        "today's department: 40.0 min or 67% less, for 1,460 a year more."
    ) in run(*sets_at((0, 6), (0, 6), (0, 6)), **keys).verdict


def test_a_sure_gain_that_may_matter_is_not_called_too_small():
    policies = [{"name": "full-load", "patience": 10}, "fifo"]
    keys = {"run_length": 900, "replications": 10, "washer": {"count": 12}, "policies": policies}
    gap = run(RANDOM_SETS, **keys).differences.query("metric == 'mean_wait'").iloc[0]
    assert gap["high"] < 0
    keys["matters"] = float(-(gap["mean"] + gap["low"]) / 2)
    keys["options"] = {"x": {"washers.0.count": 13}}
    (detail,) = verdict_of(run(RANDOM_SETS, **keys)._experiment).details
    assert "interval" in detail
    assert "too small" not in detail


def test_a_tiny_share_is_not_shown_as_none():
    assert with_interval(Estimate(0, 0, 0.00028), "share") == ("0.0%", "(0.0% to 0.03%)")


@pytest.mark.parametrize(
    ("objective", "warning", "why"),
    [("cost", "no cycle has a price", "lighter on cycles"), ("late_jobs", "due time", "cheaper")],
)
def test_an_objective_that_is_always_0_is_warned_of_and_the_wait_is_judged(objective, warning, why):
    results = run(*NEAR, objective=objective, **PAIR)
    assert any(warning in each for each in results.warnings)
    assert results.verdict.startswith(f"Use full-load: it is {why} than fifo")
    assert "The difference is too small to matter (under 5 min)" in results.verdict
    assert "the wait decides" not in results.verdict


def test_an_objective_with_prices_and_due_times_gets_no_warning():
    programs, objective = {"standard": {"duration": 60, "cost": 2}}, {"cost": 1, "late_jobs": 9}
    assert not run(*sets_at((0, 1), due=90), objective=objective, programs=programs).warnings
