"""Every metric, column, policy, key and example is named in its page of the manual."""

import re
from pathlib import Path

import pytest

import washplan
from analysis.metrics.registry import METRICS
from scenarios.format import arrivals, cases, machines, policies, scenario, staff, stations
from scenarios.reading.fields import Section
from simulation.hindsight import HINDSIGHT, HindsightSettings
from simulation.policies.registry import POLICIES, RECORDED
from tests.departments import run, sets_at

DOCS = Path(__file__).parent.parent / "docs"


def missing(names, page, heading=""):
    """Those that the page, from the heading to the next, does not have in code type."""
    text = (DOCS / page).read_text(encoding="utf-8")
    if heading:
        text = text.partition(f"\n## {heading}\n")[2].partition("\n## ")[0]
    return set(names) - set(re.findall(r"`([\w-]+)`", text))


def test_every_metric_is_defined():
    assert not missing(METRICS, "metrics.md")


@pytest.mark.parametrize(("table", "heading"), [("streams", "By stream"), ("washers", "By washer")])
def test_every_column_by_stream_and_by_washer_is_defined(table, heading):
    assert not missing(getattr(run(*sets_at((0, 1))), table).columns, "metrics.md", heading)


def test_every_policy_and_its_keys_are_described():
    settings = [HindsightSettings, *(kind.settings for kind in POLICIES.values())]
    keys = [key for section in settings for key in section.model_fields]
    assert not missing([*POLICIES, HINDSIGHT, RECORDED, *keys], "policies.md")


def test_every_key_of_a_scenario_and_every_example_is_described():
    sections = [
        each
        for module in (scenario, machines, arrivals, staff, policies, stations, cases)
        for each in vars(module).values()
        if isinstance(each, type) and issubclass(each, Section)
    ]
    keys = {key for section in sections for key in section.model_fields}
    assert {"capacity", "sinks", "soak"} < keys
    # `settings` is the schema's own name for a policy's other keys.
    elsewhere = missing([*keys - {"settings"}, *washplan.examples()], "scenarios.md")
    assert not missing(missing(elsewhere, "sterile-loop.md"), "fit.md", "The record of the check")


def test_all_that_your_own_policy_is_offered_is_described():
    offered = set()

    def look(view):
        offered.update(name for each in (view, view.free[0]) for name in dir(each))
        return washplan.Decision(start={view.free[0]: view.queue})

    run(*sets_at((0, 1)), policies=[look])
    assert "first_fit" in offered
    text = (DOCS / "own-code.md").read_text(encoding="utf-8")
    assert [name for name in offered if name[0] != "_" and f"`{name}" not in text] == []
