"""`washplan fit` on a log of scans, from the file to the checked scenario and its page."""

import html
import json
from pathlib import Path

import pandas as pd
import pytest

import washplan
from scenarios.examples import example_data

EXPORT = example_data("scanned")[0]


@pytest.fixture(autouse=True)
def _few_runs(monkeypatch):
    monkeypatch.setattr("analysis.studies.fit.reality._MOST_RUNS", 5)


def test_the_figures_and_flaws_are_in_the_json_and_no_user_is_anywhere(command):
    status, out, err = command(f"fit '{EXPORT}' --out mine.yaml --json")
    assert status == 0, err
    printed = json.loads(out)
    record, flaws = printed["calibration"], printed["flaws"]
    assert (record["agreed"], record["held_back"]) == (True, "2026-03-21 to 2026-03-27")
    measures = {each["measure"] for each in record["figures"]}
    assert {"mean_wait", "mean_loop_time", "sink.queue", "washers.fill"} < measures
    assert (flaws["missed"], flaws["doubled"]) == pytest.approx((219, 133), rel=0.1)
    page = html.unescape(Path("mine.html").read_text())
    assert "The model matched the log" in page
    assert "Queue at the sinks" in page
    assert "user-s01" not in page + out + Path("mine.yaml").read_text()


def test_a_department_that_changed_in_the_held_back_week_does_not_match(tmp_path):
    scans = pd.read_csv(EXPORT)
    time = pd.to_datetime(scans["Scanned"], format="%m/%d/%Y %I:%M:%S %p")
    is_slower = (time >= "2026-03-23") & (scans["Event"] == "Put Away")
    scans["Scanned"] = time + pd.to_timedelta(90 * is_slower, "min")
    scans.to_csv(tmp_path / "log.csv", index=False)
    heard = []
    result = washplan.fit(tmp_path / "log.csv", progress=lambda done, _: heard.append(done))
    assert result.verdict.startswith("The model did not match")
    assert "to_store" in set(result.summary.query("not matches")["measure"])
    assert heard == sorted(set(heard))
    assert (len(heard) > 10, heard[-1]) == (True, 100)
