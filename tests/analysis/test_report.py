"""The page's content, without a browser."""

import html
import re
import shlex

import pandas as pd
import pytest

import washplan
from tests.departments import RANDOM_SETS, department, repeatable, run, sets_at


def markup(results):
    page = results._page()
    return re.sub(r"<script.*?</script>", "", page[page.index("<main>") : page.index("</main>")])


def text(results):
    return " ".join(html.unescape(re.sub(r"<[^>]*>", " ", markup(results))).split())


def test_a_bare_logs_page_opens_with_every_assumed_value(tmp_path):
    (log := tmp_path / "log.csv").write_text("arrival\n08:00\n08:10\n")
    results = washplan.run(log, washers=1, capacity=6, cycle=60, size=2, policies=["fifo"], jobs=1)
    opening = text(results).partition("Under fifo")[0]
    assert "size 2" in opening
    assert all(line in opening for line in results._experiment.assumptions)


def test_the_evidence_is_split_by_cause_stream_and_washer():
    results = run(
        {"name": "early", "times": [0], "size": 6},
        {"name": "late", "times": [0, 0], "size": 6},
        washer={"count": 2},
        programs={"standard": {"duration": 60, "water": 90, "energy": 5, "cost": 8}},
        staff={"count": 1, "preclean": 10},
        backlog_at="01:15",
    )
    # They leave the sink at 10, 20 and 30, and start at 10, 20 and 70.
    causes = {each.name: each.x[0] for each in results.charts["wait_causes"].data}
    assert causes == pytest.approx({"At the sink": 20, "Washers busy": 40 / 3})
    assert results.charts["washer_use"].data[0].x == pytest.approx((120 / 130, 60 / 130))
    page = text(results)
    assert "early fifo 1 10.0" in page
    assert "late fifo 2 45.0" in page
    assert "W1 fifo 2 100.0% 180 16" in page
    assert "Sets unwashed at 01:15 fifo 69.2% 100.0% 23.1% 90 5 8 2 " in page
    assert results.streams["mean_wait"].tolist() == [10, 45]
    assert results.washers["batches"].tolist() == [2, 1]


def test_the_queue_is_counted_by_hour_and_weekday():
    results = run(*sets_at((1440 + 480, 6), (1440 + 510, 6)), run_length="2 d")
    monday, tuesday = results.charts["queue_by_weekday"].data[0].z
    assert (sum(monday), sum(tuesday), tuesday[8]) == (0, 0.5, 0.5)


def test_the_first_screen_is_complete_and_no_section_is_empty():
    results = run(
        *sets_at((0, 3), (0, 3), (0, 3)),
        policies=["fifo", {"name": "full-load", "fill": 0.9, "patience": 40}],
        washer={"count": 3},
        staff={"count": 3, "sinks": 1, "preclean": 20, "sink_cost_per_day": 10},
        currency="EUR",
        options={"more": {"staff.sinks": 3}},
    )
    first_screen = text(results).partition("The options side by side")[0]
    for words in (
        "Add two more sinks ('more'), and use fifo.",
        "under fifo, sets wait 20.0 min, against 33.3 min under full-load",
        "Today's department The first scenario, 'test'.",
        "washers, sinks and staff hours",
        "Cost for a year 10,950 EUR 3,650 today",
    ):
        assert words in first_screen
    assert "test (today)" in text(results)
    sections = re.findall(r"<section.*?</section>", markup(results), re.S)
    assert sections
    assert [each for each in sections if "<table" not in each and "<figure" not in each] == []


def test_intervals_stay_within_what_a_metric_can_be_in_charts_and_tables():
    quiet = {"rate": 0.7, "size": 6, "due": 65}
    keys = {"run_length": 480, "replications": 6, "policies": ["fifo", "edd"]}
    results = run(quiet, washer={"count": 2}, **keys)
    waits = results.runs.query("policy == 'fifo'")["mean_wait"]
    assert waits.mean() < 2.57 * waits.sem()  # so Student's interval would reach below 0
    for name in ("mean_wait", "p95_wait", "max_wait", "washer_use"):
        bars = results.charts[name].data[0]
        assert all(
            x - down > -1e-9 for x, down in zip(bars.x, bars.error_x.arrayminus, strict=True)
        )
    assert "(0 to " in text(results)
    assert "(-" not in text(results)


def test_a_page_without_sets_says_so_and_draws_nothing():
    results = run({"times": [], "size": 1}, policies=["fifo", "edd"])
    assert "No sets arrived" in text(results)
    assert results.charts == {}


def test_a_huge_backlog_does_not_swell_the_page():
    few, many = (
        len(run({"times": [0], "sets": sets, "size": 1}, washer={"capacity": 12})._page())
        for sets in (500, 8000)
    )
    assert many - few < 20_000


def test_a_notebook_shows_the_summary_as_text_and_offers_the_charts():
    results = run(*sets_at((0, 1)), policies=[{"name": "fifo", "label": "<i>x"}, "full-load"])
    shown = results._repr_html_()
    assert "&lt;i&gt;x is best." in shown
    assert "<td>30.0</td>" in shown
    assert "<i>x" not in shown
    assert list(results.charts["mean_wait"].data[0].x) == [0, 30]


DAY = department(
    RANDOM_SETS,
    washer={"count": 3},
    run_length=480,
    policies=["fifo", {"name": "full-load", "patience": 5, "label": "brief hold"}],
)
OPTIONS = {"options": {"test": {"washers.0.count": 4}, "other rule": {"policies": ["edd"]}}}
GIVEN = {"seed": 5, "replications": 2, "overrides": {"washers.0.capacity": 7}, "jobs": 1}
VARY = {"washers.0.count": "3..4"}


@pytest.mark.parametrize(
    "make",
    [
        lambda: washplan.run(DAY | OPTIONS, DAY, **GIVEN),
        lambda: washplan.run(DAY, precision=100, policies=["brief hold", "edd"], **GIVEN),
        lambda: washplan.sweep(DAY, VARY, policies=["edd"], **GIVEN),
        lambda: washplan.capacity(DAY, "mean_wait<=600", vary=VARY, **GIVEN),
        lambda: washplan.stress(DAY, stressors="demand", effort=0.02, **GIVEN),
        lambda: washplan.tune(DAY, "soak", {"soak": [0, 10]}, metric="batches", **GIVEN),
        lambda: washplan.frontier(DAY, policies=["soak"], **GIVEN),
        lambda: washplan.run("log.csv", washers=1, capacity=6, cycle=60, size=2, jobs=1),
    ],
    ids=["options", "precision", "sweep", "capacity", "stress", "tune", "frontier", "log"],
)
def test_the_end_of_a_page_reproduces_it(make, command, tmp_path):
    (tmp_path / "log.csv").write_text("Set,Received,Start\na,08:00,08:30\nb,08:10,08:30\n")
    results = make()
    end = markup(results).partition("<footer>")[2]
    for file, scenario in re.findall(r'data-saves="(.*?)".*?<pre>(.*?)</pre>', end, re.S):
        (tmp_path / file).write_text(html.unescape(scenario), encoding="utf-8")
    words = shlex.split(html.unescape(re.search(r'id="command">(.*?)</pre>', end)[1]))
    status, _, errors = command(shlex.join([*words[1:], "--jobs", "1"]))
    assert status == 0, errors
    results.save(tmp_path / "first")
    first, again = (pd.read_csv(tmp_path / each / "runs.csv") for each in ("first", "results"))
    pd.testing.assert_frame_equal(repeatable(again), repeatable(first))


def test_the_end_of_a_page_says_what_it_cannot_hold():
    def at_once(view):
        return washplan.Decision(start={view.free[0]: view.queue})

    results = washplan.run(department(*sets_at((0, 1))), policies=[at_once], jobs=1)
    assert "The policy at_once was a Python object" in text(results)
