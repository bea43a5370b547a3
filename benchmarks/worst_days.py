"""How bad a day the stress test's search finds for starting at once, under makespan.

The ratio is that of the makespan to the proven optimum, both counted from the first arrival.
"""

import argparse
from typing import Any

import washplan

# Washers, capacity, cycle in minutes, and the opening hours.
_DEPARTMENTS = (
    (1, 6, 60, None),
    (2, 6, 60, None),
    (3, 10, 45, "07:00-22:00"),
    (4, 6, 60, None),
    (4, 18, 32, None),
    (2, 2.5, 7.5, None),
    (8, 12, 75, "06:30-20:00"),
)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    print("| Washers | Capacity | Cycle (min) | Hours | Lowest ratio | Highest | Most sets |")
    print("|---|---|---|---|---|---|---|")
    for washers, capacity, cycle, hours in _DEPARTMENTS:
        scenario = _scenario(washers, capacity, cycle, hours)
        days = [
            washplan.stress(
                scenario, stressors="adversary", seed=seed, jobs=options.jobs
            ).worst_days.iloc[0]
            for seed in range(1, options.seeds + 1)
        ]
        ratios = [day["ratio"] for day in days]
        print(
            f"| {washers} | {capacity} | {cycle} | {hours or 'always'} | {min(ratios):.3f} "
            f"| {max(ratios):.3f} | {max(day['sets'] for day in days)} |",
            flush=True,
        )


def _scenario(washers: int, capacity: float, cycle: float, hours: str | None) -> dict[str, Any]:
    group = {"count": washers, "capacity": capacity} | ({"hours": hours} if hours else {})
    return {
        "run_length": "1 d",
        "replications": 1,
        "objective": "makespan",
        "programs": {"standard": {"duration": cycle}},
        "washers": [group],
        "arrivals": [{"rate": 1, "size": {"uniform": [capacity / 10, capacity]}}],
        "policies": ["first-fit"],
    }


if __name__ == "__main__":
    main()
