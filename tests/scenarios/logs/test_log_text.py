import csv
import io
from datetime import date, datetime, timedelta
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from scheduling.errors import InputError


def times(*cells):
    return "arrival\n" + "".join(f'"{cell}"\n' for cell in cells)


def minutes(log):
    return log.listed.arrival.tolist()


def test_every_role_is_sorted_with_its_arrival(read):
    log = read(
        "id,arrival,size,program,due,weight,note\n"
        "007,30,1/6,eye,90,2,x\n"
        "NA,10,2.1,,,,y\n"
        "\n"
        "007,30,,standard,1.5 h,0.5,z\n"
    )
    assert minutes(log) == [10, 30, 30]
    assert log.rows == (3, 2, 5)
    assert log.listed.id == ("NA", "007", "007")
    assert log.listed.size == (Fraction(21, 10), Fraction(1, 6), None)
    assert log.listed.program == (None, "eye", "standard")
    np.testing.assert_equal(log.listed.due, [np.nan, 90, 90])
    np.testing.assert_equal(log.listed.weight, [np.nan, 2, 0.5])
    assert (log.first_date, log.warnings) == (None, ())


@pytest.mark.parametrize(
    "text",
    [
        "id;arrival\nA;5,5\nB;1.200",
        "id\tarrival\nA\t5.5\nB\t1 200\n",
        'id,arrival\nA,5.5\nB,"1,200"\n',
        "sep=:\nid:arrival\nA:5.5\nB:1200\n",
        ' ID , "Arrival" \n "A" , 5.5 \nB ,1200\n',
        "Sets, by ward; March\nSorted by,arrival\n\nid,arrival,ward\nA,5.5,x\nB,1200,y\n",
        ",,,\n,id,,arrival\n,A,,5.5\n,,,\n \n,B,,1200\n",
        "id,arrival\nA,5.5,\nB,1200,\n",
        "id,arrival,\nA,5.5\nB,1200\n",
        "id,arrival\nA,5.5\n\ufeffID,Arrival\nB,1200\n",
        'id,note,arrival\nA,"two\nlines, ""quoted""",5.5\nB,12" tray,1200\n',
        "arrival,id\r\n1200,B\r\n5.5,A\r\n",
    ],
)
def test_layouts(read, text):
    log = read(text)
    assert (log.listed.id, minutes(log), log.warnings) == (("A", "B"), [5.5, 1200], ())


@pytest.mark.parametrize("text", ["arrival\n5,5\n20\n", "20\n5.5\n", "\n20\n5,5", "0:20\n0:05:30"])
def test_a_lone_column(read, text):
    log = read(text)
    assert (minutes(log), log.listed.id, log.listed.size) == ([5.5, 20], None, None)


def test_a_header_alone_gives_no_arrivals(read):
    log = read("arrival,size,due,weight,step\n", where={"step": "in"})
    assert (minutes(log), log.listed.size, log.rows, log.first_date) == ([], (), (), None)


def test_columns_give_a_heading_one_role(read):
    log = read("Tray_No,due\nT1,5\n", columns={"arrival": "Due", "id": "tray no"})
    assert (minutes(log), log.listed.id, log.listed.due) == ([5], ("T1",), None)


def test_where_keeps_rows_that_meet_every_condition(read):
    text = "arrival,Step,Site\n1,Intake,A\nlater,Packed,A\n3,intake ,A\n4,Intake,B\n"
    log = read(text, where={"step": "Intake", "Site": "a"})
    assert (minutes(log), log.rows) == ([1, 3], (2, 4))


@pytest.mark.parametrize(
    ("text", "size"),
    [
        ("arrival,size\n0,1.125", 1.125),
        ("arrival;size\n0;1,125", 1.125),
        ("arrival;size\n0.5;1.125", 1.125),
        ("arrival\tsize\n0,5\t1,125", 1.125),
        ("arrival;size\n0,5;1.125", 1125),
        ("arrival;size\n0;1.125,5", 1125.5),
    ],
)
def test_other_numbers_tell_decimals_from_thousands(read, text, size):
    assert read(text).listed.size == (size,)


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ("8:30", 510),
        ("08:30:15", 510.25),
        ("8h30", 510),
        ("2:30 PM", 870),
        ("12:05 a.m.", 5),
        ("12pm", 720),
        ("8.30 pm", 1230),
        ("25:00", 1500),
        ("1,5 h", 90),
        ("1e3", 1000),
    ],
)
def test_times_without_dates(read, cell, expected):
    assert minutes(read(times(cell))) == [expected]


@pytest.mark.parametrize(
    "cell",
    [
        "2026-03-14 14:05",
        "2026-03-14T14:05:00.000Z",
        "2026-03-14 14:05:00 +0100",
        "2026/3/14 14:05 GMT-5",
        "20260314T140500",
        "3/14/26 2:05\u202fPM",
        "14/03/2026, 14:05",
        "14.03.2026 14.05",
        "14. 3. 2026 14:05:00,0",
        "14-Mar-26 14:05",
        "14MAR2026:14:05:00",
        "Saturday, March 14th, 2026 at 2:05 pm",
        "Sat Mar 14 14:05:00 2026",
        "14:05 14/03/2026",
    ],
)
def test_spellings_of_a_date(read, cell):
    log = read(times(cell))
    assert (log.first_date, minutes(log), log.warnings) == (date(2026, 3, 14), [845], ())


@pytest.mark.parametrize(
    ("text", "options", "first_date"),
    [
        (times("3/4/26 8:00", "13/4/26 8:00"), {}, date(2026, 4, 3)),
        (times("3/4/26 8:00", "3/13/26 8:00"), {}, date(2026, 3, 4)),
        (times("4/4/26 8:00", "5/5/26 8:00"), {}, date(2026, 4, 4)),
        (times("3/4/26 8:00"), {"dates": "day-first"}, date(2026, 4, 3)),
        (times("3/4/26 8:00"), {"dates": "month-first"}, date(2026, 3, 4)),
        (times("2026-03-04 8:00"), {"dates": "day-first"}, date(2026, 3, 4)),
        ("arrival,due\n12/4/26 8:00,13/4/26 8:00", {}, date(2026, 4, 12)),
        ("arrival,s\n3/4/26 8:00,a\n?,b\n13/4/26 8:00,b", {"where": {"s": "a"}}, date(2026, 4, 3)),
    ],
)
def test_order_of_day_and_month(read, text, options, first_date):
    assert read(text, **options).first_date == first_date


def test_offsets_keep_true_intervals_over_a_clock_change(read):
    log = read(times("2026-10-25T02:15+01:00", "2026-10-25T02:45+02:00", "2026-10-24T22:30Z"))
    assert (log.first_date, log.rows) == (date(2026, 10, 24), (4, 3, 2))
    assert minutes(log) == [1350, 1485, 1515]
    assert "offset changes" in log.warnings[0]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("arrival,Size (DIN)\n1,2", "`columns: {size: Size (DIN)}`"),
        ("Day,arrival\nMon,8:00\nTue,9:00", "'Day' is ignored"),
        (times("22:00", "23:50", "00:10"), "row 4: The clock goes back"),
        (times("2026-03-02 8:00", "2026-03-03"), "counts as 00:00"),
        (times("46083.35"), "bare number is minutes"),
        (times("2026-03-02 8:00", "2062-03-02 9:00"), "row 3: This arrival comes 13149 days"),
        ("arrival,due\n0,60\n500,60", "row 3: This set is due before"),
        ("1,A\narrival,id\n2,B", "row 1: Rows above the header"),
    ],
)
def test_warnings(read, text, words):
    [warning] = read(text).warnings
    assert words in warning


@pytest.mark.parametrize(
    ("text", "row", "words"),
    [
        ("arrival,size\n1,2\n3,1,5\n", 3, "'3,1,5' has 3 cells"),
        ("arrival,size,due\n1,2,\n3,1,5,\n", 3, "has 4 cells"),
        ("arrival,size\n1,2,\n3,1,5\n", 3, "has 3 cells"),
        ("Title\narrival,size\n\n1\n", 4, "has 1 cell"),
        ('arrival,note\n1,"open\n2,x\n', 2, "quotation mark"),
        ('arrival,note\n1,"open\n2,"again\n', 2, "quotation mark"),
        ('arrival,note\n1,"a\nb"\nsoon,c\n', 3, "'arrival', 'soon' is not a valid time"),
        ("id,arrival\nA,5\nTotal,5\n", 3, "'total'"),
        ("id,arrival\nA,\n", 2, "empty"),
        ("arrival,Size\n1,n/a\n", 2, "'Size', 'n/a' is not a number"),
        ("arrival,size\n1,0\n", 2, "not above 0"),
        ("arrival,weight\n1,-1\n", 2, "negative"),
        ("arrival,Arrival\n1,2\n", 1, "both named"),
        ("Title\nCase,Wheels Out\n1,2\n", 2, "one of 'Case', 'Wheels Out'"),
        ("arrival,due\n2026-03-02 8:00,12:00\n", 2, "'due', '12:00' has no date"),
        (times("-5"), 2, "before time 0"),
        (times("1,234"), 2, "Write 1234 or 1.2340"),
        (times("5", "2026-03-02 8:00"), 3, "has a date"),
        (times("2026-03-02 8:00Z", "2026-03-02 9:00"), 3, "no time-zone offset"),
        (times("4/4/26 8:00", "5/4/26 8:00"), 3, "`dates: day-first`"),
        (times("13/4/26 8:00", "4/14/26 8:00"), 3, "read day-first"),
    ],
)
def test_errors_name_the_row_and_a_remedy(read, text, row, words):
    with pytest.raises(InputError) as caught:
        read(text)
    assert caught.value.place.endswith(f"log.csv, row {row}")
    assert caught.value.remedy
    assert words in str(caught.value)


@pytest.mark.parametrize(
    "cell",
    [
        *("nan", "inf", "8:61", "8:30:75", "13:00 am", "08:30-09:00", "3/4", "3 Jan 8:00"),
        *("2026-02-30 8:00", "2026-03-02 25:00", "2026-03-02 8:00 IST", "03JAN22:09:17:00"),
    ],
)
def test_bad_times_are_not_guessed(read, cell):
    with pytest.raises(InputError, match="not a valid time"):
        read(times(cell))


@pytest.mark.parametrize(
    ("text", "options", "words"),
    [
        (" \n", {}, "no header"),
        ("1,2\n3,4\n", {}, "Add a first row"),
        ("arrival\n1", {"columns": {"arival": "x"}}, "Did you mean 'arrival'"),
        ("Wheels Out\n1", {"columns": {"arrival": "Wheel Out"}}, "Did you mean 'Wheels Out'"),
        ("arrival\n1", {"columns": {"size": "size"}}, "no column 'size'"),
        ("arrival,Step\n1,Intake", {"where": {"Steps": "Intake"}}, "Did you mean 'Step'"),
        ("arrival,Step\n1,Intake", {"where": {"Step": "Intak"}}, "Did you mean 'Intake'"),
    ],
)
def test_missing_names(read, text, options, words):
    with pytest.raises(InputError, match=words):
        read(text, **options)


@given(
    st.lists(st.tuples(st.integers(0, 10**6), st.text('ab0,;"\t\n|')), min_size=1, max_size=8),
    st.sampled_from(",;\t"),
    st.sampled_from(["%Y-%m-%dT%H:%M:%S", "%d.%m.%y %H:%M", "%b %d, %Y %I:%M %p"]),
)
def test_what_a_csv_writer_saves_comes_back(read, rows, separator, spelling):
    start = datetime(2026, 3, 2)
    saved = io.StringIO()
    csv.writer(saved, delimiter=separator).writerows(
        [("id", "arrival")]
        + [(name, (start + timedelta(minutes=at)).strftime(spelling)) for at, name in rows]
    )
    log = read(saved.getvalue(), dates="day-first")
    rows = sorted(rows, key=lambda row: row[0])
    skipped = 1440 * (log.first_date - start.date()).days
    assert [at + skipped for at in minutes(log)] == [at for at, _ in rows]
    assert log.listed.id == tuple(name.strip() or None for _, name in rows)
