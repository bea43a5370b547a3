"""What `sweep` found, in plain words."""

from collections import Counter
from collections.abc import Mapping, Sequence
from itertools import pairwise, product

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.report.answer.comparison import PairedComparison
from analysis.report.answer.lookup import scenario_of
from analysis.report.answer.ranking import contest, ranked_scenarios
from analysis.report.answer.sentences import NO_SETS
from analysis.report.kit.tables import OVERLOADED
from analysis.report.kit.wording import amount, counted, listed, minutes
from analysis.studies.variants import AS_WRITTEN, Grid

_MOST_STEPS = 8  # of one path, that a sentence spells out
_MOST_OPTIONS = 5


def sweep_answer(experiment: Experiment, grid: Grid) -> list[str]:
    """Short paragraphs, the answer first. Each combination stands under its best policy."""
    samples, ranked = experiment.samples, ranked_scenarios(experiment)
    steady = [key for key in ranked if key not in experiment.overloaded]
    if not steady:
        return ["Every combination is overloaded: none catches up, so none has a steady wait."]
    if not (with_sets := [key for key in steady if samples.of(key, "sets").mean]):
        return [NO_SETS]
    best, *others = sorted(with_sets, key=lambda key: samples.of(key, "mean_wait").mean)
    wait = minutes(samples.of(best, "mean_wait").mean)
    if others and PairedComparison(experiment, best, others[-1]).tied("mean_wait"):
        paragraphs = [f"Sets wait {wait} on average in every steady combination."]
    else:
        paragraphs = [f"Sets wait least with {best.scenario}, under {best.policy}: {wait}."]
        winners = {key.scenario: key for key in ranked}
        as_written = winners.get(grid.baselines.get(best.scenario, ""))
        if as_written in others:
            paragraphs.append(
                _lead(PairedComparison(experiment, best, as_written), "the scenario as written")
            )
        elif others:
            paragraphs.append(_lead(PairedComparison(experiment, best, others[0]), "the next best"))
        for path, option in product(grid.axes, grid.options[:_MOST_OPTIONS]):
            paragraphs += _steps(experiment, grid, path, option, best, winners)
    if len(grid.written.policies) > 1:
        paragraphs.append(_best_policies(experiment, with_sets))
    if hopeless := [key.scenario for key in ranked if key in experiment.overloaded]:
        names = listed([f"'{name}'" for name in hopeless])
        paragraphs.append(f"Overloaded under every policy: {names}.")
    return paragraphs


def _lead(duel: PairedComparison, role: str) -> str:
    phrases = {"batches": "runs {} cycles", "water": "uses {} litres of water", "cost": "costs {}"}
    uses = [
        f"{phrase.format(amount(means[0]))} against {amount(means[1])}"
        for metric, phrase in phrases.items()
        if any(means := duel.means(metric))
    ]
    lead = f"Against {role} ({duel.theirs.scenario}), that is {duel.margin('mean_wait')}."
    return f"{lead} It {listed(uses)}." if uses else lead


def _steps(
    experiment: Experiment,
    grid: Grid,
    path: str,
    option: str | None,
    best: Key,
    winners: Mapping[str, Key],
) -> list[str]:
    """The wait along one path, with the other values as in the best combination."""
    start = grid.variant(best.scenario)
    held = {other: value for other, value in start.values.items() if other != path}
    keys = {
        each.values[path].text: winners[each.scenario.name]
        for each in grid.variants
        if each.option == option and path in each.values and each.has(held)
    }
    if not 1 < len(keys) <= _MOST_STEPS:
        return []
    waits = [
        f"{OVERLOADED} at {value}"
        if key in experiment.overloaded
        else f"{minutes(experiment.samples.of(key, 'mean_wait').mean)} at {value}"
        for value, key in keys.items()
    ]
    unsure = [
        f"from {before} to {after}"
        for before, after in pairwise(keys)
        if (step := PairedComparison(experiment, keys[after], keys[before])).steady
        and not step.tied("mean_wait")
        and step.within_noise("mean_wait")
    ]
    alone = " alone" if held else ""
    noise = f" The change {listed(unsure, _MOST_STEPS)} is within noise." if unsure else ""
    whose = f", {option or AS_WRITTEN}" if len(grid.options) > 1 else ""
    return [f"The mean wait by {path}{alone}{whose}: {'; '.join(waits)}.{noise}"]


def _best_policies(experiment: Experiment, winners: Sequence[Key]) -> str:
    clear = Counter[str]()
    for winner in winners:
        rival = contest(experiment, scenario_of(experiment, winner)).runner_up
        if rival and PairedComparison(experiment, winner, rival).is_clear("objective"):
            clear[winner.policy] += 1
    if not clear:
        return "The two best policies are within noise of each other in every combination."
    if list(clear.values()) == [len(winners)]:
        return f"{next(iter(clear))} is the best policy in every steady combination."
    wins = listed([f"{policy} is best in {count}" for policy, count in clear.most_common()])
    close = len(winners) - clear.total()
    noise = f" In {close}, the two best are within noise of each other." if close else ""
    return f"Of {counted(len(winners), 'combination')}, {wins}.{noise}"
