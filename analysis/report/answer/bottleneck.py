"""Which deadlines are missed, what sets and cases wait for most, and what would shorten that."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.metrics.loop import counted_cases, measure_stations, short_of
from analysis.metrics.waits import WAIT_CAUSES, split_loop_time
from analysis.report.answer.comparison import PairedComparison, scenario_of
from analysis.report.answer.loop import service_in_words
from analysis.report.answer.prices import extras
from analysis.report.kit.changes import TODAY, capitalised
from analysis.report.kit.wording import deadline, minutes, percent
from scenarios.model import WASHERS_TASK, ManualSpec, Scenario
from scheduling.errors import listed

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
# The same for the causes of waiting at any station of a loop.
_LOOP_CAUSES = {
    "place": ("for a free place", "More places there could shorten that"),
    "people": ("for people", "More people there at the busy hours could shorten that"),
    "closed": ("outside working hours", "Longer or later hours there could shorten that"),
    "busy": ("for a busy machine", "More or larger machines there could shorten that"),
    "broken": ("for repairs", "Quicker repairs there could shorten that"),
    "held": ("by the policy's choice", "Starting loads sooner there could shorten that"),
}
_MOSTLY_BUSY = 0.5  # of a manual station's hours; beyond it, work is left over at closing time
_LITTLE_WAITING = 0.1  # of the loop time; with less, no station is called a bottleneck
_LITTLE_GAIN = 0.1  # of today's figure; washers that gain less must be the bottleneck to be advised
_MOST_SETS_READ = 20_000  # whole runs are read until they have so many
_MOST_TRAYS_NAMED = 3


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


def state_of(experiment: Experiment, key: Key) -> str:
    """A sentence on how a loop does for its cases and trays, and on any late washes."""
    words = service_in_words(experiment, key)
    if (late := experiment.samples.of(key, "late_share").mean) > 0:
        due = _deadline(scenario_of(experiment, key))
        words += f"; {percent(late)} of the sets are washed late{due}"
    return f"{_where(experiment, key)}, {words}."


class _LoopFigures(NamedTuple):
    """What the first runs of a policy show of its loop."""

    loop_time: float
    waits: dict[str, dict[str, float]]  # minutes for each set, by station and cause
    utilisation: dict[str, float]  # by station; NaN if it has no limit
    short: list[tuple[str, float]]  # types of tray, by the share of delayed cases that lacked each

    @property
    def waiting(self) -> dict[str, float]:
        """Each station's minutes of waiting, for each set."""
        return {station: sum(causes.values()) for station, causes in self.waits.items()}

    @property
    def bottleneck(self) -> str | None:
        """The station with the most waiting, unless queues take little of the loop time."""
        waiting = self.waiting
        is_much = sum(waiting.values()) > _LITTLE_WAITING * self.loop_time
        return max(waiting, key=waiting.__getitem__) if is_much else None


def _loop_figures(experiment: Experiment, key: Key) -> _LoopFigures:
    waits: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    busy: dict[str, list[float]] = defaultdict(list)
    scenario, short = scenario_of(experiment, key), Counter[str]()
    loop_time, sets, held = 0.0, 0, 0
    for run in experiment.traces.runs(scenario, key.policy, experiment.samples.count(key)):
        for station, causes in split_loop_time(run).items():
            loop_time += sum(causes.values()) * len(run.arrival)
            for cause in _LOOP_CAUSES:
                waits[station][cause] += causes[cause] * len(run.arrival)
        for station, figures in measure_stations(run).items():
            busy[station].append(figures.utilisation)
        cases = counted_cases(run)
        lacking = short_of(run)[cases.number].sum(axis=0).tolist()
        short.update(dict(zip((tray.name for tray in scenario.trays), lacking, strict=True)))
        sets, held = sets + len(run.arrival), held + int(cases.held.sum())
        if sets >= _MOST_SETS_READ and (held or not scenario.has_cases):
            break
    return _LoopFigures(
        loop_time / max(sets, 1),
        {at: {cause: wait / sets for cause, wait in own.items()} for at, own in waits.items()},
        {station: sum(shares) / len(shares) for station, shares in busy.items()},
        [(tray, count / held) for tray, count in short.most_common() if count],
    )


def loop_bottleneck(experiment: Experiment, key: Key, advised: Scenario | None = None) -> list[str]:
    """Sentences on the trays that run short, the station with the most waiting, and the remedy.

    They do not speak against another washer if the `advised` department has one.
    """
    found, sentences = _loop_figures(experiment, key), []
    if found.short:
        (tray, share), *others = found.short[:_MOST_TRAYS_NAMED]
        named = [f"{tray} (for {percent(share)} of the cases that wait)"]
        named += [f"{tray} ({percent(share)})" for tray, share in others]
        most = " most" * (len(found.short) > _MOST_TRAYS_NAMED)
        sentences.append(f"The trays that run short{most} are {listed(named)}.")
    if not (totals := found.waiting):
        return sentences
    if (station := found.bottleneck) is None:
        waiting = sum(totals.values())
        queues = percent(waiting / found.loop_time if waiting else 0)
        more_trays = ", so more trays are the likelier remedy" * bool(found.short)
        return [
            *sentences,
            f"No station is a bottleneck: queues take {queues} of the loop time{more_trays}.",
        ]
    causes = found.waits[station]
    cause = max(causes, key=causes.__getitem__)
    what, remedy = _LOOP_CAUSES[cause]
    # The share comes from the first runs alone, and the whole must be the answer's own figure.
    whole = experiment.samples.of(key, "mean_loop_time").mean
    size = f"{minutes(whole * totals[station] / found.loop_time)} of their {minutes(whole)}"
    if key in experiment.overloaded:  # its minutes only tell how long the run was
        size = f"{percent(totals[station] / found.loop_time)} of their time"
    part = causes[cause] / totals[station]
    how = "" if part > 0.995 else "mostly " if part > 0.5 else "most often "
    sentences.append(
        f"The bottleneck is {_station(station)}, where sets wait {size} from use to store, "
        f"{how}{what}."
    )
    means = (experiment.samples.of(key, name).mean for name in ("delayed_share", "back_late_share"))
    if scenario_of(experiment, key).has_cases and not any(mean > 0 for mean in means):
        return sentences  # nothing needs a remedy
    stations = scenario_of(experiment, key).stations
    manual = ["sink", *(each.name for each in stations if isinstance(each, ManualSpec))]
    if cause == "closed" and station in manual and found.utilisation[station] > _MOSTLY_BUSY:
        cause = "place" if causes["place"] > causes["people"] else "people"
        sentences.append(
            f"That station is busy for {percent(found.utilisation[station])} of its hours."
        )
        more = "places and people" if cause == "place" else "people"
        remedy = f"More {more} there could shorten the wait, or else longer hours"
    later = list(found.utilisation)[list(found.utilisation).index(station) + 1 :]
    busier = [each for each in later if found.utilisation[each] > found.utilisation[station]]
    if busier and cause in ("place", "people", "busy"):
        then = max(busier, key=found.utilisation.__getitem__)
        remedy += f", but the load on {_station(then)} is heavier, so the queue may only move there"
    elif station != WASHERS_TASK and not (
        advised and "washers" in extras(advised, scenario_of(experiment, key))
    ):
        remedy += "; another washer would not"
    return [*sentences, f"{remedy}."]


def adds_needless_washers(pair: PairedComparison) -> bool:
    """Whether our side adds only washers to a loop, which are no bottleneck and gain little."""
    if not (pair.has_loop and pair.steady and list(extras(*pair.scenarios)) == ["washers"]):
        return False
    gains_much = (
        pair.differs(name) and -pair.difference(name).mean >= _LITTLE_GAIN * pair.means(name)[1]
        for name in (pair.headline, pair.service)
    )
    if any(gains_much):
        return False
    return _loop_figures(pair.experiment, pair.theirs).bottleneck != WASHERS_TASK


def _station(name: str) -> str:
    return {"sink": "the sinks", WASHERS_TASK: "the washers"}.get(name, name)


def bottleneck(experiment: Experiment, key: Key, advised: Scenario | None = None) -> list[str]:
    """Sentences on the largest cause of waiting, and its remedy. Empty if no set waits.

    With a loop they are those of `loop_bottleneck`, as the washers' queue alone would mislead.
    """
    if scenario_of(experiment, key).has_loop:
        first, *others = loop_bottleneck(experiment, key, advised) or [""]
        return (
            [f"{_where(experiment, key)}, {first[0].lower()}{first[1:]}", *others] if first else []
        )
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
