"""Find the cheapest choice that meets the targets, by sequential ranking and selection.

Every choice gets a first stage of replications. After that, replications are doubled only where
they could change the answer. The leader must then pass again on fresh seeds, which removes the bias
of having been selected.
"""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, replace

from analysis.experiments.runner import ExperimentRunner
from analysis.metrics.intervals import Key
from analysis.report.answer.comparison import entry_of, keys_of
from analysis.report.answer.prices import unpriced_resources
from analysis.studies.capacity.evaluation import Evaluation, Goal, Selection, Status
from analysis.studies.precision import FEWEST_REPLICATIONS, FRESH_SEED
from analysis.studies.variants import Grid
from scenarios.model import Scenario
from simulation.policies.registry import contestants, is_simple
from simulation.workload.randomness import is_random

_FIRST_STAGE = 10  # replications of every choice
_USUAL_GROWTH, _USUAL_MOST = 16, 200  # the limit is the larger: times the scenario's, or this many
_MOST_FOR_RARE_EVENTS = 4_000  # replications, which may also hold no more than so many sets:
_SETS_FOR_A_RULE, _SETS_FOR_A_PLANNER = 500_000, 50_000
_INDIFFERENCE = 0.005  # a share of the cost, below which a difference is not worth settling
_CLEAR_GAIN = 0.1  # likewise, a share of the service that a budget buys
_FRESH_SEED = FRESH_SEED


def find_cheapest(
    runner: ExperimentRunner, grid: Grid, goal: Goal, most: int | None, settled: int = 0
) -> Selection:
    """Select the cheapest choice in the grid whose intervals meet every target.

    With a budget, it is the one of those that serves best. Equal choices count once. `most` limits
    the replications of any one choice. If a search has `settled` their number, close calls get no
    more.
    """
    every, grid = grid, grid.without_duplicates()
    scenarios, today = grid.scenarios, grid.todays_key
    limits = {
        key: _Limits.of(each, most, settled) for each in scenarios for key in keys_of(each).values()
    }
    counts = {key: min(settled or _FIRST_STAGE, limit.enough) for key, limit in limits.items()}
    confirmations: dict[Key, Evaluation] = {}
    if not settled:  # the leader, a close call and today's department get more runs later
        enough = max(limit.enough for limit in limits.values())
        runner.expect(sum(counts.values()) + 3 * enough, later=enough)
    while True:
        evaluation = Evaluation(runner.run(scenarios, replications=counts), goal)
        statuses = _statuses(evaluation, confirmations)
        best = _leader(evaluation, statuses)
        if best is None and (near := _nearly_confirmed(evaluation, confirmations)):
            statuses |= dict.fromkeys(near, "meets")
            best = _leader(evaluation, statuses)
        shown = best or min(statuses, key=evaluation.nearest_first)
        ties = [key for key in statuses if best and _ties(evaluation, statuses, key, best)]
        close = [] if settled else _close_calls(evaluation, statuses, best, ties)
        wanted = {key: limits[key].enough for key in (shown, *ties)}
        for key in dict.fromkeys([*filter(None, [best]), *ties, *close]):
            needs = [event.runs_needed for event in evaluation.undersampled(key) if event.in_reach]
            limits[key] = limits[key].raised_for(needs, evaluation, key)
            further = 2 * counts[key] if key in close else min(2 * counts[key], max([0, *needs]))
            wanted[key] = max(wanted.get(key, 0), int(further))
        grown = {key: min(count, limits[key].most) for key, count in wanted.items()}
        more = {key: count for key, count in grown.items() if count > counts[key]}
        if more := more or _level_with_today(evaluation, shown, today):
            counts |= more
        elif best and best not in confirmations and is_random(evaluation.scenarios[best]):
            confirmations[best] = _confirm(runner, evaluation, best, limits[best].most)
        else:
            break
    experiment = evaluation.experiment
    if today and (absent := grid.today_if_absent):
        counts[today] = counts[shown] if is_random(absent[0]) else 1
        if settled and not is_simple(absent[0].policies[0]):
            counts[today] = min(counts[today], FEWEST_REPLICATIONS)
        experiment = runner.run([*scenarios, *absent], replications=counts)
    merged = sum(len(contestants(each)) for each in every.scenarios) - len(statuses)
    return Selection(grid, evaluation, statuses, shown, ties, confirmations, experiment, merged)


@dataclass(frozen=True)
class _Limits:
    """How many replications one choice gets."""

    enough: int  # for a choice that is recommended
    most: int
    is_fixed: bool  # the user gave `most`, or nothing is random

    @staticmethod
    def of(scenario: Scenario, most: int | None, settled: int) -> "_Limits":
        if not is_random(scenario):
            return _Limits(1, 1, True)
        enough = settled or max(scenario.replications, FEWEST_REPLICATIONS)
        limit = most or 2 * settled or max(_USUAL_GROWTH * enough, _USUAL_MOST)
        return _Limits(min(enough, limit), limit, most is not None)

    def raised_for(self, needs: Sequence[float], evaluation: Evaluation, key: Key) -> "_Limits":
        """These limits, raised to twice the runs that rare events need if that is affordable."""
        entry = entry_of(evaluation.experiment, key)
        budget = _SETS_FOR_A_RULE if is_simple(entry) else _SETS_FOR_A_PLANNER
        sets = max(1, evaluation.experiment.samples.of(key, "sets").mean)
        affordable = min(budget / sets, _MOST_FOR_RARE_EVENTS)
        needed = max((each for each in needs if each <= affordable), default=0)
        raised = max(self.most, int(min(2 * needed, affordable)))
        return self if self.is_fixed else replace(self, most=raised)


def _nearly_confirmed(evaluation: Evaluation, confirmations: Mapping[Key, Evaluation]) -> list[Key]:
    """Those that met the targets, and on fresh seeds lacked only the runs to narrow an interval."""
    return [
        key
        for key, fresh in confirmations.items()
        if (evaluation.status(key), fresh.status(key)) == ("meets", "undecided")
        and fresh.seems_enough(key)
    ]


def _leader(evaluation: Evaluation, statuses: Mapping[Key, Status]) -> Key | None:
    """The cheapest that meets the targets, unless one of the same price surely serves better."""
    meeting = [key for key, status in statuses.items() if status == "meets"]
    if not meeting:
        return None
    if evaluation.goal.budget:
        return min(meeting, key=evaluation.best_first)
    cheapest, samples, service = meeting[0], evaluation.experiment.samples, evaluation.service
    better = [
        key
        for key in meeting[1:]
        if (more := evaluation.extra_cost(key, cheapest)).low <= 0
        and more.mean <= _INDIFFERENCE * evaluation.price(cheapest).mean
        and unpriced_resources(evaluation.scenarios[key])
        <= unpriced_resources(evaluation.scenarios[cheapest])
        and samples.difference(key, cheapest, service).high < 0
    ]
    return min(better, key=lambda key: samples.of(key, service).mean, default=cheapest)


def _level_with_today(evaluation: Evaluation, shown: Key, today: Key | None) -> dict[Key, int]:
    """The counts that give the answer and today's department the same runs, so they pair."""
    if today not in evaluation.scenarios or today is None:
        return {}
    samples = evaluation.experiment.samples
    pair = [key for key in (shown, today) if is_random(evaluation.scenarios[key])]
    most = max(map(samples.count, pair), default=0)
    return {key: most for key in pair if samples.count(key) < most}


def _statuses(evaluation: Evaluation, confirmations: Mapping[Key, Evaluation]) -> dict[Key, Status]:
    failed = {key for key, fresh in confirmations.items() if fresh.status(key) != "meets"}
    return {
        key: "unconfirmed" if key in failed else evaluation.status(key)
        for key in sorted(evaluation.scenarios, key=evaluation.cheapest_first)
    }


def _ties(evaluation: Evaluation, statuses: Mapping[Key, Status], key: Key, best: Key) -> bool:
    if key == best or statuses[key] != "meets" or evaluation.goal.budget:
        return False
    ours, theirs = (unpriced_resources(evaluation.scenarios[each])[0] for each in (key, best))
    return evaluation.extra_cost(key, best).low <= 0 and ours <= theirs


def _close_calls(
    evaluation: Evaluation, statuses: Mapping[Key, Status], best: Key | None, ties: Collection[Key]
) -> list[Key]:
    """Those that may yet meet the targets for no more, and ties that may yet be told apart."""
    undecided = [key for key, status in statuses.items() if status == "undecided"]
    if best is None:
        return undecided
    if evaluation.goal.budget:
        return _may_serve_better(evaluation, statuses, best)
    close = [key for key in undecided if evaluation.extra_cost(key, best).low <= 0]
    for key in ties:
        if -evaluation.extra_cost(key, best).low > _INDIFFERENCE * evaluation.price(best).mean:
            fewest = min(map(evaluation.experiment.samples.count, (key, best)))
            close += [k for k in (key, best) if evaluation.experiment.samples.count(k) == fewest]
    return close


def _may_serve_better(
    evaluation: Evaluation, statuses: Mapping[Key, Status], best: Key
) -> list[Key]:
    """Those that may be within the budget and clearly better, and the best to keep pace."""
    samples, metric = evaluation.experiment.samples, evaluation.goal.service
    gain = _CLEAR_GAIN * samples.of(best, metric).mean
    close = [
        key
        for key, status in statuses.items()
        if status in ("meets", "undecided") and samples.difference(key, best, metric).low < -gain
    ]
    return close + [best] * any(samples.count(key) >= samples.count(best) for key in close)


def _confirm(runner: ExperimentRunner, evaluation: Evaluation, key: Key, most: int) -> Evaluation:
    """Run the leader on fresh seeds, since among many choices one may pass by luck."""
    scenario = evaluation.scenarios[key]
    alone = tuple(entry for entry in scenario.policies if entry.label == key.policy)
    scenario = replace(scenario, seed=scenario.seed + _FRESH_SEED, policies=alone)
    count = evaluation.experiment.samples.count(key)
    while True:
        fresh = Evaluation(runner.run([replace(scenario, replications=count)]), evaluation.goal)
        if fresh.status(key) != "undecided" or count >= most:
            return fresh
        count = min(2 * count, most)
