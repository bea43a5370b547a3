"""The built-in policies by name, and how a scenario's entry becomes a policy."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scenarios.model import Listed, PolicyEntry, Scenario
from scenarios.reading.fields import Section
from scenarios.reading.validation import read_settings
from scheduling.errors import InputError, placed, suggest
from scheduling.methods import find_solver
from scheduling.user_code import SourceFile, names_a_file
from simulation.hindsight import HINDSIGHT, HindsightSettings
from simulation.policies import rules as holding
from simulation.policies.lookahead import Lookahead, LookaheadSettings
from simulation.policies.rolling import Rolling, RollingSettings
from simulation.policies.rules import StartAtOnce
from simulation.policies.user_policy import UserPolicy
from simulation.queue import BY_ARRIVAL, BY_DUE
from simulation.view import Planner, Policy

RECORDED = "recorded"


@dataclass(frozen=True)
class PolicyKind:
    """A built-in policy: what it does, its keys, and how to make one."""

    summary: str
    make: Callable[[Any, Scenario, PolicyEntry], Policy]  # from its settings
    settings: type[Section] = Section
    simple: bool = True  # staff could follow it by hand


POLICIES = {
    "fifo": PolicyKind(
        "Start at once with the oldest sets, up to the first that does not fit.",
        lambda *_: StartAtOnce(BY_ARRIVAL, pass_over=False),
    ),
    "first-fit": PolicyKind(
        "Start at once with the oldest sets, passing over those that do not fit.",
        lambda *_: StartAtOnce(BY_ARRIVAL, pass_over=True),
    ),
    "edd": PolicyKind(
        "Start at once with the sets that are due first.",
        lambda *_: StartAtOnce(BY_DUE, pass_over=True),
    ),
    "full-load": PolicyKind(
        "Hold a load until it is full enough or has waited long enough.",
        lambda settings, *_: holding.FullLoad(settings),
        holding.FullLoadSettings,
    ),
    "min-batch": PolicyKind(
        "Hold a load until it has enough sets.",
        lambda settings, scenario, _: holding.MinimumBatch(settings, scenario.run_length),
        holding.MinimumBatchSettings,
    ),
    "soak": PolicyKind(
        "Start a load once its oldest set has soaked long enough.",
        lambda settings, *_: holding.Soak(settings),
        holding.SoakSettings,
    ),
    "next-arrival": PolicyKind(
        "Wait for the next announced set if that saves more waiting than it costs.",
        lambda *_: holding.AwaitArrivals(1),
    ),
    "best-arrival": PolicyKind(
        "Wait for the announced set, within one cycle, that saves the most waiting.",
        lambda *_: holding.AwaitArrivals(None),
    ),
    "rolling": PolicyKind(
        "Plan the waiting and announced sets at each decision, and start what the plan starts.",
        lambda settings, scenario, entry: Rolling(settings, scenario.objective, entry.code),
        RollingSettings,
        simple=False,
    ),
    "lookahead": PolicyKind(
        "Try a range of loads and waits against sampled futures, and take the best.",
        lambda settings, scenario, _: Lookahead(settings, scenario),
        LookaheadSettings,
        simple=False,
    ),
}


def checked(entry: PolicyEntry, scenario: Scenario) -> PolicyEntry:
    """Refuse a bad entry. A good one comes back with any code of the user's that it names."""
    if not competes(entry):
        read_settings(entry, HindsightSettings if entry.name == HINDSIGHT else Section)
        return entry
    with placed(entry.place):
        if names_a_file(entry.name):
            entry = replace(entry, code=SourceFile.read(entry.name, entry.folder))
        elif entry.name not in POLICIES and entry.code is None:
            raise InputError(f"there is no policy '{entry.name}'", suggest(entry.name, POLICIES))
        elif entry.name == "rolling":
            method = read_settings(entry, RollingSettings).method
            with placed(entry.setting_places.get("method", "")):
                entry = replace(entry, code=find_solver(method, entry.folder))
        if isinstance(policy := make_policy(entry, scenario), Planner | UserPolicy):
            policy.check(scenario)
    return entry


def make_policy(entry: PolicyEntry, scenario: Scenario) -> Policy:
    """A fresh policy for one run, from a checked entry."""
    if entry.name not in POLICIES:
        return UserPolicy(entry, scenario)
    kind = POLICIES[entry.name]
    return kind.make(read_settings(entry, kind.settings), blinded(scenario), entry)


def competes(entry: PolicyEntry) -> bool:
    """Whether a department could adopt it, as it cannot adopt hindsight or its own past."""
    return entry.name not in (HINDSIGHT, RECORDED)


def contestants(scenario: Scenario) -> list[PolicyEntry]:
    """Those of the scenario's policies that a department could adopt."""
    return [entry for entry in scenario.policies if competes(entry)]


def is_simple(entry: PolicyEntry) -> bool:
    """Whether it is a built-in rule that staff could follow by hand."""
    return entry.name in POLICIES and POLICIES[entry.name].simple


def planners(scenario: Scenario) -> dict[str, Planner]:
    """Those of the scenario's policies that plan, by label."""
    entries = [each for each in scenario.policies if each.name in POLICIES and not is_simple(each)]
    policies = {entry.label: make_policy(entry, scenario) for entry in entries}
    return {label: policy for label, policy in policies.items() if isinstance(policy, Planner)}


def blinded(scenario: Scenario) -> Scenario:
    """The scenario as a policy may know it: without listed times, or the seed of the draws."""
    nothing = Listed(arrival=np.empty(0))
    streams = [
        replace(each, source=nothing) if isinstance(each.source, Listed) else each
        for each in scenario.streams
    ]
    washers = [
        replace(each, breakdowns=each.breakdowns and replace(each.breakdowns, at=()))
        for each in scenario.washers
    ]
    return replace(scenario, streams=tuple(streams), washers=tuple(washers), seed=0, text="")
