"""Which departments never catch up, so that their averages only reflect the length of the run."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from analysis.experiments.experiment import Experiment
from analysis.experiments.long_run import (
    A_SHIFT,
    LongRun,
    Observation,
    Work,
    excess_load,
    growth_in_words,
    lengthened,
    longer_lengths,
    observe,
    period,
    work_of,
)
from analysis.experiments.replication import RunKey
from analysis.metrics.backlog import Backlog, backlog_of
from analysis.metrics.intervals import Key
from analysis.report.kit.wording import listed
from scenarios.model import PolicyEntry, Scenario
from scenarios.model.calendars import DAY
from simulation.hindsight import HINDSIGHT
from simulation.policies.registry import contestants, is_simple

_RUNS_READ, _SETS_READ = 10, 100_000
_MOST_NAMED = 4  # scenarios with a warning of their own
_TIMES_THE_RUNS, _LEAST_BUDGET = 3, 1_500_000  # the longer runs' work; see `Work`
_FIRST_SHARE, _TELLING_SHARE = 1 / 16, 1 / 5  # of the full length
_STEP = 4.5  # the most by which a run with a growing queue is lengthened: two doublings
_BEYOND_DOUBT, _LIKELY = 4, 2  # standard errors


_OnWorkers: TypeAlias = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


@dataclass
class _Doubt:
    """A policy that is behind in the experiment's own runs, and what longer runs have shown."""

    scenario: Scenario
    policy: PolicyEntry
    backlog: Backlog  # in the experiment's own runs
    lengths: list[int]  # still to be tried; the last is the full length
    length: float  # of the latest run, as is the work
    work: Work
    latest: Observation | None = None
    evidence: str | None = None  # of overload; empty if it catches up, and None while in doubt

    @property
    def _grows(self) -> bool:
        return self.latest is None or self.latest.backlog.grows

    def next_run(self, allowance: float) -> LongRun | None:
        """The longest that is worth its work. A growing queue may show itself in a short one."""
        if not self.lengths:
            return None
        most: float = self.lengths[-1]
        if self._grows:
            most = self.length * _STEP if self.latest else most * _FIRST_SHARE * 1.1
        most = max(most, self.lengths[0])
        possible = [each for each in self.lengths if each <= most and self.cost(each) <= allowance]
        if not possible:
            return None
        # Each length has draws of its own, so that one unlucky start cannot mislead twice.
        replication = len(self.lengths) - self.lengths.index(possible[-1])
        return LongRun(lengthened(self.scenario, possible[-1]), self.policy, replication)

    def cost(self, length: float) -> float:
        """The work that a run of this length is expected to take."""
        times = length / self.length
        return times * (self.work.steady + self.work.queueing * (times if self._grows else 1))

    def learn(self, length: float, seen: Observation | None) -> None:
        full = self.lengths[-1]
        self.lengths = [each for each in self.lengths if seen and each > length]
        if seen is None:
            return
        self.length, self.work, self.latest = length, seen.work, seen
        is_telling = length >= _TELLING_SHARE * full
        if length == full:
            overloaded, steady = seen.backlog.grows, True
        else:
            overloaded = seen.rises(_LIKELY if is_telling else _BEYOND_DOUBT)
            steady = seen.always_recovers or (is_telling and seen.recovers)
        self.evidence = growth_in_words(seen.backlog) if overloaded else "" if steady else None
        if seen.rises(_BEYOND_DOUBT):
            self.lengths = []


def with_overload(experiment: Experiment, on_workers: _OnWorkers) -> Experiment:
    """The experiment with its `overloaded` filled in, and warnings to match."""
    found: dict[Key, str] = {}
    doubtful: dict[Key, _Doubt] = {}
    growing: list[Key] = []
    work_done = 0.0
    for scenario in experiment.scenarios:
        for entry in contestants(scenario):
            key = Key(scenario.name, entry.label)
            backlog, work = _mean_run(experiment, scenario, entry)
            work_done += experiment.samples.count(key) * sum(work)
            if not _is_behind(backlog, scenario):
                continue
            if lengths := longer_lengths(scenario, entry, backlog.sets):
                length = max(scenario.run_length, period(scenario))
                doubtful[key] = _Doubt(scenario, entry, backlog, lengths, length, work)
                growing += [key] * (backlog.grows and backlog.span > 2 * DAY)
            elif backlog.grows and backlog.span + backlog.clearing > DAY:  # or a night clears it
                found[key] = growth_in_words(backlog)
    _settle(doubtful, max(_TIMES_THE_RUNS * work_done, _LEAST_BUDGET), on_workers)
    found |= {key: each.evidence for key, each in doubtful.items() if each.evidence}
    overloaded = dict(_with_hindsight(experiment.scenarios, found))
    return replace(experiment, overloaded=overloaded).with_warnings(
        *_overload_warnings(overloaded),
        *_doubt_warnings([key for key, each in doubtful.items() if each.evidence is None]),
        *_recovery_warnings([key for key in growing if doubtful[key].evidence == ""]),
    )


def _settle(doubtful: Mapping[Key, _Doubt], budget: float, on_workers: _OnWorkers) -> None:
    """A planner's long run is slow, so it is spared if a rule catches up from further behind."""
    _settle_by_load(list(doubtful.values()), on_workers)
    rules = [each for each in doubtful.values() if each.lengths and is_simple(each.policy)]
    planners = [each for each in doubtful.values() if each.lengths and not is_simple(each.policy)]

    def spare_planners() -> None:
        for planner in (each for each in planners if each.latest is None):
            steady = (r for r in rules if r.scenario is planner.scenario and r.evidence == "")
            spared = any(planner.backlog.clearing <= rule.backlog.clearing for rule in steady)
            planner.evidence = "" if spared else None

    budget -= _lengthen(rules, budget / 2 if planners else budget, on_workers)
    spare_planners()
    budget -= _lengthen([each for each in planners if each.evidence is None], budget, on_workers)
    _lengthen(rules, budget, on_workers)
    spare_planners()


def _settle_by_load(doubts: Sequence[_Doubt], on_workers: _OnWorkers) -> None:
    """Too much work for full loads needs no simulation, and holds for every policy."""
    by_length = sorted(doubts, key=lambda each: each.lengths[-1])
    longest = {
        each.scenario.name: lengthened(each.scenario, each.lengths[-1]) for each in by_length
    }
    excess = dict(zip(longest, on_workers(excess_load, list(longest.values())), strict=True))
    for doubt in doubts:
        if evidence := excess[doubt.scenario.name]:
            doubt.evidence, doubt.lengths = evidence, []


def _lengthen(doubts: Sequence[_Doubt], budget: float, on_workers: _OnWorkers) -> float:
    """Do ever longer runs until each doubt is settled or the budget is spent. Return the work."""
    spent = 0.0
    while runs := _next_runs(doubts, budget - spent):
        observations = on_workers(observe, [run for _, run in runs])
        for (doubt, run), seen in zip(runs, observations, strict=True):
            spent += sum(seen.work) if seen else doubt.cost(run.scenario.run_length)
            doubt.learn(run.scenario.run_length, seen)
    return spent


def _next_runs(doubts: Sequence[_Doubt], budget: float) -> list[tuple[_Doubt, LongRun]]:
    """Those without an answer come first, and share the budget equally as far as it goes."""
    unfinished = [each for each in doubts if each.lengths]
    for group in ([each for each in unfinished if each.evidence is None], unfinished):
        for halvings in range(len(group).bit_length()):
            sharing = len(group) >> halvings
            runs = [(each, run) for each in group if (run := each.next_run(budget / sharing))]
            if runs:
                return runs[:sharing]
    return []


def _is_behind(backlog: Backlog, scenario: Scenario) -> bool:
    if scenario.run_length <= A_SHIFT:  # a night follows it, so only a hopeless one counts
        return backlog.clearing > scenario.run_length / 2
    return backlog.last > backlog.one_round or backlog.clearing > DAY / 2


def _mean_run(
    experiment: Experiment, scenario: Scenario, entry: PolicyEntry
) -> tuple[Backlog, Work]:
    key = Key(scenario.name, entry.label)
    backlogs, works = [], []
    for replication in range(1, min(experiment.samples.count(key), _RUNS_READ) + 1):
        trace = experiment.traces[RunKey(*key, replication)]
        backlogs.append(backlog_of(trace.sets.arrival, trace.records, len(scenario.washers)))
        works.append(work_of(scenario, entry, trace.sets.arrival, trace.records))
        if sum(each.sets for each in backlogs) > _SETS_READ:
            break
    return Backlog(*np.mean(backlogs, axis=0).tolist()), Work(*np.mean(works, axis=0).tolist())


def _with_hindsight(
    scenarios: Sequence[Scenario], found: Mapping[Key, str]
) -> Iterator[tuple[Key, str]]:
    """Hindsight has no long run. It counts as overloaded where every policy is."""
    for scenario in scenarios:
        keys = [Key(scenario.name, e.label) for e in contestants(scenario)]
        for entry in scenario.policies:
            key = Key(scenario.name, entry.label)
            if found.get(key):
                yield key, found[key]
            elif entry.name == HINDSIGHT and keys and all(map(found.get, keys)):
                yield key, "no policy catches up"


def _overload_warnings(overloaded: Mapping[Key, str]) -> list[str]:
    by_scenario: dict[str, list[Key]] = {}
    for key in overloaded:
        by_scenario.setdefault(key.scenario, []).append(key)
    meaning = "Those averages are not steady: they grow with the length of the run."
    if len(by_scenario) > _MOST_NAMED:
        return [f"{_some(list(by_scenario))} are overloaded under one policy or more. {meaning}"]
    return [
        f"'{name}' is overloaded under {', '.join(key.policy for key in keys)}: it never catches "
        f"up, and {overloaded[keys[0]]}. {meaning}"
        for name, keys in by_scenario.items()
    ]


def _doubt_warnings(keys: Sequence[Key]) -> list[str]:
    if not keys:
        return []
    names, policies = (list(dict.fromkeys(each)) for each in zip(*keys, strict=True))
    return [
        f"In {_some(names)}, the queue is behind under {listed(policies, _MOST_NAMED + 1)}, and "
        "the overload check cannot tell whether it ever catches up. If it does not, those averages "
        "grow with the length of the run. To find out, use a longer 'run_length' or more "
        "replications."
    ]


def _recovery_warnings(keys: Sequence[Key]) -> list[str]:
    if not keys:
        return []
    names = list(dict.fromkeys(key.scenario for key in keys))
    return [
        f"In {_some(names)}, the queue grows from day to day until the run ends. A longer run "
        "does catch up, as over a weekend, so simulate whole weeks before you rely on the averages."
    ]


def _some(names: Sequence[str]) -> str:
    return listed([f"'{name}'" for name in names], _MOST_NAMED + 1)
