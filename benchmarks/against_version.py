"""Set `rolling`, `stress` and a first run against another checkout, in CPU time and results."""

import argparse
import json
import logging
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

from scipy import stats

_PARTS = ("large-site", "backlog", "stress", "first-run")
_METRICS = ("mean_wait", "objective")
_BACKLOG = {  # the overloaded department of simulation_loop.py
    "run_length": "20 d",
    "programs": {"standard": {"duration": 60}},
    "washers": [{"id": "W", "capacity": 6}],
    "arrivals": [
        {"gap": {"uniform": [0, 40]}, "size": {"integers": [1, 36], "scale": "1/6"}, "notice": 30}
    ],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("checkout", type=Path, help="the folder of the other version")
    parser.add_argument("parts", nargs="*", help=f"of {', '.join(_PARTS)}; by default all")
    parser.add_argument("--replications", type=int, default=10, help="of `rolling`")
    parser.add_argument("--effort", type=float, default=1, help="of `stress`")
    parser.add_argument("--measure", choices=_PARTS, help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.measure:
        print(json.dumps(_measure(options.measure, options.replications, options.effort)))
        return
    if unknown := set(options.parts).difference(_PARTS):
        parser.error(f"there is no part {unknown.pop()}")
    print("| Work | Its CPU s | Ours | Ratio | Mean wait less its (95%) | Objective less its |")
    print("|---|---|---|---|---|---|")
    for part in options.parts or _PARTS:
        theirs, ours = (
            _in_checkout(folder.resolve(), part)
            for folder in (options.checkout, Path(__file__).parents[1])
        )
        seconds = theirs["seconds"], ours["seconds"]
        cells = [f"{each:.1f}" for each in (*seconds, seconds[0] / seconds[1])]
        cells += [_paired(ours[key], theirs[key]) if key in ours else "" for key in _METRICS]
        print(f"| {part} | {' | '.join(cells)} |", flush=True)


def _in_checkout(folder: Path, part: str) -> dict[str, Any]:
    command = [sys.executable, __file__, *sys.argv[1:], "--measure", part]
    environment = os.environ | {"PYTHONPATH": str(folder)}
    with tempfile.TemporaryDirectory() as empty:
        environment["WASHPLAN_CACHE_DIR"] = empty
        if part == "first-run":
            environment["NUMBA_CACHE_DIR"] = empty
        found: dict[str, Any] = json.loads(subprocess.check_output(command, env=environment))
    if not Path(found["package"]).is_relative_to(folder):
        sys.exit(f"There is no washplan in {folder}.")
    return found


def _measure(part: str, replications: int, effort: float) -> dict[str, Any]:
    import washplan  # the one on PYTHONPATH

    logging.getLogger("washplan").setLevel(logging.ERROR)  # the overload is on purpose
    found: dict[str, Any] = {"package": washplan.__file__}
    washplan.run("hospital", replications=1, jobs=1, hindsight=part == "stress")  # loads the solver
    if part == "first-run":
        return found | {"seconds": time.process_time()}
    began = time.process_time()
    if part == "stress":
        washplan.stress("hospital", effort=effort, jobs=1)
    else:
        scenario: Any = _BACKLOG if part == "backlog" else part
        runs = washplan.run(scenario, policies=["rolling"], replications=replications, jobs=1).runs
        found |= {key: runs[key].tolist() for key in _METRICS}
    return found | {"seconds": time.process_time() - began}


def _paired(ours: list[float], theirs: list[float]) -> str:
    differences = [one - other for one, other in zip(ours, theirs, strict=True)]
    half = stats.sem(differences) * stats.t.ppf(0.975, len(differences) - 1)
    return f"{statistics.mean(differences):+.2f} ± {half:.2f} on {statistics.mean(theirs):.1f}"


if __name__ == "__main__":
    main()
