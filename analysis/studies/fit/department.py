"""Fit a scenario of the whole department to the trips that a log of scans shows."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from analysis.experiments.preparation import unused
from analysis.report.kit.wording import counted
from analysis.studies.fit.arrivals import day_entries, fit_arrivals, run_entries, spelt_hours
from analysis.studies.fit.assumptions import FitNotes, GivenOptions
from analysis.studies.fit.entries import (
    Entry,
    comment,
    empirical,
    estimated,
    exactly,
    flow_list,
    flow_map,
    lines,
    list_item,
    text,
    written_once,
)
from analysis.studies.fit.loading import AT_ONCE, Rule
from analysis.studies.fit.rounds import find_rounds
from analysis.studies.fit.routes import integers
from analysis.studies.fit.sample import CountedDays, LogSample, column, describe_days
from analysis.studies.fit.staffing import as_shifts, count_at
from analysis.studies.fit.survey import (
    SINK,
    BatchStep,
    DelayStep,
    ManualStep,
    Step,
    Survey,
    UnscannedWashers,
    cut_at,
)
from analysis.studies.fit.tasks import ASSUMED_VARIATION, FoundCrew, find_crews
from scenarios.logs.trips import Trips
from scenarios.model import PRECLEAN, WASHERS_TASK, Floats
from scenarios.reading.quantities import quoted
from scheduling.errors import InputError, argument, argument_place, listed

_FEWEST_SETS = 2
_FEWEST_WEEKS = 3  # in a run, so that work is carried over weekends
_LIKELY = 1.0  # standard errors by which days must differ
_FEWEST_OF_A_KIND = 8  # visits, for it to get a time of its own
_SIGNIFICANCE = 1e-3
_MOST_SHIFTS = 90
_MOST_ASSUMED_WASHERS = 200
_POORLY_EXPLAINED = 0.6
_LEAST_SHARE = 0.002  # of failed cycles, or of sets that are sent back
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

    Times are those of `Trips`. `days`, `sets`, `visits` and `cycles` cover the whole log, with any
    weeks that were held back. A station has its name in `Trips`, and so in the scenario.

    Attributes:
        body: the scenario's YAML, without its opening comment. Its day 1 is a Monday.
        days: the usual days of the whole log, and those that are left out.
        fitted_days: those of them to which the scenario was fitted.
        sets: `Trips.sets` with `size` always filled, and with `time`: when the set enters the
            model, which is its arrival, or an estimate where that scan is missing.
        visits: `Trips.visits` with `ready`, when the set left the step before (NaN if unknown),
            and `cycle`, a row of `cycles` or -1. At a batch station, `start` and `end` are the
            cycle's.
        cycles: a row for each cycle, in order of start: `station`, `machine`, `start`, `end`,
            `sets`, `load` (their total size), `capacity` (as fitted) and `failed`.
        findings: sentences on what was found, in the order of the route.
        unanswered: sentences on the what-ifs that this log cannot answer, by what they concern:
            a station's name, "sink" or "washers". Any entry means that the model is a coarser one.
    """

    body: str
    days: CountedDays
    fitted_days: CountedDays
    sets: pd.DataFrame
    visits: pd.DataFrame
    cycles: pd.DataFrame
    findings: tuple[str, ...]
    unanswered: Mapping[str, str]


def fit_department(
    trips: Trips,
    given: GivenOptions,
    notes: FitNotes,
    until: float = math.inf,
    *,
    name: str = "log",
    poisson: bool = False,
) -> FittedDepartment:
    """Fit a scenario to what happened before the minute `until`, and note what that assumes.

    Raises:
        InputError: if there are hardly any trips, or a set does not fit in the given capacity.
    """
    earlier = cut_at(trips, until)
    if len(earlier.sets) < _FEWEST_SETS:
        raise InputError("the log has too few sets to fit", "Give a log of some days at least")
    survey = Survey(earlier, given.values, notes)
    draft = _Draft(survey, given, notes)
    body = draft.text(name, poisson)
    whole = survey if earlier is trips else Survey(trips, given.values, FitNotes())
    visits, cycles = _rebuilt(whole)
    sets = whole.sets.drop(columns="kind")
    found = tuple(draft.findings), draft.unanswered
    return FittedDepartment(body, whole.days, survey.days, sets, visits, cycles, *found)


def _rebuilt(survey: Survey) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The `visits` and `cycles` of a `FittedDepartment`."""
    visits, names = survey.visits, np.append(survey.trips.visits["machine"].cat.categories, "")
    keys = ["station", "machine", "start", "end", "sets", "load", "capacity", "failed"]
    tables, cycle = [], integers(visits, "cycle").copy()
    for step in (each for each in survey.steps if isinstance(each, BatchStep)):
        table = step.cycles.table
        own = (survey.trips.visits["station"] == step.name).to_numpy()
        cycle[own] += sum(map(len, tables))
        machine = names[table["machine"]] if step.cycles.named else ""
        more = {"capacity": step.machines.capacity, "failed": step.failures.failed}
        tables.append(table.assign(station=step.name, machine=machine, **more)[keys])
    cycles = pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=keys)
    order = np.argsort(column(cycles, "start"), kind="stable")
    times = {key: column(visits, key) for key in ("start", "end", "ready")}
    rebuilt = survey.trips.visits.assign(**times, cycle=np.append(np.argsort(order), -1)[cycle])
    return rebuilt, cycles.iloc[order].reset_index(drop=True)


def _lognormal(mean: float, variation: float) -> str:
    """A length of time with this sd over its mean."""
    if variation < 0.03 or mean <= 0:
        return estimated(max(mean, 0))
    return flow_map(
        {"lognormal": flow_map({"mean": estimated(mean), "sd": estimated(mean * variation)})}
    )


def _policy(rule: Rule, **more: str) -> str:
    return flow_map({"name": rule.name, **rule.keys, **more})


def _nested(key: str, items: Sequence[Sequence[Entry]], indent: str) -> list[str]:
    """The lines of a list of maps."""
    return [f"{indent}{key}:", *(indent + line for each in items for line in list_item(each))]


def _place(name: str) -> str:
    """A station, as a sentence names it."""
    return {SINK: "the sinks", WASHERS_TASK: "the washers"}.get(name, quoted(name))


def _task(station: str) -> str:
    return PRECLEAN if station == SINK else station


class _Draft:
    """Writes what a survey found as a scenario, and collects the sentences that go with it."""

    def __init__(self, survey: Survey, given: GivenOptions, notes: FitNotes) -> None:
        self._survey, self._given, self._notes = survey, given, notes
        self.findings: list[str] = []
        self.unanswered: dict[str, str] = {}
        manual = {each.name: each for each in survey.steps if isinstance(each, ManualStep)}
        self._crews = find_crews(
            {name: each.tasks for name, each in manual.items()},
            {name: each.users for name, each in manual.items()},
            survey.days,
        )
        self._largest = survey.sets.groupby("kind")["size"].max().to_numpy(np.float64)
        self._at: list[dict[str, str]] = [{} for _ in survey.kinds.names]  # by kind and station
        self._wash_programs = [""] * len(self._at)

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
                    [*lines([programs]), "", *_nested("washers", machines, "")],
                    step.rule,
                )
            else:
                stations += self._later_batch(step)
        self._note_limits()
        days = day_entries(times, survey.days, _LIKELY)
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
                    f"  - {_policy(rule, label='today')}".replace("\n", " "),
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
            self._notes.assume(sentence)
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
                    self._at[kind][step.name] = flow_map({key: _lognormal(value, variation)})
                self.findings.append(f"The time at {_place(step.name)} differs by type of set.")
        return _lognormal(mean, float(np.nanstd(lengths)) / mean if mean else 0)

    def _delay(self, step: DelayStep) -> Entry:
        lengths = step.lengths.clip(0)
        if not np.isfinite(lengths).any():
            sentence = f"{quoted(step.name)} takes no time, as no two scans show it."
            return self._notes.assumed("delay", "0", sentence)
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
        tasks, place = step.tasks, _place(step.name)
        crews = [each for each in self._crews if step.name in each.stations]
        slowdown = crews[0].slowdown if len(crews) == 1 else 1
        mean, origin = tasks.mean * slowdown, _EVIDENCE[tasks.evidence]
        most = sum(each.roster.people for each in crews) + np.zeros(1, np.int64)
        people = f"up to {int(most.max())} {'person' if most.max() == 1 else 'people'} at work"
        self.findings.append(
            f"At {place} a set takes {estimated(mean)} min ({origin}), with {people}."
        )
        if np.isfinite(tasks.lengths).any():
            value = self._times(step, tasks.lengths * slowdown, "time")
        else:
            value = _lognormal(mean, ASSUMED_VARIATION)
            self._notes.assume(f"At {place}, a task's sd is {ASSUMED_VARIATION:.0%} of its mean.")
        if slowdown != 1:
            self._notes.remarks.append(
                f"While a line stood at {place}, {1 / slowdown:.0%} of the rostered work was seen. "
                f"The task's time of {estimated(tasks.mean)} min is scaled to match."
            )
        if tasks.evidence == "none":
            self.unanswered[step.name] = (
                f"Sets were passed over by cycles that had room for them, so work that has no scan "
                f"comes first. It is modelled as {place}. The log shows its throughput, but not "
                "its people, so it cannot say what one more person there would bring."
            )
        elif tasks.evidence == "throughput":
            self.unanswered[step.name] = (
                f"At {place} the log has one scan for each set, and too few users' scans to time "
                "a task. The time and the people are estimated together from the throughput, so "
                "check the shifts before you trust what one more person there would bring."
            )
        elif not tasks.by_user:
            self._notes.assume(
                f"At {place} each task in progress is one person, as no user tells people apart."
            )
        entries = [Entry(key, value, origin)]
        if limit := crews[0].places:
            entries.append(Entry(places, str(limit), "more people were there than worked at once"))
        else:
            self._notes.assume(
                f"At {place} there is room for everybody, and for anybody who is added. Set "
                f"'{places}' if there is not."
            )
        if step.send_back >= _LEAST_SHARE:
            share = f"{estimated(100 * min(step.send_back, 0.9))}%"
            entries.append(Entry("send_back", share, "of the sets return to be washed again"))
            self.findings.append(f"{share} of the sets are sent back from {place}.")
        for kind in np.flatnonzero(~step.goes) if step.name == SINK else ():
            self._at[kind][SINK] = flow_map({"time": "0"})
        return entries

    def _shifts(self) -> list[str]:
        names = set[str]()
        entries = [each for crew in self._crews for each in self._shifts_of(crew, names)]
        self._notes.assume(
            "People are on duty where the scans show work. Somebody who never had anything to do "
            "is not in the shifts, and a day with little work has the hours of the workdays."
        )
        return _nested("shifts", entries, "  ")

    def _shifts_of(self, crew: FoundCrew, names: set[str]) -> Iterator[list[Entry]]:
        tasks = list(map(_task, crew.stations))
        if len(tasks) > 1:
            self.findings.append(f"One crew works at {listed(list(map(_place, crew.stations)))}.")
        most = max(_MOST_SHIFTS // len(self._crews), 1)
        for shift in as_shifts(crew.roster.people, crew.handovers, most):
            part = next(x for hour, x in _PARTS_OF_THE_DAY.items() if shift.start < 60 * hour)
            part += " weekend" * (shift.weekdays[0] >= 5)
            names.add(name := unused(f"{tasks[0] if len(tasks) == 1 else 'shared'} {part}", names))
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

    def _later_batch(self, step: BatchStep) -> list[str]:
        programs, machines = self._batch(step)
        entries = [Entry("name", text(step.name)), programs]
        entries.append(Entry("policy", _policy(step.rule), "its rule in the log"))
        if restart := step.failures.restart:
            before = {each.name for each in self._survey.steps if (each.goes & step.goes).any()}
            entries += [Entry("on_failure", text(restart))] * (restart in before)
        return [*list_item(entries), *_nested("machines", machines, "    ")]

    def _batch(self, step: BatchStep) -> tuple[Entry, list[list[Entry]]]:
        """The entry `programs`, and the entries of each group of machines."""
        programs, place, rule = step.programs, _place(step.name), step.rule
        is_washers, groups = step.name == WASHERS_TASK, step.machines.groups
        failing = float(step.failures.failed.mean())
        entries = []
        for at, name in enumerate(programs.names):
            first = next(each for each in groups if each.runs[at] or each is groups[-1])
            keys = [self._duration(step, at, first.machines)]
            if programs.families.max() > 0:
                family = text(
                    programs.names[int((programs.families == programs.families[at]).argmax())]
                )
                keys.append(Entry("family", family, "other families never share its cycles"))
            if failing >= _LEAST_SHARE:
                keys.append(
                    Entry("fail_rate", f"{estimated(100 * min(failing, 0.9))}%", "run again")
                )
            entries.append(Entry(text(name), keys))
        for kind in np.flatnonzero(programs.of_kind):
            name = text(programs.names[programs.of_kind[kind]])
            if is_washers:
                self._wash_programs[kind] = name
            else:
                self._at[kind][step.name] = flow_map({"program": name})
        machines = list(self._machines(step, entries))
        kinds = listed([f"{each.number} of capacity {each.capacity:g}" for each in groups])
        self.findings.append(
            f"The machines at {place} are {kinds}, and a cycle takes about "
            f"{estimated(step.cycles.length)} min. It starts {rule.words}."
        )
        if rule.explained is None:
            self._notes.assume(f"At {place} a cycle starts at once, as too few show a rule.")
        elif rule.explained < _POORLY_EXPLAINED:
            self._notes.remarks.append(
                f"The loading rule at {place} is the closest simple one, but it explains only "
                f"{rule.explained:.0%} of the starts."
            )
        if step.follows_unscanned:
            self.unanswered[step.name] = (
                f"No scan shows when a set is ready for {place}, so their share of the waiting, "
                "their loading rule and the gain from another machine are estimates."
            )
        if left_out := step.machines.left_out:
            self._notes.remarks.append(
                f"Left out at {place}, with hardly any cycles or none lately: "
                f"{listed(self._machine_names(left_out))}."
            )
        return Entry("programs", entries), machines

    def _machine_names(self, machines: Sequence[int]) -> list[str]:
        names = self._survey.trips.visits["machine"].cat.categories
        return [quoted(str(names[each])) if each >= 0 else "no name" for each in machines]

    def _duration(self, step: BatchStep, program: int, machines: Sequence[int]) -> Entry:
        if step.name == WASHERS_TASK and self._given.values.cycle:
            return self._given.entry("duration", "cycle")
        table = step.cycles.table.assign(program=step.programs.of_cycle).dropna(subset="minutes")
        if not step.cycles.timed or table.empty:
            sentence = (
                f"A cycle at {_place(step.name)} lasts {estimated(step.cycles.length)} min. Only "
                "one of its ends is scanned, so this is about the longest that the log allows."
            )
            return self._notes.assumed("duration", estimated(step.cycles.length), sentence)
        for key, wanted in (("program", [program]), ("machine", machines)):
            if (own := table[key].isin(wanted)).sum() >= 3:
                table = table[own]
        # A load that was taken out only the next morning says nothing about the program.
        minutes, usual = column(table, "minutes"), table["minutes"].quantile(0.5, "lower")
        minutes = minutes[(minutes >= usual / 2) & (minutes <= 2 * usual)] + step.turnaround
        origin = f"from {counted(len(minutes), 'cycle')}"
        if step.turnaround:
            origin += f", with {estimated(step.turnaround)} min to change loads"
        return Entry("duration", _lognormal(minutes.mean(), minutes.std() / minutes.mean()), origin)

    def _machines(self, step: BatchStep, programs: Sequence[Entry]) -> Iterator[list[Entry]]:
        place, groups, notes = _place(step.name), step.machines.groups, self._notes
        is_washers, given = step.name == WASHERS_TASK, self._given
        values = given.values if is_washers else type(given.values).model_construct()
        if values.washers or values.capacity:
            everything = np.ones(len(programs), bool)
            most, count = max(each.capacity for each in groups), sum(each.number for each in groups)
            groups = [groups[0]._replace(number=count, capacity=most, runs=everything)]
        hours = [given.entry("hours", "hours")] if values.hours else []
        if not hours and not step.hours.always:
            hours = [Entry("hours", spelt_hours(step.hours)[0], "when cycles start in the log")]
        for group in groups:
            count = Entry(
                "count",
                str(group.number),
                listed(self._machine_names(group.machines)) if step.cycles.named else "",
            )
            if values.washers:
                count = given.entry("count", "washers")
            elif not step.cycles.named:
                sentence = (
                    f"At {place} there are as many machines as ran at once: the log names none."
                )
                count = notes.assumed(
                    "count", count.value if isinstance(count.value, str) else "", sentence
                )
            # Each set needs a machine, even one of a kind that was never scanned here.
            duties = [
                at
                for at in np.flatnonzero(group.runs)
                if group is max((x for x in groups if x.runs[at]), key=lambda x: x.capacity)
            ]
            largest = float(
                self._largest[step.goes & np.isin(step.programs.of_kind, duties)].max(initial=0)
            )
            room = max(group.capacity, largest)
            capacity = Entry("capacity", exactly(float(room)), "full loads left sets waiting")
            if values.capacity:
                capacity = self._given_capacity()
            elif not group.is_shown:
                sentence = (
                    f"A machine at {place} takes no more than the largest load in the log, "
                    f"{room:g}. Hardly any load left sets waiting, so it may take more."
                )
                capacity = notes.assumed("capacity", exactly(float(room)), sentence)
            own = {}
            for at in np.flatnonzero(group.runs).tolist():
                duration = self._duration(step, at, group.machines).value
                usual = programs[at].value[0]
                is_usual = isinstance(usual, Entry) and usual.value == duration
                own[programs[at].key] = flow_map({} if is_usual else {"duration": str(duration)})
            differs = len(own) < len(programs) or set(own.values()) != {"{}"}
            name = [Entry("id", "W")] * (is_washers and len(groups) == 1)
            yield [*name, count, capacity, *[Entry("programs", flow_map(own))] * differs, *hours]

    def _given_capacity(self) -> Entry:
        capacity, largest = float(self._given.values.capacity or 0), self._largest.max()
        if largest > capacity * (1 + 1e-12):
            cause = f"a set of size {largest:g} does not fit in {capacity:g}"
            raise InputError(cause, "Raise it, or check the sizes", argument_place("capacity"))
        return self._given.entry("capacity", "capacity")

    def _assumed_washers(self, step: UnscannedWashers, times: Floats) -> list[str]:
        given, values = self._given, self._given.values
        self.unanswered[WASHERS_TASK] = (
            "The log has no scan at the washers, so it cannot answer a what-if on them. Unless "
            "they are given, the model has so many that no set waits for one."
        )
        enough = min(
            int(count_at((times, times + step.length), times).max()), _MOST_ASSUMED_WASHERS
        )
        room = math.ceil(max(self._largest.max(), 6 * self._survey.sets["size"].mean()))
        duration = Entry("duration", estimated(step.length), "ASSUMED")
        entries = [
            Entry("id", "W"),
            given.entry("count", "washers")
            if values.washers
            else Entry("count", str(enough), "ASSUMED"),
            self._given_capacity() if values.capacity else Entry("capacity", str(room), "ASSUMED"),
            *([given.entry("hours", "hours")] if values.hours else []),
        ]
        self._notes.assume(
            f"The washers are not in the log. Give {argument('washers')}, {argument('capacity')} "
            f"and {argument('cycle')}."
        )
        program = Entry(
            "standard", [given.entry("duration", "cycle") if values.cycle else duration]
        )
        return [*lines([Entry("programs", [program])]), "", *_nested("washers", [entries], "")]

    def _trays(self) -> list[str]:
        survey = self._survey
        later = [each for each in survey.steps if each.name not in (SINK, WASHERS_TASK)]
        stocks, entries = survey.kinds.stocks, []
        if survey.sets["barcode"].nunique() > 0.9 * len(survey.sets):
            self._notes.assume("Hardly any barcode comes round again, so the stocks are not known.")
        else:
            self._notes.assume(
                "A type's stock is the number of its barcodes in the log. That is a lower bound, "
                "as a tray that was never used has no scan."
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
        if survey.sets["arrival"].notna().mean() < 0.3:
            first = survey.steps[0].name
            self.unanswered[first] = (
                f"The log has no arrivals, so a set enters the model at its first scan. Waiting "
                f"before {_place(first)} is not seen, and no what-if there can be answered."
            )
        elif survey.steps[0].name != SINK and not isinstance(survey.steps[0], UnscannedWashers):
            self.unanswered[SINK] = (
                "The log has no scan at the sinks, so it cannot answer a what-if on them. Any time "
                "that sets spend there counts as waiting for a load, and the gain from another "
                "washer may be overstated."
            )
        self._notes.assume(
            "No machine breaks down, none stands unused, and loading needs nobody. A set's type "
            "does not depend on the hour, and it takes the same room in every machine."
        )
