"""`washplan fit` on a log of scans, from the file to the checked scenario and its page."""

import html
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import washplan
from scenarios.examples import example_data
from scenarios.logs.period import read_date_range
from scenarios.logs.scans import read_scans

EXPORT = example_data("scanned")[0]


@pytest.fixture(autouse=True)
def _few_runs(monkeypatch):
    monkeypatch.setattr("analysis.studies.fit.reality._MOST_RUNS", 5)


def test_the_figures_and_flaws_are_in_the_json_and_no_user_is_anywhere(command):
    status, out, err = command(f"fit '{EXPORT}' --out mine.yaml --json")
    assert status == 0, err
    printed = json.loads(out)
    record, flaws = printed["calibration"], printed["flaws"]
    assert (record["agreed"], record["held_back"]) == (True, "2026-03-23 to 2026-03-27")
    measures = {each["measure"] for each in record["figures"]}
    assert {"mean_wait", "mean_loop_time", "sink.queue", "washers.fill"} < measures
    assert (flaws["missed"], flaws["doubled"]) == pytest.approx((219, 133), rel=0.1)
    page = html.unescape(Path("mine.html").read_text())
    assert "The model matched the log" in page
    assert "Queue at the sinks" in page
    assert "<code>--scan STEP=LABEL</code>" in page
    assert 'class="answer alarm"' not in page
    assert "names: [WD 1, WD 2]" in Path("mine.yaml").read_text()
    assert "user-s01" not in page + out + Path("mine.yaml").read_text()


def test_a_department_that_changed_in_the_held_back_week_does_not_match(tmp_path):
    scans = pd.read_csv(EXPORT)
    time = pd.to_datetime(scans["Scanned"], format="%m/%d/%Y %I:%M:%S %p")
    is_slower = (time >= "2026-03-23") & (scans["Event"] == "Put Away")
    scans["Scanned"] = time + pd.to_timedelta(90 * is_slower, "min")
    scans.to_csv(tmp_path / "log.csv", index=False)
    heard = []
    out = tmp_path / "out.yaml"
    result = washplan.fit(tmp_path / "log.csv", out=out, progress=lambda x, _: heard.append(x))
    assert 'class="answer alarm"' in out.with_suffix(".html").read_text()
    assert "changed on about 2026-03-23" in result.verdict
    assert "since='2026-03-23'" in result.verdict
    assert result.verdict.startswith("The model did not match")
    assert "to_store" in set(result.summary.query("not matches")["measure"])
    assert heard == sorted(set(heard))
    assert (len(heard) > 10, heard[-1]) == (True, 100)


def test_a_range_of_dates_is_like_an_export_of_those_days(tmp_path):
    scans = pd.read_csv(EXPORT)
    days = scans["Scanned"].str[:10]
    scans[days.between("03/09/2026", "03/18/2026")].to_csv(tmp_path / "some.csv", index=False)
    exported = read_scans(tmp_path / "some.csv", {})
    narrowed = read_scans(
        EXPORT, {}, dates=read_date_range("2026-03-09", pd.Timestamp("2026-03-18"))
    )
    assert (narrowed.scans, narrowed.flaws) == (exported.scans, exported.flaws)
    assert (narrowed.sets["arrival"] - 7 * 1440).tolist() == pytest.approx(
        exported.sets["arrival"].tolist(), nan_ok=True
    )


def test_a_range_of_dates_narrows_a_log_of_sets_too():
    log = pd.DataFrame({"arrival": pd.date_range("2026-03-02", "2026-03-20", freq="5h")})
    result = washplan.fit(log, since="2026-03-09", until="2026-03-13")
    assert result.calibration["period"] == "2026-03-09 to 2026-03-13"


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        ("--since 9/3/2026", "is not a date"),
        ("--since 2026-03-09 --until 2026-03-01", "is before --since"),
        ("--since 2027-01-01", "Give dates from 2026-03-02"),
    ],
)
def test_bad_dates_are_refused(command, flags, cause):
    status, _, err = command(f"fit '{EXPORT}' {flags}")
    assert status == 2
    assert cause in " ".join(err.split())


def test_places_stand_in_for_labels_that_mean_nothing_and_that_is_said(tmp_path):
    scans = pd.read_csv(EXPORT)
    bench = scans["Event"].str.replace(r" (Start|Done|In|Out)$", "", regex=True)
    scans["Location"] = scans["Location"].fillna(bench)
    scans["Event"] = np.random.default_rng(0).choice(["OK", "Seen"], len(scans))
    scans.to_csv(tmp_path / "log.csv", index=False)
    trips, usual = read_scans(tmp_path / "log.csv", {}), read_scans(EXPORT, {})
    assert trips.doubt.startswith("Column 'Event' was passed over")
    assert trips.doubt in trips.assumptions
    assert len(trips.visits) < 1.05 * len(usual.visits)
