"""Which deadlines are missed, what sets wait for most, and what would shorten that."""

from collections.abc import Sequence

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.metrics.waits import WAIT_CAUSES
from analysis.report.answer.comparison import scenario_of
from analysis.report.kit.changes import TODAY, capitalised
from analysis.report.kit.wording import deadline, minutes, percent
from scenarios.model import Scenario

_FOR_A_WASHER = "wait_busy"
# How to name each cause in a sentence, and what would shorten it.
_CAUSES = {
    "wait_sink": (
        "at the sink",
        "Another washer would not shorten that; more sinks, or more people at them, could.",
    ),
    "wait_soak": ("for the minimum soak", "No washer or policy can shorten that."),
    "wait_staff": (
        "for staff, loading included",
        "Another washer would not shorten that; more people, or quicker loading, could.",
    ),
    _FOR_A_WASHER: ("for a busy washer", "That is the part that more or larger washers shorten."),
    "wait_broken": ("for repairs", "Quicker repairs, or a spare washer, would shorten that."),
    "wait_closed": (
        "in closed hours, stops or tests",
        "Longer hours would shorten that; another washer only as far as it leaves less over.",
    ),
    "wait_held": ("by the policy's choice", "A washer stands free all that time."),
    "wait_rework": ("in failed or aborted cycles", "Another washer would not shorten that."),
}
_OWN_TIME = 0.8  # a wait at the sink that is mostly the work itself has no queue to remove


def main_cause(experiment: Experiment, key: Key) -> str | None:
    """The metric of the largest cause of waiting.

    None if no set waits, or if the runs do not say what for.
    """
    waits = {cause: experiment.samples.of(key, cause).mean for cause in WAIT_CAUSES}
    cause = max(waits, key=waits.__getitem__)
    return cause if waits[cause] > 0 else None


def what_is_wrong(experiment: Experiment, keys: Sequence[Key]) -> list[str]:
    """A missed deadline or else the largest cause of waiting, under the first key that has one.

    A cause other than the washers is told in either case, with its remedy.
    """
    late = missed_deadlines(experiment, keys)
    waiting = next((key for key in keys if main_cause(experiment, key)), keys[0])
    other_cause, where = _other_bottleneck(experiment, waiting), f"{_where(experiment, waiting)}, "
    if late and other_cause and late[0].startswith(where):
        return [f"{late[0].removesuffix('.')}, and {other_cause[0].removeprefix(where)}"]
    return [*late, *other_cause] or bottleneck(experiment, waiting)[:1]


def _other_bottleneck(experiment: Experiment, key: Key) -> list[str]:
    """The bottleneck's sentences, unless it is the washers, as a reader would assume."""
    is_other = main_cause(experiment, key) not in (_FOR_A_WASHER, "wait_held")
    sentences = bottleneck(experiment, key) if is_other or key in experiment.overloaded else []
    return [" ".join(sentences)] if sentences else []


def missed_deadlines(experiment: Experiment, keys: Sequence[Key]) -> list[str]:
    """A sentence on the share of late sets under the first key, or else under the second."""
    for key in keys:
        if (share := experiment.samples.of(key, "late_share").mean) > 0:
            due = _deadline(scenario_of(experiment, key))
            where = _where(experiment, key)
            return [f"{where}, {percent(share)} of the sets miss their deadline{due}."]
    return []


def _deadline(scenario: Scenario) -> str:
    """The deadline in brackets, if all the streams that have one share a fixed one."""
    if any(getattr(each.source, "due", None) is not None for each in scenario.streams):
        return ""
    return deadline(stream.due for stream in scenario.streams if stream.due is not None)


def _where(experiment: Experiment, key: Key) -> str:
    today, *others = experiment.scenarios
    name = TODAY if key.scenario == today.name else f"'{key.scenario}'"
    return capitalised(f"in {name} " * bool(others) + f"under {key.policy}")


def bottleneck(experiment: Experiment, key: Key) -> list[str]:
    """Two sentences: the largest cause of waiting, and its remedy. Empty if no set waits."""
    if (cause := main_cause(experiment, key)) is None:
        return []
    total, wait, busy = (
        experiment.samples.of(key, name).mean for name in ("mean_wait", cause, _FOR_A_WASHER)
    )
    what, remedy = _CAUSES[cause]
    staff = scenario_of(experiment, key).staff
    if cause == "wait_sink" and staff and staff.preclean and staff.preclean.mean > _OWN_TIME * wait:
        remedy = "That is mostly the pre-cleaning itself, which no washer or sink would shorten."
    # An overloaded department's minutes only tell how long the run was.
    size = "" if key in experiment.overloaded else f" ({minutes(wait)})"
    washers = f" Busy washers cause {busy / total:.0%}." * (cause != _FOR_A_WASHER)
    share = f"{wait / total:.0%} of the wait{size}"
    return [f"{_where(experiment, key)}, {share} is {what}.", remedy + washers]
