"""Race the choices: replications go where they could change the answer."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from analysis.experiments.laboratory import Laboratory
from analysis.metrics.intervals import Key
from analysis.studies.capacity.finding import Finding
from analysis.studies.capacity.judging import Judge, Status
from analysis.studies.precision import FEWEST_REPLICATIONS
from analysis.studies.targets import Target
from analysis.studies.variants import Grid
from scenarios.model import Scenario
from simulation.randomness import is_random

_FIRST_LOOK = 10  # replications of every choice
_USUAL_GROWTH, _USUAL_MOST = 16, 200  # the limit is the larger: times the scenario's, or this many
_INDIFFERENCE = 0.005  # a share of the cost, below which a difference is not worth settling
_FRESH_SEED = 1_000_003  # added to the scenario's


def find_cheapest(
    lab: Laboratory, grid: Grid, targets: Sequence[Target], most: int | None
) -> Finding:
    """`most` limits the replications of any one choice."""
    scenarios = grid.scenarios
    limits = {each.name: _Limits.of(each, most) for each in scenarios}
    counts = {
        Key(each.name, entry.label): min(_FIRST_LOOK, limits[each.name].enough)
        for each in scenarios
        for entry in each.policies
    }
    confirmations: dict[Key, Judge] = {}
    while True:
        judge = Judge(lab.run(scenarios, replications=counts), targets)
        statuses = _statuses(judge, confirmations)
        best = next((key for key in statuses if statuses[key] == "meets"), None)
        shown = best or min(statuses, key=judge.nearest_first)
        ties = [key for key in statuses if best and _ties(judge, statuses, key, best)]
        wanted = {key: limits[key.scenario].enough for key in (shown, *ties)}
        wanted |= {key: 2 * counts[key] for key in _close_calls(judge, statuses, best, ties)}
        grown = {key: min(count, limits[key.scenario].most) for key, count in wanted.items()}
        if more := {key: count for key, count in grown.items() if count > counts[key]}:
            counts |= more
        elif best and best not in confirmations and is_random(judge.scenarios[best]):
            confirmations[best] = _confirm(lab, judge, best, limits[best.scenario].most)
        else:
            return Finding(grid, judge, statuses, shown, ties, confirmations)


@dataclass(frozen=True)
class _Limits:
    enough: int  # replications for a choice that is recommended
    most: int

    @staticmethod
    def of(scenario: Scenario, most: int | None) -> "_Limits":
        if not is_random(scenario):
            return _Limits(1, 1)
        enough = max(scenario.replications, FEWEST_REPLICATIONS)
        most = most or max(_USUAL_GROWTH * enough, _USUAL_MOST)
        return _Limits(min(enough, most), most)


def _statuses(judge: Judge, confirmations: Mapping[Key, Judge]) -> dict[Key, Status]:
    failed = {key for key, fresh in confirmations.items() if fresh.status(key) != "meets"}
    return {
        key: "unconfirmed" if key in failed else judge.status(key)
        for key in sorted(judge.scenarios, key=judge.cheapest_first)
    }


def _ties(judge: Judge, statuses: Mapping[Key, Status], key: Key, best: Key) -> bool:
    return key != best and statuses[key] == "meets" and judge.surcharge(key, best).low <= 0


def _close_calls(
    judge: Judge, statuses: Mapping[Key, Status], best: Key | None, ties: Collection[Key]
) -> list[Key]:
    """Those that may yet meet the targets for no more, and ties that may yet be told apart."""
    undecided = [key for key, status in statuses.items() if status == "undecided"]
    if best is None:
        return undecided
    close = [key for key in undecided if judge.surcharge(key, best).low <= 0]
    for key in ties:
        if -judge.surcharge(key, best).low > _INDIFFERENCE * judge.price(best).mean:
            fewest = min(map(judge.experiment.samples.count, (key, best)))
            close += [k for k in (key, best) if judge.experiment.samples.count(k) == fewest]
    return close


def _confirm(lab: Laboratory, judge: Judge, key: Key, most: int) -> Judge:
    """Among many choices one may pass by luck, and so the leader must pass on new draws too."""
    scenario = judge.scenarios[key]
    alone = tuple(entry for entry in scenario.policies if entry.label == key.policy)
    scenario = replace(scenario, seed=scenario.seed + _FRESH_SEED, policies=alone)
    count = judge.experiment.samples.count(key)
    while True:
        fresh = Judge(lab.run([replace(scenario, replications=count)]), judge.targets)
        if fresh.status(key) != "undecided" or count >= most:
            return fresh
        count = min(2 * count, most)
