"""The trays that `capacity` needs for a target, against raising every stock in proportion.

Both are held to the same standard: the whole interval must meet the target on the scenario's seed
and on a fresh one, with the replications that confirmed the search's answer. Both are then measured
on a third seed, which played no part in choosing either.

    python benchmarks/tray_stocks.py [SCENARIO] [--limit 0.02] [--policy first-fit] [--demand 1.25]
"""

import argparse
import math
from fractions import Fraction

import yaml

import washplan

_THIRD_SEED = 2_000_003


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("scenario", nargs="?", default="sterile-loop")
    parser.add_argument("--limit", type=float, default=0.02, help="on the share of delayed cases")
    parser.add_argument("--policy", default="first-fit")
    parser.add_argument("--demand", type=float, default=1)
    parser.add_argument("--replications", type=int)
    parser.add_argument("--jobs", type=int)
    given = parser.parse_args()
    scenario = washplan.load_scenario(given.scenario, overrides={"demand": given.demand})
    trays = yaml.safe_load(scenario.text)["trays"]
    today = {f"trays.{name}.stock": int(keys["stock"]) for name, keys in trays.items()}

    found = washplan.capacity(
        scenario,
        f"delayed_share<={given.limit}",
        vary={"trays.*.stock": "auto"},
        policies=[given.policy],
        replications=given.replications,
        jobs=given.jobs,
    )
    if found.best is None or not found.confirmed:
        raise SystemExit(f"The search confirmed no answer.\n\n{found.verdict}")
    confirmation = found.to_dict()["confirmation"]

    def measured(stocks: dict[str, int], seed: int) -> dict[str, dict[str, float]]:
        results = washplan.run(
            scenario,
            overrides=stocks,
            policies=[given.policy],
            seed=seed,
            replications=confirmation["replications"],
            jobs=given.jobs,
        )
        return results.summary.set_index("metric")[["mean", "low", "high"]].T.to_dict()

    def raised(factor: Fraction) -> dict[str, int]:
        return {path: math.floor(stock * factor + Fraction(1, 2)) for path, stock in today.items()}

    def is_enough(factor: Fraction) -> bool:
        seeds = (scenario.seed, confirmation["seed"])
        return all(
            measured(raised(factor), s)["delayed_share"]["high"] <= given.limit for s in seeds
        )

    # Every factor up to 3 at which a rounded stock changes, and the least that is enough.
    steps = {Fraction(2 * n + 1, 2 * s) for s in today.values() for n in range(s, 3 * s)}
    factors = sorted({Fraction(1), *steps})
    low, high = 0, len(factors)
    while low < high:
        middle = (low + high) // 2
        low, high = (low, middle) if is_enough(factors[middle]) else (middle + 1, high)
    plans = {"today": today, "capacity": {path: found.best[path] for path in today}}
    if low < len(factors):
        plans[f"in proportion ({float(factors[low]):.2f})"] = raised(factors[low])
    else:
        print("Three times today's stocks are not enough.")
    print(f"{'':22}{'trays':>6}{'added':>6}{'cost a year':>13}  delayed cases on a third seed")
    for name, stocks in plans.items():
        figures, count = measured(stocks, scenario.seed + _THIRD_SEED), sum(stocks.values())
        share = "{mean:.2%} ({low:.2%} to {high:.2%})".format(**figures["delayed_share"])
        added, cost = count - sum(today.values()), figures["cost_per_year"]["mean"]
        print(f"{name:22}{count:6}{added:6}{cost:13,.0f}  {share}")


if __name__ == "__main__":
    main()
