"""Writes an experiment's tables as CSV files and as an Excel workbook.

CSV files are written column by column, each distinct value formatted once, because `to_csv` would
take longer than the simulation itself.
"""

import codecs
import json
import logging
import math
import pickle
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from itertools import chain, count, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
import xlsxwriter
from numpy.typing import NDArray
from xlsxwriter.exceptions import FileCreateError

from analysis.experiments.experiment import Columns, Experiment, joined_rows, saved_tables
from analysis.experiments.replication import RunKey
from analysis.experiments.workers import LocalWorkers
from scenarios.logs.tables.files import formula_safe
from scenarios.model import Scenario
from scenarios.reading.limits import LARGEST_INSTANCES_MB

_ROWS_AT_ONCE = 10_000
_CHUNK_BYTES = 2**20  # of traces, which one task formats
_FEW_CHUNKS = 24  # these are written before workers could start
_MOSTLY_THE_SAME = {"used": "arrival", "stored": "end"}  # and slow to format again
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')  # some spreadsheets split at ; and tabs too
_NEEDS_CARE = re.compile(r'[,;"\t\r\n=+@]|\0\s*-')

ROWS_IN_A_SHEET = 2**20  # Excel's limit; a longer table goes on in further sheets


def write_frames(frames: Mapping[str, pd.DataFrame], folder: Path) -> None:
    """Write a CSV file for each of `frames`."""
    for name, frame in frames.items():
        with (folder / f"{name}.csv").open("wb") as file:
            file.write(_heading(frame.columns))
            for first in range(0, len(frame), _ROWS_AT_ONCE):
                rows = frame.iloc[first : first + _ROWS_AT_ONCE]
                file.write(_lines({key: rows[key].to_numpy() for key in rows.columns}))


def write_tables(experiment: Experiment, frames: Mapping[str, pd.DataFrame], folder: Path) -> None:
    """Write a CSV file for each of `frames`, and for each of the `saved_tables`."""
    write_frames(frames, folder)
    tables = saved_tables(experiment.scenarios)
    rest = _chunks(experiment, tables, folder)
    first_few = list(islice(rest, _FEW_CHUNKS + 1))
    workers = LocalWorkers(experiment.jobs if len(first_few) > _FEW_CHUNKS else 1)
    with ExitStack() as stack:
        files = [stack.enter_context((folder / f"{n}.csv").open("wb")) for n in tables]
        for parts in stack.enter_context(
            closing(workers.map(_write_chunk, chain(first_few, rest)))
        ):
            for file, part in zip(files, parts, strict=True):
                with part.open("rb") as source:
                    shutil.copyfileobj(source, file)
                part.unlink()


def write_instances(experiment: Experiment, file: Path) -> None:
    """Write the instance of each solve that was kept, as JSON Lines."""
    with file.open("wb") as lines:
        for _, name, solve in experiment.each_solve():
            lines.write(f'{{"name":{json.dumps(name)},{solve.instance[1:]}\n'.encode())
    if file.stat().st_size > LARGEST_INSTANCES_MB * 10**6:
        logging.getLogger("washplan").warning(
            "%s is over %s MB, which is more than is read at once. Split it between its lines.",
            file.name,
            LARGEST_INSTANCES_MB,
        )


def copy_for_excel(folder: Path) -> None:
    """Give each CSV file that is not all ASCII a copy that starts with a byte-order mark.

    Without the mark, Excel on Windows does not read a file as UTF-8. The file itself cannot have
    it, because Python's `csv` module, for one, would make it a part of the first heading.
    """
    copies = {
        file: file.with_stem(f"{file.stem}-excel")
        for file in sorted(folder.glob("*.csv"))
        if not _is_ascii(file)
    }
    for file, copy in copies.items():
        with file.open("rb") as source, copy.open("wb") as target:
            target.write(codecs.BOM_UTF8)
            shutil.copyfileobj(source, target)
    if copies:
        logging.getLogger("washplan").info(
            "In Excel, open %s: it would garble some letters of the plain CSV files.",
            ", ".join(copy.name for copy in copies.values()),
        )


def _is_ascii(file: Path) -> bool:
    with file.open("rb") as content:
        return all(map(bytes.isascii, iter(lambda: content.read(_CHUNK_BYTES), b"")))


class _Chunk(NamedTuple):
    """Consecutive runs of one scenario, whose rows one worker formats."""

    scenario: Scenario
    runs: list[tuple[RunKey, bytes]]  # each with its pickled trace
    tables: list[str]
    folder: Path
    number: int


def _chunks(experiment: Experiment, tables: list[str], folder: Path) -> Iterator[_Chunk]:
    chunk, size, numbers = None, 0, count()
    for key, scenario in experiment.each_run():
        if chunk and (chunk.scenario is not scenario or size > _CHUNK_BYTES):
            yield chunk
            chunk, size = None, 0
        chunk = chunk or _Chunk(scenario, [], tables, folder, next(numbers))
        chunk.runs.append((key, trace := experiment.traces.stored(key).pickled_trace))
        size += len(trace)
    if chunk:
        yield chunk


def _write_chunk(chunk: _Chunk) -> list[Path]:
    """Write its part of each table to a file, since a pipe is slow for so much text."""
    runs = [(key, chunk.scenario, pickle.loads(trace)) for key, trace in chunk.runs]
    parts = [chunk.folder / f"{name}.{chunk.number}" for name in chunk.tables]
    for name, part in zip(chunk.tables, parts, strict=True):
        columns = joined_rows(name, runs)
        with part.open("wb") as file:
            file.write(_heading(columns) * (chunk.number == 0))
            for first in range(0, len(columns["scenario"]), _ROWS_AT_ONCE):
                rows = slice(first, first + _ROWS_AT_ONCE)
                file.write(_lines({key: column[rows] for key, column in columns.items()}))
    return parts


def _heading(names: Iterable[str]) -> bytes:
    return (",".join(map(_cell, names)) + "\n").encode()


def _lines(columns: Columns) -> bytes:
    cells: dict[str, list[str]] = {}
    for name, column in columns.items():
        twin = _MOSTLY_THE_SAME.get(name, "")
        same = twin in cells and np.array_equal(column, columns[twin])
        cells[name] = cells[twin] if same else _cells(column)
    rows = zip(*(cells[name] for name in columns), strict=True)
    return "\n".join([*map(",".join, rows), ""]).encode(errors="replace")


def _cells(column: NDArray[Any]) -> list[str]:
    codes, distinct = pd.factorize(column)
    values = distinct.tolist()
    texts = list(map(str, values))
    if column.dtype.kind in "OU" and _NEEDS_CARE.search("\0" + "\0".join(texts)):
        texts = list(map(_cell, values))
    cells: list[str] = np.array([*texts, ""], object)[codes].tolist()  # an empty cell's code is -1
    return cells


def _cell(value: object) -> str:
    if not isinstance(value, str):
        return str(value)
    value = formula_safe(value)
    return '"' + value.replace('"', '""') + '"' if _NEEDS_QUOTES.search(value) else value


def write_workbook(
    experiment: Experiment, frames: Mapping[str, pd.DataFrame], verdict: str, path: Path
) -> None:
    """Write an Excel workbook with a sheet for each table, and one with the verdict."""
    of_runs = {name: _rows_of_runs(experiment, name) for name in saved_tables(experiment.scenarios)}
    paragraphs = [*verdict.split("\n\n"), *experiment.assumptions, *experiment.warnings]
    write_sheets(frames, paragraphs, path, of_runs)


def write_sheets(
    frames: Mapping[str, pd.DataFrame],
    paragraphs: Sequence[str],
    path: Path,
    further: Mapping[str, Iterable[Sequence[Any]]] | None = None,
) -> None:
    """Write a workbook of some frames, `further` tables given as lines, and a verdict."""
    book = xlsxwriter.Workbook(path, {"constant_memory": True, "use_zip64": True})
    for name, frame in frames.items():
        _add_table(book, name, chain([list(frame.columns)], frame.itertuples(index=False)))
    for name, lines in (further or {}).items():
        _add_table(book, name, lines)
    sheet = book.add_worksheet("verdict")
    sheet.set_column(0, 0, 120, book.add_format({"text_wrap": True, "valign": "top"}))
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
