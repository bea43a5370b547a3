"""`washplan fit` as users meet it."""

import html
import json
import re
from pathlib import Path

import numpy as np
import pytest
import yaml
from jsonschema import Draft202012Validator

import washplan
from tests.analysis.fitting.fitted_logs import DAY, at_random, drawn, write_log

WASHERS = {"washers": 3, "capacity": 6, "cycle": 60}


@pytest.fixture(autouse=True)
def _few_replications(monkeypatch):
    monkeypatch.setattr("analysis.studies.fit.validation._SETS_IN_ALL", 5_000)


@pytest.fixture
def log(tmp_path):
    times = at_random(range(14), 40)
    return write_log(
        tmp_path / "log.csv", {"arrival": times, "size": 1 + np.arange(len(times)) % 3}
    )


def misses(result):
    return set(result.summary["measure"][~result.summary["matches"]])


def test_the_command_writes_a_scenario_that_runs_without_the_log(command, log):
    status, out, _ = command("fit log.csv --out mine.yaml --washers 3")
    assert status == 0
    assert "The model's sets arrive like the log's." in out
    assert "the waits were not checked against reality" in out
    assert "A cycle lasts 60 minutes. Give --cycle." in out
    text = Path("mine.yaml").read_text()
    assert text.startswith("# yaml-language-server: $schema=file:")
    assert "# - A cycle lasts 60 minutes." in text
    assert "washplan fit log.csv --out mine.yaml --washers 3" in Path("mine.html").read_text()
    log.unlink()
    assert command("run mine.yaml --policy fifo --replications 1 --jobs 1")[0] == 0


def test_the_summary_has_what_runs_of_the_log_and_of_the_scenario_give(log):
    result = washplan.fit(log, **WASHERS)
    found = result.summary.set_index("measure")
    assert not misses(result)
    replay = washplan.run(log, policies=["first-fit"], jobs=1, **WASHERS).runs
    assert found.loc["mean_wait", "log"] == pytest.approx(replay["mean_wait"].item())
    assert found.loc["sets_per_day", "log"] == replay["sets"].item() / 14
    runs = washplan.run(result.scenario, policies=["first-fit"], replications=5, jobs=1).runs
    assert found.loc["mean_wait", "model"] == pytest.approx(runs["mean_wait"].mean(), rel=0.15)


def test_busy_and_quiet_days_are_fitted(tmp_path):
    days = np.random.default_rng(1).permutation(28)
    times = np.sort(np.append(at_random(days[:14], 25), at_random(days[14:], 75, seed=2)))
    result = washplan.fit(write_log(tmp_path / "log.csv", {"arrival": times}), size=2, **WASHERS)
    assert float(re.search(r"day_variation: (\d+)%", result.text)[1]) / 100 == pytest.approx(
        0.5, abs=0.12
    )
    assert "daily_dispersion" not in misses(result)


def test_washers_that_cannot_keep_up_are_pointed_out(log):
    assert "do not keep up" in washplan.fit(log, washers=1, capacity=3, cycle=120).verdict


def test_a_long_log_is_compared_on_some_of_its_weeks(log, monkeypatch):
    monkeypatch.setattr("analysis.studies.fit.validation._MOST_SETS", 400)
    result = washplan.fit(log, out=log.with_suffix(".yaml"))
    assert "over 7 working days" in log.with_suffix(".html").read_text()
    assert "on 14 working days" in result.text


@pytest.mark.parametrize("times", [[600], [0] * 20, [480, 570, 675], [600, 9e4, 2e5], [0, DAY]])
def test_a_tiny_log_gives_a_page_and_says_that_it_proves_nothing(times, tmp_path):
    result = washplan.fit(
        write_log(tmp_path / "log.csv", {"arrival": times}), out=tmp_path / "a.yml"
    )
    assert "too short to confirm" in result.verdict
    assert "too short to confirm" in (tmp_path / "a.html").read_text()


@pytest.mark.parametrize(
    "stream",
    [
        {"rate": {"mon,wed": {"08:00-12:00": 5}}, "sets": {"integers": [1, 4]}},
        {"gap": {"uniform": [5, 15]}, "hours": "08:20-12:00", "size": {"uniform": [1, 2]}},
        {"rate": {"08:00-12:00": 5}, "collect": ["09:00", "09:45", "12:00"]},
        {"gap": 30, "hours": {"mon-fri": "08:00-12:00"}, "sets": {"integers": [1, 2]}},
    ],
    ids=str,
)
def test_editors_accept_a_fitted_scenario(stream, tmp_path):
    programs = {name: {"duration": 60} for name in ("no", "1e3", "a: b")}
    arrivals = [{**stream, "program": list(programs)}]
    sets = drawn({"programs": programs, "washers": [{"capacity": 6}], "arrivals": arrivals}, 21)
    sets["due"] = sets["arrival"] + 90
    text = washplan.fit(write_log(tmp_path / "log.csv", sets), hours="mon-fri 7:00-22:00").text
    typed = json.loads(json.dumps(yaml.safe_load(text)))
    assert typed["programs"].keys() == programs.keys()
    assert list(Draft202012Validator(washplan.schema()).iter_errors(typed)) == []


def test_a_notebook_shows_the_answer_and_offers_the_charts(tmp_path):
    times = at_random(range(7), 30)
    eye = np.arange(len(times)) % 2
    columns = {"arrival": times, "size": 1 + eye, "program": np.where(eye, "<b>", "steel")}
    result = washplan.fit(write_log(tmp_path / "log.csv", columns))
    shown = result._repr_html_()
    assert "Sets a working day" in shown
    assert "&lt;b&gt;" in shown
    assert list(result.charts) == ["hours", "weekdays", "week", "days", "gaps", "waits", "sizes"]
    by_hour = np.bincount((times // 60 % 24).astype(int), minlength=24) / 7
    assert list(result.charts["hours"].data[0].y) == pytest.approx(by_hour)
    assert [file.name for file in tmp_path.iterdir()] == ["log.csv"]


def test_json(command, log):
    status, out, _ = command("fit log.csv --json")
    printed = json.loads(out)
    assert (status, printed["scenario"], printed["page"]) == (0, "log.yaml", "log.html")
    assert printed["summary"][0]["measure"] == "sets_per_day"


def test_the_pages_command_gives_the_same_scenario(command, tmp_path):
    (tmp_path / "a log.csv").write_text("Step,Seen\nin,08:00\nout,08:30\nin,09:10\n")
    options = {
        "columns": {"arrival": "Seen"},
        "where": {"Step": ["in"]},
        "size": {"choice": [1, 2]},
    }
    washplan.fit("a log.csv", out="first.yaml", days=2, poisson=True, **options)
    page, first = (Path(f"first.{suffix}").read_text() for suffix in ("html", "yaml"))
    line = html.unescape(re.search(">washplan (fit .*?)<", page)[1])
    Path("first.yaml").unlink()  # and its page alone does not stand in the way
    assert command(line)[0] == 0
    # Its comments name the arguments as flags, and those of the first as Python does.
    assert yaml.safe_load(Path("first.yaml").read_text()) == yaml.safe_load(first)


@pytest.mark.parametrize("name", ["mine.yaml", "mine.html"])
def test_a_file_is_replaced_only_by_force(name, command, tmp_path):
    write_log(tmp_path / "log.csv", {"arrival": [600]})
    Path(name).write_text("my own")
    status, _, err = command("fit log.csv --out mine.yaml")
    assert (status, Path(name).read_text(), "--force" in err) == (2, "my own", True)
    assert command("fit log.csv --out mine.yaml --force")[0] == 0
    assert Path(name).read_text() != "my own"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--out log.csv --force", "not a YAML file"),
        ("--washers 0", "--washers"),
        ("--cycle soon", "--cycle"),
        ("--hours never-ish", "--hours"),
        ("--capacity 2", "a set of size 3 does not fit in 2"),
        ("--days 5", "this log tells its own days"),
        ("--column arrival=Nowhere", "Nowhere"),
    ],
)
def test_bad_input_is_named_and_nothing_is_written(options, words, command, log):
    status, _, err = command(f"fit log.csv {options}")
    assert (status, words in err) == (2, True), err
    assert list(log.parent.iterdir()) == [log]


def test_a_scenario_is_not_taken_for_a_log():
    with pytest.raises(washplan.InputError, match="a scenario already"):
        washplan.fit("hospital.yaml")
