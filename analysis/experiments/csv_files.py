"""The five CSV files.

They are written column by column, each distinct value formatted once, because `to_csv` would
take longer than the simulation itself.
"""

import re
from collections.abc import Iterable
from itertools import repeat
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analysis.experiments.experiment import Experiment
from analysis.experiments.run_tables import RUN_TABLES, Columns

_FORMULA = re.compile(r"\s*[=+\-@]|[\t\r]")
_NEEDS_QUOTES = re.compile(r'[,;"\t\r\n]')  # some spreadsheets split at ; and tabs too
_NEEDS_CARE = re.compile(r'[,;"\t\r\n=+@]|\0\s*-')


def write_tables(experiment: Experiment, frames: dict[str, pd.DataFrame], folder: Path) -> None:
    for name, frame in frames.items():
        _write(
            folder / f"{name}.csv", [({}, {key: frame[key].to_numpy() for key in frame.columns})]
        )
    for name, columns_of in RUN_TABLES.items():
        pieces = (
            (key._asdict(), columns_of(scenario, experiment.traces[key]))
            for key, scenario in experiment.each_run()
        )
        _write(folder / f"{name}.csv", pieces)


def _write(path: Path, pieces: Iterable[tuple[dict[str, Any], Columns]]) -> None:
    """Each piece has cells that all its rows share, and then its columns."""
    with path.open("w", encoding="utf-8", newline="") as file:
        for number, (shared, columns) in enumerate(pieces):
            if number == 0:
                file.write(",".join([*shared, *columns]) + "\n")
            leading = [repeat(_cell(value)) for value in shared.values()]
            rows = zip(*leading, *map(_cells, columns.values()), strict=False)
            if lines := "\n".join(map(",".join, rows)):
                file.write(lines + "\n")


def _cells(column: NDArray[Any]) -> list[str]:
    codes, distinct = pd.factorize(column)
    values = distinct.tolist()
    texts = list(map(str, values))
    if values and isinstance(values[0], str) and _NEEDS_CARE.search("\0" + "\0".join(texts)):
        texts = list(map(_cell, texts))
    cells: list[str] = np.array([*texts, ""], object)[codes].tolist()  # an empty cell's code is -1
    return cells


def _cell(value: object) -> str:
    if not isinstance(value, str):
        return str(value)
    if _FORMULA.match(value):
        value = "'" + value  # so that a spreadsheet shows the text and does not run it
    return '"' + value.replace('"', '""') + '"' if _NEEDS_QUOTES.search(value) else value
