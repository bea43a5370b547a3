"""No row is dropped or guessed in silence."""

from fractions import Fraction

import numpy as np
import pytest

from scheduling.errors import InputError

SCANS = """\
id,Step,arrival,washer
A,Intake,10,
B,Intake,15,
A,Wash,30,W2
A,Done,95,
A,Intake,400,
A,Wash,420,W1
"""


def test_rows_without_a_time_are_refused_or_counted(read):
    text = "id,arrival\nA,5\nB,\nC,NULL\nD,9"
    with pytest.raises(InputError, match=r"row 3: .*`skip_untimed: true`"):
        read(text)
    log = read(text, skip_untimed=True)
    assert log.listed.id == ("A", "D")
    assert "row 3: Rows with nothing in column 'arrival' are left out: 2 of 4" in log.warnings[0]


def test_a_databases_null_is_empty_except_as_an_id(read):
    listed = read("id,arrival,size,due\nNULL,5,NULL,\\N").listed
    assert (listed.id, listed.size) == (("NULL",), (None,))
    assert np.isnan(listed.due).all()


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("id,arrival\nA,5\nB,9\n\nPrinted by admin\n(2 rows)", "row 5: From 'Printed by admin'"),
        ("id,arrival\nA,5\nB,9\n,\nPage 1 of 1,", "row 5: From 'Page 1 of 1'"),
        ("id,arrival,note\nA,5,x\nB,9", "row 3: The row has fewer cells"),
        ("id,arrival\nA,5\nA,5", "row 3: The row has the same id and time as row 2"),
        ("id,arrival,Qty\nA,5,3\nB,9,1", "`columns: {sets: Qty}`"),
    ],
)
def test_what_is_passed_over_or_doubtful_is_said(read, text, words):
    log = read(text)
    [warning] = log.warnings
    assert (len(log.rows), words in warning) == (2, True)


@pytest.mark.parametrize("text", ["id,arrival\nA,5\nHip tray", "id,arrival\nA,5\n\nB"])
def test_a_row_that_was_cut_short_is_no_note(read, text):
    with pytest.raises(InputError, match="none for column 'arrival'"):
        read(text)


@pytest.mark.parametrize("heading", ["Step", "Place"])
def test_scans_without_a_filter_are_pointed_out(read, heading):
    assert "`where: {" in read(SCANS.replace("Step", heading)).warnings[0]


def test_scans_give_each_visit_its_own_wash(read):
    steps = {"where": "Intake", "start_where": "Wash", "end_where": "Done"}
    log = read(SCANS, **{key: {"Step": step} for key, step in steps.items()})
    np.testing.assert_equal(log.listed.start, [30, np.nan, 420])
    np.testing.assert_equal(log.listed.end, [95, np.nan, np.nan])
    assert log.listed.washer == ("W2", None, "W1")
    assert "row 3: No scan gives the start of the wash of 'B'" in log.warnings[0]


def test_a_start_before_the_arrival_is_not_a_wash(read):
    text = "arrival,Start\n510,420\n540,465"
    assert read(text).listed.start is None
    with pytest.raises(InputError, match="is before the set arrives"):
        read(text, columns={"start": "Start"})


@pytest.mark.parametrize(
    ("cell", "size"),
    [("0.166666667", "1/6"), ("0,833333", "5/6"), ("0.1667", "0.1667"), ("1/2 DIN", "1/2")],
)
def test_sizes_as_a_spreadsheet_shows_them(read, cell, size):
    assert read(f"arrival;size\n5;{cell}").listed.size == (Fraction(size),)


@pytest.mark.parametrize(
    ("encoding", "heading"),
    [
        *[(each, "Entrée") for each in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")],
        *[("cp1250", "Przyjęcie"), ("cp1251", "Время"), ("cp932", "到着")],
    ],
)
def test_a_named_heading_tells_the_encoding(read, encoding, heading):
    log = read(f"id\t{heading}\r\n{heading}\t5\r\n".encode(encoding), columns={"arrival": heading})
    assert log.listed.id == (heading,)
    assert any(encoding in note for note in log.notes) == encoding.startswith("cp")


def test_a_code_page_may_be_named(read):
    content = "id,arrival\nЩипцы,5".encode("cp1251")
    assert read(content, encoding="windows-1251").listed.id == ("Щипцы",)
    with pytest.raises(InputError, match="no encoding 'zip'"):
        read(content, encoding="zip")


def test_a_web_page_is_named(read):
    with pytest.raises(InputError, match="web page"):
        read("<html><table><tr><td>arrival</td></tr></table></html>")
