"""Digests of the result tables of the examples and the random scenarios, to notice any change.

After a change that is meant to alter results, `python -m tests.frozen` writes them again. Only the
columns and metrics that `frozen.json` lists count, so adding one changes no digest.
"""

import hashlib
import json
import logging
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

import washplan
from tests.model_rules import check_results
from tests.random_scenarios import random_scenario

FILE = Path(__file__).with_suffix(".json")
RANDOM_SCENARIOS = 500
TABLES = ("summary", "differences", "runs", "sets", "batches", "streams", "washers")
SHORTER = {"large-site": {"run_length": "2 d", "warmup": "1 d"}}


@cache
def frozen():
    return json.loads(FILE.read_text(encoding="utf-8"))


def results_of(name):
    """Of an example, or of a random scenario by its number, whose rules are checked too."""
    if isinstance(name, str):
        return washplan.run(name, replications=2, overrides=SHORTER.get(name), jobs=1)
    results = washplan.run(scenario := random_scenario(name), jobs=1)
    check_results(scenario, results)
    return results


def digests(results, layout):
    """One for each table, of its figures to six decimals."""
    found = []
    for name in TABLES:
        table = getattr(results, name)[layout[name].split()]
        if "metric" in table:
            table = table[table["metric"].isin(layout["runs"].split())]
        text = table.to_csv(index=False, lineterminator="\n", float_format="%.6f")
        found.append(hashlib.sha256(text.replace("-0.000000", "0.000000").encode()).hexdigest()[:6])
    return " ".join(found)


def changed_tables(name):
    """The tables of that example or random scenario that differ from the frozen ones."""
    now, then = digests(results_of(name), frozen()["layout"]), frozen()["digests"][str(name)]
    return [table for table, a, b in zip(TABLES, now.split(), then.split(), strict=True) if a != b]


def _digests_of(name, layout):
    logging.getLogger("washplan").setLevel(logging.ERROR)
    return digests(results_of(name), layout)


def main():
    sample = results_of(0)
    layout = {
        name: " ".join(column for column in getattr(sample, name) if column != "solver_seconds")
        for name in TABLES
    }
    names = [*washplan.examples(), *range(RANDOM_SCENARIOS)]
    with ProcessPoolExecutor() as pool:
        found = dict(zip(names, pool.map(_digests_of, names, [layout] * len(names)), strict=True))
    FILE.write_text(json.dumps({"layout": layout, "digests": found}, indent=0) + "\n", "utf-8")


if __name__ == "__main__":
    main()
