import zipfile

import pandas as pd
import pytest

import washplan
from analysis.experiments import export
from tests.departments import RANDOM_SETS, department

SCENARIO = department(RANDOM_SETS, run_length=300, replications=4, policies=["fifo", "edd"])


def sheets(folder):
    return pd.read_excel(folder / "results.xlsx", sheet_name=None, engine="calamine")


def test_the_workbook_holds_every_table(tmp_path):
    washplan.run(SCENARIO, out=tmp_path, xlsx=True, jobs=1)
    book = sheets(tmp_path)
    assert book.keys() == {"verdict", *(file.stem for file in tmp_path.glob("*.csv"))}
    for file in tmp_path.glob("*.csv"):
        pd.testing.assert_frame_equal(book[file.stem], pd.read_csv(file), check_dtype=False)


def test_a_table_too_long_for_a_sheet_goes_on_in_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(export, "ROWS_IN_A_SHEET", 50)
    results = washplan.run(SCENARIO, out=tmp_path, xlsx=True, jobs=1)
    parts = [sheet for name, sheet in sheets(tmp_path).items() if name.startswith("sets")]
    assert len(parts[0]) == 49
    assert pd.concat(parts)["set"].tolist() == results.sets["set"].tolist()


@pytest.mark.parametrize("name", ["=1+2", "{=1+2}", "</script>", "007", "mailto:x"])
def test_a_users_text_stays_text(name, tmp_path):
    (tmp_path / "log.csv").write_text(f"id,arrival\n{name},0\n")
    scenario = department({"file": str(tmp_path / "log.csv"), "size": 1}, name=name)
    washplan.run(scenario, out=tmp_path, xlsx=True, jobs=1)
    saved = pd.read_excel(tmp_path / "results.xlsx", "sets", engine="calamine", dtype=object)
    assert saved[["scenario", "set"]].values.tolist() == [[name, name]]
    with zipfile.ZipFile(tmp_path / "results.xlsx") as book:
        xml = b"".join(book.read(part) for part in book.namelist() if "worksheets/" in part)
    assert b"<f" not in xml
    assert b"hyperlink" not in xml


def test_csv_files_are_the_same_when_workers_write_them(tmp_path, monkeypatch):
    washplan.run(SCENARIO, out=tmp_path / "alone", jobs=1)
    monkeypatch.setattr(export, "_CHUNK_BYTES", 1)
    monkeypatch.setattr(export, "_FEW_CHUNKS", 2)
    washplan.run(SCENARIO, out=tmp_path / "shared", jobs=2)
    for name in ("sets.csv", "batches.csv"):
        assert (tmp_path / "shared" / name).read_bytes() == (tmp_path / "alone" / name).read_bytes()
