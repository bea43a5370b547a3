"""Time the simulation, tables included, against the least SimPy model and against its length."""

import argparse
import logging
import runpy
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path

import washplan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=2000)
    parser.add_argument(
        "--peer",
        type=Path,
        default=Path(__file__).parent / "peers" / "least_simpy.py",
        help="a file with simulate(washers, days)",
    )
    parser.add_argument("--backlog", action="store_true", help="only `rolling`, overloaded")
    options = parser.parse_args()
    days, peer = options.days, runpy.run_path(str(options.peer))["simulate"]
    logging.getLogger("washplan").setLevel(logging.ERROR)  # the overload is on purpose
    _run("rolling", 1, 3)  # loads the solver
    print("| Policy | Washers | Days | Time over the peer's | Time over a tenth of the days' |")
    print("|---|---|---|---|---|")
    # One washer never catches up. There `rolling` plans a shortlist at every epoch.
    rows = (
        ("fifo", 3, days),
        ("rolling", 3, days),
        ("fifo", 1, days),
        ("first-fit", 1, days),
        ("rolling", 1, days // 10),
    )
    for policy, washers, length in rows[-1:] if options.backlog else rows:
        whole = _seconds(partial(_run, policy, washers, length))
        tenth = _seconds(partial(_run, policy, washers, length // 10))
        theirs = _seconds(partial(peer, washers, length))
        print(f"| `{policy}` | {washers} | {length} | {whole / theirs:.1f} | {whole / tenth:.1f} |")


def _run(policy: str, washers: int, days: int) -> None:
    stream = {"gap": {"uniform": [0, 40]}, "size": {"integers": [1, 36], "scale": "1/6"}}
    scenario = {
        "run_length": f"{days} d",
        "programs": {"standard": {"duration": 60}},
        "washers": [{"id": "W", "count": washers, "capacity": 6}],
        "arrivals": [stream | {"notice": 30 if policy == "rolling" else 0}],
    }
    with tempfile.TemporaryDirectory() as folder:
        washplan.run(scenario, policies=[policy], replications=1, jobs=1, out=folder)


def _seconds(task: Callable[[], object]) -> float:
    """The least CPU time of up to three tries."""
    times: list[float] = []
    while len(times) < 3 and sum(times) < 5:
        began = time.process_time()
        task()
        times.append(time.process_time() - began)
    return min(times)


if __name__ == "__main__":
    main()
