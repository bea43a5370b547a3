"""Size and opening time of the report on a year of the large site, against a blank page."""

import argparse
import shutil
import statistics
import tempfile
import time
from pathlib import Path

from playwright.sync_api import Browser, sync_playwright

import washplan

FIRST_CHART = ".chart .nsewdrag"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=2)
    parser.add_argument("--policy", action="append", help="by default, the example's five")
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    results = washplan.run(
        "large-site",
        overrides={"run_length": "365 d"},
        replications=given.replications,
        policies=given.policy or (),
        jobs=given.jobs,
    )
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as playwright:
        results.save(folder)
        report, blank = Path(folder, "report.html"), Path(folder, "blank.html")
        blank.write_text("<p>Nothing</p>")
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        seconds, floor = _opening(browser, report, FIRST_CHART), _opening(browser, blank, "p")
        print("| Size (MB) | Seconds to the first chart | Seconds for a blank page |")
        print("|---|---|---|")
        print(f"| {report.stat().st_size / 1e6:.1f} | {seconds:.2f} | {floor:.2f} |")


def _opening(browser: Browser, file: Path, awaited: str) -> float:
    """The median of five, each in a window that has cached nothing."""
    times = []
    for _ in range(5):
        page = browser.new_page(viewport={"width": 1440, "height": 900})
        start = time.perf_counter()
        page.goto(file.as_uri())
        page.wait_for_selector(awaited, state="attached")
        times.append(time.perf_counter() - start)
        page.close()
    return statistics.median(times)


if __name__ == "__main__":
    main()
