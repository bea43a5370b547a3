import codecs
import csv
import re

import pandas as pd
import pytest

import washplan
from tests.departments import RANDOM_SETS, department, run, sets_at

TABLES = ["summary", "differences", "runs", "sets", "batches", "streams", "washers"]


def contents(folder):
    return {file.name: file.read_bytes() for file in folder.iterdir()}


def test_the_files_hold_the_tables_unrounded(tmp_path):
    keys = {"policies": ["fifo", "edd"], "run_length": 600, "replications": 3}
    results = run(RANDOM_SETS | {"due": 90}, **keys)
    results.save(tmp_path)
    for name in TABLES:
        saved = pd.read_csv(tmp_path / f"{name}.csv")
        pd.testing.assert_frame_equal(
            saved, getattr(results, name), check_dtype=False, rtol=1e-14, atol=0
        )


@pytest.mark.parametrize("name", ["=1+2", "-2+3", "@sum", '"a", b;\nc', "</script><b>"])
def test_a_users_text_stays_text(name, tmp_path):
    log = tmp_path / "log.csv"
    with log.open("w", newline="") as file:
        csv.writer(file).writerows([["id", "arrival"], [name, 0]])
    label = name.replace("\n", " ")
    policies = [{"name": "fifo", "label": label}]
    run({"file": str(log), "size": 1}, name=label, policies=policies).save(tmp_path / "out")
    with (tmp_path / "out" / "sets.csv").open(newline="") as file:
        (row,) = csv.DictReader(file)
    guard = "'" if name[0] in "=-@" else ""
    assert (row["set"], row["policy"], row["scenario"]) == (guard + name, *[guard + label] * 2)
    assert "</script><b>" not in (tmp_path / "out" / "report.html").read_text(encoding="utf-8")


def test_a_table_with_accents_has_a_copy_that_excel_reads(tmp_path):
    run(*sets_at((0, 1), name="Hüfte")).save(tmp_path)
    plain = (tmp_path / "sets.csv").read_bytes()
    assert plain.startswith(b"scenario,")
    assert "Hüfte".encode() in plain
    assert (tmp_path / "sets-excel.csv").read_bytes() == codecs.BOM_UTF8 + plain
    assert not (tmp_path / "runs-excel.csv").exists()
    run(*sets_at((0, 1), name="Hip")).save(tmp_path)
    assert not (tmp_path / "sets-excel.csv").exists()


def test_the_report_has_the_verdict_and_charts_and_loads_nothing(tmp_path):
    washer = {"breakdowns": {"at": [30], "repair": 10}}
    run(*sets_at((0, 1)), washer=washer, policies=["fifo", "full-load"]).save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    body = page[: page.index("</main>")]
    assert "Use full-load: it is cheaper than fifo, and just as good." in body
    assert "default-src 'none'" in body
    assert not re.search(r"src=|href=\"(?!data:)", body)


def test_an_interrupted_save_leaves_earlier_results_whole(tmp_path, monkeypatch):
    run(*sets_at((0, 1))).save(tmp_path)
    (tmp_path / "notes.txt").write_text("mine")
    before = contents(tmp_path)

    def interrupt(_):
        raise KeyboardInterrupt

    monkeypatch.setattr(washplan.Results, "_page", interrupt)
    with pytest.raises(KeyboardInterrupt):
        run(*sets_at((5, 2))).save(tmp_path)
    assert contents(tmp_path) == before


def test_a_folder_that_cannot_be_written_is_refused(tmp_path):
    (tmp_path / "taken").write_text("mine")
    with pytest.raises(washplan.InputError, match=r"taken.*cannot write"):
        washplan.run(department(*sets_at((0, 1))), out=tmp_path / "taken" / "results")
