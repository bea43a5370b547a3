"""The built-in policies by name, and how a scenario's entry becomes a policy."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from scenarios.model import BatchSpec, Listed, PolicyEntry, Scenario
from scenarios.model.availability import as_washers
from scenarios.reading.fields import Section
from scenarios.reading.validation import read_settings
from scheduling.errors import InputError, placed, suggest
from scheduling.methods import find_solver
from scheduling.user_code import SourceFile, names_a_file
from simulation.hindsight import HINDSIGHT, HindsightSettings
from simulation.policies import rules
from simulation.policies.lookahead import Lookahead, LookaheadSettings
from simulation.policies.rolling import Rolling, RollingSettings
from simulation.policies.rules import StartAtOnce
from simulation.policies.user_policy import UserPolicy
from simulation.queue import BY_ARRIVAL, BY_DUE
from simulation.view import Decision, Planner, Policy, View, picker_of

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
    "needed-first": PolicyKind(
        "Start at once, and serve every line, with the sets whose type next runs short.",
        lambda *_: rules.NeededFirst(),
    ),
    "full-load": PolicyKind(
        "Hold a load until it is full enough or has waited long enough.",
        lambda settings, *_: rules.FullLoad(settings),
        rules.FullLoadSettings,
    ),
    "min-batch": PolicyKind(
        "Hold a load until it has enough sets.",
        lambda settings, scenario, _: rules.MinimumBatch(settings, scenario.run_length),
        rules.MinimumBatchSettings,
    ),
    "soak": PolicyKind(
        "Start a load once its oldest set has soaked long enough.",
        lambda settings, *_: rules.Soak(settings),
        rules.SoakSettings,
    ),
    "next-arrival": PolicyKind(
        "Wait for the next announced set if that saves more waiting than it costs.",
        lambda *_: rules.AwaitArrivals(1),
    ),
    "best-arrival": PolicyKind(
        "Wait for the announced set, within one cycle, that saves the most waiting.",
        lambda *_: rules.AwaitArrivals(None),
    ),
    "rolling": PolicyKind(
        "Plan the waiting and announced sets at each decision, and start what the plan starts.",
        lambda settings, scenario, entry: Rolling(settings, scenario.batch_objective, entry.code),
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
        if isinstance(policy := _for_washers(entry, scenario), Planner | UserPolicy):
            policy.check(scenario)
    return entry


def make_policy(entry: PolicyEntry, scenario: Scenario) -> Policy:
    """A fresh policy for one run, from a checked entry. It serves every batch station."""
    own = _for_washers(entry, scenario)
    later = {
        station.name: _for_washers(station.policy or entry, as_washers(scenario, station))
        for station in scenario.stations
        # The user's policy is one object for the whole department.
        if isinstance(station, BatchSpec) and (station.policy or entry.name in POLICIES)
    }
    return PolicyByStation(own, later) if later else own


def _for_washers(entry: PolicyEntry, scenario: Scenario) -> Policy:
    if entry.name not in POLICIES:
        return UserPolicy(entry, scenario)
    kind = POLICIES[entry.name]
    return kind.make(read_settings(entry, kind.settings), blinded(scenario), entry)


class PolicyByStation:
    """Passes each epoch to its station's policy. The washers' policy also orders the lines."""

    def __init__(self, washers: Policy, later: Mapping[str, Policy]) -> None:
        self._washers, self._later, self.pick = washers, later, picker_of(washers)

    def decide(self, view: View) -> Decision:
        return self._later.get(view.station, self._washers).decide(view)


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
    policies = {entry.label: _for_washers(entry, scenario) for entry in entries}
    return {label: policy for label, policy in policies.items() if isinstance(policy, Planner)}


def blinded(scenario: Scenario) -> Scenario:
    """The scenario as a policy may know it: without listed times, or the seed of the draws."""
    nothing = Listed(arrival=np.empty(0))
    streams = [
        replace(each, source=nothing, cases=each.cases and replace(each.cases, listed=None))
        if isinstance(each.source, Listed)
        else each
        for each in scenario.streams
    ]
    washers = [
        replace(each, breakdowns=each.breakdowns and replace(each.breakdowns, at=()))
        for each in scenario.washers
    ]
    return replace(scenario, streams=tuple(streams), washers=tuple(washers), seed=0, text="")
