"""How close `lookahead` comes to hindsight, and how it does against tuned rules and on examples."""

import argparse
import time
from typing import Any

import washplan

_DEPARTMENTS = ((2, 0), (2, 30), (3, 30))  # washers, and minutes of notice
_WITHOUT_KEYS = ("first-fit", "fifo", "next-arrival", "best-arrival")
_WITH_KEYS = ("full-load", "min-batch", "soak")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("part", choices=["days", "tuned", "examples", "max-wait"])
    parser.add_argument("names", nargs="*", help="examples; by default all")
    parser.add_argument("--replications", type=int)
    parser.add_argument("--seed", type=int)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--trials", type=int, default=40, help="for each rule that is tuned")
    options = parser.parse_args()
    settings = {key: getattr(options, key) for key in ("replications", "seed", "jobs")}
    if options.part == "days":
        _days(settings)
    elif options.part == "tuned":
        _tuned(settings, options.trials)
    elif options.part == "max-wait":
        _max_wait(settings)
    else:
        _examples(options.names or list(washplan.examples()), settings)


def _department(washers: int, notice: int) -> dict[str, Any]:
    stream = {"gap": {"uniform": [0, 40]}, "size": {"integers": [1, 36], "scale": "1/6"}}
    return {
        "run_length": "10 h",
        "replications": 300,
        "programs": {"standard": {"duration": 60}},
        "washers": [{"id": "W", "count": washers, "capacity": 6}],
        "arrivals": [stream | {"notice": notice}],
        "policies": ["fifo", "rolling", "lookahead"],
    }


def _days(settings: dict[str, Any]) -> None:
    print("| Washers | Notice | fifo, rolling, lookahead, hindsight | Closed | Bound | s a day |")
    print("|---|---|---|---|---|---|")
    for washers, notice in _DEPARTMENTS:
        runs = washplan.run(_department(washers, notice), hindsight=True, **settings).runs
        means = runs.groupby("policy", sort=False).mean(numeric_only=True)
        fifo, _, ours, best = waits = means["mean_wait"]
        bound = means["hindsight_bound"]["hindsight"] / means["objective"]["hindsight"]
        print(
            f"| {washers} | {notice} | {', '.join(f'{wait:.2f}' for wait in waits)} "
            f"| {(fifo - ours) / (fifo - best):.1%} | {bound:.2%} "
            f"| {means['solver_seconds']['lookahead']:.2f} |",
            flush=True,
        )


def _tuned(settings: dict[str, Any], trials: int) -> None:
    """The rules are tuned on the seed after the given one, and the best is picked there too."""
    seed = 1 if settings["seed"] is None else settings["seed"]
    print(
        "| Washers | Notice | Best simple rule | It, rolling, lookahead, hindsight "
        "| rolling less it (95%) | lookahead less it (95%) | Closed |"
    )
    print("|---|---|---|---|---|---|---|")
    for washers, notice in _DEPARTMENTS:
        department, tuning = _department(washers, notice), settings | {"seed": seed + 1}
        rules: list[dict[str, Any]] = [{"name": name} for name in _WITHOUT_KEYS]
        for name in _WITH_KEYS:
            best = washplan.tune(department, name, trials=trials, **tuning).best
            rules.append({"name": name, **best})
        summary = washplan.run(department | {"policies": rules}, **tuning).summary
        rule = rules[summary.query("metric == 'mean_wait'")["mean"].argmin()]
        policies = [rule, "rolling", "lookahead"]
        results = washplan.run(department | {"policies": policies}, hindsight=True, **settings)
        simple, _, ours, least = waits = results.summary.query("metric == 'mean_wait'")["mean"]
        rows = results.differences.query("metric == 'mean_wait' and policy != 'hindsight'")
        gains = (f"{x.mean:.2f} ({x.low:.2f} to {x.high:.2f})" for x in rows.itertuples())
        keys = (f"{key} {value}" for key, value in rule.items() if key != "name")
        print(
            f"| {washers} | {notice} | {', '.join([rule['name'], *keys])} "
            f"| {', '.join(f'{wait:.2f}' for wait in waits)} | {' | '.join(gains)} "
            f"| {(simple - ours) / (simple - least):.1%} |",
            flush=True,
        )


def _max_wait(settings: dict[str, Any]) -> None:
    limits = [{"name": "rolling", "max_wait": x, "label": f"{x} min"} for x in (15, 45, 90)]
    print("| Department | Policy or max_wait | Mean wait | Longest wait |")
    print("|---|---|---|---|")
    for name, scenario in (("Uniform sizes", _department(2, 30)), ("ozturk-2012", "ozturk-2012")):
        changes = {"policies": ["first-fit", *limits]}
        runs = washplan.run(scenario, overrides=changes, **settings).runs
        for row in runs.groupby("policy", sort=False).mean(numeric_only=True).itertuples():
            print(
                f"| {name} | {row.Index} | {row.mean_wait:.1f} | {row.max_wait:.1f} |", flush=True
            )


def _examples(names: list[str], settings: dict[str, Any]) -> None:
    print("| Example | Scenario | Other policy | Its objective less lookahead's (95%) | s |")
    print("|---|---|---|---|---|")
    for name in names:
        began = time.perf_counter()
        results = washplan.run(name, policies=["lookahead", "first-fit", "rolling"], **settings)
        rows = results.differences.query(
            "metric == 'objective' and scenario == baseline_scenario"
            " and policy in ('first-fit', 'rolling')"
        )
        for row in rows.itertuples():
            print(
                f"| {name} | {row.scenario} | {row.policy} "
                f"| {row.mean:.2f} ({row.low:.2f} to {row.high:.2f}) "
                f"| {time.perf_counter() - began:.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
