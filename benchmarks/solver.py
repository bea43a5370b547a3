"""Solve sets of instances, and print a table beside a CP-SAT model's results.

Each file is JSON Lines. An instance's `reference.best`, if it has one, is the value to compare to.
"""

import argparse
import json
import re
import resource
import runpy
import sys
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import pandas as pd

import washplan

_PEER_MOST_JOBS = 500  # its model grows with the square of the jobs
_TOLERANCE = 1e-9


def main() -> None:
    options = _options()
    peer = runpy.run_path(str(options.peer))["solve"] if options.peer_sample else None
    sets = {file.stem: pd.DataFrame(_solve_set(file, peer, options)) for file in options.files}
    lines = [_line(name, results) for name, results in sets.items() if len(results)]
    headings = list(dict.fromkeys(heading for line in lines for heading in line))
    rows = [[str(line.get(heading, "")) for heading in headings] for line in lines]
    for cells in (headings, ["---"] * len(headings), *rows):
        print(f"| {' | '.join(cells)} |")
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**10
    print(f"\nPeak memory of this process: {peak:.0f} MB")
    if options.csv:
        pd.concat(sets, names=["set", "line"]).to_csv(options.csv)


def _options() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--method", default="auto")
    parser.add_argument("--time-limit", type=float, default=10)
    parser.add_argument("--jobs", type=int, default=2, help="cores, for each solver")
    parser.add_argument("--names", default="", help="a pattern that instances' names must match")
    parser.add_argument(
        "--sizes", type=int, nargs="+", metavar="JOBS", help="only instances with so many jobs"
    )
    parser.add_argument("--work", type=int, help="steps on one core, in place of the time limit")
    parser.add_argument("--sample", type=int, help="only this many of each set, evenly spread")
    parser.add_argument(
        "--peer-sample", type=int, default=3, help="the same for CP-SAT; 0 for none"
    )
    parser.add_argument(
        "--peer",
        type=Path,
        default=Path(__file__).parent / "peers" / "cp_model.py",
        help="a file with solve(instance, seconds, workers)",
    )
    parser.add_argument("--csv", type=Path, help="also write each instance's result there")
    return parser.parse_args()


def _solve_set(
    file: Path, peer: Callable[..., Any] | None, options: argparse.Namespace
) -> Iterator[dict[str, Any]]:
    instances = [json.loads(line) for line in file.read_text().splitlines() if line.strip()]
    named = [each for each in instances if re.search(options.names, each.get("name", ""))]
    named = [each for each in named if not options.sizes or len(each["jobs"]) in options.sizes]
    chosen = _spread(named, options.sample)
    for_peer = _spread(
        [x for x in chosen if len(x["jobs"]) <= _PEER_MOST_JOBS], options.peer_sample
    )
    settings = {key: getattr(options, key) for key in ("method", "time_limit", "jobs")}
    if options.work:
        settings = {"method": options.method, "work": options.work}
    # Each solver has the machine and its caches to itself for the whole set.
    solutions = [washplan.solve(instance, **settings) for instance in chosen]
    for instance, solution in zip(chosen, solutions, strict=True):
        result = {key: getattr(solution, key) for key in ("status", "value", "bound", "seconds")}
        if peer and instance in for_peer:
            theirs = peer(instance, options.time_limit, options.jobs)
            result |= {f"peer_{key}": theirs[key] for key in result}
        reference = instance.get("reference", {}).get("best")
        result = {"name": solution.name, "jobs": len(instance["jobs"]), "best": reference, **result}
        print(*result.values(), file=sys.stderr)
        yield result


def _spread(items: list[Any], count: int | None) -> list[Any]:
    if count is None or count >= len(items):
        return items
    return [items[(2 * step + 1) * len(items) // (2 * count)] for step in range(count)]


def _line(name: str, results: pd.DataFrame) -> dict[str, object]:
    line = {
        "Set": name,
        "Proven": _share(results["status"] == "optimal"),
        "Mean proven gap": f"{_above(results['value'], results['bound']).mean():.2%}",
        "Median s": f"{results['seconds'].median():.3g}",
        "Longest s": f"{results['seconds'].max():.3g}",
    }
    if len(known := results.dropna(subset="best")):
        excess = _above(known["value"], known["best"].astype(float))
        line["Reference met"] = _share(excess <= _TOLERANCE)
        line["Against it: mean, worst"] = f"{excess.mean():+.2%}, {excess.max():+.2%}"
        best = known["best"].astype(float)
        reached = (known["bound"] / best.where(best > 0)).dropna()
        if len(reached):
            line["Bound over it: mean, median"] = f"{reached.mean():.1%}, {reached.median():.1%}"
    if "peer_status" in results:
        line |= _against_peer(results.dropna(subset="peer_status"))
    return dict(line)


def _against_peer(both: pd.DataFrame) -> dict[str, str]:
    excess = _above(both["peer_value"].astype(float), both["value"]).dropna()
    return {
        "CP-SAT proven": _share(both["peer_status"] == "optimal"),
        "Its values against ours": f"{excess.mean():+.2%}" if len(excess) else "no schedule",
        "Its time over ours": f"{(both['peer_seconds'] / both['seconds']).median():,.1f}",
    }


def _above(values: "pd.Series[float]", bases: "pd.Series[float]") -> "pd.Series[float]":
    """How far above its base each value is, as a share of the base, or of itself if that is 0."""
    return ((values - bases) / bases.where(bases > 0, values)).mask(values == bases, 0.0)


def _share(flags: "pd.Series[bool]") -> str:
    return f"{flags.sum()}/{len(flags)}"


if __name__ == "__main__":
    main()
