"""Pages on a touch screen, with long names, and after Back."""

import pytest

import washplan
from analysis.metrics.intervals import Estimate
from analysis.report.kit.charts import Line, Point, bar_chart, line_chart, stacked_chart
from analysis.report.kit.page import KeyFigure, render
from tests.browser.pages import covered_charts, fits_window, label_faults
from tests.browser.test_run import floor, seek
from tests.departments import RANDOM_SETS, department, run, sets_at

NAMES = [
    f"Move the evening shift to {hour}:00 & buy the larger washer for the east theatres"
    for hour in range(13, 19)
]
SCREENS = [{"width": 360, "touch": True}, {"width": 1200}]


@pytest.mark.parametrize("screen", SCREENS, ids=["phone", "laptop"])
@pytest.mark.thorough
def test_nothing_covers_data_or_labels_in_a_report_with_long_names(report, screen):
    scenario = department(
        RANDOM_SETS | {"name": NAMES[5]},
        washer={"count": 2, "id": "Washer-disinfector east"},
        run_length="10 h",
        replications=3,
        policies=["fifo", {"name": "full-load", "label": "full loads, or after half an hour"}],
        options={NAMES[0]: {"washers.0.count": 3}, NAMES[1]: {"washers.0.capacity": 9}},
    )
    page = report(washplan.run(scenario, jobs=1), **screen)
    assert covered_charts(page) == []
    assert label_faults(page) == []
    assert fits_window(page)
    sizes = page.locator(".modebar-btn").evaluate_all("all => all.map(each => each.offsetWidth)")
    assert sizes == [] if "touch" in screen else 0 < max(sizes) <= 30


@pytest.mark.parametrize("screen", SCREENS, ids=["phone", "laptop"])
def test_every_kind_of_chart_shows_long_names_in_full(visit, tmp_path, screen):
    value, title = Estimate(12_000, 11_000, 19_000), f"The number of washers when we {NAMES[0]}"
    lines = [Line(name, [Point(x, value) for x in (1, 2, 3, 400)]) for name in NAMES]
    figures = [
        bar_chart(dict.fromkeys(NAMES, value), title, overloaded=NAMES[:1]),
        stacked_chart(NAMES, dict.fromkeys(NAMES, (1,) * 6), title, "min"),
        line_chart(lines, title, title),
        line_chart([Line("fifo", [Point(name, value) for name in NAMES])], title, "Wait"),
    ]
    solution = {"name": "", "objective": "", "value": 0, "status": "optimal", "method": ""}
    html = render("solutions.html", title="", sections=[(solution, each) for each in figures])
    (tmp_path / "page.html").write_text(html, encoding="utf-8")
    page = visit(tmp_path / "page.html", **screen)
    assert label_faults(page) == []
    assert covered_charts(page) == []
    for chart in page.locator(".chart").all():
        shown = "".join(chart.locator(".main-svg text").all_text_contents())
        assert all(name.replace(" ", "") in "".join(shown.split()) for name in NAMES)


def test_a_long_whisker_flattens_no_chart_and_a_currency_stays_by_its_amount(visit, tmp_path):
    points = [Point(1, Estimate(40, 30, 50)), Point(2, Estimate(250, 0, 1270))]
    solution = {"name": "", "objective": "", "value": 0, "status": "optimal", "method": ""}
    html = render(
        "solutions.html",
        title="",
        answer=["Buy."],
        key_figures=[KeyFigure("Cost for a year", "1,234,567", "GBP")] * 6,
        sections=[(solution, line_chart([Line("fifo", points)], "Demand", "Wait"))],
    )
    (tmp_path / "page.html").write_text(html, encoding="utf-8")
    page = visit(tmp_path / "page.html", width=360)
    assert label_faults(page) == []
    assert 250 < page.locator(".chart").evaluate("chart => chart.layout.yaxis.range[1]") < 500
    assert page.locator(".measured").first.bounding_box()["height"] < 45  # one line


@pytest.mark.thorough
def test_a_phone_shows_every_cycles_fill_and_every_block_of_a_long_queue(report):
    results = run(*sets_at(*[(0, 6)] * 60), programs={"standard": {"duration": 25}})
    page = report(results, width=360, touch=True)
    assert label_faults(page) == []
    widths = page.locator(".gantt .bartext").evaluate_all(
        "all => all.map(each => each.getBoundingClientRect().width)"
    )
    assert len(widths) > 50
    assert min(widths) > 8
    seek(page, 1)
    assert (floor(page)["queue"], page.inner_text(".more")) == (48, "+11 more")
    assert page.locator(".lane > div").evaluate("lane => lane.scrollHeight <= lane.clientHeight")
    assert fits_window(page)


@pytest.mark.thorough
def test_a_tap_shows_a_bars_figures_and_a_tap_elsewhere_hides_them(report):
    page = report(run(*sets_at((0, 3))), width=360, touch=True)
    page.locator(".gantt .chart").scroll_into_view_if_needed()
    page.locator(".gantt .nsewdrag").tap()
    page.wait_for_selector(".gantt .hovertext")
    page.locator(".gantt figcaption").tap()
    page.wait_for_selector(".gantt .hovertext", state="detached")


@pytest.mark.parametrize("way", ["back", "reload", "restored without an event"])
@pytest.mark.thorough
def test_the_replays_controls_agree_with_what_is_drawn_on_coming_back(report, way):
    page = report(run(*sets_at((0, 3), (20, 3), (600, 6)), policies=["fifo", "full-load", "edd"]))
    page.get_by_label("Policy on the left").select_option(label="edd")
    page.get_by_label("Policy on the right").select_option(label="full-load")
    seek(page, 30)
    if way == "back":
        page.goto("about:blank")
        page.go_back()
    else:
        page.reload()
    if way == "restored without an event":
        page.evaluate(
            """() => {
              document.querySelector(".floor select").value = 2;
              document.getElementById("time").value = 45;
              dispatchEvent(new Event("pageshow"));
            }"""
        )
    assert page.inner_text("#clock") == "{:02}:{:02}".format(
        *divmod(int(page.input_value("#time")), 60)
    )
    seek(page, 30)
    for side in (0, 1):
        policy = page.locator(".floor option:checked").nth(side).inner_text()
        assert page.locator(".choice b").nth(side).inner_text() == policy
        assert page.locator(".gantt figcaption b").nth(side).inner_text() == policy
        assert floor(page, side)["washers"] == ["100%" if policy == "full-load" else "50%"]
