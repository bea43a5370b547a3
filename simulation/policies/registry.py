"""The built-in policies by name, and how a scenario's entry becomes a policy."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import Any, cast

import numpy as np

from scenarios.model import BatchSpec, Listed, LoopObjective, PolicyEntry, Scenario, Washer
from scenarios.model.availability import as_washers, blocked_periods
from scenarios.reading.fields import Section
from scenarios.reading.validation import read_settings
from scheduling.errors import InputError, listed, placed, suggest
from scheduling.methods import METHODS, REGISTERED, OwnSolver, find_solver, load_solver
from scheduling.user_code import SourceFile, names_a_file
from simulation.hindsight import HINDSIGHT, HindsightSettings, why_no_hindsight
from simulation.policies import rules
from simulation.policies.across_stations import AcrossStations
from simulation.policies.lookahead import Lookahead, LookaheadSettings
from simulation.policies.rolling import Rolling, RollingSettings
from simulation.policies.rules import StartAtOnce
from simulation.policies.user_policy import UserPolicy, typed
from simulation.queue import BY_ARRIVAL, BY_DUE
from simulation.view import Decision, Planner, Policy, View, picker_of
from simulation.workload import Workload

RECORDED = "recorded"


@dataclass(frozen=True)
class PolicyKind:
    """A built-in policy: what it does, its keys, and how to make one."""

    summary: str
    make: Callable[[Any, Scenario, PolicyEntry], Policy]  # from its settings
    settings: type[Section] = Section
    simple: bool = True  # staff could follow it by hand
    heeds_notice: bool = True  # False if it never looks at announced sets


POLICIES = {
    "fifo": PolicyKind(
        "Start at once with the oldest sets, up to the first that does not fit.",
        lambda *_: StartAtOnce(BY_ARRIVAL, pass_over=False),
        heeds_notice=False,
    ),
    "first-fit": PolicyKind(
        "Start at once with the oldest sets, passing over those that do not fit.",
        lambda *_: StartAtOnce(BY_ARRIVAL, pass_over=True),
        heeds_notice=False,
    ),
    "edd": PolicyKind(
        "Start at once with the sets that are due first.",
        lambda *_: StartAtOnce(BY_DUE, pass_over=True),
        heeds_notice=False,
    ),
    "needed-first": PolicyKind(
        "Start at once, and serve every line, with the sets whose type next runs short.",
        lambda *_: rules.NeededFirst(),
    ),
    "full-load": PolicyKind(
        "Hold a load until it is full enough or has waited long enough.",
        lambda settings, *_: rules.FullLoad(settings),
        rules.FullLoadSettings,
        heeds_notice=False,
    ),
    "min-batch": PolicyKind(
        "Hold a load until it has enough sets.",
        lambda settings, scenario, _: rules.MinimumBatch(settings, scenario.run_length),
        rules.MinimumBatchSettings,
        heeds_notice=False,
    ),
    "soak": PolicyKind(
        "Start a load once its oldest set has soaked long enough.",
        lambda settings, *_: rules.Soak(settings),
        rules.SoakSettings,
        heeds_notice=False,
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
        lambda settings, scenario, entry: Rolling(settings, scenario, own_solver(entry)),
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


def checked(
    entry: PolicyEntry, scenario: Scenario, station: BatchSpec | None = None
) -> PolicyEntry:
    """Refuse a bad entry. A good one comes back with any code of the user's that it names.

    With `station`, the entry is that station's own policy.
    """
    if entry.name == HINDSIGHT and (reason := why_no_hindsight(scenario)):
        cause = f"hindsight does not apply to '{scenario.name}', because {reason}"
        raise InputError(cause, "Compare the policies without it", entry.place)
    if not competes(entry):
        read_settings(entry, HindsightSettings if entry.name == HINDSIGHT else Section)
        return entry
    with placed(entry.place):
        if names_a_file(entry.name):
            entry = with_code(entry)
        elif entry.name not in POLICIES and entry.code is None:
            raise InputError(f"there is no policy '{entry.name}'", suggest(entry.name, POLICIES))
        elif entry.name == "rolling":
            entry = _with_solver(entry)
        if entry.name not in POLICIES:
            UserPolicy(entry, scenario).check()
            return entry
        shared = [each for each in _batch_stations(scenario) if not each.policy]
        for served in [station] if station else [None, *shared]:
            if isinstance(policy := _policy_at(served, entry, scenario), Planner):
                try:
                    policy.check(scenario, served)
                except InputError as error:
                    if served is None or station:
                        raise
                    remedy = f"Give '{served.name}' a 'policy' of its own, or choose another method"
                    raise InputError(f"at {served.name}, {error.cause}", remedy) from None
    return entry


def _with_solver(entry: PolicyEntry) -> PolicyEntry:
    """A planner's entry with the code of its method, if that is the user's."""
    named = replace(
        entry, settings={key: x for key, x in entry.settings.items() if key == "method"}
    )
    method = read_settings(named, RollingSettings).method
    if not callable(entry.code) or method in (*METHODS, *REGISTERED) or names_a_file(method):
        with placed(entry.setting_places.get("method", "")):
            entry = replace(entry, code=find_solver(method, entry.folder))
    if solver := own_solver(entry):
        load_solver(solver).check()
    return entry


def own_solver(entry: PolicyEntry) -> OwnSolver | None:
    """The user's solver that a planner calls, with those keys that are not the planner's."""
    if entry.name != "rolling" or entry.code is None:
        return None
    theirs = {
        key: x for key, x in entry.settings.items() if key not in RollingSettings.model_fields
    }
    asked = ("work",) if "work" in entry.settings else ()
    return OwnSolver(cast(Any, entry.code), {key: typed(x) for key, x in theirs.items()}, asked)


def settings_of(entry: PolicyEntry) -> Section:
    """A built-in policy's checked settings, without the keys of the user's solver."""
    if solver := own_solver(entry):
        own = {key: x for key, x in entry.settings.items() if key not in solver.keys}
        entry = replace(entry, settings=own)
    try:
        return read_settings(entry, POLICIES[entry.name].settings)
    except InputError as error:
        for key in entry.settings:
            takers = [name for name, kind in POLICIES.items() if key in kind.settings.model_fields]
            if takers and error.cause == f"there is no key '{key}'":
                cause = f"{error.cause} for {entry.name}, only for {listed(takers)}"
                raise InputError(cause, error.remedy, error.place, error.key) from None
        raise


def with_code(entry: PolicyEntry) -> PolicyEntry:
    """The entry with the text of the user's file, if its name is that of one."""
    if not names_a_file(entry.name):
        return entry
    with placed(entry.place):
        return replace(entry, code=SourceFile.read(entry.name, entry.folder))


def make_policy(entry: PolicyEntry, scenario: Scenario) -> Policy:
    """A fresh policy for one run, from a checked entry. It serves every batch station."""
    own = _policy_at(None, entry, scenario)
    # The user's policy is one object for the whole department.
    later = station_policies(scenario, entry if entry.name in POLICIES else None)
    return PolicyByStation(own, later) if later else own


def station_policies(scenario: Scenario, default: PolicyEntry | None = None) -> dict[str, Policy]:
    """By name, a fresh policy for each later batch station that has its own, or a `default`."""
    return {
        station.name: _policy_at(station, entry, scenario)
        for station in _batch_stations(scenario)
        if (entry := station.policy or default)
    }


def at_the_washers(policy: Policy, scenario: Scenario) -> Policy:
    """A policy for the washers alone, with `first-fit` at later stations that have no policy."""
    name = "first-fit"
    entry = PolicyEntry(name=name, label=name, settings={}, place="", setting_places={})
    return PolicyByStation(policy, station_policies(scenario, entry))


def _batch_stations(scenario: Scenario) -> list[BatchSpec]:
    return [each for each in scenario.stations if isinstance(each, BatchSpec)]


def _policy_at(station: BatchSpec | None, entry: PolicyEntry, scenario: Scenario) -> Policy:
    """An entry's policy for a later batch station, or with None for the washers."""
    if entry.name not in POLICIES:
        return UserPolicy(entry, scenario)
    kind, known = POLICIES[entry.name], blinded(scenario)
    own = known
    if station:
        spec = next(each for each in _batch_stations(known) if each.name == station.name)
        own = replace(as_washers(known, spec), run_length=known.run_length)
    policy = kind.make(settings_of(entry), own, entry)
    if isinstance(policy, Rolling | Lookahead) and policy.goal != policy.objective:
        return AcrossStations(policy, cast(LoopObjective, policy.goal), known)
    return policy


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


def reads_streams(entry: PolicyEntry) -> bool:
    """Whether it may go by the scenario's streams, and not only by the sets that it is shown.

    `rolling` does so to price its cycles, and to check the assumptions of a method.
    """
    if entry.name == "rolling":
        return not {"objective", "method"}.isdisjoint(entry.settings)
    return not is_simple(entry)


def heeds_notice(entry: PolicyEntry) -> bool:
    """Whether it may look at announced sets."""
    return entry.name not in POLICIES or POLICIES[entry.name].heeds_notice


def _notice_reaches_all(scenario: Scenario) -> bool:
    """Whether notice may change even the run of a policy that does not heed it.

    Each announcement prompts a decision. With staff, with planned stops or in the sterile loop,
    such a policy may decide otherwise for being asked once more.
    """
    return bool(scenario.has_loop or scenario.staff) or any(map(blocked_periods, scenario.washers))


def workload_for(entry: PolicyEntry, scenario: Scenario, workload: Workload) -> Workload:
    """The workload without any announcements that could not change the policy's run."""
    if heeds_notice(entry) or _notice_reaches_all(scenario):
        return workload
    sets = workload.sets._replace(announced=workload.sets.arrival)
    if len(workload.cancelled.id):
        return replace(workload, sets=sets, cancelled=sets.rows(slice(0)))
    return replace(workload, sets=sets)


def without_notice(scenario: Scenario) -> Scenario:
    """The scenario with no notice, if that changes no run of a policy that does not heed it."""
    if _notice_reaches_all(scenario):
        return scenario
    streams = []
    for each in scenario.streams:
        source = each.source
        if isinstance(source, Listed):
            source = replace(source, expected=None)
        streams.append(replace(each, source=source, notice=0.0, forecast=None))
    return replace(scenario, streams=tuple(streams))


def planners(scenario: Scenario) -> dict[str, Planner]:
    """Those of the scenario's policies that plan, by label."""
    entries = [each for each in scenario.policies if each.name in POLICIES and not is_simple(each)]
    policies = {entry.label: _policy_at(None, entry, scenario) for entry in entries}
    return {label: policy for label, policy in policies.items() if isinstance(policy, Planner)}


def warm_up_planners(scenario: Scenario) -> None:
    """Compile what the scenario's planners use, those of single stations included."""
    for policy in (*planners(scenario).values(), *station_policies(scenario).values()):
        if isinstance(policy, Planner):
            policy.warm_up()


def blinded(scenario: Scenario) -> Scenario:
    """The scenario as a policy may know it: without listed times, or the seed of the draws."""
    nothing = Listed(arrival=np.empty(0))
    streams = [
        replace(each, source=nothing, cases=each.cases and replace(each.cases, listed=None))
        if isinstance(each.source, Listed)
        else each
        for each in scenario.streams
    ]
    stations = [
        replace(each, machines=_unlisted(each.machines)) if isinstance(each, BatchSpec) else each
        for each in scenario.stations
    ]
    known = replace(scenario, streams=tuple(streams), stations=tuple(stations), seed=0, text="")
    return replace(known, washers=_unlisted(scenario.washers))


def _unlisted(machines: tuple[Washer, ...]) -> tuple[Washer, ...]:
    """Without the listed times of their breakdowns."""
    return tuple(
        replace(each, breakdowns=each.breakdowns and replace(each.breakdowns, at=()))
        for each in machines
    )
