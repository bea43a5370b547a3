"""Which departments never catch up, so that their averages only reflect the length of the run."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

import numpy as np

from analysis.experiments.experiment import Experiment
from analysis.experiments.long_run import A_SHIFT, LongRun, growth_in_words, long_run, overload_in
from analysis.experiments.replication import RunKey
from analysis.metrics.backlog import Backlog, backlog_of
from analysis.metrics.intervals import Key
from analysis.report.kit.wording import listed
from scenarios.calendars import DAY
from scenarios.model import Scenario
from simulation.hindsight import HINDSIGHT
from simulation.policies.table import contestants, is_simple

_RUNS_READ, _SETS_READ = 10, 100_000
_MOST_NAMED = 4  # scenarios with a warning of their own


_OnWorkers: TypeAlias = Callable[[Callable[[LongRun], str], Sequence[LongRun]], list[str]]


class _Doubt(NamedTuple):
    backlog: Backlog  # in the experiment's own runs
    longer: LongRun


def with_overload(experiment: Experiment, on_workers: _OnWorkers) -> Experiment:
    """The experiment with its `overloaded` filled in, and warnings to match."""
    found: dict[Key, str] = {}
    doubtful: dict[Key, _Doubt] = {}
    growing: list[Key] = []
    for scenario in experiment.scenarios:
        for entry in contestants(scenario):
            key = Key(scenario.name, entry.label)
            backlog = _mean_backlog(experiment, scenario, key)
            if not _is_behind(backlog, scenario):
                continue
            if longer := long_run(scenario, entry, backlog.sets):
                doubtful[key] = _Doubt(backlog, longer)
                growing += [key] * (backlog.grows and backlog.span > 2 * DAY)
            elif backlog.grows and backlog.span + backlog.clearing > DAY:  # or a night clears it
                found[key] = growth_in_words(backlog)
    found |= _settled(doubtful, on_workers)
    overloaded = dict(_with_hindsight(experiment.scenarios, found))
    recovering = [key for key in growing if key not in overloaded]
    return replace(experiment, overloaded=overloaded).with_warnings(
        *_overload_warnings(overloaded), *_recovery_warnings(recovering)
    )


def _settled(doubtful: Mapping[Key, _Doubt], on_workers: _OnWorkers) -> dict[Key, str]:
    """A planner's long run is slow, so it is spared if a rule catches up from further behind."""

    def judged(keys: list[Key]) -> dict[Key, str]:
        evidence = on_workers(overload_in, [doubtful[key].longer for key in keys])
        return dict(zip(keys, evidence, strict=True))

    def is_vouched_for(key: Key) -> bool:
        own = doubtful[key].backlog
        rules = (rule for rule in found if rule.scenario == key.scenario and not found[rule])
        return any(own.clearing <= doubtful[rule].backlog.clearing for rule in rules)

    found = judged([key for key, each in doubtful.items() if is_simple(each.longer.policy)])
    return found | judged([key for key in doubtful if not (key in found or is_vouched_for(key))])


def _is_behind(backlog: Backlog, scenario: Scenario) -> bool:
    if scenario.run_length <= A_SHIFT:  # a night follows it, so only a hopeless one counts
        return backlog.clearing > scenario.run_length / 2
    return backlog.last > backlog.one_round or backlog.clearing > DAY / 2


def _mean_backlog(experiment: Experiment, scenario: Scenario, key: Key) -> Backlog:
    backlogs: list[Backlog] = []
    for replication in range(1, min(experiment.samples.count(key), _RUNS_READ) + 1):
        trace = experiment.traces[RunKey(*key, replication)]
        backlogs.append(backlog_of(trace.sets.arrival, trace.records, len(scenario.washers)))
        if sum(each.sets for each in backlogs) > _SETS_READ:
            break
    return Backlog(*np.mean(backlogs, axis=0).tolist())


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
