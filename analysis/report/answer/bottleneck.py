"""What sets wait for most, and whether another washer would shorten that."""

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.metrics.waits import WAIT_CAUSES
from analysis.report.answer.lookup import scenario_of
from analysis.report.kit.wording import minutes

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
    """None if no set waits, or if the runs do not say what for."""
    waits = {cause: experiment.samples.of(key, cause).mean for cause in WAIT_CAUSES}
    cause = max(waits, key=waits.__getitem__)
    return cause if waits[cause] > 0 else None


def news_of_bottleneck(experiment: Experiment, key: Key) -> list[str]:
    """A reader takes it that sets wait for washers, so only another cause is news."""
    is_news = main_cause(experiment, key) not in (_FOR_A_WASHER, "wait_held")
    return bottleneck(experiment, key) if is_news or key in experiment.overloaded else []


def bottleneck(experiment: Experiment, key: Key) -> list[str]:
    if (cause := main_cause(experiment, key)) is None:
        return []
    total, wait, busy = (
        experiment.samples.of(key, name).mean for name in ("mean_wait", cause, _FOR_A_WASHER)
    )
    what, remedy = _CAUSES[cause]
    staff = scenario_of(experiment, key).staff
    if cause == "wait_sink" and staff and staff.preclean and staff.preclean.mean > _OWN_TIME * wait:
        remedy = "That is mostly the pre-cleaning itself, which no washer or sink would shorten."
    where = f"In '{key.scenario}' under" if len(experiment.scenarios) > 1 else "Under"
    # An overloaded department's minutes only tell how long the run was.
    size = "" if key in experiment.overloaded else f" ({minutes(wait)})"
    washers = f" Busy washers cause {busy / total:.0%}." * (cause != _FOR_A_WASHER)
    return [
        f"{where} {key.policy}, {wait / total:.0%} of the wait{size} is {what}. {remedy}{washers}"
    ]
