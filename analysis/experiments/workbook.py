"""The results as one Excel workbook."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import pandas as pd
import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from analysis.experiments.experiment import Experiment, joined_rows
from analysis.experiments.run_tables import RUN_TABLES

ROWS_IN_A_SHEET = 2**20  # Excel's limit; a longer table goes on in further sheets


def write_workbook(
    experiment: Experiment, frames: Mapping[str, pd.DataFrame], verdict: str, path: Path
) -> None:
    """A sheet for each table, and one with the verdict."""
    book = xlsxwriter.Workbook(path, {"constant_memory": True, "use_zip64": True})
    for name, frame in frames.items():
        _add_table(book, name, chain([list(frame.columns)], frame.itertuples(index=False)))
    for name in RUN_TABLES:
        _add_table(book, name, _rows_of_runs(experiment, name))
    sheet = book.add_worksheet("verdict")
    sheet.set_column(0, 0, 120, book.add_format({"text_wrap": True, "valign": "top"}))
    paragraphs = [*verdict.split("\n\n"), *experiment.assumptions, *experiment.warnings]
    for row, paragraph in enumerate(paragraphs):
        sheet.write_string(row, 0, paragraph)
    try:
        book.close()
    except FileCreateError as error:
        raise error.args[0] from None


def _rows_of_runs(experiment: Experiment, table: str) -> Iterator[Sequence[Any]]:
    """The headings, and then the rows."""
    for number, (key, scenario) in enumerate(experiment.each_run()):
        columns = joined_rows(table, [(key, scenario, experiment.traces[key])])
        if number == 0:
            yield list(columns)
        yield from zip(*(column.tolist() for column in columns.values()), strict=True)


def _add_table(book: Any, name: str, lines: Iterable[Sequence[Any]]) -> None:
    rest = iter(lines)
    headings = next(rest, ())
    sheet, row, sheets = _new_sheet(book, name, headings), 1, 1
    for cells in rest:
        if row == ROWS_IN_A_SHEET:
            sheets += 1
            sheet, row = _new_sheet(book, f"{name} ({sheets})", headings), 1
        for column, cell in enumerate(cells):
            # Never `write`, which would take a user's text for a formula or a link.
            if isinstance(cell, str):
                sheet.write_string(row, column, cell)
            elif isinstance(cell, bool):
                sheet.write_boolean(row, column, cell)
            elif not pd.isna(cell) and math.isfinite(cell):
                sheet.write_number(row, column, cell)
        row += 1


def _new_sheet(book: Any, name: str, headings: Sequence[str]) -> Any:
    sheet, bold = book.add_worksheet(name), book.add_format({"bold": True})
    sheet.freeze_panes(1, 0)
    for column, heading in enumerate(headings):
        sheet.set_column(column, column, max(14, len(heading) + 2))
        sheet.write_string(0, column, heading, bold)
    return sheet
