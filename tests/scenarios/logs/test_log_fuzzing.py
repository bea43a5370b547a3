"""Any log, with any options, gives sound arrivals or an InputError that says where it is."""

from datetime import datetime

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scenarios.loading import load_scenario
from tests.scenarios.fuzzing import fuzz, result_or_none, spoilt_text
from tests.scenarios.workbooks import with_sheet_changed, workbook

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

PIECES = [
    *'0159:.,;/-+ "\t\nTZh²٣',
    *("12", "31", "000", "2026", "0001", "9999", "Mar", "pm", "e9", "UTC", "sep=", "arrival"),
    *("2026-03-02 ", "3/4/26 ", "8:30", "+01:00"),
]
FORMS = [
    ("5", "90.5", "1,125", "0", "99999999999999"),
    ("8:30", "23:59", "0:00", "24:00", "9h"),
    ("0830", "1415", "2400", "08.30", "083000"),
    ("2026-03-02", "13/3/26", "3/4/26", "0001-01-01", "9999-12-31"),
    ("2026-03-29 02:30", "13/3/26 8:00", "3/13/26 8:00", "1899-12-30 08:30", "9999-12-31 24:00"),
    ("2026-03-29T02:30+01:00", "2026-10-25 02:30 CEST", "0001-01-01T00:00+14:00"),
    ("46095", "46095.35417", "0.354166667", "20260339", "202603142959", "1773477000"),
    ("A", "b", "Total", "NULL", "Printed by me"),
]
HEADINGS = [
    *("arrival", "Date", "Time", "id", "size", "due", "expected", "program", "sets", "weight"),
    *("start", "end", "washer", "Step", "Arrival (h)", "Arrival date", "Arrival time", ""),
]
ROLES = ["arrival", "date", "id", "size", "due", "sets", "start", "end"]
SAMPLE = [["id", "arrival", "size"], ["A", datetime(2026, 3, 4, 8), 1.5], ["B", "2026-03-05", 2]]
WORKBOOK = workbook(Log=SAMPLE)

noise = st.lists(st.sampled_from(PIECES), max_size=6).map("".join)
typed = st.floats(-1e20, 1e20) | st.datetimes() | st.dates() | st.times() | st.booleans()


@st.composite
def logs(draw, odd_cells):
    """Rows whose columns mostly keep to one form, and options that name those columns."""
    first = draw(st.sampled_from(["arrival", "Time", "Scanned"]))
    others = draw(st.lists(st.sampled_from(HEADINGS), max_size=4, unique=True))
    header = [first, *(each for each in others if each != first)]
    forms = [st.sampled_from([*draw(st.sampled_from(FORMS)), ""]) for _ in header]
    rows = draw(st.lists(st.tuples(*forms).map(list), max_size=4))
    if rows and draw(st.booleans()):
        rows[-1][draw(st.integers(0, len(header) - 1))] = draw(odd_cells)
    heading = st.sampled_from(header)
    cell = st.sampled_from([each for row in rows for each in row if isinstance(each, str)] or ["A"])
    condition = st.dictionaries(heading, cell, min_size=1, max_size=1)
    choices = {
        "columns": st.dictionaries(
            st.sampled_from(ROLES), st.lists(heading, max_size=2), max_size=2
        ),
        **dict.fromkeys(["where", "start_where", "end_where"], condition),
        "dates": st.sampled_from(["day-first", "month-first"]),
        "time_zone": st.just("Europe/Paris"),
        "skip_untimed": st.just(True),
    }
    chosen = draw(st.lists(st.sampled_from(list(choices)), max_size=2))
    return [header, *rows], {key: draw(choices[key]) for key in chosen}


@pytest.fixture(scope="module")
def check(tmp_path_factory):
    path = tmp_path_factory.mktemp("fuzz") / "log.csv"

    def check(content, **options):
        path.write_bytes(content)
        options |= {"washers": 1, "capacity": 1e15, "cycle": 60, "size": 1}
        if scenario := result_or_none(load_scenario, path, None, options):
            arrival = scenario.streams[0].source.arrival
            assert np.isfinite(arrival).all()
            assert (np.diff(arrival, prepend=0) >= 0).all()

    return check


def as_text(rows, separator=";"):
    return "\n".join(separator.join(map(str, row)) for row in rows)


@fuzz
@given(logs(noise), st.sampled_from(";,\t"))
def test_text_tables(check, log, separator):
    check(as_text(log[0], separator).encode(), **log[1])


@fuzz
@given(logs(typed))
def test_workbooks(check, log):
    check(workbook(Log=log[0]), **log[1])


@fuzz
@given(st.binary() | (spoilt_text(as_text(SAMPLE)) | noise | st.text()).map(str.encode))
def test_any_bytes(check, content):
    check(content)


@fuzz
@given(st.integers(0, 10**4), st.integers(0, 4), st.text('<>/"=AZ09rcv', max_size=4), st.booleans())
def test_damaged_workbooks(check, position, length, inserted, in_sheet):
    def damage(content):
        start = position % len(content)
        return content[:start] + inserted.encode() + content[start + length :]

    check(with_sheet_changed(WORKBOOK, damage) if in_sheet else damage(WORKBOOK))


@fuzz
@given(logs(noise))
def test_lookup_tables(check, tmp_path_factory, log):
    path = tmp_path_factory.getbasetemp() / "types.csv"
    path.write_text(as_text(log[0]), encoding="utf-8")
    check(b"arrival,Scanned,Time\n5,A,5", lookup=path)
