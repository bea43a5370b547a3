"""Time loading a long log, against pandas on the same file and against a tenth of the rows."""

import argparse
import csv
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from datetime import datetime, timedelta
from multiprocessing import get_context
from pathlib import Path
from random import Random

HEADER = ("Tray", "Received", "Size", "Program")
SPELLING = "%d/%m/%Y %H:%M:%S"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rows", type=int, default=1_000_000)
    rows = parser.parse_args().rows
    print(
        "| File | Rows | Seconds | Peak MB | Time over pandas' | Time over a tenth of the rows' |"
    )
    print("|---|---|---|---|---|---|")
    with tempfile.TemporaryDirectory() as folder:
        for suffix, write in (("csv", _write_csv), ("xlsx", _write_xlsx)):
            whole, tenth = (Path(folder, f"{name}.{suffix}") for name in ("whole", "tenth"))
            write(whole, rows)
            write(tenth, rows // 10)
            seconds, peak = _in_new_process(_load, whole)
            over_pandas = seconds / _in_new_process(_load_with_pandas, whole)[0]
            growth = seconds / _in_new_process(_load, tenth)[0]
            print(
                f"| {suffix} | {rows:,} | {seconds:.1f} | {peak:.0f} | {over_pandas:.1f} "
                f"| {growth:.1f} |"
            )


def _rows(count: int) -> Iterator[tuple[str, datetime, float, str]]:
    """Every id differs, and so does nearly every time."""
    chance, moment = Random(1), datetime(2022, 1, 13)  # a day that shows the order
    for number in range(count):
        moment += timedelta(seconds=chance.randrange(280))
        yield f"T{number:07}", moment, chance.randrange(1, 25) / 4, chance.choice(["std", "eye"])


def _write_csv(path: Path, count: int) -> None:
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(HEADER)
        writer.writerows((name, at.strftime(SPELLING), *rest) for name, at, *rest in _rows(count))


def _write_xlsx(path: Path, count: int) -> None:
    from xlsxwriter import Workbook

    with Workbook(path, {"default_date_format": "dd/mm/yyyy hh:mm:ss"}) as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, HEADER)
        for index, row in enumerate(_rows(count), start=1):
            sheet.write_row(index, 0, row)


def _in_new_process(task: Callable[[Path], float], path: Path) -> tuple[float, float]:
    """Its seconds and its peak memory in MB, with nothing left from an earlier load."""
    with ProcessPoolExecutor(1, get_context("forkserver")) as pool:
        return pool.submit(_measured, task, path).result()


def _measured(task: Callable[[Path], float], path: Path) -> tuple[float, float]:
    seconds, unit = task(path), 1 if sys.platform == "darwin" else 1024
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6


def _load(path: Path) -> float:
    """From the file to a checked scenario, as `washplan run` does it."""
    from scenarios.loading import load_scenario

    began = time.perf_counter()
    load_scenario(path, None, {"washers": 40, "capacity": 6, "cycle": 60})
    return time.perf_counter() - began


def _load_with_pandas(path: Path) -> float:
    """Told the separator and the dates' spelling, and with no check of any cell."""
    import pandas as pd

    began = time.perf_counter()
    if path.suffix == ".csv":
        table = pd.read_csv(path, parse_dates=["Received"], date_format=SPELLING)
    else:
        table = pd.read_excel(path, engine="calamine")
    table.sort_values("Received", kind="stable")
    return time.perf_counter() - began


if __name__ == "__main__":
    main()
