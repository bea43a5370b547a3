"""How firmly a headline may advise. It is an order only where the model and the runs support one.

Advice is passed as an order with no full stop, such as "Add a third sink".
"""

from collections.abc import Iterable, Sequence

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.metrics.registry import METRICS
from analysis.report.answer.comparison import PairedComparison
from analysis.report.answer.ranking import is_cheaper
from analysis.report.kit.calibration import warning
from analysis.report.kit.changes import capitalised
from analysis.report.kit.wording import objective_is_waiting
from scenarios.model import BatchSpec, Scenario, Washer

_IN_THE_MODEL = "In this unconfirmed model"
_FEW_PERCENT, _FAR_MORE_CYCLES = 0.05, 0.25


def uncapitalised(text: str) -> str:
    """The text with a small first letter."""
    return text[:1].lower() + text[1:]


def as_finding(scenarios: Iterable[Scenario], sentence: str) -> str:
    """A statement, confined to the model if its log has not confirmed that.

    `sentence` begins as it would in the middle of another.
    """
    return f"{_IN_THE_MODEL}, {sentence}" if warning(scenarios) else sentence


def as_order(scenarios: Iterable[Scenario], advice: str) -> str:
    """The advice as it is, or as a finding if the model's log has not confirmed it."""
    if not warning(scenarios):
        return advice
    return f"{_IN_THE_MODEL}, the choice would be to {uncapitalised(advice)}"


def is_saving(pair: PairedComparison, metric: str) -> bool:
    """Whether our side is chosen for what it spares, and not for a better service."""
    decider = pair.deciding_metric(metric)
    return is_cheaper(pair) or pair.tied(decider) or pair.difference(decider).mean > 0


def is_shown(pair: PairedComparison, metric: str) -> bool:
    """Whether a change to our side surely gains, or as a saving loses too little to matter."""
    if pair.ours == pair.theirs or not (pair.steady and pair.is_random):
        return pair.ours not in pair.experiment.overloaded
    if pair.is_untested(pair.deciding_metric(metric)):
        return False
    if not is_saving(pair, metric):
        return pair.is_clear(metric)
    return all(
        pair.tied(name) or pair.difference(name).high < pair.least_that_matters(name)
        for name in pair.metrics_that_matter(metric)
    )


def advised(pair: PairedComparison, metric: str, advice: str, *, doubt: str = "") -> str:
    """The sentence that advises our side in place of theirs, which is today's.

    `doubt` is a clause that makes it conditional whatever these runs show.
    """
    if not doubt and is_shown(pair, metric):
        return f"{as_order(pair.scenarios, advice)}."
    may, own = "pay", "the gain is within noise"
    if is_saving(pair, metric):
        may, own = "be possible", "these runs do not rule out a loss that matters"
    if pair.is_untested(pair.deciding_metric(metric)):
        own = "one replication cannot show that"
    sentence = f"it may {may} to {uncapitalised(advice)}, but {doubt or own}."
    return capitalised(as_finding(pair.scenarios, sentence))


def unpriced_trade_off(experiment: Experiment, chosen: Key, others: Sequence[Key]) -> str:
    """A headline, if `chosen` gains little on another policy for far more cycles, at no price."""
    for other in others:
        pair = PairedComparison(experiment, chosen, other)
        if other.scenario != chosen.scenario or not pair.steady or any(pair.means("cost")):
            continue
        if not (pair.has_loop or objective_is_waiting(pair.scenarios[0])):
            continue  # the objective itself says what is worth having
        (ours, theirs), (cycles, fewer) = pair.means(pair.service), pair.means("batches")
        is_slight = 0 < theirs - ours < _FEW_PERCENT * theirs and pair.is_clear("objective")
        if is_slight and cycles >= (1 + _FAR_MORE_CYCLES) * fewer > 0 and pair.differs("batches"):
            gain = f"{share:.0%}" if (share := 1 - ours / theirs) >= 0.01 else "under 1%"
            return as_finding(
                pair.scenarios,
                f"{chosen.policy} against {other.policy} is a trade-off: its "
                f"{METRICS[pair.service].title.lower()} is {gain} less, for "
                f"{cycles / fewer - 1:.0%} more cycles, and the scenario has no prices to weigh "
                "them by.",
            )
    return ""


def without_breakdowns(today: Scenario, chosen: Scenario) -> str:
    """A caveat on giving up a machine, if none that remains at its station ever breaks down."""
    before = _machines(today)
    for station, machines in _machines(chosen).items():
        if len(machines) < len(before.get(station, ())) and not any(x.breakdowns for x in machines):
            return (
                "The scenario has no breakdowns there, so it does not show how the department "
                "would cope with a further machine out of service."
            )
    return ""


def _machines(scenario: Scenario) -> dict[str | None, Sequence[Washer]]:
    later = (each for each in scenario.stations if isinstance(each, BatchSpec))
    return {None: scenario.washers, **{each.name: each.machines for each in later}}
