"""Times `washplan fit` on a million scans, from the file to the checked scenario and its page.

    python benchmarks/million_scans.py [--scans 1000000]

The department is one of `departments.py`, made four times as large. The fit runs in a process of
its own, whose CPU time and peak memory are printed. It needs a Unix.
"""

import argparse
import json
import math
import os
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from departments import STEPS, Export, draw_department, export_scans, simulate

_SEED, _SCALE = 5, 4


def _export(scans: int, folder: Path) -> Export:
    department = draw_department(_SEED, weeks=1) | {"demand": _SCALE}
    machines = [x for each in department["stations"] for x in each.get("machines", ())]
    for group in (*department["washers"], *machines, *department["staff"]["shifts"]):
        group["count"] = group.get("count", 1) * _SCALE
    weeks = math.ceil(1.05 * scans / (len(STEPS) * len(simulate(department).sets)))
    return export_scans(simulate(department | {"run_length": f"{weeks} w"}), folder, seed=_SEED)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--scans", type=int, default=1_000_000)
    with tempfile.TemporaryDirectory() as name:
        # In another process, since a child's peak memory starts from its parent's.
        with ProcessPoolExecutor(1) as pool:
            export = pool.submit(_export, parser.parse_args().scans, Path(name)).result()
        words = ["fit", export.log, "--lookup", export.lookup, "--out", Path(name, "fitted.yaml")]
        command = [sys.executable, "-m", "washplan", *words, "--json"]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as fit:
            printed = fit.stdout.read()
            usage = os.wait4(fit.pid, 0)[2]
        rows = export.log.read_bytes().count(b"\n") - 1
    megabytes = usage.ru_maxrss / 2 ** (20 if sys.platform == "darwin" else 10)
    print(f"{rows:,} scans of {export.trips:,} trips")
    print(f"{usage.ru_utime + usage.ru_stime:.0f} s of CPU, {megabytes:.0f} MB at the peak")
    print(*json.loads(printed)["verdict"].split("\n\n")[:2])


if __name__ == "__main__":
    main()
