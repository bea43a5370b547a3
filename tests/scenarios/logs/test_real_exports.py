"""Logs as theatre lists, databases and report writers export them, and the advice on them."""

import ast
import json
import re
from datetime import date, datetime, time

import numpy as np
import pytest

from scenarios.loading import load_scenario
from scenarios.logs.exports import read_export
from scheduling.errors import InputError
from tests.scenarios.workbooks import workbook

STEPS = {"where": {"Step": "Intake"}, "start_where": {"Step": "In"}, "end_where": {"Step": "Out"}}


def minutes(log):
    return log.listed.arrival.tolist()


@pytest.mark.parametrize(
    ("header", "rows"),
    [
        ("Date,Knife,Left", ["2025-06-02,07:30,09:00", "2025-06-02,23:10,01:15"]),
        ("Date,Start,Left", ["2025-06-02,0730,0900", "2025-06-02,2310,0115"]),
        ("Date,Left,Room in", ["2025-06-02,9:00 am,7:30 am", "2025-06-02,1:15 am,11:10 pm"]),
        ("Case,Room in,Left", ["a,07:30,09:00", "b,23:10,01:15"]),
    ],
)
def test_a_case_that_runs_past_midnight_ends_on_the_next_day(read, header, rows):
    log = read("\n".join([header, *rows, rows[0]]), columns={"arrival": "Left"})
    assert minutes(log) == [540, 540, 1515]
    assert any("next day: 1 in all, from row 3" in note for note in log.notes)


@pytest.mark.parametrize(
    "header", ["Left date,Room in,Left", "Date,Duration,Left", "Date,Needed again,Left"]
)
def test_other_clock_times_move_no_arrival(read, header):
    rows = ["2025-06-02,07:30,09:00"] * 3 + ["2025-06-02,23:10,01:15"]
    assert minutes(read("\n".join([header, *rows]), columns={"arrival": "Left"}))[0] == 75


def test_a_case_that_ends_before_its_booked_time_stays_on_its_day(read):
    text = "Date,Booked start,arrival\n" + "2025-06-02,08:00,09:00\n" * 4 + "2025-06-02,14:00,11:00"
    assert minutes(read(text))[-1] == 660


PLACEHOLDERS = [
    *("1900-01-01 00:00", "1899-12-30 00:00:00", "1753-01-01", "0001-01-01T00:00:00"),
    *("1970-01-01 01:00", "31.12.9999 23:59", "12/31/2099", "4712-12-31", "01/01/2000 00:00"),
    *("0000-00-00 00:00:00", "00.00.0000", "00/01/1900 00:00", "1/0/1900"),
]


@pytest.mark.parametrize("cell", PLACEHOLDERS)
def test_a_placeholder_date_is_missing(read, cell):
    good = "2025-06-02 08:00,2025-06-02 08:05,2025-06-02 09:00,2025-06-02 12:00"
    log = read(f"arrival,start,end,due\n{good}\n2025-06-02 10:00,2025-06-02 10:05,{cell},{cell}")
    np.testing.assert_equal([log.listed.end, log.listed.due], [[540, np.nan], [720, np.nan]])
    assert ["row 3" in each and "placeholder" in each for each in log.warnings] == [True, True]
    text = f"arrival\n2025-06-02 08:00\n{cell}"
    with pytest.raises(InputError, match=r"row 3: .*placeholder.*`skip_untimed: true`"):
        read(text)
    assert minutes(read(text, skip_untimed=True)) == [480]


@pytest.mark.parametrize(
    "content",
    [
        "arrival\n202506020800\n999912310000",
        "Arrival date\n45810.333333\n0",
        "Date,Time\n20250602,08:00\n19000101,00:00",
        workbook(Log=[["arrival"], [datetime(2025, 6, 2, 8)], [time(0)]]),
    ],
    ids=["compact", "day numbers", "two columns", "workbook"],
)
def test_placeholders_among_numbers(read, content):
    log = read(
        content,
        skip_untimed=True,
        columns={"arrival": "Arrival date"} if "Arrival" in str(content) else None,
    )
    assert (log.first_date, minutes(log)) == (date(2025, 6, 2), [480])


def test_a_row_that_is_left_out_is_blamed_on_the_cell_at_fault(read):
    rows = "2025-06-02,08:00\n2025-06-02,09:00\n1900-01-01,00:00\nunknown,10:00\n2025-06-02,n/a"
    log = read(f"Date,Time\n{rows}", skip_untimed=True)
    assert [each.partition("Rows with ")[2] for each in log.warnings] == [
        f"{fault} are left out: 1 of 5. One of them has '{cell}'."
        for fault, cell in [
            ("a placeholder for a missing date in column 'Date'", "1900-01-01"),
            ("no usable date in column 'Date'", "unknown"),
            ("no usable time in column 'Time'", "n/a"),
        ]
    ]


def test_a_column_of_placeholders_is_not_one_of_midnights(read):
    log = read("arrival,start,end\n2025-06-02 20:00,2025-06-02 20:05,1900-01-01 00:00")
    assert log.listed.end is None


@pytest.mark.parametrize("days", [("1999-12-31", "2000-01-01"), ("1970-01-01", "1970-01-02")])
def test_such_dates_are_real_among_their_neighbours(read, days):
    assert minutes(read("arrival\n{} 08:00\n{} 08:00".format(*days))) == [480, 1920]


def test_a_mistyped_century_is_refused_with_its_row(tmp_path):
    (path := tmp_path / "log.csv").write_text("arrival\n2205-06-02 8:00\n2025-06-02 9:00")
    with pytest.raises(InputError, match=r"row 2: .*180 years after the one in row 3"):
        load_scenario(path, None, {"washers": 1, "capacity": 6, "cycle": 60, "size": 1})


def test_a_space_that_does_not_break_is_a_space(read):
    assert read("id,arrival\nHip\xa01,5").listed.id == ("Hip 1",)


def test_a_wash_that_ends_years_later_has_no_end(read):
    log = read("arrival,start,end\n2025-06-02 08:00,2025-06-02 08:05,2052-06-02 09:00")
    assert np.isnan(log.listed.end).all()
    assert "row 2" in log.warnings[0]


@pytest.mark.parametrize(
    ("scans", "start", "end"),
    [
        ("In,20 In,3000 Out,3050", 20, np.nan),
        ("Out,70 In,3000 Out,3050", np.nan, np.nan),
        ("In,20 In,20.1 Out,70", 20, 70),
        ("In,20 Out,70 In,3000 Out,3050", 20, 70),
    ],
)
def test_a_missed_scan_is_not_taken_from_a_later_wash(read, scans, start, end):
    rows = [f"T,{scan}" for scan in ["Intake,10", *scans.split()]]
    listed = read("\n".join(["id,Step,arrival", *rows]), **STEPS).listed
    np.testing.assert_equal([listed.start, listed.end], [[start], [end]])


def test_one_double_scan_among_many_rows_is_pointed_out(read):
    rows = [f"T{number},{number * 10}" for number in range(6000)]
    [warning] = read("\n".join(["id,arrival", *rows, "T5999,59990.2"])).warnings
    assert "row 6002: 'T5999' arrives again within 15 minutes of row 6001" in warning


@pytest.mark.parametrize("where", [{}, {"Task": "Intake"}])
def test_rows_for_both_ends_of_a_step_are_pointed_out(read, where):
    text = "id,Task,Phase,arrival\nA,Intake,START,10\nA,Intake,COMPLETE,90\nB,Intake,START,200"
    [warning] = read(text, where=where).warnings
    assert "`where: {Phase: VALUE}`" in warning
    log = read(text, where={**where, "Phase": "start"})
    assert (minutes(log), log.warnings) == ([10, 200], ())


@pytest.mark.parametrize("blank", ["", '""""', "ditto"])
def test_a_date_that_is_written_once_is_carried_down(read, blank):
    log = read(f"Date,Time\n2025-06-02,7:00\n{blank},8:00\n2025-06-03,7:00\n{blank},9:00")
    assert minutes(log) == [420, 480, 1860, 1980]
    assert any("carried down" in note for note in log.notes)


def test_a_gap_among_repeated_dates_is_a_missing_date(read):
    text = "Date,Time\n2025-06-02,7:00\n2025-06-02,8:00\n,9:00\n2025-06-03,7:00"
    with pytest.raises(InputError, match=r"row 4: .*not a date"):
        read(text)
    assert minutes(read(text, skip_untimed=True)) == [420, 480, 1860]


@pytest.mark.parametrize(
    "cell",
    [
        *("18/03/2025 16:20 PM", "2025-03-18 16:20:00:000", "Mar 18 2025  4:20:00:000PM"),
        *("mar, 18 mar. 2025 16:20", "martes, 18 de marzo de 2025 a las 16:20"),
        *("terça-feira, 18 de março de 2025 às 16:20", "martedì 18 marzo 2025 alle ore 16:20"),
        *(
            "dinsdag 18 maart 2025 om 16:20 uur",
            "Di., 18. März 2025, 16:20",
            "18 mars 2025 16 h 20",
        ),
        *("mar. 18 mars 2025 à 16h20", "tirsdag den 18. marts 2025 kl. 16.20"),
        *("wtorek, 18 marca 2025 16:20", "18/03/2025 (Tue) 16:20", "2025-03-18-16.20.00.000000"),
        *("2025年3月18日(火) 16:20", "2025. 3. 18. 오후 4:20", "2025/3/18 下午4:20:00"),
        *("Tue Mar 18 16:20:00 2025", "18/03/2025 4:20 p. m."),
    ],
)
def test_spellings_that_have_one_reading(read, cell):
    log = read(f"id\tarrival\nA\t{cell}")
    assert (log.first_date, minutes(log)) == (date(2025, 3, 18), [980])


@pytest.mark.parametrize("cell", ["18/03/2025 16:20 AM", "0:20 PM", "maybe 18/03/2025 16:20"])
def test_spellings_that_contradict_or_qualify_themselves(read, cell):
    with pytest.raises(InputError, match="not a valid time"):
        read(f"id\tarrival\nA\t{cell}")


@pytest.mark.parametrize(
    "closing",
    [
        *("Total records,2", "Total,,2", "Grand Total:,2,", "Record count: 2", "(2 rows affected)"),
        *("Summe,,", "Anzahl Datensätze,2", "Total for June,2", "Total,2\nPrinted by admin"),
        "*** End of report ***",
    ],
)
@pytest.mark.parametrize("where", [{}, {"Site": "North"}])
def test_a_closing_row_is_left_out(read, closing, where):
    log = read(f"id,Site,arrival\nA,North,8:00\nB,North,9:00\n{closing}", where=where)
    assert minutes(log) == [480, 540]
    assert ["row 4" in warning for warning in log.warnings] == [True]


@pytest.mark.parametrize("closing", ["Total,,20", "Checked,yes"])
def test_a_row_that_where_excludes_stops_nothing(read, closing):
    assert minutes(read(f"id,Site,arrival\nA,N,5\n{closing}", where={"Site": "N"})) == [5]


def test_a_total_hip_is_no_total(read):
    assert minutes(read("Procedure,arrival\nKnee,8:00\nTotal hip,9:00")) == [480, 540]


def follow_advice(path, choice=None):
    """Read a log, and add each argument that a refusal proposes. `choice` is for a HEADING."""
    options = {}
    for _ in range(4):
        try:
            return read_export(path, options)
        except InputError as error:
            name, value = re.search(r"`(\w+)=(.*?)`", error.remedy).groups()
            assert name != "columns" or f"'{choice}'" in error.remedy
            options[name] = ast.literal_eval(value.replace("'HEADING'", repr(choice)))
    pytest.fail(f"The advice leads nowhere: {options}")


DAY = date(2025, 6, 2)
CASES = [["Nr", "Op day", "Enter", "Leave"], [1, DAY, time(7), time(8)], [2, DAY, time(8), time(9)]]
REPORT = [
    ["List of cases"],
    ["ROOM", "DATE", "CASE", "KIND", "ENTER", "Leave"],
    [None, None, "PROC", "TEXT"],
    [None, DAY],
    ["T1", None, "C1", "Major", time(7), time(8)],
    [None, None, "1.1", "Hip"],
    [None, DAY],
    ["T2", None, "C2", "Minor", time(8), time(9)],
]
RECORDS = [{"n": n, "end": f"2025-06-02T0{7 + n}:00", "by": {"who": None}} for n in (1, 2)]


@pytest.mark.parametrize(
    ("content", "choice"),
    [
        (
            workbook(Use=[["Busy", *map(time, range(8))], *[["Mon", *range(8)]] * 9], Cases=CASES),
            "Leave",
        ),
        (workbook(Report=REPORT), "Leave"),
        (json.dumps({"data": {"cases": RECORDS}}).encode(), "end"),
        (json.dumps(RECORDS, indent=2).encode("utf-16"), "end"),
        ("\n".join(map(json.dumps, RECORDS)).encode(), "end"),
        (b"Date,Start,End\n2025-06-02,7:00,8:00\n2025-06-02,8:00,9:00", "End"),
        (b"id,Received\nA,2/6/25 8:00\nB,#N/A\nC,cancelled\nD,2/6/25 9:00", None),
    ],
    ids=["sheets", "report", "json", "json list", "json lines", "start and end", "errors"],
)
def test_following_the_advice_reads_the_log(tmp_path, content, choice):
    (path := tmp_path / "export").write_bytes(content)
    log = follow_advice(path, choice).log
    assert (log.first_date, minutes(log)) == (DAY, [480, 540])


@pytest.mark.parametrize(
    "heading", ["Arrivée", "Heure d'arrivée", "Date et heure d'arrivée", "Ankunftszeit"]
)
def test_a_french_or_german_heading_tells_the_arrival_from_other_times(read, heading):
    log = read(f"Nr;Saal frei;{heading}\n1;2025-06-02 07:30;2025-06-02 08:00")
    assert minutes(log) == [480]


def test_a_json_log_is_not_taken_for_a_scenario(tmp_path):
    (path := tmp_path / "log.json").write_text('{"sets": [{"arrival": "8:30", "size": 1.5}]}')
    scenario = load_scenario(path, None, {"washers": 1, "capacity": 6, "cycle": 60})
    assert scenario.streams[0].source.arrival.tolist() == [510]


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ('{"a": [{"arrival": 1}], "b": [{"arrival": 2}]}', "several lists: 'a', 'b'"),
        ('// March\n[{"arrival": 1}]', "line 1: This is not valid JSON"),
        ('[{"arrival": 1, "size": Infinity}]', "'Infinity' is not a number"),
        ('{"arrival": 1}', "no list of records"),
        ('[{"arrival": 1},\n{"arrival" 2}]', "line 2: This is not valid JSON"),
    ],
)
def test_json_that_is_no_table(read, text, words):
    with pytest.raises(InputError, match=words):
        read(text)


@pytest.mark.parametrize(
    ("heading", "cell", "is_proposed"),
    [
        ("Expected Duration", "45", False),
        ("Expected mins", "45", False),
        ("Delay due to", "staff", False),
        ("Glove size", "M", False),
        ("Qty", "1.5", False),
        ("Qty", "2", True),
        ("Expected in SPD", "2025-06-02 07:50", True),
    ],
)
def test_only_a_column_that_would_be_accepted_is_proposed(read, heading, cell, is_proposed):
    text = f"arrival,{heading}\n2025-06-02 08:00,{cell}"
    roles = re.findall(r"`columns: \{(\w+):", " ".join(read(text).warnings))
    assert bool(roles) == is_proposed
    for role in roles:
        assert getattr(read(text, columns={role: heading}).listed, role) is not None
