"""A log in place of a scenario."""

import json
from datetime import datetime

import pytest

from scenarios.loading import load_scenario
from tests.scenarios.small_scenario import refusal, saved
from tests.scenarios.workbooks import workbook

EQUIPMENT = {"washers": 2, "capacity": 6, "cycle": 60}
RUN = "run log.csv --washers 1 --capacity 6 --cycle 60 --policy fifo --jobs 1"


def test_a_workbook_runs_with_no_scenario(command, tmp_path):
    times = [datetime(2026, 3, 4, 8, minute) for minute in (0, 10, 40)]
    rows = [["Scans"], ["Tray", "Scanned"], *zip("ABC", times, strict=True)]
    (tmp_path / "log.xlsx").write_bytes(workbook(Log=rows))
    status, out, err = command(f"{RUN.replace('.csv', '.xlsx')} --size 2 --json")
    means = {row["metric"]: row["mean"] for row in json.loads(out)["summary"]}
    assert (status, means["batches"]) == (0, 2)
    assert means["mean_wait"] == pytest.approx((0 + 50 + 20) / 3)
    assert "Every set is given size 2" in err
    assert "Column 'Scanned' is taken for when each set arrives" in err


@pytest.mark.parametrize(
    ("text", "words", "remedy"),
    [
        ("arrival\n5", "`--size 2`", "--size 2"),
        ("arrival,size\n5,1\n6,", "row 3: the set has no size", "--size 2"),
        (
            "In,Out,size\n8:00,9:00,1",
            "`--column arrival=HEADING` to one of 'In', 'Out'",
            "--column Arrival=Out",
        ),
        ("arrival,size\n3/4/26 8:00,1", "`--dates day-first`", "--dates day-first"),
        ("arrival,size\n5,1\n,1", "`--skip-untimed`", "--skip-untimed"),
        (
            "arrival,size\n2026-03-04 8:00Z,1\n2026-03-04 9:00,1",
            "`--time-zone ZONE`",
            "--time-zone Europe/Paris",
        ),
        ("arrival,size\n5,Large", "`--lookup FILE`", "--lookup types.csv --lookup-by size"),
        ("arrival,Type\n5,Huge", "lookup.0.default=SIZE", "--set arrivals.0.lookup.0.default=2"),
    ],
)
def test_a_refusal_names_the_flag_that_mends_it(command, tmp_path, text, words, remedy):
    saved(tmp_path, text, "log.csv")
    saved(tmp_path, "Type,size\nLarge,3", "types.csv")
    line = RUN + " --lookup types.csv" * ("Type" in text)
    status, _, err = command(line)
    assert (status, words in err) == (2, True), err
    assert command(f"{line} {remedy}")[0] == 0


def test_missing_equipment_is_listed(tmp_path):
    error = refusal(load_scenario, saved(tmp_path, "arrival\n5", "log.txt"), None, {"washers": 2})
    assert "`capacity=6, cycle=60`" in error.remedy


def test_options_for_a_log_are_refused_with_a_scenario():
    assert refusal(load_scenario, "hospital", None, {"washers": 2}).key == "washers"


def test_its_text_states_every_guess(tmp_path):
    log = saved(tmp_path, "Kit;Day;In;DIN\nA;13/3/26;8:00;1,5\nB;2/4/26;9:00;2", "log.csv")
    guessed = load_scenario(log, None, EQUIPMENT)
    stated = load_scenario(saved(tmp_path, guessed.text))
    for listed in (guessed.streams[0].source, stated.streams[0].source):
        assert (listed.id, listed.size) == (("A", "B"), (1.5, 2))
        assert listed.arrival.tolist() == [480, 20 * 1440 + 540]
    assert not any("is taken for" in each for each in stated.assumptions)


def test_assumptions_follow_the_overrides(tmp_path):
    log = saved(tmp_path, "arrival,size\n5,1", "log.csv")
    options = {**EQUIPMENT, "hours": "mon-fri 07:00-22:00"}
    said = " ".join(
        load_scenario(log, {"washers.0.count": 3, "staff.load": 2}, options).assumptions
    )
    assert "There are 3 washers" in said
    assert "mon-fri 07:00-22:00" in said
    assert "take no time" not in said


def test_a_changed_log_is_read_again(tmp_path):
    for size in (1, 2):
        log = saved(tmp_path, f"arrival,size\n5,{size}", "log.csv")
        assert load_scenario(log, None, EQUIPMENT).streams[0].source.size == (size,)
