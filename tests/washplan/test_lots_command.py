import json
import math
import re
from pathlib import Path

import pytest

import washplan
from analysis.studies.papers.yusriski_2026 import TABLES
from scenarios.instances.generators import generate
from washplan._cli.app import main

PAGE = Path(__file__).parents[2] / "docs" / "papers" / "yusriski-2026.md"
JOB = {"id": "J", "demand": 3, "due": 9, "unit_time": [1.5], "setup": [1]}


def line(**changes):
    return json.dumps({"machines": ["M"], "jobs": [JOB | changes]}) + "\n"


@pytest.fixture
def run(tmp_path, capsys):
    def run(text, *options):
        (tmp_path / "a.txt").write_text(text, encoding="utf-8")
        with pytest.raises(SystemExit) as ended:
            main(["lots", str(tmp_path / "a.txt"), *options])
        return ended.value.code, *capsys.readouterr()

    return run


def test_json_has_a_line_for_each_instance(run):
    code, out, _ = run("\ufeff" + line() + line(due=5) + line(demand=0), "--json")
    first, second, third = map(json.loads, out.splitlines())
    assert (code, first["name"], first["value"], first["bound"]) == (0, "a-1", 11.5, 11.5)
    assert first["lots"][-1] == {"machine": "M", "job": "J", "size": 2, "start": 6, "end": 9}
    assert (second["status"], second["value"], second["bound"]) == ("infeasible", None, None)
    assert (third["status"], third["value"], third["lots"]) == ("optimal", 0, [])


def test_the_manuals_example_is_solved(run):
    (text,) = re.findall(r"```yaml\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.S)
    assert "actual flow time 165, optimal" in run(text)[1]
    assert "168.5, feasible, lower bound" in run(text, "--method", "proposed")[1]


def test_no_schedule_is_told_in_words(run):
    assert "infeasible (no schedule meets" in run(line(due=5))[1]
    assert "unknown (no schedule was found" in run(line(due=5), "--method", "proposed")[1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (line(setup=[1, 2]), "one time for each machine"),
        (line(unit_time=[0]), "more than 0"),
        (line(setup=[-1]), "negative"),
        (line(demand=2.5), "whole number"),
        (line(demand=10**7), "larger units"),
        (line(setups=[1]), "Did you mean 'setup'"),
        (json.dumps({"machines": ["M", "M"], "jobs": []}), "two machines"),
        (json.dumps({"machines": ["M"], "jobs": [JOB, JOB]}), "two jobs"),
    ],
)
def test_bad_input_is_placed_before_anything_is_solved(run, text, message):
    code, out, error = run(line() + text)
    assert (code, out) == (2, "")
    assert "line 2" in error
    assert message in error


def test_an_unknown_method_gets_a_suggestion(run):
    assert "Did you mean 'exact'" in run(line(), "--method", "exakt")[2]


def test_lots_refuses_a_file_of_several_instances(tmp_path):
    (tmp_path / "two.jsonl").write_text(line() * 2)
    with pytest.raises(washplan.InputError, match="lots_all"):
        washplan.lots(tmp_path / "two.jsonl")


def test_the_generator_follows_its_settings():
    with pytest.raises(washplan.InputError, match="200 or less"):
        generate("yusriski-2026", {"jobs": 201}, 1)
    settings = {"jobs": 3, "machines": 5, "load": "heavy", "scale": 10}
    jobs = json.loads(json.dumps(generate("yusriski-2026", settings, 1)))["jobs"]
    assert [(len(job["setup"]), 150 <= job["demand"] <= 200) for job in jobs] == [(5, True)] * 3


@pytest.mark.parametrize("table", TABLES, ids=lambda table: table.name)
def test_a_table_measures_what_the_paper_published(table):
    row = table.rows[1]
    figures = table.measure(generate("yusriski-2026", row.settings, 1), math.inf)
    assert set(row.published) <= set(figures)
    assert all(0 < figure <= 100 for name, figure in figures.items() if "%" in name)
