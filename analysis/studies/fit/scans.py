"""Fit a department to a log of scans, check it on days that were held back, and report on both."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import NamedTuple

import numpy as np

from analysis.report.kit.calibration import outcome_in_words, station_name
from analysis.report.kit.changes import capitalised
from analysis.report.kit.figures import axis, figure, hours_axis, label, styles
from analysis.report.kit.page import Row, Table, render
from analysis.report.kit.wording import WEEKDAYS, amount, counted, minutes
from analysis.studies.fit.assumptions import FitNotes, GivenOptions
from analysis.studies.fit.changes import Change, find_change
from analysis.studies.fit.department import USERS, FittedDepartment, fit_department
from analysis.studies.fit.fitting import runnable
from analysis.studies.fit.history import history_of_scans
from analysis.studies.fit.page import (
    DO_NOT_BUY,
    KIND,
    REFITTED,
    REPLAYED,
    Chart,
    checks_table,
    key_figures,
    reality_charts,
)
from analysis.studies.fit.reality import (
    TOO_VARIED,
    Comparison,
    compare_with_reality,
    figures_of,
    first_day_held_back,
    period_of,
)
from analysis.studies.fit.results import FitReport
from analysis.studies.fit.survey import cut_at
from scenarios.logs.trips import Trips
from scenarios.model import (
    PRECLEAN,
    BatchSpec,
    Calibration,
    Distribution,
    ManualSpec,
    Scenario,
    Washer,
)
from scenarios.model.calendars import DAY
from scenarios.reading.quantities import quoted
from scheduling.errors import listed, placed, setting

_KEY_FIGURES = ("mean_wait", "mean_loop_time", "washers.sets_per_cycle", "sets_per_day")
_DETAILS = (".queue", ".time", "to_store", "p95_wait")  # a terminal shows them only if they differ
_FITTING = 0.2  # of the work, for each of the two fits


@dataclass(frozen=True)
class CheckedDepartment:
    """A department that was fitted to a whole log of scans, and the outcome of its check."""

    trips: Trips
    fitted: FittedDepartment
    notes: FitNotes
    scenario: Scenario
    reality: Comparison
    calibration: Calibration
    change: Change | None


def fit_scans(
    path: Path,
    trips: Trips,
    given: GivenOptions,
    *,
    poisson: bool,
    holdout: float | None,
    on_progress: Callable[[float], object],
) -> CheckedDepartment:
    """Fit the whole log, and check a fit of its earlier days on the later ones.

    The scenario that is delivered is that of the whole log, which is the more accurate.
    `on_progress` is told the share of the work that is done.
    """
    fit = partial(fit_department, name=path.stem.strip() or "log", poisson=poisson)
    with placed(str(path)):
        fitted = fit(trips, given, notes := FitNotes())
    on_progress(_FITTING)
    scenario = tested = runnable(fitted.body, path)
    if (first_held := first_day_held_back(fitted.days, holdout)) is not None:
        with placed(str(path)):
            tested = runnable(fit(cut_at(trips, first_held * DAY), given, FitNotes()).body, path)
    on_progress(2 * _FITTING)
    reality = compare_with_reality(
        tested,
        history_of_scans(trips, fitted, tested),
        first_held,
        lambda done, total: on_progress(2 * _FITTING + (1 - 2 * _FITTING) * done / total),
    )
    change = find_change(trips, fitted)
    if change and not change.is_sure and reality.agreed:
        change = None
    calibration = Calibration(
        agreed=reality.agreed,
        reason=_reason(trips, fitted, reality, change),
        log=path.name,
        period=period_of(fitted.days),
        held_back="" if first_held is None else period_of(reality.days),
        figures=figures_of(list(reality.checks.values()), reality.unclear),
        limits=tuple(dict.fromkeys(fitted.unanswered.values())),
    )
    return CheckedDepartment(trips, fitted, notes, scenario, reality, calibration, change)


def _reason(
    trips: Trips, fitted: FittedDepartment, reality: Comparison, change: Change | None
) -> str:
    """What changed in the department, and the likely cause if the model is not confirmed."""
    causes = [reality.doubt] * (reality.agreed is None)
    if change:
        verb = "changed" if change.is_sure else "may have changed"
        causes = [each for each in causes if each != TOO_VARIED]
        causes.append(
            f"The department {verb} on about {fitted.days.name(change.day)}: {change.evidence}. "
            "The scenario mixes the days before and after."
        )
    elif not reality.agreed and reality.doubt in ("", TOO_VARIED):
        if trips.doubt and reality.agreed is False:
            causes.append(f"The labels may have been misread. {trips.doubt}")
        elif USERS in fitted.unanswered:
            causes = [each.partition(". ")[0] + "." for each in causes]
            causes.append("Export the log with a column for who made each scan, and fit again.")
    return " ".join(filter(None, causes))


def department_report(checked: CheckedDepartment) -> FitReport:
    """The report of a log with one row for each scan."""
    checks, outcome = checked.reality.checks, _outcome(checked)
    found = [" ".join(checked.fitted.findings), _flaws(checked.trips), *checked.notes.remarks]
    brief = (x for name, x in checks.items() if not (x.matches and name.endswith(_DETAILS)))
    return FitReport(
        body=checked.fitted.body,
        calibration=checked.calibration,
        checks=list(checks.values()),
        table=checks_table(brief, checked.reality),
        extent=_extent(checked),
        answer=list(filter(None, [*outcome, *found])),
        comment=[_extent(checked), " ".join([*outcome, *_refitted(checked)]), *found[1:]],
        assumed=checked.notes.assumptions,
        about=checked.notes.about,
        read_as=checked.trips.assumptions,
        warnings=checked.trips.warnings,
        charts=partial(_charts, checked),
        page=partial(_page, checked),
        flaws=checked.trips.flaws._asdict(),
    )


def _refitted(checked: CheckedDepartment) -> list[str]:
    return [REFITTED] * bool(checked.calibration.held_back)


def _extent(checked: CheckedDepartment) -> str:
    trips, calibration = checked.trips, checked.calibration
    return (
        f"Fitted to {quoted(calibration.log)}: {counted(trips.scans, 'scan')} of "
        f"{counted(len(trips.sets), 'trip')}, {calibration.period}."
    )


def _outcome(checked: CheckedDepartment) -> list[str]:
    """The headline, the evidence, and what the log cannot answer."""
    calibration = checked.calibration
    headline, *evidence = outcome_in_words(calibration)
    if not calibration.held_back and calibration.agreed:
        evidence.append("No days were held back, so this is no test of a forecast.")
    if checked.change:
        since = setting(since=checked.fitted.days.name(checked.change.day))
        evidence.append(f"For the department as it has been since, fit again with {since}.")
    coarser = f"It is a coarser model. {' '.join(calibration.limits)}" * bool(calibration.limits)
    warned = DO_NOT_BUY * (calibration.agreed is False)
    return list(filter(None, [headline, warned, " ".join(evidence), coarser]))


def _flaws(trips: Trips) -> str:
    flaws = trips.flaws
    return (
        f"Scans missed: {flaws.missed:,}; doubled: {flaws.doubled:,}; out of order: "
        f"{flaws.misordered:,}; unusable: {flaws.unusable:,}. A barcode came round again "
        f"{counted(flaws.repeated_barcodes, 'time')}."
    )


def _page(checked: CheckedDepartment, text: str, command: Sequence[str]) -> str:
    reality, trips = checked.reality, checked.trips
    stations = dict.fromkeys(name.rpartition(".")[0] for name in reality.checks)
    tables = {
        station: checks_table(
            (each for name, each in reality.checks.items() if name.rpartition(".")[0] == station),
            reality,
            short=True,
        )
        for station in stations
    }
    flaws = [
        ("Missed scans", trips.flaws.missed, "Left out of the times that need them."),
        ("Doubled scans", trips.flaws.doubled, "Counted once."),
        ("Scans out of order", trips.flaws.misordered, "Put in the order of the route."),
        ("Barcodes that came round again", trips.flaws.repeated_barcodes, "Each is a new trip."),
        ("Unusable rows", trips.flaws.unusable, "Left out."),
    ]
    return render(
        "studies/fit/department.html",
        title=checked.scenario.name,
        kind=KIND,
        subtitle=_extent(checked),
        answer=_outcome(checked),
        has_failed=(has_failed := checked.calibration.agreed is False),
        key_figures=key_figures(reality.checks, _KEY_FIGURES, True, has_failed),
        warnings=trips.warnings,
        scenarios=[replace(checked.scenario, text=text)],
        command=command,
        flow=list(_flow(checked.scenario)),
        findings=[*checked.fitted.findings, *checked.notes.remarks],
        whole=tables.pop("", None),
        stations={name: (capitalised(station_name(name)), each) for name, each in tables.items()},
        compared=(
            f"{counted(reality.sets, 'set')} on {counted(len(reality.days.counted), 'working day')}"
            f", {period_of(reality.days)}. {' '.join([REPLAYED, *_refitted(checked)])}"
        ),
        charts=_charts(checked),
        flaws=Table(
            ["Flaw", "What was done", "Found"],
            [Row(name, [done, f"{count:,}"]) for name, count, done in flaws],
            text_columns=1,
        ),
        assumed=[*checked.notes.assumptions, *trips.assumptions],
    )


class _Box(NamedTuple):
    """A station in the page's flow."""

    name: str
    facts: Sequence[str]


def _flow(scenario: Scenario) -> Iterator[_Box]:
    def task(time: Distribution, name: str) -> list[str]:
        most = int(_on_duty(scenario, name).max())
        people = "1 person" if most == 1 else f"up to {most} people"
        return [f"{minutes(time.mean)} a set", people]

    if scenario.staff and scenario.staff.preclean:
        yield _Box("Sinks", task(scenario.staff.preclean, PRECLEAN))
    yield _Box("Washers", _machines(scenario.washers))
    for each in scenario.stations:
        if isinstance(each, ManualSpec):
            facts = task(each.time, each.name)
        elif isinstance(each, BatchSpec):
            facts = _machines(each.machines)
        else:
            facts = [f"{minutes(each.delay.mean)}, no queue"]
        yield _Box(capitalised(each.name), facts)


def _machines(machines: Sequence[Washer]) -> list[str]:
    sizes = [float(each.capacity) for each in machines]
    groups = [f"{sizes.count(size)} of capacity {amount(size)}" for size in dict.fromkeys(sizes)]
    times = sorted({round(x.duration.mean) for each in machines for x in each.programs.values()})
    return [
        listed(groups),
        f"{' to '.join(dict.fromkeys(map(str, (times[0], times[-1]))))} min a cycle",
    ]


_HALF_HOURS = np.arange(0, DAY, 30.0)


def _on_duty(scenario: Scenario, task: str) -> np.ndarray:
    """The people who can do a task, by weekday and half hour."""
    times = (np.arange(7)[:, None] * DAY + _HALF_HOURS + 15).ravel()
    crews = scenario.staff.doing(task).crews if scenario.staff else ()
    people = sum((each.count * each.hours.is_open(times) for each in crews), np.zeros(len(times)))
    return people.reshape(7, -1)


def _charts(checked: CheckedDepartment) -> dict[str, Chart]:
    scenario, charts = checked.scenario, reality_charts(checked.reality)
    tasks = {"sinks": PRECLEAN} if scenario.staff and scenario.staff.preclean else {}
    tasks |= {each.name: each.name for each in scenario.stations if isinstance(each, ManualSpec)}
    if not tasks:
        return charts
    people = {name: _on_duty(scenario, task) for name, task in tasks.items()}
    weekday = int(np.argmax(np.sum(list(people.values()), axis=(0, 2))))
    traces = [
        {
            "type": "scatter",
            "mode": "lines",
            "name": label(capitalised(name)),
            "x": np.append(_HALF_HOURS / 60, 24),
            "y": np.append(people[name][weekday], people[name][weekday, -1]),
            "line": {"shape": "hv", "color": style.colour, "dash": style.dash},
        }
        for name, style in styles(people).items()
    ]
    y_axis = axis("People", rangemode="tozero", dtick=max(np.max(list(people.values())) // 5, 1))
    chart = figure(traces, hours_axis("Time of day"), y_axis, height=260, showlegend=True)
    note = f"On a {WEEKDAYS[weekday]}. Someone who does two tasks counts for both."
    return {"people": Chart("People at work", note, chart)} | charts
