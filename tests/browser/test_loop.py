"""The report and the replay of a day in the sterile loop that is worked by hand.

The only tray is in a case from 60 to 90, on its way until 95, at the sink until 105, washed by
165, packed by 185, sterilised by 215 and cool at 230. So the case that is due at 120 waits 110 min.
"""

import pytest

import washplan
from tests.browser.pages import covered_charts, fits_window, label_faults
from tests.browser.test_run import seek
from tests.departments import department

TRAY, PACKING = "<img src=x onerror=alert(1)> hip", "<b>inspect & pack</b>"


@pytest.fixture(scope="module")
def results():
    steam = {"programs": {"wrapped": {"duration": 30}}, "machines": [{"id": "S", "capacity": 12}]}
    scenario = department(
        run_length="1 d",
        objective="case_delay",
        staff={"count": 1, "preclean": 10},
        stations=[
            {"name": PACKING, "time": 20},
            {"name": "steam", **steam},
            {"name": "cooling", "delay": 15},
        ],
        trays={TRAY: {"stock": 1, "size": 3}},
        cases=[{"times": [60, 120], "needs": {TRAY: 1}, "duration": 30, "transport": 5}],
        options={"a second tray": {"trays": {TRAY: {"stock": 2, "size": 3}}}},
    )
    del scenario["arrivals"]
    return washplan.run(scenario, jobs=1)


def occupied(page, minute):
    """What each station of today's department shows, without its empty lanes and free machines."""
    seek(page, minute)
    return page.locator(".floor").last.evaluate(
        """floor => [...floor.querySelectorAll(".station")].flatMap(station =>
          [...station.querySelectorAll(".lane .name, .status, .level")]
            .map(each => each.textContent).filter(text => !/^(0 |free)/.test(text))
            .map(text => `${station.querySelector(".title").textContent}: ${text}`))"""
    )


def test_the_replay_follows_a_tray_round_the_loop_and_the_page_fits_any_screen(report, results):
    page = report(results)
    held = "Theatres: 1 short of trays"
    assert occupied(page, 70) == ["Theatres: 1 running"]
    assert occupied(page, 92) == ["Theatres: 1 in transport"]
    assert occupied(page, 100) == ["Sinks: 1 in hand"]
    assert occupied(page, 130) == [held, "Washers: 50%"]
    assert occupied(page, 170) == [held, f"{PACKING}: 1 in hand"]
    assert occupied(page, 200) == [held, "steam: 25%"]
    assert occupied(page, 220) == [held, "cooling: 1 held"]
    assert occupied(page, 230) == ["Theatres: 1 running"]
    assert page.locator(".type .name").all_inner_texts() == [TRAY, TRAY]
    assert page.locator(".type .level").all_inner_texts() == ["1 of 2", "0 of 1"]
    assert page.locator("[data-count=delayed]").all_inner_texts() == ["0", "1"]
    page.click("#play")
    page.wait_for_function("() => document.getElementById('time').value > 231")
    page.click("#play")
    for width in (1200, 390):
        page.set_viewport_size({"width": width, "height": 800})
        assert label_faults(page) == []
        assert covered_charts(page) == []
        assert fits_window(page)


def test_the_charts_split_the_loop_time_and_show_the_stock_and_the_staff(results):
    charts = results.charts
    stations = charts["loop_stations"]
    row = [name.strip() for name in stations.layout.yaxis.ticktext].index("test")
    assert {bar.name: bar.x[row] for bar in stations.data} == {
        "transport": 5,
        "sink": 10,
        "washers": 60,
        "&lt;b&gt;inspect &amp; pack&lt;/b&gt;": 20,
        "steam": 30,
        "cooling": 15,
    }
    assert list(charts["rival_cases_held"].data[0].x) == [1]
    today = next(curve for curve in charts[f"stock.{TRAY}"].data if curve.name == "test")
    assert list(today.y[:3]) == [1, 1, 0]  # at 00:00, 00:30 and 01:00
    _, needed, rostered = charts["rival_staff.preclean"].data
    assert (list(needed.y[:5]), rostered.y[0]) == ([0, 0.17, 0, 0, 0.17], 1)
