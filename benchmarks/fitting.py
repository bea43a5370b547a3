"""How well `fit` recovers departments of known truth from their flawed scans.

    python benchmarks/fitting.py [--seed 2000] [--departments 20] [--coarser 10]

Each department of `departments.py` runs for eight weeks, its scans are exported with flaws, and a
scenario is fitted to them and checked, as by `washplan fit`. In turn, their days differ by 0, 5, 10
and 15%.

The true and the fitted scenario then run as they are, and with each of three purchases: another
washer, and another person from 12:00 to 20:00 at the sinks or in packing.

An error is the fitted figure over the true one, less 1. The best purchase is the one with the least
mean time from arrival to store. The fit names it if its own best is the true best, or is truly
behind by no more than 5 minutes or two standard errors of the paired difference. A purchase that
the fitted scenario has no station for cannot be named.
"""

import argparse
import copy
import logging
import tempfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from departments import STEPS, draw_department, export_scans, simulate

import washplan
from analysis.metrics.run import Run
from scenarios.loading import load_scenario
from scheduling.errors import InputError
from simulation.engine import simulate as run_once
from simulation.policies.registry import make_policy
from simulation.records import WASHERS
from simulation.workload import draw_workload

LOGS: dict[str, dict[str, Any]] = {
    "whole": {},
    "no users": {"without": ["user"]},
    "no sinks": {"steps": [each for each in STEPS if not each.startswith("sink")]},
}
PURCHASES = ("washer", "sink", "packing")
FIGURES = ("wait", "loop", "sets a cycle")
OUTCOMES = {True: "matched", False: "did not match", None: "could not be checked"}
DAY_VARIATIONS = (0, 0.05, 0.1, 0.15)  # the departments have each in turn
TIE = 5  # minutes


def bought(scenario: dict[str, Any], purchase: str | None) -> dict[str, Any] | None:
    """The scenario with a purchase, or None if it has no such station."""
    changed = copy.deepcopy(scenario)
    if purchase == "washer":
        changed["washers"][0]["count"] = int(changed["washers"][0]["count"]) + 1
    elif purchase:
        own = [each["name"] for each in changed.get("stations", []) if "time" in each]
        if purchase == "sink":
            own = ["preclean"] * ("preclean" in changed.get("staff", {}))
        if not own:
            return None
        added = {"name": "added", "hours": "12:00-20:00", "tasks": own[-1:]}
        changed["staff"]["shifts"].append(added)
    return changed


def figures(written: dict[str, Any] | None, weeks: int, replications: int) -> np.ndarray:
    """The `FIGURES` of each replication under the policy `today`. Times count from arrival."""
    found = np.full((replications, len(FIGURES)), np.nan)
    if written is None:
        return found
    scenario = load_scenario({**written, "run_length": f"{weeks} w", "seed": 7})
    for number in range(replications):
        workload = draw_workload(scenario, number + 1)
        records = run_once(scenario, workload, make_policy(scenario.policies[0], scenario), "today")
        run = Run(scenario, workload, records)
        stored = np.minimum(run.records.stored, run.workload.cutoff)
        cycles = len(records.cycles.start)
        visits = np.count_nonzero(records.visits.station == WASHERS)
        found[number] = (
            run.wait.mean(),
            (stored - run.workload.sets.arrival).mean(),
            visits / cycles,
        )
    return found


def answers(scenario: dict[str, Any], weeks: int, replications: int) -> np.ndarray:
    """By department as it is and then purchase, replication, and figure."""
    return np.array([figures(bought(scenario, x), weeks, replications) for x in (None, *PURCHASES)])


def fitted(results: Any, seed: int, log: str) -> washplan.Fit:
    """The fit, with its check, of one run's scans."""
    with tempfile.TemporaryDirectory() as folder:
        export = export_scans(results, Path(folder), seed=seed, **LOGS[log])
        return washplan.fit(export.log, lookup=export.lookup)


def score(truth: np.ndarray, model: np.ndarray) -> dict[str, Any]:
    """The errors of a fitted scenario's answers, and whether it names the best purchase."""
    errors = model.mean(axis=1) / truth.mean(axis=1) - 1
    loops = truth[1:, :, 1]
    best, named = loops.mean(axis=1).argmin(), np.nanargmin(model[1:, :, 1].mean(axis=1))
    behind = loops[named] - loops[best]
    noise = 2 * behind.std(ddof=1) / np.sqrt(len(behind))
    return {
        **dict(zip(FIGURES, errors[0], strict=True)),
        "worst what-if": np.nanmax(np.abs(errors[1:])),
        "best": PURCHASES[best],
        "named": PURCHASES[named],
        "behind": behind.mean(),
        "exact": best == named,
        "right": behind.mean() <= max(TIE, noise),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("--seed", type=int, default=2000, help="of the first department")
    parser.add_argument("--departments", type=int, default=20)
    parser.add_argument("--coarser", type=int, default=10, help="of them get coarser logs too")
    parser.add_argument("--weeks", type=int, default=3, help="of a replication")
    parser.add_argument("--replications", type=int, default=4)
    given = parser.parse_args()
    logging.disable(logging.WARNING)
    rows = []
    for seed in range(given.seed, given.seed + given.departments):
        department = draw_department(seed) | {
            "day_variation": DAY_VARIATIONS[seed % len(DAY_VARIATIONS)]
        }
        results, truth = simulate(department), answers(department, given.weeks, given.replications)
        for log in LOGS if seed < given.seed + given.coarser else ["whole"]:
            row = {"log": log, "seed": seed, "exact": False, "right": False, "check": "refused"}
            try:
                fit = fitted(results, seed, log)
                row["check"] = OUTCOMES[fit.calibration["agreed"]]
                row |= score(truth, answers(fit.scenario, given.weeks, given.replications))
                row["differs"] = " ".join(fit.summary.query("not matches")["measure"])
                row["said to have changed"] = "changed on about" in fit.verdict
            except InputError as error:
                row["refused"] = error.cause
            rows.append(row)
            print(
                *(f"{k} {v:.2f}" if isinstance(v, float) else f"{k} {v}" for k, v in row.items()),
                sep=", ",
                flush=True,
            )
    for log, own in pd.DataFrame(rows).groupby("log", sort=False):
        print(f"\n{log}: the best purchase is named in {own['right'].sum()} of {len(own)}", end="")
        print(f", and in {own['exact'].sum()} without ties")
        print("  check:", ", ".join(f"{n} {x}" for x, n in own["check"].value_counts().items()))
        for figure in (*FIGURES, "worst what-if"):
            errors, limit = own[figure].abs(), 0.15 if figure in FIGURES else 0.2
            print(
                f"  {figure}: median error {errors.median():.0%}, largest {errors.max():.0%}, "
                f"{(errors <= limit).sum()} within {limit:.0%}"
            )


if __name__ == "__main__":
    main()
