"""Every command that writes replaces only washplan's own files, and never an input."""

import json
import os
import stat
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pytest
import yaml

import washplan
from analysis import files
from analysis.experiments import runner
from tests.departments import department, run, sets_at

LOG = "arrival\n0\n10\n25\n"
FLAGS = "--washers 1 --capacity 6 --cycle 60 --size 2 --policy fifo --jobs 1"
STUDIES = {
    "run ward.yaml": "washers.csv",
    "run ward.yaml --xlsx": "results.xlsx",
    "sweep ward.yaml --vary washers.0.count=1,2": "sweep.csv",
    "capacity ward.yaml --target mean_wait<=99": "capacity.csv",
    "stress ward.yaml --stressor cycles": "levels.csv",
    "stress ward.yaml": "report.html",
    "reproduce ozturk-2012": "ozturk-2012.csv",
}


def contents(folder):
    return {file.name: file.read_bytes() for file in Path(folder).iterdir() if file.is_file()}


@pytest.fixture(scope="module")
def results():
    return run(*sets_at((0, 1), (5, 2)))


@pytest.fixture
def ward(tmp_path):
    (tmp_path / "ward.yaml").write_text(yaml.safe_dump(department(*sets_at((0, 1), (5, 2)))))


@pytest.mark.parametrize("out", [".", "elsewhere/.."])
def test_a_log_with_the_name_of_a_table_stays(out, command, tmp_path):
    Path("elsewhere").mkdir()
    Path("sets.csv").write_text(LOG)
    status, _, err = command(f"run sets.csv {FLAGS} --out {out}")
    assert (status, "sets.csv: this file is an input" in err) == (2, True)
    assert contents(tmp_path) == {"sets.csv": LOG.encode()}


@pytest.mark.usefixtures("ward")
@pytest.mark.parametrize(("line", "name"), STUDIES.items())
def test_a_users_file_is_refused_before_any_work(line, name, command, monkeypatch):
    monkeypatch.setattr(runner, "run_task", lambda _: pytest.fail("it simulated"))
    Path(name).write_text("mine")
    before = contents(".")
    status, _, err = command(f"{line} --jobs 1 --out .")
    assert (status, f"{name}: washplan did not write this file" in err) == (2, True)
    assert contents(".") == before


def test_an_earlier_table_stays_while_a_scenario_reads_it(results, tmp_path):
    results.save(tmp_path)
    before = contents(tmp_path)
    again = washplan.run(department({"file": str(tmp_path / "sets.csv")}), jobs=1)
    with pytest.raises(washplan.InputError, match=r"sets\.csv: this file is an input"):
        again.save(tmp_path)
    assert contents(tmp_path) == before


def test_a_table_that_a_users_policy_reads_stays(results, tmp_path):
    results.save(tmp_path)
    rule = tmp_path / "rule.py"
    rule.write_text(
        "import washplan\nLEARNT_FROM = 'runs.csv'\n"
        "def rule(view):\n    return washplan.Decision(start={view.free[0]: view.queue[:1]})\n"
    )
    with pytest.raises(washplan.InputError, match=r"runs\.csv: this file is an input"):
        washplan.run(department(*sets_at((0, 1)), policies=[f"{rule}:rule"]), out=tmp_path)


def test_an_edited_table_is_the_users_until_it_is_moved(results, tmp_path):
    results.save(tmp_path)
    with (tmp_path / "summary.csv").open("a") as file:
        file.write("my note\n")
    before = contents(tmp_path)
    with pytest.raises(washplan.InputError, match=r"summary\.csv.*changed since"):
        results.save(tmp_path)
    assert contents(tmp_path) == before
    (tmp_path / "summary.csv").rename(tmp_path / "mine.csv")
    results.save(tmp_path)
    assert contents(tmp_path)["mine.csv"] == before["summary.csv"]


@pytest.mark.usefixtures("ward")
def test_stale_results_go_and_the_users_files_stay(command, results):
    assert command("sweep ward.yaml --vary washers.0.count=1,2 --xlsx --jobs 1")[0] == 0
    Path("results/notes.csv").write_text("mine")
    assert {"sweep.csv", "results.xlsx"} < contents("results").keys()
    results.save("results")
    results.save("fresh")
    assert contents("results") == contents("fresh") | {"notes.csv": b"mine"}


def test_a_stale_file_that_was_edited_stays(results, tmp_path):
    results.save(tmp_path, xlsx=True)
    (tmp_path / "results.xlsx").write_text("with my own charts")
    results.save(tmp_path)
    assert (tmp_path / "results.xlsx").read_text() == "with my own charts"


def test_only_abandoned_scratch_folders_are_removed(results, tmp_path):
    with subprocess.Popen([sys.executable, "-c", ""]) as ended:
        pass
    gone = {".writing-k3_x9a0b": "sets.csv", f".writing-{ended.pid}-0a1b": "sets.3"}
    kept = {f".writing-{os.getpid()}-0a1b": "sets.csv", ".writing-tips": "style.docx"}
    for folder, file in (gone | kept).items():
        (tmp_path / folder).mkdir()
        (tmp_path / folder / file).touch()
    results.save(tmp_path)
    assert {each.name for each in tmp_path.glob(".writing-*")} == kept.keys()


def test_a_crash_between_two_moves_leaves_a_folder_that_can_be_replaced(
    results, tmp_path, monkeypatch
):
    def move_one(scratch):
        (scratch / "sets.csv").replace(tmp_path / "sets.csv")
        raise SystemExit

    results.save(tmp_path)
    before = contents(tmp_path)
    with monkeypatch.context() as patch, pytest.raises(SystemExit):
        patch.setattr(files, "_move_in", move_one)
        run(*sets_at((7, 3))).save(tmp_path)
    results.save(tmp_path)
    assert contents(tmp_path) == before


@pytest.fixture
def unlisted(results, tmp_path):
    """A folder as version 0.1.0 leaves it, with no manifest."""
    results.save(tmp_path, xlsx=True)
    (tmp_path / ".washplan-results.sha256").unlink()
    return tmp_path


def test_results_without_a_manifest_are_replaced_and_set_aside(unlisted):
    before = contents(unlisted)
    run(*sets_at((7, 3))).save(unlisted)
    after = contents(unlisted)
    assert "results.xlsx" not in after
    assert after["sets.csv"] != before["sets.csv"]
    assert contents(unlisted / ".earlier-results") == before


def test_a_users_file_among_results_without_a_manifest_stays(results, unlisted):
    (unlisted / "washers.csv").write_text("washer,serial\nW,1234\n")
    with pytest.raises(washplan.InputError, match=r"washers\.csv: washplan did not write"):
        results.save(unlisted)


def test_a_later_edit_among_results_without_a_manifest_stays(results, unlisted):
    os.utime(unlisted / "runs.csv", (time.time() + 3600,) * 2)
    with pytest.raises(washplan.InputError, match=r"runs\.csv: washplan did not write"):
        results.save(unlisted)


def test_a_chart_of_schedules_replaces_only_an_unedited_one(command):
    jobs = [{"id": "a", "size": 1, "duration": 5}]
    Path("one.json").write_text(
        json.dumps({"machines": [{"id": "M", "capacity": 2}], "jobs": jobs})
    )
    line = "solve one.json --method fflpt --objective makespan --gantt one.html"
    page = Path("one.html")
    assert [command(line)[0], command(line)[0]] == [0, 0]
    for mine in (page.read_bytes().replace(b"</h1>", b"</h1>My note"), b"<p>My page"):
        page.write_bytes(mine)
        status, _, err = command(line)
        assert (status, "exists already" in err, page.read_bytes()) == (2, True, mine)


def test_a_fit_never_replaces_its_log_even_by_force(command):
    Path("export.html").write_text(LOG)
    status, _, err = command("fit export.html --out export.yaml --force")
    assert (status, "is an input" in err, Path("export.html").read_text()) == (2, True, LOG)


def test_saving_needs_no_temporary_file_and_no_private_folder(tmp_path, monkeypatch):
    """On Windows, `tempfile` retries for hours, and its folders pass their privacy on."""
    for name in ("_mkstemp_inner", "mkdtemp", "TemporaryFile"):
        monkeypatch.setattr(tempfile, name, lambda *_, **__: pytest.fail("tempfile was used"))
    with files.OutputFolder(tmp_path / "usual").replaced() as scratch:
        assert stat.S_IMODE(scratch.stat().st_mode) == stat.S_IMODE(scratch.parent.stat().st_mode)
    washplan.run(department(*sets_at((0, 1))), out=tmp_path / "out", jobs=1)
    assert (tmp_path / "out" / "sets.csv").exists()
