"""The verdict, key figures and terminal table of a sterile loop, on days worked by hand."""

import pytest

import washplan
from analysis.report.answer.comparison import PairedComparison, todays_key
from analysis.report.answer.overview import key_figures
from analysis.report.answer.sentences import headline
from analysis.report.answer.verdict import verdict
from analysis.studies.grid_results import change_from
from tests.departments import department, run

SECOND_TRAY = {"x": {"trays.hip.stock": 2}}


def theatre(times=(0, 60), tray=None, case=None, **keys):
    """One hip tray, which is back in the store 110 minutes after its case begins."""
    scenario = department(
        stations=[{"name": "packing", "time": 20}],
        trays={"hip": {"stock": 1, "size": 1, **(tray or {})}, "spare": {"stock": 1, "size": 1}},
        cases=[{"times": list(times), "needs": {"hip": 1}, "duration": 30, **(case or {})}],
        **keys,
    )
    del scenario["arrivals"]
    return washplan.run(scenario, jobs=1)


def slow_packing(time=200, **keys):
    """Four full loads at once and one packer: they are stored at 260, 460, 660 and 860."""
    stations = [{"name": "packing", "time": time, "places": 1}]
    return run({"times": [0], "sets": 4, "size": 6, "back_by": 500}, stations=stations, **keys)


def figures(results):
    answer = verdict(results._experiment)
    found = key_figures(results._experiment, answer.chosen, answer.rival)
    return {each.label: (each.value, each.note) for each in found}


def test_it_opens_with_the_cases_and_names_the_trays_that_ran_short():
    results = theatre()
    assert results.verdict.startswith(
        "Under fifo, 50% of the cases are delayed for want of a tray, by 50.0 min on average. The "
        "trays that run short are hip (for 100% of the cases that wait). No station is a bottleneck"
    )
    assert results.verdict.count("50% of the cases") == 1
    assert "washer" not in results.verdict
    (table,) = results._overview()
    assert table.headings[1:3] == ["cases\ndelayed", "mean\ndelay"]
    assert table.rows[0][:4] == ["fifo", "50.0%", "25.0", "80.0"]


def test_a_tray_is_bought_at_a_price_for_each_case_saved():
    keys = {"options": SECOND_TRAY, "run_length": "1 d", "currency": "EUR"}
    results = theatre(tray={"cost_per_day": 12}, **keys)
    assert "no case waits for a tray, against 50% in today's department" in results.verdict
    assert "Each case saved from delay or cancellation costs 12 EUR." in results.verdict
    assert next(iter(figures(results).items())) == ("Cases delayed", ("0.0%", "50.0% today"))


def test_a_tray_without_a_price_is_not_called_free():
    text = theatre(options=SECOND_TRAY).verdict
    assert "no price on the extra hip trays" in text
    assert "Each case saved" not in text


def test_a_small_mean_delay_matters_if_it_is_some_cases_very_late():
    times = [0, 60, *range(300, 4900, 200)]  # one case in 25 is 50 min late, or 2 min on average
    usual, lax = (theatre(times, options=SECOND_TRAY, matters=limit) for limit in (5, 60))
    assert "Keep today's" not in usual.verdict
    assert "too small" not in usual.verdict
    assert "Keep today's department." in lax.verdict


def test_cases_that_are_lost_at_once_count_though_they_add_no_delay():
    text = theatre(case={"cancel_after": 0}, options=SECOND_TRAY).verdict
    assert "50% of the cases are cancelled for want of a tray." in text
    assert "Keep today's" not in text


def test_a_shorter_loop_is_not_bought_if_no_case_gains():
    options = {"x": {"washers.0.count": 2}}
    text = theatre((0, 1), tray={"stock": 2}, options=options).verdict
    assert "no case waits for a tray" in text
    assert "Keep today's department." in text
    assert "could shorten" not in text


def test_without_cases_it_opens_with_the_loop_time_and_names_the_station():
    results = slow_packing()
    assert results.verdict.startswith(
        "Under fifo, a set takes 560.0 min from use to store, and 50% of the sets are back on time "
        "(due within 500 min of use). The bottleneck is packing, where sets wait 210.0 min of "
        "their 560.0 min from use to store, for a free place. More places there could shorten "
        "that; another washer would not."
    )
    assert figures(results)["Back on time"][0] == "50.0%"


def test_an_answer_that_adds_washers_does_not_speak_against_them():
    both = {"x": {"washers.0.count": 4, "stations.0.places": 4}}
    text = slow_packing(options=both).verdict
    assert "Keep today's department." not in text
    assert "More places there could shorten that." in text
    assert (
        "another washer would not" in slow_packing(options={"x": {"stations.0.places": 4}}).verdict
    )


def test_washers_that_only_move_the_queue_are_not_sold_as_a_gain():
    text = slow_packing(options={"x": {"washers.0.count": 4}}).verdict
    assert "Keep today's department." in text
    assert "The wait for the washers falls from 90.0 min to 0 min, but the sets lose that" in text


def test_washers_that_are_not_the_bottleneck_are_not_advised_for_a_small_gain():
    # The last set skips packing, so more washers store it sooner: by 240 min, or 48 on average.
    slow, quick = {"times": [0], "sets": 4, "size": 6}, {"times": [0], "size": 6, "route": []}
    stations = [{"name": "packing", "time": 300, "places": 1}]
    text = run(slow, quick, stations=stations, options={"x": {"washers.0.count": 5}}).verdict
    assert "Keep today's department." in text
    assert "48.0 min or 7% less" in text
    assert "More washers are not advised" in text


def test_washers_that_are_the_bottleneck_are_advised():
    assert "Add a second washer" in slow_packing(10, options={"x": {"washers.0.count": 2}}).verdict


def test_the_option_that_shortens_the_loop_wins_over_one_that_shortens_the_wait():
    options = {"w": {"washers.0.count": 4}, "p": {"stations.packing.places": 2}}
    results = slow_packing(options=options)
    assert verdict(results._experiment).chosen.scenario == "p"
    assert "no price on the extra places at packing" in results.verdict


def test_a_queue_at_the_washers_comes_with_a_warning_if_a_later_station_is_busier():
    busier, idle = (slow_packing(time, run_length="1 d").verdict for time in (70, 10))
    assert "The bottleneck is the washers" in busier
    assert "the load on packing is heavier, so the queue may only move there" in busier
    assert "More or larger machines there could shorten that." in idle


def test_needed_first_wins_for_the_cases_and_is_stated_as_a_rule():
    # Two trays come back together and one fits the washer. Only the knee tray is needed again.
    cases = [
        {"name": name, "times": times, "needs": {name: 1}, "duration": 30, "notice": "1 d"}
        for name, times in (("hip", [0]), ("knee", [0, 100]))
    ]
    trays = {name: {"stock": 1, "size": 6} for name in ("hip", "knee")}
    scenario = department(trays=trays, cases=cases, policies=["first-fit", "needed-first"])
    del scenario["arrivals"]
    text = washplan.run(scenario, jobs=1).verdict
    assert text.startswith("Under first-fit, 33% of the cases are delayed")
    assert "needed-first is best. No case waits for a tray, against 33% under first-fit" in text
    assert "Under needed-first, staff start at once, and at every station take first" in text


STEAM = {"name": "steam", "programs": {"p": {"duration": 50}}, "machines": [{"capacity": 6}]}


@pytest.mark.parametrize(
    ("stations", "left_out"),
    [
        ([{"name": "packing", "time": 5}, STEAM], "pre-cleaning."),
        ([{"name": "hold", "delay": 5}], "pre-cleaning, packing and sterilising, unless hold"),
    ],
)
def test_only_stages_that_the_scenario_lacks_are_said_to_be_left_out(stations, left_out):
    text = run({"times": [0], "size": 1, "transport": 5}, stations=stations).verdict
    assert f"The model leaves out {left_out}" in text
    assert "no cases, so it does not tell whether surgery waits" in text


@pytest.mark.parametrize(
    ("arrival", "remedy"), [(420, "More people there could"), (960, "Longer or later hours there")]
)
def test_a_wait_overnight_calls_for_people_only_if_they_are_busy_by_day(arrival, remedy):
    # From 08:00 the packer has 12 hours of work for 8. At 17:00, two sets just miss them.
    sets = {"times": [arrival], "sets": 6 if arrival == 420 else 2, "size": 1}
    staff = {"count": 1, "hours": "08:00-16:00"}
    stations = [{"name": "packing", "time": 120 if arrival == 420 else 10}]
    crews = [staff | {"tasks": ["packing"]}, {"count": 1, "tasks": ["preclean", "washers"]}]
    text = run(sets, stations=stations, staff={"shifts": crews}).verdict
    assert "outside working hours" in text
    assert remedy in text


@pytest.mark.parametrize(("day", "days_a_week", "price"), [(19, 5, 17), (20, 7, 12)])
def test_a_weekdays_list_stands_for_five_days_a_week(tmp_path, day, days_a_week, price):
    file = tmp_path / "list.csv"  # 19 March 2027 is a Friday
    file.write_text(f"scheduled\n2027-03-{day} 08:00\n2027-03-{day} 09:00\n", encoding="utf-8")
    scenario = department(
        programs={"standard": {"duration": 60, "cost": 7}},
        trays={"hip": {"stock": 1, "size": 1, "cost_per_day": 12}},
        cases=[{"file": str(file), "needs": {"hip": 1}, "duration": 30}],
        options=SECOND_TRAY,
        currency="EUR",
    )
    del scenario["arrivals"]
    results = washplan.run(scenario, jobs=1)
    assert results.runs["cost_per_year"][0] == pytest.approx(365 * (12 + 2 * days_a_week))
    assert f"Each case saved from delay or cancellation costs {price} EUR." in results.verdict


def test_a_lead_within_noise_names_its_figure_and_claims_no_difference(monkeypatch):
    experiment = theatre(options=SECOND_TRAY)._experiment
    today, option = map(todays_key, experiment.scenarios)
    monkeypatch.setattr(PairedComparison, "within_noise", lambda pair, metric: True)
    assert headline(PairedComparison(experiment, option, today), "objective", "A", "B") == (
        "A is ahead of B in mean case delay, but within noise, so no difference was shown."
    )


def test_a_share_against_today_is_in_points():
    experiment = theatre(options=SECOND_TRAY)._experiment
    today, option = map(todays_key, experiment.scenarios)
    assert change_from(experiment, option, today, "delayed_share") == "-50.0 points"


def test_an_undecided_choice_that_is_far_off_is_no_close_call(tmp_path):
    cases = [{"rate": 1, "needs": {"hip": 1}, "duration": 30}]
    trays = {"hip": {"stock": 2, "size": 1, "cost_per_day": 4}}
    scenario = department(trays=trays, cases=cases, run_length="8 h", replications=2)
    del scenario["arrivals"]
    vary = {"trays.hip.stock": "3,20"}
    results = washplan.capacity(
        scenario, "mean_case_delay<=1", vary=vary, max_replications=2, jobs=1
    )
    scarce = results.options.iloc[0]
    assert scarce["status"] == "undecided"
    assert scarce["mean_case_delay"] > 1.5
    assert "Too few runs to rule out: '1 more hip tray'." in results.verdict
    assert "to call: '1 more hip tray'" not in results.verdict
    results.save(tmp_path)
    assert "Close calls got more" not in (tmp_path / "report.html").read_text(encoding="utf-8")
