"""The board page prints on two sheets and fits a phone, however much it has to say."""

import re

import pytest
import yaml

import washplan
from analysis.report.kit.page import Row, Table
from analysis.report.kit.sheets import Item, Part, two_sheets
from analysis.studies.fit.fitting import with_heading
from tests.browser.pages import fits_window
from tests.departments import department

NAME = "<img src=x onerror=alert(1)> Orthopaedic revision WWWWWWWWWWWW"
ASSUMED = "The log does not show how much a machine holds, so its largest load is taken for that."


def sheets_printed(page):
    return [len(re.findall(rb"/Type\s*/Page\b", page.pdf(format=x))) for x in ("A4", "Letter")]


def test_a_large_plan_with_long_names_prints_whole(visit, tmp_path):
    trays = {f"{NAME} {at}": {"stock": 1, "size": 1, "cost_per_day": at} for at in range(10)}
    shifts = [{"name": f"{NAME} {at}", "count": 1, "hours": "06:00-22:00"} for at in range(3)]
    case = {"times": [480, 490], "needs": dict.fromkeys(trays, 1), "duration": 60}
    more = {"trays.*.stock": 2, "staff.shifts.*.count": 2, "washers.0.count": 2}
    scenario = department(
        name=NAME * 3,
        trays=trays,
        cases=[case],
        staff={"preclean": 1, "cost_per_hour": 20, "shifts": shifts},
        options={"more": more},
        calibration={"agreed": False, "log": NAME, "reason": "It differs. " * 20},
    )
    del scenario["arrivals"]
    assumed = {"ASSUMED:": [f"{ASSUMED} ({at})" for at in range(20)]}
    (file := tmp_path / "plan.yaml").write_text(with_heading(yaml.safe_dump(scenario), [], assumed))
    targets = ["delayed_share<=1%", "mean_loop_time<=10 h"]
    washplan.capacity(file, targets, jobs=1, out=tmp_path / "out")
    page = visit(tmp_path / "out" / "board.html", width=360)
    assert (fits_window(page), page.locator("img").count()) == (True, 0)
    page.evaluate("() => { window.print = () => { document.title = 'printed'; }; }")
    page.get_by_role("button", name="Print").click()
    assert page.title() == "printed"
    assert sheets_printed(page) == [2, 2]
    page.emulate_media(media="print")
    assert not page.locator("button").is_visible()
    assert page.locator(".on-screen").count() == 0
    assert page.get_by_text(ASSUMED).count() == 20
    assert page.locator("tr", has_text=re.compile(r"WWW \d trays")).count() == 10
    assert "did not match" in page.locator(".sheet").first.inner_text()


@pytest.mark.parametrize(
    "text",
    [
        pytest.param(ASSUMED, id="prose"),
        pytest.param("W" * 150, id="one wide word", marks=pytest.mark.thorough),
        pytest.param("\u6d17\u6d44" * 40, id="ideographs", marks=pytest.mark.thorough),
    ],
)
def test_what_the_paper_has_no_room_for_is_counted_there_and_stays_on_screen(visit, tmp_path, text):
    table = Table(["", "Plan"], [Row(text, [("1", "about")], "small")] * 60)
    items = [Item("Long.", text * 300), *[Item("Label.", text)] * 200]
    first = [Part(box="decision", lead=text, text=[Item("", text)], notes=[text])]
    either, second = Part(table=table, shares=[0.8, 0.2]), [Part(title="Assumed", items=items)]
    page = two_sheets(text * 9, "Plan", first, either, second, "report.html")
    (file := tmp_path / "board.html").write_text(page, encoding="utf-8")
    page = visit(file)
    assert page.locator("li:visible, tbody tr:visible").count() == 261
    assert sheets_printed(page) == [2, 2]
    page.emulate_media(media="print")
    missing = re.findall(r"no room for (\d+) more", page.locator("main").inner_text())
    printed = page.locator("li:visible, tbody tr:visible").count()
    assert printed > 30
    assert printed + sum(map(int, missing)) == 261
