"""How much of the queues' cost each policy saves in a scenario with the sterile loop.

The measure is the scenario's objective. "Closed" is the share of the distance from `first-fit` to
the same department without queues, which has 40 in every crew and of every machine, and a place
for each person. All meet the same cases, and intervals are at 95%.
"""

import argparse
import sys
import time
from dataclasses import replace

import numpy as np
from scipy.stats import t

from analysis.experiments.preparation import prepare
from analysis.metrics.registry import METRICS
from analysis.metrics.run import Run
from scenarios.model import BatchSpec, Floats, ManualSpec, PolicyEntry, Scenario, Washer
from simulation.engine import simulate
from simulation.policies.registry import make_policy, warm_up_planners
from simulation.workload import draw_workload

_PLENTY = 40


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("scenario", nargs="?", default="sterile-loop", help="a file or an example")
    parser.add_argument("--policy", action="append", help="default: rolling")
    parser.add_argument("--objective", choices=["case_delay", "loop_time"], default="case_delay")
    parser.add_argument("--replications", type=int, default=3)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    names = ["first-fit", "needed-first", *(options.policy or ["rolling"])]
    overrides = {"objective": options.objective, "seed": options.seed}
    scenario = prepare([options.scenario], overrides, names)[0]
    warm_up_planners(scenario)
    metric, count = f"mean_{options.objective}", options.replications
    floor, _ = _measure(_without_queues(scenario), scenario.policies[0], metric, count)
    print(f"Without queues, {metric} is {_interval(floor)}.\n")
    print(f"| Policy | {metric} | Less needed-first | Closed | CPU s a run |")
    print("|---|---|---|---|---|")
    runs = [_measure(scenario, entry, metric, count) for entry in scenario.policies]
    (first_fit, _), (needed_first, _) = runs[:2]
    distance = first_fit - floor
    for entry, (values, seconds) in zip(scenario.policies, runs, strict=True):
        closed = (first_fit - values).mean() / distance.mean()
        error = _half_width(first_fit - values - closed * distance) / distance.mean()  # of a ratio
        print(
            f"| {entry.label} | {_interval(values)} | {_interval(values - needed_first)} "
            f"| {closed:.1%} ± {100 * error:.1f} | {seconds:.2f} |"
        )


def _measure(
    scenario: Scenario, entry: PolicyEntry, metric: str, count: int
) -> tuple[Floats, float]:
    """The metric in each replication, and the CPU seconds of one."""
    began, values = time.process_time(), []
    for replication in range(1, count + 1):
        workload = draw_workload(scenario, replication)
        records = simulate(scenario, workload, make_policy(entry, scenario), entry.label)
        values.append(METRICS[metric].measure(Run(scenario, workload, records)))
        print(f"{entry.label}, replication {replication}: {values[-1]:.3f}", file=sys.stderr)
    return np.array(values), (time.process_time() - began) / count


def _without_queues(scenario: Scenario) -> Scenario:
    def plenty(machines: tuple[Washer, ...]) -> tuple[Washer, ...]:
        kinds = {each.group: each for each in machines}.values()
        numbers = range(1, _PLENTY + 1)
        return tuple(replace(x, id=f"{x.group}{n}", number=n) for x in kinds for n in numbers)

    stations = list(scenario.stations)
    for place, station in enumerate(stations):
        if isinstance(station, BatchSpec):
            stations[place] = replace(station, machines=plenty(station.machines), policy=None)
        elif isinstance(station, ManualSpec):
            stations[place] = replace(station, places=None)
    if staff := scenario.staff:
        crews = tuple(replace(crew, count=_PLENTY) for crew in staff.crews)
        staff = replace(staff, crews=crews, sinks=None)
    return replace(
        scenario, washers=plenty(scenario.washers), stations=tuple(stations), staff=staff
    )


def _half_width(values: Floats) -> float:
    return float(t.ppf(0.975, len(values) - 1) * values.std(ddof=1) / np.sqrt(len(values)))


def _interval(values: Floats) -> str:
    return f"{values.mean():.2f} ± {_half_width(values):.2f}"


if __name__ == "__main__":
    main()
