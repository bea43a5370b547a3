"""Finds the policies under which a department is overloaded: its queue grows without end.

Such a queue has no steady state, so its averages only reflect the length of the run. Where the
experiment's own runs leave doubt, ever longer runs settle it, within a budget of work.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, TypeAlias

import numpy as np

from analysis.experiments.experiment import Experiment
from analysis.experiments.long_run import (
    SHIFT_MINUTES,
    Backlog,
    LongRun,
    LongRunResult,
    RunEffort,
    backlog_of,
    effort_of,
    excess_load,
    growth_in_words,
    lengthened,
    longer_lengths,
    period,
    simulate_long_run,
)
from analysis.experiments.replication import RunKey
from analysis.metrics.intervals import Key
from scenarios.model import PolicyEntry, Scenario
from scenarios.model.calendars import DAY
from scheduling.errors import listed
from simulation.hindsight import HINDSIGHT
from simulation.policies.registry import contestants, is_simple

_RUNS_READ, _SETS_READ = 10, 100_000
_MOST_NAMED = 4  # scenarios with a warning of their own
_TIMES_THE_RUNS, _LEAST_BUDGET = 3, 1_500_000  # the longer runs' work; see `RunEffort`
_FIRST_SHARE, _TELLING_SHARE = 1 / 16, 1 / 5  # of the full length
_STEP = 4.5  # the most by which a run with a growing queue is lengthened: two doublings
_BEYOND_DOUBT, _LIKELY = 4, 2  # standard errors


_ParallelMap: TypeAlias = Callable[[Callable[[Any], Any], Sequence[Any]], list[Any]]


@dataclass
class _StabilityCheck:
    """The check of one policy that is behind in the experiment's runs, by ever longer runs."""

    scenario: Scenario
    policy: PolicyEntry
    backlog: Backlog  # in the experiment's own runs
    lengths: list[int]  # still to be tried; the last is the full length
    length: float  # of the latest run, as is the work
    work: RunEffort
    latest: LongRunResult | None = None
    evidence: str | None = None  # of overload; empty if it catches up, and None while in doubt

    @property
    def _grows(self) -> bool:
        return self.latest is None or self.latest.backlog.grows

    def next_run(self, allowance: float) -> LongRun | None:
        """The longest run worth its work, if any. A growing queue may show in a short one."""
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

    def update(self, length: float, seen: LongRunResult | None) -> None:
        """Take in the result of a run of this length."""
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


def with_overload(
    experiment: Experiment, parallel_map: _ParallelMap, *, long_runs: bool = True
) -> Experiment:
    """The experiment with its `overloaded` filled in, and warnings to match.

    Without `long_runs`, whatever only they could settle is left in doubt.
    """
    found: dict[Key, str] = {}
    checks: dict[Key, _StabilityCheck] = {}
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
                checks[key] = _StabilityCheck(scenario, entry, backlog, lengths, length, work)
                growing += [key] * (backlog.grows and backlog.span > 2 * DAY)
            elif backlog.grows and backlog.span + backlog.clearing > DAY:  # or a night clears it
                found[key] = growth_in_words(backlog)
    _settle(checks, max(_TIMES_THE_RUNS * work_done, _LEAST_BUDGET) * long_runs, parallel_map)
    found |= {key: each.evidence for key, each in checks.items() if each.evidence}
    overloaded = dict(_with_hindsight(experiment.scenarios, found))
    return replace(experiment, overloaded=overloaded).with_warnings(
        *_overload_warnings(overloaded),
        *_undecided_warnings([key for key, each in checks.items() if each.evidence is None]),
        *_recovery_warnings([key for key in growing if checks[key].evidence == ""]),
    )


def _settle(
    checks: Mapping[Key, _StabilityCheck], budget: float, parallel_map: _ParallelMap
) -> None:
    """A planner's long run is slow, so it is spared if a rule catches up from further behind."""
    _settle_by_load(list(checks.values()), parallel_map)
    rules = [each for each in checks.values() if each.lengths and is_simple(each.policy)]
    planners = [each for each in checks.values() if each.lengths and not is_simple(each.policy)]

    def spare_planners() -> None:
        for planner in (each for each in planners if each.latest is None):
            steady = (r for r in rules if r.scenario is planner.scenario and r.evidence == "")
            spared = any(planner.backlog.clearing <= rule.backlog.clearing for rule in steady)
            planner.evidence = "" if spared else None

    budget -= _lengthen(rules, budget / 2 if planners else budget, parallel_map)
    spare_planners()
    budget -= _lengthen([each for each in planners if each.evidence is None], budget, parallel_map)
    _lengthen(rules, budget, parallel_map)
    spare_planners()


def _settle_by_load(checks: Sequence[_StabilityCheck], parallel_map: _ParallelMap) -> None:
    """Too much work for full loads needs no simulation, and holds for every policy."""
    by_length = sorted(checks, key=lambda each: each.lengths[-1])
    longest = {
        each.scenario.name: lengthened(each.scenario, each.lengths[-1]) for each in by_length
    }
    excess = dict(zip(longest, parallel_map(excess_load, list(longest.values())), strict=True))
    for check in checks:
        if evidence := excess[check.scenario.name]:
            check.evidence, check.lengths = evidence, []


def _lengthen(
    checks: Sequence[_StabilityCheck], budget: float, parallel_map: _ParallelMap
) -> float:
    """Do ever longer runs until each check is settled or the budget is spent. Return the work."""
    spent = 0.0
    while runs := _next_runs(checks, budget - spent):
        observations = parallel_map(simulate_long_run, [run for _, run in runs])
        for (check, run), seen in zip(runs, observations, strict=True):
            spent += sum(seen.work) if seen else check.cost(run.scenario.run_length)
            check.update(run.scenario.run_length, seen)
    return spent


def _next_runs(
    checks: Sequence[_StabilityCheck], budget: float
) -> list[tuple[_StabilityCheck, LongRun]]:
    """Those without an answer come first, and share the budget equally as far as it goes."""
    unfinished = [each for each in checks if each.lengths]
    for group in ([each for each in unfinished if each.evidence is None], unfinished):
        for halvings in range(len(group).bit_length()):
            sharing = len(group) >> halvings
            runs = [(each, run) for each in group if (run := each.next_run(budget / sharing))]
            if runs:
                return runs[:sharing]
    return []


def _is_behind(backlog: Backlog, scenario: Scenario) -> bool:
    if scenario.run_length <= SHIFT_MINUTES:  # a night follows it, so only a hopeless one counts
        return backlog.clearing > scenario.run_length / 2
    return backlog.last > backlog.one_round or backlog.clearing > DAY / 2


def _mean_run(
    experiment: Experiment, scenario: Scenario, entry: PolicyEntry
) -> tuple[Backlog, RunEffort]:
    key = Key(scenario.name, entry.label)
    backlogs, works = [], []
    for replication in range(1, min(experiment.samples.count(key), _RUNS_READ) + 1):
        trace = experiment.traces[RunKey(*key, replication)]
        backlogs.append(backlog_of(scenario, trace, trace.records))
        works.append(effort_of(scenario, entry, trace.sets.arrival, trace.records))
        if sum(each.sets for each in backlogs) > _SETS_READ:
            break
    typical = sorted(backlogs, key=lambda each: each.last - each.middle)[len(backlogs) // 2]
    figures = np.mean([each[:-1] for each in backlogs], axis=0).tolist()
    return Backlog._make([*figures, typical.where]), RunEffort(*np.mean(works, axis=0).tolist())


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


def _undecided_warnings(keys: Sequence[Key]) -> list[str]:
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
