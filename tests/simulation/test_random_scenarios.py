"""The random scenarios and the checker of their tables, which `tests/test_frozen.py` runs."""

from functools import cache
from types import SimpleNamespace

import pytest

import washplan
from simulation.policies.registry import POLICIES
from tests.departments import repeatable
from tests.model_rules import BrokenRuleError, check_results
from tests.random_scenarios import random_scenario

TABLES = ("runs", "sets", "batches", "streams", "washers")


def test_every_policy_is_listed():
    entries = random_scenario(0)["policies"]
    names = {entry if isinstance(entry, str) else entry["name"] for entry in entries}
    assert names == {*POLICIES, "hindsight"} - {"needed-first"}  # it has nothing to go by here


@cache
def results_of(number):
    return washplan.run(random_scenario(number), jobs=1)


def test_a_scenario_gives_the_same_tables_every_time():
    once, again = results_of(3), washplan.run(random_scenario(3), jobs=1)
    assert again.sets.equals(once.sets)
    assert repeatable(again.runs).equals(repeatable(once.runs))


@pytest.mark.parametrize(
    ("tables", "columns", "change", "rule"),
    [
        (["sets", "batches"], ["start", "end"], -500, "cleaned, soaked and loaded first"),
        (["sets", "batches"], ["end"], 9000, "longest set's time|one load at a time|faults abort"),
        (["batches"], ["load"], 20, "fits its washer"),
        (["batches"], ["sets"], 1, "counts its sets"),
        (["sets"], ["arrival"], -300, "round and transport"),
        (["runs"], ["mean_wait"], 0.01, "follows from the sets"),
        (["runs"], ["hindsight_bound"], 9000, "beats the bound"),
    ],
)
def test_the_checker_notices_a_spoilt_table(tables, columns, change, rule):
    spoilt = {name: getattr(results_of(3), name).copy() for name in TABLES}
    for name in tables:
        spoilt[name][columns] += change
    with pytest.raises(BrokenRuleError, match=rule):
        check_results(random_scenario(3), SimpleNamespace(**spoilt))
