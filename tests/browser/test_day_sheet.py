"""The page of `washplan day` fits one sheet and a phone, whatever its list."""

import re

import washplan
from tests.analysis.test_day import LOOP


def test_a_long_list_with_long_names_prints_whole_on_one_sheet(report, tmp_path):
    name = "W" * 60 + "<img src=x onerror=alert(1)>"
    rows = (f"{name}{at},{8 + at // 6:02}:00,{name}{at},hip; basic" for at in range(40))
    (file := tmp_path / "list.csv").write_text("\n".join(["id,scheduled,room,needs", *rows]))
    check = {"calibration": {"agreed": False, "reason": "It differs. " * 100}}
    page = report(washplan.day(LOOP | check, schedule=file, jobs=1), width=390)
    assert page.evaluate("document.documentElement.scrollWidth") == 390
    assert page.locator("img").count() == 0
    page.emulate_media(media="print")
    page.set_viewport_size({"width": 710, "height": 1040})  # A4 within its margins
    assert page.locator("main").evaluate("main => main.scrollHeight <= main.clientHeight")
    assert len(re.findall(rb"/Type\s*/Page\b", page.pdf(prefer_css_page_size=True))) == 1
