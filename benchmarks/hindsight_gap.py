"""How far hindsight's plan is above its bound, on days of five busy washers with two families."""

import argparse
import time

import washplan

_SCENARIO = {
    "run_length": "10 h",
    "programs": {"standard": {"duration": 60}, "delicate": {"duration": 45, "family": "delicate"}},
    "washers": [{"id": "W", "count": 5, "capacity": 10}],
    "arrivals": [
        {"gap": {"exponential": 6}, "size": {"integers": [1, 6]}, "program": "standard"},
        {"gap": {"exponential": 12}, "size": {"integers": [1, 4]}, "program": "delicate"},
    ],
    "policies": ["first-fit"],
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=10)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int)
    began = time.perf_counter()
    runs = washplan.run(_SCENARIO, hindsight=True, **vars(parser.parse_args())).runs
    rule, best = (runs[runs["policy"] == name] for name in ("first-fit", "hindsight"))
    gap = best["objective"] / best["hindsight_bound"] - 1
    print("| Days | Mean flow time: first-fit | hindsight | its bound | Gap: mean, worst | s |")
    print("|---|---|---|---|---|---|")
    print(
        f"| {len(best)} | {rule['objective'].mean():.1f} | {best['objective'].mean():.1f} "
        f"| {best['hindsight_bound'].mean():.1f} | {gap.mean():.1%}, {gap.max():.1%} "
        f"| {time.perf_counter() - began:.0f} |"
    )


if __name__ == "__main__":
    main()
