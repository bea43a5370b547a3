"""What to recommend: the cheapest of those whose distance from the best is too small to matter."""

import operator
from collections.abc import Sequence

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.report.answer.comparison import PairedComparison
from analysis.report.answer.lookup import entry_of, scenario_of
from analysis.report.kit.changes import same_department
from scenarios.model import Scenario
from simulation.policies.registry import is_simple


def recommended(experiment: Experiment, ranked: Sequence[Key], metric: str) -> Key:
    """Of `ranked`, which is best first by `metric`.

    Where none is clearly cheaper, today's department comes first, and then a simple rule.
    """
    best, first = ranked[0], experiment.scenarios[0].name
    near = [
        key
        for key in ranked
        if key == best or PairedComparison(experiment, key, best).is_as_good(metric)
    ]
    today = next((key for key in ranked if key.scenario == first), best)
    if today not in near:  # then a change that gains too little on today's is no stand-in
        near = [
            key
            for key in near
            if key == best or not PairedComparison(experiment, today, key).is_as_good(metric)
        ]
    near.sort(key=lambda key: (key.scenario != first, not is_simple(entry_of(experiment, key))))
    chosen = near[0]
    for key in near[1:]:
        if is_cheaper(PairedComparison(experiment, key, chosen)):
            chosen = key
    return chosen


def is_cheaper(pair: PairedComparison) -> bool:
    """Whether our side clearly spends less: in money, in what has no price, or else in cycles."""
    ours, theirs = (scenario_of(pair.experiment, key) for key in (pair.ours, pair.theirs))
    if unpriced_extras(ours, theirs):
        return False
    if pair.differs("cost_per_year"):
        return pair.difference("cost_per_year").mean < 0
    if ours is not theirs and not same_department(ours, theirs):
        return bool(unpriced_extras(theirs, ours))
    fewer_cycles = pair.differs("batches") and pair.difference("batches").mean < 0
    return fewer_cycles and pair.tied("cost_per_year")


def unpriced_extras(ours: Scenario, theirs: Scenario) -> list[str]:
    """What our department has more of, and its cost does not count."""
    mine, others = _resources(ours), _resources(theirs)
    return [
        name
        for name, (sizes, is_priced) in mine.items()
        if not is_priced and name in others and any(map(operator.gt, sizes, others[name][0]))
    ]


def _resources(scenario: Scenario) -> dict[str, tuple[tuple[float, ...], bool]]:
    """For each, some measures of how much there is, and whether all of it has a price."""
    washers, staff = scenario.washers, scenario.staff
    size = (len(washers), float(sum(each.capacity for each in washers)))
    found = {"washers": (size, all(each.cost_per_day for each in washers))}
    if staff is None:
        return dict(found)
    crews = [crew for crew in staff.crews if crew.count]
    hours = sum(crew.count * (end - start) for crew in crews for start, end in crew.hours.periods)
    sinks = {"sinks": ((staff.sinks,), staff.sink_cost_per_day > 0)} if staff.sinks else {}
    return {**found, **sinks, "staff hours": ((hours,), all(c.cost_per_hour for c in crews))}
