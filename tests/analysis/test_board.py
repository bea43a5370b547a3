"""What the board page says, for each outcome of `capacity`."""

import html
import re
from dataclasses import replace

import pytest
import yaml

import washplan
from analysis.report.kit.lay_words import reworded
from analysis.report.kit.wording import weekly_hours
from analysis.studies.capacity.board import board_page
from analysis.studies.fit.fitting import with_heading
from analysis.studies.variants import build_grid
from scenarios.loading import load_scenario
from scenarios.reading.variations import read_variations
from tests.departments import department, queue_with_servers

JARGON = r"replication|seed|\w_\w|[a-z]\.\d\.|`|--\w|\bnan\b|\binf\b"
WASHERS = {"washers.0.count": "2..4"}
PRICES = {"washers.0.cost_per_day": 10, "programs.standard.cost": 2, "currency": "EUR"}


def steady(**keys):
    """Two washers that just keep up with a full load every half hour."""
    return department({"gap": 30, "size": 6}, washer={"count": 2}, run_length="2 d", **keys)


def plan(scenario, targets="mean_wait<=5", **options):
    return washplan.capacity(scenario, targets, jobs=1, **options)


def read(results, selection=None):
    """The page's text, with a bar after each cell. It has no term that a board would not know."""
    page = board_page(selection or results._selection, results.warnings)
    body = page.partition("<main>")[2].partition("</main>")[0]
    body = re.sub(r"</t[dh]>", " | ", body).replace("</p>", " ")
    text = " ".join(html.unescape(re.sub(r"<[^>]+>", "", body)).split())
    assert re.findall(JARGON, text) == []
    return text


@pytest.mark.parametrize(
    "options",
    [
        {"vary": WASHERS, "overrides": PRICES | {"demand": 1.5}},
        {"vary": WASHERS | {"demand": [1.5]}, "overrides": PRICES},
    ],
)
def test_growth_gets_three_columns_that_all_have_the_prices(options):
    results = plan(steady(), **options)
    text = read(results)
    assert "With 50% more surgery, what is the cheapest way" in text
    assert "Add a third washer. The plan costs" in text
    assert "| Target | Today | 50% more surgery, no change | Plan |" in text
    assert "Meets the target? | | Yes | No never catches up | Yes |" in text
    assert "Machines | 7,300 | 7,300 | 10,950 | +3,650 |" in text
    assert "Washers, each holding 6 | 2 | 3 | +1 | +3,650 |" in text
    year = results.options.set_index("washers.0.count")["cost_per_year"][3]
    assert f"Cycles, water and energy | {365 * 2 * 95 / 2:,.0f} |" in text  # 95 cycles in 2 days
    assert re.search(rf"Total \| [\d,]+ \| [\d,]+ \| {year:,.0f} \|", text)
    assert "Changed for this study" not in text
    assert results.summary["scenario"].nunique() == 3  # the further runs are in no table


def test_with_growth_the_report_too_keeps_the_word_today_for_the_present_work():
    results = plan(steady(), vary=WASHERS, overrides=PRICES | {"demand": 1.5})
    _, today, *others = results._answer()
    assert re.fullmatch(r"Today, .*\. The figures that follow are for 50% more surgery\.", today)
    assert others[0].startswith("With no change, ")
    assert "today" not in " ".join([*others, *results.warnings]).lower()
    page = html.unescape(results._page())
    assert "3 choices for 50% more surgery" in page
    assert "Cost against no change" in page
    assert "today's department" not in page.partition("To reproduce this report")[0]


@pytest.mark.parametrize("most", [4, 400])  # a grid, and a search
def test_progress_counts_the_runs_to_come_and_is_complete_only_at_the_end(most):
    seen, vary = [], {"washers.0.count": f"2..{most}", "washers.0.capacity": f"6..{most + 2}"}
    vary |= {"washers.0.capacity": [6]} if most == 4 else {}
    scenario = department({"rate": 2, "size": 6}, washer={"count": 2}, run_length="8 h")
    plan(scenario, "mean_wait<=20", vary=vary, replications=5, progress=lambda *x: seen.append(x))
    *before, (done, total) = seen
    assert done == total
    assert all(so_far < expected for so_far, expected in before)


def test_a_plan_for_more_work_says_what_the_model_cannot_show_and_how_strict_its_target_is():
    staff = {"shifts": [{"name": "packing", "count": 1}]}
    loop = steady(staff=staff, stations=[{"name": "packing", "time": 25}])
    vary = {"staff.shifts.0.count": "1..2", "washers.0.count": [3]}
    results = plan(loop, "mean_loop_time<=93.5", vary=vary, overrides={"demand": 1.5})
    first_sheet = read(results).partition("How sure is this?")[0]
    for caveat in "may also need more trays", "have room: a work place at packing":
        assert caveat in first_sheet
        assert caveat in " ".join(results.warnings)
    assert "The charted target is 10% above today's figure." in first_sheet
    assert "what is the least that is needed" in first_sheet  # nothing has a price


def test_a_plan_for_more_work_warns_of_a_longer_wait_that_no_target_limits():
    more = {"arrivals.0.sets": 4, "arrivals.0.gap": 100}
    options = {"vary": {"washers.0.count": [3]}, "overrides": more}
    warning = "against 0 min today. No target limits it."
    assert warning in read(plan(steady(), "max_wait<=60", **options))
    assert "No target limits" not in read(plan(steady(), "mean_wait<=60", **options))


def test_a_long_name_of_a_searchs_choice_is_a_number():
    values = {"washers.0.count": "3", "name": "x" * 250}
    variations = read_variations({path: [value] for path, value in values.items()})
    load, only = lambda _: [load_scenario(steady())], [{p: v[0] for p, v in variations.items()}]
    grid = build_grid(load, variations, has_today=True, only=only)
    assert [each.name for each in grid.scenarios] == ["choice 1"]
    assert grid.columns("choice 1")["washers.0.count"] == 3


def test_an_interval_of_minutes_turns_into_hours_with_its_estimate():
    text = "Mean wait: 390.0 min (95% interval 376.1 to 404.8). 4 in 100 (95% interval 3 to 5)."
    assert reworded(text) == (
        "Average wait: 6 h 30 min (95% interval 6 h 16 min to 6 h 45 min). "
        "4 in 100 (95% interval 3 to 5)."
    )


def test_an_option_may_bring_the_growth():
    grown = {"arrivals.0.gap": 20, "washers.0.count": 3}
    text = read(plan(steady(options={"grown": grown}), "sets>=120"))
    assert "| Today | New workload, no change | Plan |" in text
    assert "Washers, each holding 6 | 2 | 3 | +1 |" in text


def test_it_is_saved_beside_a_report_that_links_to_it(tmp_path):
    (mine := tmp_path / "board.html").write_text("my own")
    with pytest.raises(washplan.InputError, match=r"board\.html"):
        plan(steady(), out=tmp_path)
    mine.unlink()
    results = plan(steady(), vary=WASHERS, out=tmp_path)
    assert 'href="board.html"' in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "Keep today&#39;s department." in mine.read_text(encoding="utf-8")
    text = read(results)
    assert "| Target | Today | Sets" in text
    assert "The model has no prices" in text
    assert "The model was never checked." in text
    assert "at the bottom of the range for washers" in text


def test_what_has_no_price_is_never_shown_as_free():
    staff = {"count": 1, "cost_per_hour": 10, "preclean": 1}
    text = read(plan(steady(staff=staff), vary=WASHERS, overrides={"demand": 1.5}))
    assert "but that leaves out changes which have no price" in text
    assert "Machines | no price | no price | no price | not known |" in text
    assert "Total of what has a price | 87,600 | 87,600 | 87,600 | not known |" in text
    assert "| 2 | 3 | +1 | no price |" in text


def test_a_new_shift_is_given_with_its_hours_and_other_overrides_are_told():
    day = {"name": "day", "count": 1, "hours": "00:00-12:00"}
    staff = {"preclean": 5, "cost_per_hour": 7, "shifts": [day]}
    late = {"count": 0, "hours": {"mon-fri": "12:00-24:00"}}
    overrides = {"staff.shifts.late": late, "programs.standard.duration": 50}
    results = plan(
        steady(staff=staff, arrivals=[{"times": list(range(0, 2880, 60)), "size": 6}]),
        "mean_wait<=10",
        vary={"staff.shifts.late.count": "0..2"},
        overrides=overrides,
    )
    text = read(results)
    assert "'late' Mon-Fri 12:00-00:00, for all tasks | 0 | 1 | +1 +60 h a week | +21,900 |" in text
    assert "Paid hours a week, all staff | 84 | 144 | +60 |" in text
    assert "Changed for this study: a cycle time of 50 min." in text


def test_nothing_is_enough():
    text = read(plan(steady(), "mean_flow_time<=50", vary={"washers.0.count": "3..4"}))
    assert "Nothing that was tried is enough. The choice that came nearest" in text
    assert "| Today | Nearest |" in text
    assert "Meets the target? | | No | No |" in text
    text = read(plan(steady(), vary={"washers.0.count": "2..3"}, overrides={"demand": 3}))
    assert "the department never catches up" in text
    assert "at the top of the range for washers, and more was not tried" in text


def test_a_budget_is_the_question():
    overrides = {"washers.0.cost_per_day": 10, "demand": 1.5}
    text = read(plan(steady(), (), budget=11_000, vary=WASHERS, overrides=overrides))
    assert "what is the best service for at most 11,000 a year? Add a third washer." in text


def test_a_log_without_washers_has_no_today(tmp_path):
    (log := tmp_path / "log.csv").write_text("arrival\n08:00\n08:10\n08:20\n")
    options = {"capacity": 6, "cycle": 60, "size": 6, "policies": ["fifo"]}
    text = read(plan(log, vary=WASHERS, **options))
    assert "Have 3 washers." in text
    assert "| Target | Plan |" in text
    assert "Today" not in text
    assert "Every set is given size 6" in text


@pytest.mark.parametrize(
    ("check", "words"),
    [
        ({"agreed": True}, "The model was checked, and matched reality."),
        ({"agreed": False}, "did not match reality. The model did not match the log, so"),
        ({"agreed": "unknown"}, "The model could not be checked against reality."),
        ({"agreed": True, "digests": {"washers": "h0"}}, "but has been edited since."),
    ],
)
def test_the_check_is_on_the_first_sheet_and_the_fits_assumptions_on_the_second(
    tmp_path, check, words
):
    assumed = "A washer holds 6, " + "and so on " * 20 + "to the end."
    lists = {"ASSUMED, as the log does not say:": [f"{assumed} Set 'capacity' if not.", "Second."]}
    body = yaml.safe_dump(steady(calibration=check | {"limits": ["It knows no sinks."]}))
    (file := tmp_path / "fitted.yaml").write_text(with_heading(body, ["Fitted."], lists))
    results = plan(file, vary={"washers.0.count": [3]}, overrides=PRICES | {"demand": 1.5})
    first, second = read(results).split("Sheet 1 of 2")
    assert words in first
    assert ("In this unconfirmed model" in first) == (check["agreed"] is not True)
    assert f"{assumed} Second." in second
    assert "It knows no sinks." in second


@pytest.mark.parametrize(("checked_wait", "is_told"), [(0, False), (12, True)])
def test_a_check_whose_figures_are_not_todays_says_why(checked_wait, is_told):
    figure = {"log": checked_wait, "model": checked_wait, "agreed": True}
    scenario = steady(calibration={"agreed": True, "figures": {"mean_wait": figure}})
    text = read(plan(scenario, vary=WASHERS, overrides={"demand": 1.5}))
    assert ("so its figures differ from the column Today" in text) == is_told


@pytest.mark.parametrize("is_fitted", [False, True])
def test_a_roster_that_was_read_from_scans_is_not_called_paid_hours(is_fitted):
    staff = {"count": 1, "preclean": 40, "cost_per_hour": 10}
    scenario = steady(staff=staff, **{"calibration": {"agreed": True}} if is_fitted else {})
    text = read(plan(scenario, "mean_wait<=45", vary={"staff.count": "1..2"}))
    assert ("Paid hours a week" in text) != is_fitted
    assert ("Working hours a week" in text) == is_fitted
    assert ("Wages are for the hours that the scans show" in text) == is_fitted


@pytest.fixture(scope="module")
def close_call():
    """A search, with a target that lies just above the estimate for three washers."""
    scenario = queue_with_servers(2, 2, {"cost_per_day": 10}, run_length="1 d", replications=5)
    three = {"washers.0.count": 3}
    waits = (
        washplan.run(scenario, overrides=three, replications=count, jobs=1)
        .summary.query("metric == 'mean_wait'")["mean"]
        .item()
        for count in (10, 20)
    )
    vary = {"washers.0.count": "2..40", "washers.0.capacity": "6..40"}
    return plan(scenario, f"mean_wait<={1.02 * max(waits)}", vary=vary)


def test_a_search_tells_of_a_cheaper_choice_that_only_its_margin_kept_out(close_call):
    assert close_call.to_dict()["may_be_enough"]["washers.0.count"] == 3
    text = read(close_call)
    assert "Add a third washer. Whether you need a fourth washer too is unsettled." in text
    assert "It would cost 3,650 a year." in text
    assert "| Today | First step | Full plan |" in text
    assert "not proven to be the cheapest. A cheaper choice is not ruled out." in text
    assert re.search(r"The second test\. .* In \d+ runs it passed", text)


def test_a_provisional_answer_says_so_in_its_headline(close_call):
    selection = close_call._selection
    fresh = selection.confirmations[selection.shown]
    limit = fresh.experiment.samples.of(selection.shown, "mean_wait").mean * 1.001
    tight = fresh.goal._replace(targets=[replace(fresh.targets[0], limit=limit)])
    doubtful = replace(selection, confirmations={selection.shown: tight.evaluate(fresh.experiment)})
    text = read(close_call, doubtful)
    assert "Provisionally: add" in text
    assert "Yes provisionally" in text
    assert "it was too close to call" in text


@pytest.mark.thorough
def test_a_search_passes_over_an_overload_that_only_longer_runs_show():
    staff = {"count": 3, "preclean": 30, "cost_per_hour": 10}  # one person does 2 sets an hour
    scenario = department({"rate": 2.6, "size": 1}, staff=staff, run_length="2 d", replications=5)
    vary = {"staff.count": "1..40", "washers.0.capacity": "6..40"}
    results = plan(scenario, "mean_wait<=100 h", vary=vary)
    assert results.best["staff.count"] == 2


def test_a_purchase_that_makes_things_worse_is_named():
    slow = {"id": "A", "capacity": 6, "programs": {"standard": {"duration": 600}}}
    scenario = department({"times": [0, 10], "size": 6}, options={"old": {"washers.A": slow}})
    results = plan(scenario, "mean_flow_time<=100")
    sentence = "adding a new washer of capacity 6 to today's department raises the mean flow time"
    assert f"{sentence} from 85.0 min to 330.0 min." in results.verdict
    assert "from 1 h 25 min to 5 h 30 min." in read(results)
    assert "worse" not in plan(steady(), vary=WASHERS).verdict


def test_a_message_loses_its_instructions_and_keeps_its_caveats():
    message = "It is rare in 5 replications. Give `--max-replications 9`. Set sizes may be wrong."
    assert reworded(message) == "It is rare in 5 runs. Set sizes may be wrong."


@pytest.mark.parametrize(
    ("hours", "words"),
    [
        ("22:00-06:00", "Mon-Sun 22:00-06:00"),
        ({"mon-fri": "07:00-15:00", "sun": "08:00-12:00"}, "Mon-Fri 07:00-15:00; Sun 08:00-12:00"),
        ({"mon-fri": "00:00-24:00"}, "Mon 00:00 to Sat 00:00"),
    ],
)
def test_weekly_hours_in_words(hours, words):
    scenario = load_scenario(department({"times": [0], "size": 1}, washer={"hours": hours}))
    assert weekly_hours(scenario, scenario.washers[0].hours) == words
