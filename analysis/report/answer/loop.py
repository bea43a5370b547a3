"""How a choice does for its cases and trays, alone and against another, in words."""

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.report.answer.comparison import (
    CASE_DELAY,
    LOOP_TIME,
    PairedComparison,
    has_back_by,
    scenario_of,
)
from analysis.report.kit.changes import capitalised
from analysis.report.kit.wording import deadline, minutes, objective_name, percent


def service_in_words(experiment: Experiment, key: Key, *, brief: bool = False) -> str:
    """A clause on how a choice does: for its cases, or else in the loop, or else at the washers.

    An example is "7.9% of the cases are delayed for want of a tray, by 110.0 min on average".
    `brief` keeps to the one main figure.
    """
    scenario = scenario_of(experiment, key)

    def mean(metric: str) -> float:
        return experiment.samples.of(key, metric).mean

    if not scenario.has_loop:
        return f"sets wait {minutes(mean('mean_wait'))}{' on average' * (not brief)}"
    if not (scenario.has_cases and mean("cases")):
        words = f"a set takes {minutes(mean(LOOP_TIME))} from use to store"
    elif not (delayed := mean("delayed_share")):
        words = "no case waits for a tray"
    elif (cancelled := mean("cancelled_share")) >= delayed:
        words = (
            f"{percent(delayed)} of the cases are cancelled{' for want of a tray' * (not brief)}"
        )
    else:
        words = f"{percent(delayed)} of the cases are delayed{' or cancelled' * (cancelled > 0)}"
        if not brief:
            words += " for want of a tray"
            each = f", by {minutes(mean(CASE_DELAY) / delayed)} on average"
            words += f" ({percent(cancelled)} cancelled)" if cancelled else each
    if brief or not has_back_by(scenario):
        return words
    dues = [route.back_by for route in scenario.routes if route.back_by is not None]
    on_time = percent(1 - mean("back_late_share"))
    noun = "trays" if scenario.has_cases else "sets"
    return f"{words}, and {on_time} of the {noun} are back on time{deadline(dues, ' of use')}"


def loop_gains(pair: PairedComparison, metric: str, rival: str, where: str) -> list[str]:
    """How our side differs for the cases, or else in the loop time, and how surely.

    `rival` and `where` read like "under fifo", and `where` may be empty.
    """
    experiment, ours, theirs = pair
    opening = f"{where}, " * bool(where)
    if ours in experiment.overloaded:
        their_service = service_in_words(experiment, theirs, brief=True)
        return [f"The department never catches up {where}. {capitalised(rival)}, {their_service}."]
    first = capitalised(opening + service_in_words(experiment, ours, brief=True))
    if not pair.steady:
        return [f"{first}. The department never catches up {rival}."]
    main = pair.headline
    if pair.tied(main):
        sentences = [f"{first}, as {rival}."]
    else:
        sentences = [f"{first}, against {pair.figures(main)[1]} {rival}: {pair.margin(main)}."]
    names = {
        CASE_DELAY: "mean delay over all cases",
        LOOP_TIME: "time from use to store",
        "objective": objective_name(pair.scenarios[0]),
    }
    for name in dict.fromkeys([pair.deciding_metric(metric), pair.service]):
        if name in names and name != main and not pair.tied(name):
            value, other = pair.figures(name)
            sentences.append(f"The {names[name]} is {value} against {other}: {pair.margin(name)}.")
    return [" ".join([*sentences, *gain_lost_later(pair)])]


def gain_lost_later(pair: PairedComparison) -> list[str]:
    """A warning if our side's sets are washed much sooner, and most of that is lost further on."""
    if not pair.has_loop or not pair.steady or not pair.differs("mean_wait"):
        return []
    at_washers, in_all = (-pair.difference(name).mean for name in ("mean_wait", LOOP_TIME))
    if at_washers < pair.matters or 2 * in_all > at_washers:
        return []
    ours, theirs = pair.figures("mean_wait")
    return [
        f"The wait for the washers falls from {theirs} to {ours}, but the sets lose "
        f"{'most of ' * (in_all > 0)}that again at the later stations."
    ]
