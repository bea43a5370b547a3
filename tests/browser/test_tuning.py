"""The report of `washplan tune` fits a phone, and its card one sheet."""

import re

import washplan
from tests.browser.pages import drawn_charts, fits_window, label_faults
from tests.departments import department


def test_the_fullest_card_prints_whole_on_one_sheet(report, visit, tmp_path):
    name = "<img src=x onerror=alert(1)>" + "W" * 80
    stations = [
        {
            "name": f"{at}{name}",
            "programs": {"hot": {"duration": 5}},
            "machines": [{"id": f"S{at}", "capacity": 11 + at}],
        }
        for at in range(3)
    ]
    scenario = department(
        {"times": [0, 17], "size": 1, "program": "standard"},
        {"times": [900], "size": 1, "fast_track": True, "program": "eye"},
        name=name,
        programs={"standard": {"duration": 60}, "eye": {"duration": 60}},
        stations=stations,
        calibration={"agreed": False},
    )
    ranges = {"fill": [0.85], "patience": [95, 110]}
    page = report(washplan.tune(scenario, "full-load", ranges, jobs=1), width=360)
    assert (drawn_charts(page), fits_window(page), label_faults(page)) == (4, True, [])
    card = visit(tmp_path / "card.html", width=360)
    assert (fits_window(card), card.locator("img").count()) == (True, 0)
    assert card.locator("ul li").count() == 4
    card.emulate_media(media="print")
    card.set_viewport_size({"width": 688, "height": 1000})  # A4 within its margins
    assert card.locator("main").evaluate("main => main.scrollHeight <= main.clientHeight")
    for paper in ("A4", "Letter"):
        assert len(re.findall(rb"/Type\s*/Page\b", card.pdf(format=paper))) == 1
