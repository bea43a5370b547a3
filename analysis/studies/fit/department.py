"""Fit a scenario of the whole department to the trips that a log of scans shows."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from analysis.experiments.preparation import unused
from analysis.studies.fit.arrivals import day_entries, fit_arrivals, run_entries, spelt_hours
from analysis.studies.fit.assumptions import FitNotes, GivenOptions, station_path
from analysis.studies.fit.entries import (
    Entry,
    comment,
    empirical,
    estimated,
    flow_list,
    flow_map,
    lines,
    list_item,
    lognormal,
    nested_lines,
    text,
    written_once,
)
from analysis.studies.fit.equipment import LEAST_SHARE, EquipmentDraft, machine_ids
from analysis.studies.fit.loading import AT_ONCE
from analysis.studies.fit.rounds import find_rounds
from analysis.studies.fit.routes import Flags, integers
from analysis.studies.fit.sample import CountedDays, LogSample, column, describe_days
from analysis.studies.fit.staffing import as_shifts
from analysis.studies.fit.survey import (
    SINK,
    BatchStep,
    DelayStep,
    ManualStep,
    Step,
    Survey,
    UnscannedWashers,
    place_name,
)
from analysis.studies.fit.tasks import ASSUMED_VARIATION, FoundCrew, find_crews
from scenarios.logs.trips import Trips
from scenarios.model import PRECLEAN, WASHERS_TASK, Floats
from scenarios.reading.quantities import quoted
from scheduling.errors import InputError, listed

USERS = ""  # the key in `unanswered` for a log that does not tell people apart

_FEWEST_SETS = 2
_FEWEST_WEEKS = 3  # in a run, so that work is carried over weekends
_FEWEST_OF_A_KIND = 8  # visits, for it to get a time of its own
_SIGNIFICANCE = 1e-3
_MOST_SHIFTS = 90
_PARTS_OF_THE_DAY = {4: "night", 9: "early", 13: "day", 20: "late", 24: "night"}  # by last hour
_EVIDENCE = {
    "both ends": "from its two scans",
    "users": "from one person's consecutive scans while a line stood",
    "throughput": "estimated from the throughput while a line stood",
    "none": "ASSUMED: no scan shows it",
}


@dataclass(frozen=True)
class FittedDepartment:
    """A department's scenario, and what was rebuilt from its scans in order to fit it.

    Times are those of `Trips`. A station has its name in `Trips`, and so in the scenario.

    Attributes:
        body: the scenario's YAML, without its opening comment. Its day 1 is a Monday.
        days: the usual days of the log, and those that are left out.
        sets: `Trips.sets` with `size` always filled, and with `time`: when the set enters the
            model, which is its arrival, or an estimate where that scan is missing.
        visits: `Trips.visits` with `ready`, when the set left the step before (NaN if unknown),
            and `cycle`, a row of `cycles` or -1. At a batch station, `start` and `end` are the
            cycle's.
        cycles: a row for each cycle, in order of start: `station`, `machine` (its id in the
            scenario, or empty text), `start`, `end`, `sets`, `load` (their size) and `failed`.
        findings: sentences on what was found, in the order of the route.
        unanswered: sentences on the what-ifs that this log cannot answer, by what they concern:
            a station's name, "sink", "washers" or `USERS`. With any, the model is a coarser one.
    """

    body: str
    days: CountedDays
    sets: pd.DataFrame
    visits: pd.DataFrame
    cycles: pd.DataFrame
    findings: tuple[str, ...]
    unanswered: Mapping[str, str]


def fit_department(
    trips: Trips,
    given: GivenOptions,
    notes: FitNotes,
    *,
    name: str = "log",
    poisson: bool = False,
) -> FittedDepartment:
    """Fit a scenario to the trips, and note what that assumes.

    Raises:
        InputError: if there are hardly any trips, or a set does not fit in the given capacity.
    """
    if len(trips.sets) < _FEWEST_SETS:
        raise InputError("the log has too few sets to fit", "Give a log of some days at least")
    survey = Survey(trips, given.values, notes)
    draft = _Draft(survey, given, notes)
    body = draft.text(name, poisson)
    visits, cycles = _rebuilt(survey, machine_ids(survey))
    sets = survey.sets.drop(columns="kind")
    found = tuple(draft.findings), draft.unanswered
    return FittedDepartment(body, survey.days, sets, visits, cycles, *found)


def _rebuilt(
    survey: Survey, ids: Mapping[str, Mapping[int, str]]
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `visits` and `cycles` of a `FittedDepartment`."""
    keys = ["station", "machine", "start", "end", "sets", "load", "failed"]
    tables: list[pd.DataFrame] = []
    cycle = integers(survey.visits, "cycle").copy()
    for step in (each for each in survey.steps if isinstance(each, BatchStep)):
        table = step.cycles.table
        cycle[(survey.trips.visits["station"] == step.name).to_numpy()] += sum(map(len, tables))
        machine = [ids[step.name].get(each, "") for each in table["machine"].tolist()]
        table = table.assign(station=step.name, machine=machine, failed=step.failures.failed)
        tables.append(table[keys])
    cycles = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=keys)
    order = np.argsort(column(cycles, "start"), kind="stable")
    times = {key: column(survey.visits, key) for key in ("start", "end", "ready")}
    rebuilt = survey.trips.visits.assign(**times, cycle=np.append(np.argsort(order), -1)[cycle])
    return rebuilt, cycles.iloc[order].reset_index(drop=True)


def _task(station: str) -> str:
    return PRECLEAN if station == SINK else station


def _while_active(crew: FoundCrew, active: Flags, steps: Mapping[str, ManualStep]) -> FoundCrew:
    """The crew without the hours in which the whole department has no scans."""
    people = crew.roster.people * active
    if not people.any() or steps[crew.stations[0]].tasks.evidence == "none":
        return crew
    return crew._replace(roster=crew.roster._replace(people=people))


class _Draft(EquipmentDraft):
    """Writes what a survey found as a scenario, and collects the sentences that go with it."""

    def __init__(self, survey: Survey, given: GivenOptions, notes: FitNotes) -> None:
        super().__init__(survey, given, notes)
        manual = {each.name: each for each in survey.steps if isinstance(each, ManualStep)}
        crews = find_crews(
            {name: each.tasks for name, each in manual.items()},
            {name: each.users for name, each in manual.items()},
            survey.days,
        )
        self._crews = [_while_active(each, survey.active, manual) for each in crews]

    def text(self, name: str, poisson: bool) -> str:
        """The YAML, without its opening comment."""
        survey = self._survey
        sample = LogSample(survey.sets.dropna(subset="time").sort_values("time"), survey.days, True)
        times = column(sample.usual, "time")
        describe_days(survey.days, column(sample.sets, "time"), self._notes)
        arrivals = self._arrivals(times, poisson)
        washers, sinks, stations, rule = list[str](), list[Entry](), list[str](), AT_ONCE
        for step in survey.steps:
            if isinstance(step, UnscannedWashers):
                washers = self._assumed_washers(step, times)
            elif isinstance(step, DelayStep):
                stations += list_item([Entry("name", text(step.name)), self._delay(step)])
            elif isinstance(step, ManualStep) and step.name == SINK:
                sinks = self._manual(step, PRECLEAN, "sinks")
            elif isinstance(step, ManualStep):
                keys = self._manual(step, "time", "places")
                stations += list_item([Entry("name", text(step.name)), *keys])
            elif step.name == WASHERS_TASK:
                programs, machines = self._batch(step)
                washers, rule = (
                    [*lines([programs]), "", *nested_lines("washers", machines, "")],
                    step.rule,
                )
            else:
                stations += self._later_batch(step)
        self._note_limits()
        days = day_entries(times, survey.days, None)
        other = "first-fit" if rule.keys else "full-load"
        parts = [
            [*lines([Entry("name", text(name)), *run_entries(sample, _FEWEST_WEEKS), *days])],
            washers,
            ["staff:", *lines(sinks, "  "), *self._shifts()] if self._crews else [],
            ["stations:", *stations] if stations else [],
            ["arrivals:", *arrivals],
            self._trays(),
            [
                *comment("The first is the washers' rule in the log, and the baseline."),
                *(
                    "policies:",
                    f"  - {rule.spelt(label='today')}".replace("\n", " "),
                    f"  - {other}",
                ),
            ],
        ]
        return "\n\n".join("\n".join(part) for part in parts if part) + "\n"

    def _arrivals(self, times: Floats, poisson: bool) -> list[str]:
        survey = self._survey
        pattern = fit_arrivals(times, survey.days, find_rounds(times), poisson=poisson)
        self.findings.append(f"Sets arrive {pattern.description}.")
        for sentence in pattern.assumptions:
            self._notes.assume(sentence, "arrivals.*.collect")
        shares = zip(survey.kinds.names, survey.kinds.shares, strict=True)
        mix = flow_map({text(name): f"{estimated(100 * share)}%" for name, share in shares})
        types = [Entry("types", mix, "each set is like one of the trays below")]
        written, names, several = (
            comment(self.findings[-1], "  "),
            set[str](),
            len(pattern.sources) > 1,
        )
        for position, source in enumerate(pattern.sources):
            names.add(name := unused(f"sets {source.period}" if several else "sets", names))
            shared = written_once(types, "", first=not position) if several else types
            written += list_item([Entry("name", text(name)), *source.entries, *shared])
        return written

    def _times(self, step: Step, lengths: Floats, key: str) -> str:
        """The usual length. Kinds get their own, drawn toward it, if they clearly differ."""
        own = pd.Series(lengths).groupby(step.kind).agg(["mean", "count", "var"])
        own, mean = own[own["count"] >= _FEWEST_OF_A_KIND], float(np.nanmean(lengths))
        if len(own) > 1:
            within = np.average(own["var"], weights=own["count"]) + 1e-9
            between = float((own["count"] * (own["mean"] - mean) ** 2).sum())
            spread = (between - (len(own) - 1) * within) / own["count"].sum()
            if (
                chdtrc(len(own) - 1, between / within) < _SIGNIFICANCE
                and spread > (0.05 * mean) ** 2
            ):
                means = mean + (own["mean"] - mean) * spread / (spread + within / own["count"])
                variation = math.sqrt(within / np.average(means**2, weights=own["count"]))
                for kind, value in zip(own.index, means, strict=True):
                    self._at[kind][step.name] = flow_map({key: lognormal(value, variation)})
                self.findings.append(f"The time at {place_name(step.name)} differs by type of set.")
        return lognormal(mean, float(np.nanstd(lengths)) / mean if mean else 0)

    def _delay(self, step: DelayStep) -> Entry:
        lengths = step.lengths.clip(0)
        if not np.isfinite(lengths).any():
            sentence = f"{quoted(step.name)} takes no time, as no two scans show it."
            return self._notes.assumed("delay", "0", sentence, station_path(step.name))
        # A set that was missed at the store may be scanned there weeks later.
        lengths[lengths > 10 * np.nanquantile(lengths, 0.95) + 60] = np.nan
        mean, of_kinds = float(np.nanmean(lengths)), pd.Series(lengths).groupby(step.kind)
        is_spread = (lengths - of_kinds.transform("mean")).std() > mean
        self.findings.append(f"{quoted(step.name)} holds a set for {estimated(mean)} min.")
        if not step.is_scanned and step.name != "cooling":
            self.unanswered[step.name] = (
                f"No scan shows what happens in the {estimated(mean)} min that are modelled as the "
                f"delay {quoted(step.name)}. Any line there does not grow or shrink in a what-if."
            )
        known = lengths[np.isfinite(lengths)].round(1)
        value = empirical(known) if is_spread else self._times(step, lengths, "delay")
        return Entry("delay", value, "between the scans on either side")

    def _manual(self, step: ManualStep, key: str, places: str) -> list[Entry]:
        tasks, place = step.tasks, place_name(step.name)
        path = "staff" if step.name == SINK else station_path(step.name)
        crews = [each for each in self._crews if step.name in each.stations]
        slowdown = crews[0].slowdown if len(crews) == 1 else 1
        mean, origin = tasks.mean * slowdown, _EVIDENCE[tasks.evidence]
        if tasks.evidence != "none":
            most = int(np.max(sum(each.roster.people for each in crews)))
            people = "1 person" if most == 1 else f"up to {most} people on a usual day"
            self.findings.append(
                f"At {place} a set takes {estimated(tasks.mean)} min, with {people}."
            )
        if np.isfinite(tasks.lengths).any():
            value = self._times(step, tasks.lengths * slowdown, "time")
        else:
            value = lognormal(mean, ASSUMED_VARIATION)
            self._notes.assume(
                f"At {place}, a task's sd is {ASSUMED_VARIATION:.0%} of its mean.", f"{path}.{key}"
            )
        entry = Entry(key, value, origin)
        if slowdown != 1:
            entry = self._notes.assumed(
                key,
                value,
                f"At {place} the scans show {estimated(tasks.mean)} min a set. The model takes "
                f"{estimated(tasks.mean * slowdown)}, so that its shifts get through as many sets "
                "as the real ones did.",
                path,
            )
        if tasks.evidence == "throughput":
            self.unanswered[step.name] = (
                f"At {place} the log has one scan for each set, and too few users' scans to time "
                "a task. The time and the people are estimated together from the throughput, so "
                "check the shifts before you trust what one more person there would bring."
            )
        entries = [entry]
        if limit := crews[0].places:
            entries.append(Entry(places, str(limit), "more people were there than worked at once"))
        elif tasks.evidence != "none":
            self._notes.assume(
                f"At {place} there is room for everybody, and for anybody who is added. Set "
                f"'{places}' if there is not.",
                f"{path}.{places}",
            )
        if step.send_back >= LEAST_SHARE:
            share = f"{estimated(100 * min(step.send_back, 0.9))}%"
            entries.append(Entry("send_back", share, "of the sets return to be washed again"))
            self.findings.append(f"{share} of the sets are sent back from {place}.")
        for kind in np.flatnonzero(~step.goes) if step.name == SINK else ():
            self._at[kind][SINK] = flow_map({"time": "0"})
        return entries

    def _shifts(self) -> list[str]:
        names = set[str]()
        entries = [each for crew in self._crews for each in self._shifts_of(crew, names)]
        if any(
            isinstance(x, ManualStep) and x.tasks.evidence != "none" for x in self._survey.steps
        ):
            self._notes.assume(
                "People are on duty where the scans show work. Somebody who never had anything to "
                "do is not in the shifts, and a day with little work has the hours of the "
                "workdays, as far as it has scans.",
                "staff.shifts.*.count",
                "staff.shifts.*.hours",
            )
        return nested_lines("shifts", entries, "  ")

    def _shifts_of(self, crew: FoundCrew, names: set[str]) -> Iterator[list[Entry]]:
        tasks = list(map(_task, crew.stations))
        if len(tasks) > 1:
            who = "Everybody works" if len(self._crews) == 1 else "Some people work"
            self.findings.append(
                f"{who} at {listed(list(map(place_name, crew.stations)))} in turn."
            )
        place = "shared" if len(tasks) > 1 else crew.stations[0]
        most = max(_MOST_SHIFTS // len(self._crews), 1)
        for shift in as_shifts(crew.roster.people, crew.handovers, most):
            part = next(x for hour, x in _PARTS_OF_THE_DAY.items() if shift.start < 60 * hour)
            part += " weekend" * (shift.weekdays[0] >= 5)
            names.add(name := unused(f"{part} {place}", names))  # as in "the early sink shift"
            entries = [
                Entry("name", text(name)),
                Entry("count", str(shift.people)),
                Entry("hours", spelt_hours(shift.hours)[0]),
                Entry("tasks", flow_list(map(text, tasks))),
            ]
            if shift.breaks.periods:
                entries.append(Entry("breaks", spelt_hours(shift.breaks)[0]))
            if absence := crew.roster.absence:
                entries.append(
                    Entry("absence", f"{absence:.0%}", "of the shifts had somebody less")
                )
            yield entries

    def _trays(self) -> list[str]:
        survey = self._survey
        later = [each for each in survey.steps if each.name not in (SINK, WASHERS_TASK)]
        stocks, entries = survey.kinds.stocks, []
        if survey.sets["barcode"].nunique() > 0.9 * len(survey.sets):
            self._notes.assume(
                "Hardly any barcode comes round again, so the stocks are not known.",
                "trays.*.stock",
            )
        else:
            self._notes.assume(
                "A type's stock is the number of its barcodes in the log. That is a lower bound, "
                "as a tray that was never used has no scan.",
                "trays.*.stock",
            )
        for kind, (_, sizes) in enumerate(survey.sets.groupby("kind")["size"]):
            keys = {"stock": str(stocks[kind]), "size": empirical(sizes.to_numpy(np.float64))}
            if self._wash_programs[kind]:
                keys["program"] = self._wash_programs[kind]
            if not all(each.goes[kind] for each in later):
                keys["route"] = flow_list(text(each.name) for each in later if each.goes[kind])
            if self._at[kind]:
                keys["at"] = flow_map({text(name): x for name, x in self._at[kind].items()})
            entries.append(Entry(text(survey.kinds.names[kind]), flow_map(keys)))
        remark = "The types of set. A stock is the barcodes that were seen, and so a lower bound."
        return [*comment(remark), *lines([Entry("trays", entries)])]

    def _note_limits(self) -> None:
        """Note what the log lacks as a whole."""
        survey = self._survey
        manual = [each for each in survey.steps if isinstance(each, ManualStep)]
        if hidden := [each.name for each in manual if each.tasks.evidence == "none"]:
            after = [
                x.name for x in survey.steps if isinstance(x, BatchStep) and x.follows_unscanned
            ]
            self.unanswered |= dict.fromkeys(
                [*hidden, *after],
                f"The log has no scan of the work before {listed(list(map(place_name, after)))}, "
                "so it cannot say what one more person there would bring, and the gain from "
                "another machine is an estimate.",
            )
            self._notes.assume(
                "Cycles with room passed sets over, so work without a scan comes first. The times "
                f"and shifts at {listed(list(map(place_name, hidden)))} stand for it. They "
                "give the log's throughput, and are not the real people."
            )
        if any(x.tasks.evidence == "both ends" and not x.tasks.by_user for x in manual):
            self.unanswered[USERS] = (
                "The log does not tell people apart, so each task in progress counts as one "
                "person, and anybody who works at two stations may be missed. Check the shifts "
                "before you trust what one more person would bring."
            )
        if survey.sets["arrival"].notna().mean() < 0.3:
            first = survey.steps[0].name
            self.unanswered[first] = (
                f"The log has no arrivals, so a set enters the model at its first scan. Waiting "
                f"before {place_name(first)} is not seen, and no what-if there can be answered."
            )
        elif survey.steps[0].name != SINK and not isinstance(survey.steps[0], UnscannedWashers):
            self.unanswered[SINK] = (
                "The log has no scan at the sinks, so it cannot answer a what-if on them. Any time "
                "that sets spend there counts as waiting for a load, and the gain from another "
                "washer may be overstated."
            )
        self._notes.assume(
            "No machine breaks down, none stands unused, and loading needs nobody.",
            *("washers.*.breakdowns", "staff.load", "staff.unload"),
            *("stations.*.machines.*.breakdowns", "stations.*.load", "stations.*.unload"),
        )
        self._notes.assume(
            "A set's type does not depend on the hour, and its size is the same in every machine.",
            "trays.*.at.*.size",
        )
