"""Past a limit, input is refused before the work that it asks for, and the limit is named."""

import re
from pathlib import Path

import pytest

from scenarios.instances.files import read_instances
from scenarios.instances.lots import read_lot_instances
from scenarios.loading import load_scenario
from scenarios.logs.reading import read_log
from scenarios.reading import limits
from tests.scenarios.small_scenario import TEXT, changed, refusal, saved
from tests.scenarios.workbooks import with_sheet_changed, workbook

DOUBLINGS = "a0: &a0 x\n" + "".join(f"a{n + 1}: &a{n + 1} [*a{n}, *a{n}]\n" for n in range(35))


def assert_names(error, limit):
    assert "limit" in error.cause
    assert f"{limit:,}" in error.cause
    assert error.place


@pytest.mark.parametrize(
    ("path", "value", "limit"),
    [
        ("washers.0.count", "1001", limits.MOST_WASHERS),
        ("replications", "1e12", limits.MOST_REPLICATIONS),
        ("run_length", "1e15", limits.MOST_DAYS),
        ("arrivals.0.sets", "1e12", limits.MOST_SETS),
        ("arrivals.0.gap", "1e-9", limits.MOST_SETS),
        ("arrivals.0.transport", "1e14", limits.MOST_DAYS),
        ("arrivals.0.collect", "1e14", limits.MOST_DAYS),
        ("arrivals.0.soak.min", "1e14", limits.MOST_DAYS),
        ("staff.preclean", "1e14", limits.MOST_DAYS),
        ("demand", "1e9", limits.MOST_DEMAND),
        ("washers.0.stops", "{start: 0, end: 0.001, every: 0.002}", limits.MOST_INTERRUPTIONS),
        ("seed", "[" * 1000, limits.DEEPEST_NESTING),
    ],
    ids=lambda value: str(value)[:20],
)
def test_values(path, value, limit):
    assert_names(refusal(changed, {path: value}), limit)


@pytest.mark.parametrize(
    ("read", "text", "limit"),
    [
        (load_scenario, lambda: DOUBLINGS, limits.MOST_ALIASED_VALUES),
        (
            load_scenario,
            lambda: f"a: &a {'x' * 10**5}\nb: {{c: [{'*a,' * 1000}]}}",
            limits.MOST_ALIASED_VALUES,
        ),
        (load_scenario, lambda: "- " * 10**4, limits.DEEPEST_NESTING),
        (load_scenario, lambda: f"times: [{'1,' * (limits.MOST_VALUES + 1)}]", limits.MOST_VALUES),
        # The broken line after it shows that reading stops at the limit.
        (load_scenario, lambda: TEXT + "  - {gap: 5}\n" * 2000 + "]", limits.MOST_ENTRIES),
        (read_instances, lambda: '{"jobs":' * 10**4, limits.DEEPEST_NESTING),
        (read_instances, lambda: "jobs:\n" + "- {duration: 1}\n" * 100_001, limits.MOST_JOBS),
        (
            read_lot_instances,
            lambda: "machines: M\njobs: [{id: a, demand: 1e9, due: 1, unit_time: [1], setup: [1]}]",
            limits.MOST_UNITS,
        ),
        (read_log, lambda: "arrival\n" + "1\n" * (limits.MOST_ROWS + 1), limits.MOST_ROWS),
        (read_log, lambda: "arrival" + ",x" * limits.MOST_COLUMNS, limits.MOST_COLUMNS),
    ],
)
def test_files(tmp_path, read, text, limit):
    assert_names(refusal(read, saved(tmp_path, text())), limit)


@pytest.mark.parametrize(
    ("read", "megabytes"),
    [
        (load_scenario, limits.LARGEST_SCENARIO_MB),
        (read_instances, limits.LARGEST_INSTANCES_MB),
        (read_log, limits.LARGEST_LOG_MB),
    ],
)
def test_file_sizes(tmp_path, read, megabytes):
    with (tmp_path / "large.yaml").open("wb") as file:
        file.truncate(megabytes * 10**6 + 1)
    assert_names(refusal(read, tmp_path / "large.yaml"), megabytes)


def spoilt_workbook(folder, old, new):
    content = with_sheet_changed(workbook(Log=[["arrival"], [5]]), lambda x: x.replace(old, new))
    (folder / "log.xlsx").write_bytes(content)
    return folder / "log.xlsx"


def test_a_workbook_with_a_far_cell_or_much_padding(tmp_path):
    end, far = b"</sheetData>", b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row>'
    assert_names(refusal(read_log, spoilt_workbook(tmp_path, end, far + end)), limits.MOST_CELLS)
    padded = spoilt_workbook(tmp_path, end, b" " * 21 * 10**6 + end)
    assert_names(refusal(read_log, padded), limits.MOST_COMPRESSION)


def test_a_range_that_is_only_claimed_does_no_harm(tmp_path):
    assert read_log(spoilt_workbook(tmp_path, b"A1:A2", b"A1:XFD1048576")).rows == (2,)


def test_the_manual_states_every_limit():
    page = (Path(__file__).parents[2] / "docs" / "limits.md").read_text(encoding="utf-8")
    stated = set(re.findall(r"\d[\d,]*\d", page))
    assert {f"{value:,}" for name, value in vars(limits).items() if name.isupper()} <= stated
