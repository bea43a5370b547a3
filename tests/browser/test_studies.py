import html

import pytest

import washplan
from tests.browser.pages import covered_charts, drawn_charts, fits_window, label_faults
from tests.departments import RANDOM_SETS, department

SMALL = department(RANDOM_SETS, washer={"count": 3}, run_length=480, replications=2)
WASHERS = {"washers.0.count": "3,4"}


def check(page, results, command):
    headline = page.inner_text(".headline")
    assert results.verdict.startswith(headline)
    assert headline in html.unescape(results._repr_html_())
    assert page.inner_text("#command").startswith(f"washplan {command} ")
    assert "with seed 1" in page.inner_text("footer")
    folded = page.locator("details").last
    folded.locator("summary").first.press("Enter")
    assert folded.evaluate("details => details.open")
    page.evaluate("document.querySelectorAll('details').forEach(each => each.open = true)")
    assert fits_window(page)
    assert drawn_charts(page)
    assert label_faults(page) == []


def test_sweep(report):
    results = washplan.sweep(SMALL, WASHERS, jobs=1)
    check(report(results, width=360), results, "sweep")


def test_capacity(report):
    results = washplan.capacity(SMALL, "mean_wait<=600", vary=WASHERS, jobs=1)
    check(report(results, width=360), results, "capacity")


@pytest.mark.thorough
def test_a_capacity_report_with_two_paths_and_options_has_legible_labels(report):
    scenario = SMALL | {
        "staff": {"count": 3, "sinks": 1, "preclean": 12, "sink_cost_per_day": 5},
        "policies": ["fifo", "first-fit", "full-load"],
        "options": {
            "second sink": {"staff.sinks": 2},
            "the quicker program that the supplier offers": {"programs.standard.duration": 50},
        },
    }
    vary = {"washers.0.count": "2..4", "staff.sinks": "1,2"}
    results = washplan.capacity(scenario, "p95_wait<=90", vary=vary, max_replications=5, jobs=1)
    for width in (1200, 360):
        page = report(results, width=width)
        assert label_faults(page) == []
        assert covered_charts(page) == []
        assert fits_window(page)
        labels = " ".join(page.locator(".chart text").all_text_contents())
        assert "a second sink" in labels
        assert "staff.sinks" not in labels


@pytest.mark.thorough
def test_stress(report):
    results = washplan.stress(SMALL, stressors=["demand", "adversary"], effort=0.02, jobs=1)
    check(report(results, width=360), results, "stress")


def test_fit(visit, tmp_path):
    week = department(RANDOM_SETS | {"hours": "08:00-12:00"}, run_length="7 d", replications=1)
    sets = washplan.run(week, jobs=1).sets
    sets[["arrival", "size"]].round(1).to_csv(tmp_path / "log.csv", index=False)
    fitted = washplan.fit(tmp_path / "log.csv", out=tmp_path / "fitted.yaml")
    check(visit(tmp_path / "fitted.html", width=360), fitted, "fit")
