"""Time a loop of 600 sets a day, tables and report included, against a plain SimPy model of it."""

import argparse
import resource
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial

from peers import plain_loop as peer

import washplan


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--days", type=int, default=365)
    parser.add_argument("--policy", default="first-fit")
    options = parser.parse_args()
    days, run = options.days, partial(_run, options.policy)
    run(1)  # loads the libraries
    tenth, _ = _timed(run, days / 10)
    whole, loop_time = _timed(run, days)
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024  # on Linux
    theirs, their_loop_time = _timed(lambda days: statistics.fmean(peer.simulate(days)), days)
    print(
        "| Days | CPU seconds | Time over the peer's | Time over a tenth of the days' "
        "| Peak memory (MB) | Mean loop time | The peer's |"
    )
    print("|---|---|---|---|---|---|---|")
    print(
        f"| {days} | {whole:.1f} | {whole / theirs:.1f} | {whole / tenth:.1f} | {megabytes:.0f} "
        f"| {loop_time:.1f} | {their_loop_time:.1f} |"
    )


def department(days: float) -> dict[str, object]:
    """The peer's department as a scenario."""

    def lognormal(mean: float, sd: float) -> dict[str, object]:
        return {"lognormal": {"mean": mean, "sd": sd}}

    def machines(key: str, count: int, capacity: int, minutes: int) -> dict[str, object]:
        group = {"count": count, "capacity": capacity}
        return {"programs": {"standard": {"duration": minutes}}, key: [group]}

    shifts = [
        {"count": peer.SINK_STAFF, "tasks": ["preclean"]},
        {"count": peer.PACKERS, "tasks": ["packing"]},
    ]
    cases = {
        "rate": peer.CASES_A_DAY / 24 / len(peer.NEEDS),
        "duration": lognormal(*peer.SURGERY),
        "transport": peer.TRANSPORT,
        "notice": "1 d",
    }
    return {
        "run_length": 1440 * days,
        **machines("washers", *peer.WASHERS),
        "staff": {"preclean": lognormal(*peer.SINK), "shifts": shifts},
        "stations": [
            {"name": "packing", "time": lognormal(*peer.PACKING)},
            {"name": "steam", **machines("machines", *peer.STERILISERS)},
            {"name": "cooling", "delay": peer.COOLING},
        ],
        "trays": {tray: {"stock": peer.STOCK, "size": size} for tray, size in peer.SIZES.items()},
        "cases": [cases | {"needs": list(needs)} for needs in peer.NEEDS],
    }


def _run(policy: str, days: float) -> float:
    with tempfile.TemporaryDirectory() as folder:
        results = washplan.run(
            department(days), policies=[policy], replications=1, jobs=1, out=folder
        )
        return float(results.runs["mean_loop_time"].iloc[0])


def _timed(task: Callable[[float], float], days: float) -> tuple[float, float]:
    """The least CPU time of up to three tries, and the task's result."""
    times: list[float] = []
    while len(times) < 3 and sum(times) < 5:
        began = time.process_time()
        result = task(days)
        times.append(time.process_time() - began)
    return min(times), result


if __name__ == "__main__":
    main()
