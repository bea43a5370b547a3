"""A day's forecast in words, and its page, which prints on one sheet."""

import math
from collections.abc import Iterator, Sequence
from importlib.metadata import version
from typing import NamedTuple

import numpy as np

from analysis.metrics.intervals import Estimate
from analysis.report.kit import calibration
from analysis.report.kit.figures import shortened
from analysis.report.kit.page import KeyFigure, Row, Table, fragment
from analysis.report.kit.wording import WEEKDAYS, clock_time, counted, number, percent
from analysis.studies.day.forecast import AT_RISK, Forecast, Priorities, Range, Runs
from analysis.studies.day.runs import HOUR, Pick
from scenarios.day import Day
from scenarios.model.calendars import DAY
from scenarios.terminal import shell_command
from scheduling.errors import listed

UNCONFIRMED = "The model is not confirmed by its log, so the day may fall far outside these ranges."
MOST_CASES = 8  # on the page and in the terminal
_LONGEST_NAME = 28
# The characters of each part of the sheet. With the tables' rows, they keep it to one.
_ROOM_FOR_NOTES, _ROOM_FOR_A_NOTE, _ROOM_FOR_THE_CHECK = 1000, 280, 420
_LINE = 110  # characters; a note takes at least one


def when(day: Day, time: float) -> str:
    """A clock time, with its weekday unless that is the list's."""
    if not math.isfinite(time):
        return "" if math.isnan(time) else "never"
    later = (round(time) - round(day.begins)) // DAY
    weekday = WEEKDAYS[(day.date.weekday() + later) % 7][:3]
    return f"{weekday} " * bool(later) + clock_time(time) + f" (+{later} d)" * (later > 6)


def title(day: Day) -> str:
    """The list's weekday, and its date if it has one."""
    weekday = WEEKDAYS[day.date.weekday()]
    return f"{weekday} {day.date.isoformat()}" if day.is_dated else f"A {weekday}"


def extent(forecast: Forecast) -> str:
    """What was simulated, in a line."""
    day, scenario = forecast.runs.day, forecast.runs.day.scenario
    queued = counted(sum(map(len, day.queued)), "set")
    parts = [
        shortened(scenario.name, _LONGEST_NAME),
        counted(len(day.cases), "case") * bool(day.cases),
        f"{queued} out of the store at {when(day, day.now)}" * day.has_state,
        f"about {counted(int(Range.of(forecast.runs.sets).median), 'set')} in all",
        f"policy {shortened(scenario.policies[0].label, _LONGEST_NAME)}",
        counted(scenario.replications, "run"),
    ]
    return ", ".join(filter(None, parts))


def likeliest_hour(runs: Runs) -> tuple[int, float]:
    """The hour that is most often the busiest, by position, and how often it is."""
    counts = np.bincount(runs.busiest)
    return int(counts.argmax()), float(counts.max() / counts.sum())


def hour_name(runs: Runs, first: float, last: float | None = None) -> str:
    """The span of the hours at these positions, such as "14:00-15:00"."""
    start, end = runs.edges[int(first)], runs.edges[int(first if last is None else last) + 1]
    return f"{when(runs.day, start)}-{clock_time(end)}"


def chance_to_clear(runs: Runs) -> float | None:
    """The share of runs that clear by closing, or None if there is no closing."""
    closing = runs.day.closing
    return None if closing is None else float((runs.clears <= closing).mean())


def _chance(runs: Runs, share: float) -> str:
    """No number of runs shows that something is certain, unless nothing is random."""
    if (count := len(runs.clears)) > 1 and share in (0, 1):
        least = max(1, round(100 / count))
        return f"over {100 - least}%" if share else f"under {least}%"
    return f"{share:.0%}" if 0.005 < share < 0.995 else percent(share)


def _spread(low: str, high: str) -> str:
    return f" (90% range {low} to {high})" * (low != high)


def _whole(values: Range, noun: str) -> str:
    return counted(round(values.median), noun) + _spread(*(f"{round(x):,}" for x in values[1:]))


def busiest_sentence(runs: Runs) -> str:
    """The busiest hour, and how busy it is."""
    if not runs.peak.any():
        return "No set is in the department on that day."
    (hour, share), hours = likeliest_hour(runs), Range.of(runs.busiest)
    text = f"The busiest hour is {hour_name(runs, hour)}"
    if hours.low < hours.high:
        text = (
            f"The busiest hour is most likely {hour_name(runs, hour)} (chance "
            f"{_chance(runs, share)}; 90% range {hour_name(runs, hours.low, hours.high)})"
        )
    return f"{text}, with {_whole(Range.of(runs.peak), 'set')} in the department."


def clearing_sentence(runs: Runs) -> str:
    """When the department clears, and whether that is before closing."""
    day, clears, share = runs.day, Range.of(runs.clears), chance_to_clear(runs)
    time = f"{when(day, clears.median)}{_spread(*(when(day, x) for x in clears[1:]))}"
    time = f"{'at' if time[0].isdigit() else 'on'} {time}"
    time = time if math.isfinite(clears.median) else "not within 30 days"
    if share is None or day.closing is None:
        return f"The department clears {time}."
    closing = f"closing at {clock_time(day.closing)}"
    if share >= 0.5:
        return (
            f"The department clears {time}, with a chance of {_chance(runs, share)} by {closing}."
        )
    return (
        f"The department {'probably ' * (share > AT_RISK)}does not clear by {closing} (chance that "
        f"it does: {_chance(runs, share)}). It has {_whole(Range.of(runs.left), 'set')} left then, "
        f"and clears {time}."
    )


def lacking(runs: Runs, case: int) -> list[str]:
    """The types of tray that hold a case up, the likeliest first, without the rare ones."""
    shares = runs.short[:, case].mean(axis=0)
    order = np.argsort(-shares, kind="stable").tolist()
    return [runs.day.trays[at].name for at in order if shares[at] > shares[order[0]] / 4]


def knows_trays(day: Day) -> bool:
    """Whether any case needs a type of tray that has a stock."""
    names = {tray.name for tray in day.trays}
    return any(not names.isdisjoint(case.needs) for case in day.cases)


def risk_sentence(forecast: Forecast) -> str:
    """How many cases are at risk, and for want of what."""
    runs, day, at_risk = forecast.runs, forecast.runs.day, forecast.at_risk
    if not knows_trays(day):
        why = (
            "The list names no case's trays" if day.trays else "The scenario has no stock of trays"
        )
        return f"{why}, so nothing shows which cases are at risk, or which sets to put first."
    any_held = _chance(runs, float(runs.held.any(axis=1).mean()))
    if not at_risk:
        return (
            f"No case has a chance of {AT_RISK:.0%} or more of waiting for a tray, so no set needs "
            f"to go first. The chance that any case waits is {any_held}."
        )
    counts = runs.short[:, at_risk].sum(axis=(0, 1))
    order = [at for at in np.argsort(-counts, kind="stable") if counts[at] > counts.max() / 10]
    trays = listed([shortened(day.trays[at].name, _LONGEST_NAME) for at in order], 3)
    held, verb = _whole(Range.of(runs.held.sum(axis=1)), "case"), "are" if at_risk[1:] else "is"
    return (
        f"{len(at_risk):,} of {counted(len(day.cases), 'case')} {verb} at risk, for want of "
        f"{trays} trays. Expect {held} to start late or be cancelled."
    )


def priority_sentence(forecast: Forecast) -> str:
    """What putting sets first gains, as far as that was shown."""
    found = forecast.priorities
    if not forecast.searched:
        return ""
    if found is None or not found.is_shown:
        return (
            "Putting the most awaited sets first was not shown to help these cases. They may need "
            "more trays, or later starts."
        )
    changes = [
        _change(found.delay, "saves", "adds", "min of case delay in all"),
        _change(found.held, "leaves", "leaves", "{} cases held up"),
        _change(found.cancelled, "leaves", "leaves", "{} cancelled"),
        _change(found.clears, "", "makes clearing", "min later") * (found.clears.low > 0),
    ]
    measured = f" These are means over {found.compared:,} paired runs, with 95% intervals."
    return f"Putting the sets below first {listed(list(filter(None, changes)))}." + measured * (
        found.compared > 1
    )


def _change(value: Estimate, if_less: str, if_more: str, what: str) -> str:
    """A clause that begins with one of two verbs. {} in `what` stands for "fewer" or "more"."""
    if not abs(value.mean) > 1e-9:
        return ""
    is_less = value.mean < 0
    low, high = (-value.high, -value.low) if is_less else value[1:]
    interval = f" ({number(low)} to {number(high)})" * (low < high)
    what = what.format("fewer" if is_less else "more")
    return f"{if_less if is_less else if_more} {number(abs(value.mean))} {what}{interval}"


def answer(forecast: Forecast) -> list[str]:
    """The forecast's sentences."""
    runs = forecast.runs
    parts = clearing_sentence(runs), busiest_sentence(runs), risk_sentence(forecast)
    return list(filter(None, [*parts, priority_sentence(forecast)]))


def shown_priorities(forecast: Forecast) -> Priorities | None:
    """The sets to put first, if they were shown to help."""
    return found if (found := forecast.priorities) and found.is_shown else None


def cases_table(forecast: Forecast) -> Table:
    """The cases that are most at risk, in order of time."""
    runs, day, first = forecast.runs, forecast.runs.day, shown_priorities(forecast)
    rows = []
    for at in sorted(forecast.at_risk[:MOST_CASES]):
        case, delay = day.cases[at], Range.of(runs.delay[:, at])
        names = [shortened(x, _LONGEST_NAME) for x in (case.room, case.procedure) if x]
        cancelled = float(runs.cancelled[:, at].mean())
        cells = [
            when(day, case.scheduled),
            ", ".join(names),
            shortened(", ".join(lacking(runs, at)), _LONGEST_NAME),
            _chance(runs, float(runs.held[:, at].mean())),
            f"{delay.median:.0f} ({delay.low:.0f} to {delay.high:.0f})",
            *[_chance(runs, cancelled)] * bool(runs.cancelled.any()),
            *([_chance(runs, float(first.runs.held[:, at].mean()))] if first else []),
        ]
        rows.append(Row(shortened(case.id, _LONGEST_NAME), cells))
    headings = ["Case", "Booked", "Room, procedure", "Lacks", "Chance", "Delay, min"]
    headings += ["Cancelled"] * bool(runs.cancelled.any()) + ["With sets first"] * bool(first)
    return Table(headings, rows, 3)


class FirstSet(NamedTuple):
    """An entry of the list of sets to put first."""

    tray: str
    quantity: int
    set: str  # its id, if it is in the queue
    case: str  # or else the case that uses it
    where: str


def first_sets(forecast: Forecast) -> list[FirstSet]:
    """The sets to put first, with the most awaited first."""
    day, found = forecast.runs.day, shown_priorities(forecast)
    queued = {item.id: item for each in day.queued for item in each}

    def described(pick: Pick) -> FirstSet:
        tray = day.scenario.trays[pick.tray].name
        if pick.case < 0:
            item = queued[pick.id]
            where = f"in {item.machine}" if item.machine else item.station and f"at {item.station}"
            return FirstSet(tray, 1, item.id, "", where or "at intake, or on its way")
        case = day.cases[pick.case]
        where = ", ".join(filter(None, [f"booked {when(day, case.scheduled)}", case.room]))
        return FirstSet(tray, case.needs[tray], "", case.id, where)

    return list(map(described, found.picks if found else ()))


def _used_in(case: str) -> str:
    """A case without an id goes by its row."""
    return f"used in the list's {case}" if case.startswith("row ") else f"used in case {case}"


def first_table(forecast: Forecast) -> Table:
    """The sets to put first."""
    rows = [
        Row(
            shortened(each.tray, _LONGEST_NAME) + f" x{each.quantity}" * (each.quantity > 1),
            [
                shortened(each.set or _used_in(each.case), _LONGEST_NAME),
                shortened(each.where, _LONGEST_NAME),
            ],
        )
        for each in first_sets(forecast)
    ]
    return Table(["Tray", "Which", "Where"], rows, 2)


def _key_figures(forecast: Forecast) -> Iterator[KeyFigure]:
    runs, day = forecast.runs, forecast.runs.day
    (hour, share), clears = likeliest_hour(runs), Range.of(runs.clears)
    if runs.peak.any():
        yield KeyFigure(
            "Busiest hour", hour_name(runs, hour), note=f"chance {_chance(runs, share)}"
        )
    span = " to ".join(dict.fromkeys(when(day, each) for each in clears[1:]))
    yield KeyFigure("Clears", when(day, clears.median), note=f"90% range {span}")
    if (chance := chance_to_clear(runs)) is not None and day.closing is not None:
        yield KeyFigure("Clear by closing", _chance(runs, chance), note=clock_time(day.closing))
    if knows_trays(day):
        note = f"of {len(day.cases):,}"
        yield KeyFigure("Cases at risk", f"{len(forecast.at_risk):,}", note=note)


def _bars(runs: Runs) -> tuple[list[dict[str, object]], int]:
    """The hours from the first with any set to the last, in percent of the top, and that top."""
    present, waiting = (list(map(Range.of, each.T)) for each in (runs.present, runs.waiting))
    used = [at for at, each in enumerate(present) if each.high > 0]
    top = max(2 * math.ceil(max(each.high for each in present) / 2), 2)
    is_open = runs.day.hours.open_minutes(runs.edges[:-1], runs.edges[1:]) > 0
    bars: list[dict[str, object]] = [
        {
            "hour": f"{int(runs.edges[at] % DAY // HOUR):02}",
            "title": f"{hour_name(runs, at)}: {_whole(present[at], 'set')}",
            "waiting": round(100 * waiting[at].median / top, 1),
            "closed": not is_open[at],
            **{key: round(100 * x / top, 1) for key, x in present[at]._asdict().items()},
        }
        for at in (range(used[0], used[-1] + 1) if used else ())
    ]
    return bars, top


def _cut(text: str, most: int) -> str:
    return text if len(text) <= most else text[: most - 1] + "\N{HORIZONTAL ELLIPSIS}"


def day_page(
    forecast: Forecast, warnings: Sequence[str], assumptions: Sequence[str], command: Sequence[str]
) -> str:
    """The page. What would not fit on the sheet is counted there, and shown only on a screen."""
    day, scenarios = forecast.runs.day, [forecast.runs.day.scenario]
    warning, notes, room = calibration.warning(scenarios), [], _ROOM_FOR_NOTES
    every = [("Warning: ", x) for x in warnings if x != warning] + [("", x) for x in assumptions]
    cases, first = cases_table(forecast), first_table(forecast)
    room += _LINE * (MOST_CASES - len(cases.rows) + (6 if not first.rows else 0))
    for label, text in every:
        note = _cut(text, _ROOM_FOR_A_NOTE)
        if (room := room - _LINE * math.ceil(len(label + note) / _LINE)) < 0:
            break
        notes.append((label, note))
    bars, top = _bars(forecast.runs)
    half = math.ceil(len(first.rows) / 2) if len(first.rows) > 3 else len(first.rows)
    halves = [first._replace(rows=rows) for rows in (first.rows[:half], first.rows[half:]) if rows]
    return fragment(
        "studies/day/day.html",
        title=title(day),
        subtitle=extent(forecast),
        calibration=_cut(calibration.opening(scenarios), _ROOM_FOR_THE_CHECK),
        caution=UNCONFIRMED * bool(warning),
        answer=[clearing_sentence(forecast.runs), busiest_sentence(forecast.runs)],
        key_figures=list(_key_figures(forecast)),
        bars=bars,
        top=top,
        risk=risk_sentence(forecast),
        cases=cases,
        more_cases=len(forecast.at_risk) - len(cases.rows),
        priority=priority_sentence(forecast),
        first=halves,
        notes=notes,
        more_notes=len(every) - len(notes),
        every=every,
        command=shell_command(command),
        seed=day.scenario.seed,
        version=version("washplan"),
    )
