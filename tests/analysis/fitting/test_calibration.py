"""A scenario's `calibration`, and how every answer carries it."""

import html
import json
from pathlib import Path

import pandas as pd
import pytest
import yaml
from jsonschema import Draft202012Validator

import washplan
from scenarios.format.calibration import section_digests
from scenarios.loading import load_scenario

DEPARTMENT = {
    "run_length": "8 h",
    "replications": 3,
    "programs": {"standard": {"duration": 60}},
    "washers": [{"id": "W", "count": 1, "capacity": 6}],
    "arrivals": [{"rate": 2, "size": 2}],
    "policies": [{"name": "full-load", "label": "today", "fill": "80%", "patience": 30}],
}
MISSED = "The model did not match the log 'scans.csv'"
WARNED = "Do not buy equipment or change a roster on this answer."


def fitted(agreed, **more):
    record = {
        "agreed": agreed,
        "log": "scans.csv",
        "period": "2026-01-05 to 2026-03-31",
        "figures": {"mean_wait": {"log": 91, "model": 6, "agreed": agreed}},
        "digests": section_digests(DEPARTMENT),
    }
    return {**DEPARTMENT, "calibration": record | more}


@pytest.mark.parametrize(
    "line",
    [
        "run mine.yaml",
        "sweep mine.yaml --vary washers.0.count=1,2",
        "capacity mine.yaml --vary washers.0.count=1,2 --target mean_wait<=900",
        "stress mine.yaml --stressor lost-washer --effort 0.05",
    ],
)
def test_every_study_opens_with_a_mismatch_and_warns(line, command):
    # With a later station, `stress` needs no solver.
    scenario = fitted(False, digests={}) | {"stations": [{"name": "cool", "delay": 5}]}
    Path("mine.yaml").write_text(yaml.safe_dump(scenario))
    status, out, err = command(f"{line} --jobs 1")
    assert status == 0, err
    assert out.strip().startswith(MISSED)
    assert "mean wait 6 against 91 min" in out
    assert WARNED in out
    page = html.unescape(Path("results/report.html").read_text())
    assert page.index(MISSED) < page.index('class="headline"') < page.index(WARNED)
    assert page.count(WARNED) == 1
    assert pd.read_csv("results/calibration.csv")["note"][0].startswith(MISSED)
    printed = json.loads(command(f"{line} --jobs 1 --json")[1])
    assert next(iter(printed)) == "calibration"
    assert printed["calibration"]["agreed"] is False


def test_it_changes_the_words_and_no_result():
    plain, good, unknown = (
        washplan.run(each, jobs=1) for each in (DEPARTMENT, fitted(True), fitted("unknown"))
    )
    assert plain.calibration is None
    assert plain.runs.equals(good.runs)
    assert good.verdict.startswith("The model matched the log")
    assert good.verdict.endswith(f"\n\n{plain.verdict}")
    assert good.warnings == plain.warnings
    assert unknown.verdict.startswith("The model could not be checked")
    assert "before you buy equipment" in unknown.verdict
    assert "before you buy equipment" in unknown.warnings[0]
    assert "could not be checked" in unknown._repr_html_()


def test_what_the_log_cannot_answer_follows_even_a_model_that_matched():
    limit = "The log shows nothing of the sinks."
    assert limit in washplan.run(fitted(True, limits=[limit]), jobs=1).verdict


@pytest.mark.parametrize(
    ("changes", "edited"),
    [
        ({"washers": [{"id": "W", "count": 2, "capacity": 6}]}, ("washers",)),
        ({"demand": 1.2, "policies": ["fifo"]}, ("demand", "policies")),
        ({"washers": {"capacity": "6.0", "count": 1, "id": "W", "cost_per_day": 9}}, ()),
        ({"programs": {"standard": {"duration": "1 h", "water": 200}}, "demand": "100%"}, ()),
        ({"policies": [*DEPARTMENT["policies"], "fifo"], "seed": 5, "run_length": "2 d"}, ()),
    ],
)
def test_only_an_edit_that_moves_sets_is_noticed(changes, edited):
    assert load_scenario(fitted(True) | changes).calibration.edited == edited


def test_a_what_if_is_no_edit():
    more = {"washers.0.count": 2}
    loaded = washplan.load_scenario(fitted(True) | {"options": {"more": more}}, overrides=more)
    assert "edited" not in washplan.run(loaded, overrides={"demand": 1.1}, jobs=1).verdict
    verdict = washplan.run(fitted(True) | {"demand": 1.1}, jobs=1).verdict
    assert "does not cover later edits to the amount of surgery." in verdict


def test_editors_accept_it_and_a_wrong_outcome_is_refused():
    assert not list(Draft202012Validator(washplan.schema()).iter_errors(fitted("unknown")))
    with pytest.raises(washplan.InputError, match="true, false or unknown"):
        load_scenario(fitted("perhaps"))


@pytest.fixture(scope="module")
def guessed(tmp_path_factory):
    """The text of a fit that had to assume its washers, and the sizes of one type of set."""
    folder = tmp_path_factory.mktemp("guessed")
    rows = (f"{8 + n // 4}:{n % 4 * 13:02},{'Loan' if n % 5 == 0 else 'Hip'}\n" for n in range(20))
    (folder / "log.csv").write_text("arrival,Composition\n" + "".join(rows))
    (folder / "sizes.csv").write_text("Type,size\nHip,2\n")
    return washplan.fit(folder / "log.csv", lookup=folder / "sizes.csv", size=3).text


def assumed(text, file, overrides=None):
    file.write_text(text, encoding="utf-8")
    return " ".join(load_scenario(file, overrides).calibration.assumed)


def test_the_size_that_is_given_covers_what_the_table_of_sizes_lacks(guessed, tmp_path):
    assert "{2: 80%, 3: 20%}" in guessed
    said = assumed(guessed, tmp_path / "a.yaml")
    assert "No size is known for 4 sets" in said
    assert "Column 'Composition' is looked up" in said


def test_an_assumption_lapses_when_its_value_changes(guessed, tmp_path):
    file, cycle, capacity = tmp_path / "a.yaml", "lasts 60 minutes", "total size of 6"
    as_fitted = assumed(guessed, file)
    assert cycle in as_fitted
    assert "left out" not in as_fitted
    assert assumed(guessed.replace("duration: 60 ", "duration: 1 h"), file) == as_fitted
    assert assumed(guessed, file, {"washers.0.cost_per_day": 40}) == as_fitted
    assert assumed(guessed, file, {"washers.1": "{id: N, count: 0, capacity: 9}"}) == as_fitted
    edited = assumed(guessed.replace("duration: 60", "duration: 45"), file)
    assert (cycle in edited, capacity in edited, "left out" in edited) == (False, True, True)
    overridden = assumed(guessed, file, {"washers.0.capacity": 8, "staff.preclean": 5})
    assert cycle in overridden
    assert capacity not in overridden
    assert "Nothing waits for staff" not in overridden


def test_assumptions_that_name_no_values_are_doubted_after_any_edit(guessed, tmp_path):
    older, file = guessed.partition("  assumed:")[0], tmp_path / "a.yaml"
    assert "may not hold" not in assumed(older, file)
    assert "may not hold" in assumed(older.replace("duration: 60", "duration: 45"), file)
