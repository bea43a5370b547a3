"""Workbooks as a spreadsheet saves them, and as other programs spoil them."""

import io
from datetime import date, datetime, time
from zipfile import ZIP_DEFLATED, ZipFile

from xlsxwriter import Workbook

FORMATS = {datetime: "dd/mm/yyyy hh:mm", date: "dd/mm/yyyy", time: "hh:mm"}


def workbook(finish=None, **sheets):
    """`finish` is given each sheet once its rows are written."""
    saved = io.BytesIO()
    with Workbook(saved, {"in_memory": True, "strings_to_formulas": False}) as book:
        formats = {kind: book.add_format({"num_format": code}) for kind, code in FORMATS.items()}
        for name, rows in sheets.items():
            sheet = book.add_worksheet(name)
            for row, cells in enumerate(rows):
                for column, cell in enumerate(cells):
                    sheet.write(row, column, cell, formats.get(type(cell)))
            if finish:
                finish(sheet)
    return saved.getvalue()


def with_sheet_changed(content, change):
    saved = io.BytesIO()
    with ZipFile(io.BytesIO(content)) as old, ZipFile(saved, "w", ZIP_DEFLATED) as new:
        for name in old.namelist():
            part = old.read(name)
            new.writestr(name, change(part) if name.endswith("sheet1.xml") else part)
    return saved.getvalue()
