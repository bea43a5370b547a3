"""Time `auto` against a CP-SAT model on the small problems that a planner meets at an epoch."""

import argparse
import random
import statistics
from typing import Any

from peers import cp_model

import washplan

_TIME_LIMIT = 10


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sets", type=int, default=8)
    parser.add_argument("--instances", type=int, default=12)
    parser.add_argument("--repeats", type=int, default=5)
    parser.add_argument("--seed", type=int, default=1)
    options = parser.parse_args()
    chance = random.Random(options.seed)
    instances = [_epoch(chance, options.sets) for _ in range(options.instances)]
    _ratios(instances[:1])  # loads both solvers
    means = [statistics.geometric_mean(_ratios(instances)) for _ in range(options.repeats)]
    print(
        f"CP-SAT's time over ours: geometric mean {statistics.geometric_mean(means):,.0f}, "
        f"and from {min(means):,.0f} to {max(means):,.0f} in {options.repeats} runs"
    )


def _epoch(chance: random.Random, sets: int) -> dict[str, Any]:
    """Half of the sets wait and half are announced. One washer is free, and the others are busy."""
    busy = [chance.randint(0, 59) for _ in range(chance.randint(1, 3))]
    durations = chance.choice([[60], [45, 60, 75]])
    return {
        "objective": "flow_time",
        "machines": [
            {"id": f"W{number}", "capacity": 36, "ready": ready}
            for number, ready in enumerate([0, *busy], 1)
        ],
        "jobs": [
            {
                "id": str(number),
                "release": chance.randint(1, 60) * (number % 2),
                "size": chance.randint(1, 36),
                "duration": chance.choice(durations),
            }
            for number in range(sets)
        ],
    }


def _ratios(instances: list[dict[str, Any]]) -> list[float]:
    """CP-SAT's time over ours for each instance. A value below a proven bound ends the run."""
    ours = [washplan.solve(each, time_limit=_TIME_LIMIT, jobs=2) for each in instances]
    theirs = [cp_model.solve(each, _TIME_LIMIT, 2) for each in instances]
    for own, other in zip(ours, theirs, strict=True):
        if own.value < other["bound"] - 1e-6 or other["value"] < own.bound - 1e-6:
            raise SystemExit(f"The solvers disagree: {own.value} against {other['value']}.")
    return [other["seconds"] / own.seconds for own, other in zip(ours, theirs, strict=True)]


if __name__ == "__main__":
    main()
