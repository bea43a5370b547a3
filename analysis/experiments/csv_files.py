"""The CSV files.

They are written column by column, each distinct value formatted once, because `to_csv` would
take longer than the simulation itself.
"""

import codecs
import logging
import pickle
import re
import shutil
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, closing
from itertools import chain, count, islice
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.experiments.experiment import Experiment, joined_rows
from analysis.experiments.replication import RunKey
from analysis.experiments.run_tables import RUN_TABLES, Columns
from analysis.experiments.workers import LocalWorkers
from scenarios.model import Scenario

_ROWS_AT_ONCE = 10_000
_PORTION_BYTES = 2**20  # of traces, which one task formats
_FEW_PORTIONS = 24  # these are written before workers could start
_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')  # some spreadsheets split at ; and tabs too
_NEEDS_CARE = re.compile(r'[,;"\t\r\n=+@]|\0\s*-')


def write_tables(experiment: Experiment, frames: Mapping[str, pd.DataFrame], folder: Path) -> None:
    """A file for each of `frames`, and for each of `RUN_TABLES`."""
    for name, frame in frames.items():
        with (folder / f"{name}.csv").open("wb") as file:
            file.write(_heading(frame.columns))
            for first in range(0, len(frame), _ROWS_AT_ONCE):
                rows = frame.iloc[first : first + _ROWS_AT_ONCE]
                file.write(_lines({key: rows[key].to_numpy() for key in rows.columns}))
    rest = _portions(experiment, folder)
    first_few = list(islice(rest, _FEW_PORTIONS + 1))
    workers = LocalWorkers(experiment.jobs if len(first_few) > _FEW_PORTIONS else 1)
    with ExitStack() as stack:
        files = [stack.enter_context((folder / f"{n}.csv").open("wb")) for n in RUN_TABLES]
        for parts in stack.enter_context(closing(workers.map(_write, chain(first_few, rest)))):
            for file, part in zip(files, parts, strict=True):
                file.write(part.read_bytes())
                part.unlink()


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
        return all(map(bytes.isascii, iter(lambda: content.read(_PORTION_BYTES), b"")))


class _Portion(NamedTuple):
    scenario: Scenario
    runs: list[tuple[RunKey, bytes]]  # each with its pickled trace
    folder: Path
    number: int


def _portions(experiment: Experiment, folder: Path) -> Iterator[_Portion]:
    portion, size, numbers = None, 0, count()
    for key, scenario in experiment.each_run():
        if portion and (portion.scenario is not scenario or size > _PORTION_BYTES):
            yield portion
            portion, size = None, 0
        portion = portion or _Portion(scenario, [], folder, next(numbers))
        portion.runs.append((key, trace := experiment.traces.stored(key).trace))
        size += len(trace)
    if portion:
        yield portion


def _write(portion: _Portion) -> list[Path]:
    """Its part of each of `RUN_TABLES`, as a file, since a pipe is slow for so much text."""
    runs = [(key, portion.scenario, pickle.loads(trace)) for key, trace in portion.runs]
    parts = [portion.folder / f"{name}.{portion.number}" for name in RUN_TABLES]
    for name, part in zip(RUN_TABLES, parts, strict=True):
        columns = joined_rows(name, runs)
        part.write_bytes(_heading(columns) * (portion.number == 0) + _lines(columns))
    return parts


def _heading(names: Iterable[str]) -> bytes:
    return (",".join(map(_cell, names)) + "\n").encode()


def _lines(columns: Columns) -> bytes:
    cells = {name: _cells(column) for name, column in columns.items() if name != "used"}
    if "used" in columns:  # mostly the same as the arrival, and slow to format again
        same = np.array_equal(columns["used"], columns["arrival"])
        cells["used"] = cells["arrival"] if same else _cells(columns["used"])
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
    if _FORMULA.match(value):
        value = "'" + value  # so that a spreadsheet shows the text and does not run it
    return '"' + value.replace('"', '""') + '"' if _NEEDS_QUOTES.search(value) else value
