from datetime import date, datetime, time
from fractions import Fraction

import pytest

from scheduling.errors import InputError
from tests.scenarios.workbooks import workbook

DAY, NEXT = date(2026, 3, 4), date(2026, 3, 5)
PLAIN = [["id", "arrival", "size"], ["A", 5, 1]]


@pytest.mark.parametrize(
    "rows",
    [
        [["id", "arrival"], ["007", datetime(2026, 3, 4, 8, 30)], [12, datetime(2026, 3, 5)]],
        [["id", "arrival"], ["007", "2026-03-04 8:30"], [12, datetime(2026, 3, 5)]],
        [["id", "Date", "Time"], ["007", DAY, time(8, 30)], [12, NEXT, time(0)]],
        [["id", "Date", "Time"], ["007", 46085, 510 / 1440], [12, 46086, 0]],
        [["id", "arrival"], ["007", 46085 + 510 / 1440], [12, 46086]],
        [
            ["Report"],
            [],
            [None, "ID", "Arrival"],
            [None, 12, 46086],
            [],
            [None, "007", 46085.354167],
        ],
    ],
)
def test_cells_of_every_type(read, rows):
    log = read(workbook(Log=rows))
    assert (log.first_date, log.listed.arrival.tolist()) == (DAY, [510, 1440])
    assert (log.listed.id, log.warnings) == (("007", "12"), ())


def test_a_computed_size_is_exact_and_a_formula_like_id_is_text(read):
    listed = read(workbook(Log=[PLAIN[0], ["=1+2", 5, 1 / 6]])).listed
    assert (listed.id, listed.size) == (("=1+2",), (Fraction(1, 6),))


def test_a_merged_date_is_in_each_of_its_rows(read):
    rows = [["Date", "Time"], [None, time(8)], [None, time(9)], ["2026-03-05", time(8)]]
    content = workbook(lambda sheet: sheet.merge_range("A2:A3", "2026-03-04"), Log=rows)
    assert read(content).listed.arrival.tolist() == [480, 540, 1920]


def test_a_failed_formula_is_not_an_empty_cell(read):
    content = workbook(lambda sheet: sheet.write_formula("C2", "=1/0", None, "#DIV/0!"), Log=PLAIN)
    with pytest.raises(InputError, match=r"row 2: .*'#DIV/0!' is not a number"):
        read(content)


def test_the_one_sheet_with_arrivals_is_found(read):
    log = read(workbook(About=[["Made in March"]], Empty=[], Log=PLAIN))
    assert "only 'Log' is read" in log.guesses[0]


def test_several_such_sheets_need_a_choice(read):
    content = workbook(March=PLAIN, April=[PLAIN[0], ["B", 9, 1]])
    with pytest.raises(InputError, match=r"'March', 'April'.*`sheet: March`"):
        read(content)
    assert read(content, sheet="april").listed.id == read(content, sheet=2).listed.id == ("B",)
    with pytest.raises(InputError, match="Did you mean 'April'"):
        read(content, sheet="Avril")


def test_a_damaged_workbook_is_named(read):
    with pytest.raises(InputError, match="damaged"):
        read(workbook(Log=PLAIN)[:900])
