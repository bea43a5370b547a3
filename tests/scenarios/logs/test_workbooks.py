import io
from datetime import date, datetime, time
from fractions import Fraction
from zipfile import ZipFile

import pytest
from xlsxwriter import Workbook

from scheduling.errors import InputError
from tests.scenarios.workbooks import with_sheet_changed, workbook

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


def written(write, **options):
    """A workbook with the header of PLAIN. `write` is given its sheet, and a maker of formats."""
    saved = io.BytesIO()
    with Workbook(saved, {"in_memory": True, **options}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, PLAIN[0])
        write(sheet, lambda code: book.add_format({"num_format": code}))
    return saved.getvalue()


@pytest.mark.parametrize(
    "cell",
    [
        b'<c t="e" r="C2"><f>A1</f><v>#REF!</v></c>',
        b"<c r='C2' t='e'>\n <f t='shared' si='0'/>\n <v>#REF!</v>\n</c>",
        b'<c t = "e"><v>#REF!</v></c>',
    ],
)
def test_an_error_is_found_however_its_xml_is_spelled(read, cell):
    content = with_sheet_changed(
        workbook(Log=PLAIN), lambda xml: xml.replace(b'<c r="C2"><v>1</v></c>', cell)
    )
    with pytest.raises(InputError, match=r"'#REF!' is not a number.*cell C2"):
        read(content)


def test_an_xls_file_shows_its_errors_padding_and_hidden_rows(read):
    pytest.importorskip("xlrd")
    xlwt = pytest.importorskip("xlwt")
    book, saved = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("Log")
    for row, cells in enumerate([PLAIN[0], [7, 5, 1], [8, 9]]):
        for column, cell in enumerate(cells):
            sheet.write(row, column, cell, xlwt.easyxf(num_format_str="0" if column else "000"))
    sheet.row(2).set_cell_error(2, "#N/A!")
    sheet.row(2).hidden = True
    book.save(saved)
    with pytest.raises(InputError, match=r"'#N/A' is not a number.*cell C3"):
        read(saved.getvalue())
    assert read(saved.getvalue(), skip_hidden=True).listed.id == ("007",)


@pytest.mark.parametrize("skip_untimed", [False, True])
@pytest.mark.parametrize("saved", [0, ""])
def test_formulas_that_were_never_calculated(read, saved, skip_untimed):
    content = workbook(lambda sheet: sheet.write_formula("B2", "=2+3", None, saved), Log=PLAIN)
    with pytest.raises(InputError, match=r"cell B2 was never calculated. Open the workbook"):
        read(content, skip_untimed=skip_untimed)


def test_a_formula_may_come_to_0(read):
    def formulas(sheet):
        sheet.write_formula("B2", "=1-1", None, 0)
        sheet.write_formula("B3", "=2+3", None, 5)
        sheet.write_formula("D2", "=B2")  # in a column that is not read

    assert read(workbook(formulas, Log=PLAIN)).listed.arrival.tolist() == [0, 5]


def test_hidden_rows_are_counted_aloud_or_left_out(read):
    content = workbook(
        lambda sheet: sheet.set_row(1, options={"hidden": True}), Log=[*PLAIN, ["B", 9, 1]]
    )
    log = read(content)
    assert log.listed.id == ("A", "B")
    assert "1 of 2, from row 2. Leave them out with `skip_hidden: true`" in log.notes[0]
    assert read(content, skip_hidden=True).listed.id == ("B",)


@pytest.mark.parametrize(
    ("code", "shown"),
    [
        ("0000", "0123"),
        ('"T-"00000', "T-00123"),
        (r"00\-00", "01-23"),
        ("00", "123"),
        ("0.00", "123"),
    ],
)
def test_an_id_is_what_its_cell_shows(read, code, shown):
    def write(sheet, format_of):
        sheet.write("A2", 123, format_of(code))
        sheet.write("B2", 830, format_of(r"00\:00"))

    for value in (shown, "123"):
        lookup = {"by": "id", "table": {value: 2}}
        listed = read(written(write), where={"id": value}, lookup=lookup).listed
        assert (listed.id, listed.arrival.tolist(), listed.size) == ((shown,), [510], (2,))


@pytest.mark.parametrize("date_1904", [False, True])
@pytest.mark.parametrize("code", ["hh:mm", "[h]:mm"])
def test_clock_times_from_midnight_on(read, code, date_1904):
    def write(sheet, format_of):
        sheet.write_column("B2", [23 / 24, 1, 26 / 24], format_of(code))

    assert read(written(write, date_1904=date_1904)).listed.arrival.tolist() == [1380, 1440, 1560]


@pytest.mark.parametrize(("part", "name"), [("content.xml", "ods"), ("xl/workbook.bin", "xlsb")])
def test_other_formats_are_named(read, part, name):
    with ZipFile(saved := io.BytesIO(), "w") as archive:
        archive.writestr(part, "")
    with pytest.raises(InputError, match=rf"\({name}\).*save it as xlsx"):
        read(saved.getvalue())
