"""Write the machines that a survey found as a scenario's entries, and tell of them in words."""

import math
import re
from collections.abc import Iterator, Sequence
from itertools import takewhile

import numpy as np

from analysis.experiments.preparation import unused
from analysis.report.kit.wording import counted
from analysis.studies.fit.arrivals import spelt_hours
from analysis.studies.fit.assumptions import FitNotes, GivenOptions, station_path
from analysis.studies.fit.entries import (
    Entry,
    estimated,
    exactly,
    flow_list,
    flow_map,
    lines,
    list_item,
    lognormal,
    nested_lines,
    text,
)
from analysis.studies.fit.machines import MachineGroup
from analysis.studies.fit.sample import column
from analysis.studies.fit.staffing import count_at
from analysis.studies.fit.survey import (
    BatchStep,
    Survey,
    UnscannedWashers,
    place_name,
)
from scenarios.model import WASHERS_TASK, Floats
from scenarios.reading.quantities import one_line, quoted
from scheduling.errors import InputError, argument, argument_place, listed

LEAST_SHARE = 0.002  # of failed cycles, or of sets that are sent back

_MOST_ASSUMED_WASHERS = 200
_POORLY_EXPLAINED = 0.6
_LONGEST_NAME = 70


def machine_ids(survey: Survey) -> dict[str, dict[int, str]]:
    """The id of each machine that the log names, by station and number.

    It is the log's name for it, after its station's if another station has that name too.
    """
    names, taken = survey.trips.visits["machine"].cat.categories, set[str]()
    ids: dict[str, dict[int, str]] = {}
    for step in (each for each in survey.steps if isinstance(each, BatchStep)):
        numbers = (x for group in step.machines.groups for x in group.machines if x >= 0)
        own = ids[step.name] = {}
        for number in sorted(numbers) if step.cycles.named else ():
            name = one_line(str(names[number]))[:_LONGEST_NAME].strip() or "machine"
            own[number] = unused(f"{step.name} {name}" if name in taken else name, taken)
            taken.add(own[number])
    return ids


class EquipmentDraft:
    """Writes the batch stations of a scenario, and collects the sentences that go with them."""

    def __init__(self, survey: Survey, given: GivenOptions, notes: FitNotes) -> None:
        self._survey, self._given, self._notes = survey, given, notes
        self.findings: list[str] = []
        self.unanswered: dict[str, str] = {}
        self._largest = survey.sets.groupby("kind")["size"].max().to_numpy(np.float64)
        self._at: list[dict[str, str]] = [{} for _ in survey.kinds.names]  # by kind and station
        self._wash_programs = [""] * len(self._at)
        self._ids = machine_ids(survey)
        self._group_ids = {"W"}

    def _later_batch(self, step: BatchStep) -> list[str]:
        programs, machines = self._batch(step)
        entries = [Entry("name", text(step.name)), programs]
        entries.append(Entry("policy", step.rule.spelt(), "its rule in the log"))
        if restart := step.failures.restart:
            before = {each.name for each in self._survey.steps if (each.goes & step.goes).any()}
            entries += [Entry("on_failure", text(restart))] * (restart in before)
        return [*list_item(entries), *nested_lines("machines", machines, "    ")]

    def _batch(self, step: BatchStep) -> tuple[Entry, list[list[Entry]]]:
        """The entry `programs`, and the entries of each group of machines."""
        programs, place, rule = step.programs, place_name(step.name), step.rule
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
            if failing >= LEAST_SHARE:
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
        self.findings.append(f"A cycle at {place} starts {rule.words}.")
        if rule.explained is None:
            path = "policies.0" if is_washers else f"{station_path(step.name)}.policy"
            self._notes.assume(f"At {place} a cycle starts at once, as too few show a rule.", path)
        elif rule.explained < _POORLY_EXPLAINED:
            self._notes.remarks.append(
                f"The loading rule at {place} is the closest simple one, but it explains only "
                f"{rule.explained:.0%} of the starts."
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
            own = step.cycles.table["length"][step.cycles.table["machine"].isin(machines)]
            length = float(own.median()) if own.count() else step.cycles.length
            sentence = (
                f"Only one end of a cycle at {place_name(step.name)} is scanned, so it is taken to "
                "last about as long as the log allows."
            )
            own_path = "" if step.name == WASHERS_TASK else f"{station_path(step.name)}."
            paths = f"{own_path}programs.*", f"{_machines_path(step)}.programs.*"
            return self._notes.assumed("duration", estimated(length), sentence, *paths)
        for key, wanted in (("program", [program]), ("machine", machines)):
            if (own := table[key].isin(wanted)).sum() >= 3:
                table = table[own]
        # A load that was taken out only the next morning says nothing about the program.
        minutes, usual = column(table, "minutes"), table["minutes"].quantile(0.5, "lower")
        minutes = minutes[(minutes >= usual / 2) & (minutes <= 2 * usual)] + step.turnaround
        origin = f"from {counted(len(minutes), 'cycle')}"
        if step.turnaround:
            origin += f", with {estimated(step.turnaround)} min to change loads"
        return Entry("duration", lognormal(minutes.mean(), minutes.std() / minutes.mean()), origin)

    def _machines(self, step: BatchStep, programs: Sequence[Entry]) -> Iterator[list[Entry]]:
        place, groups, notes = place_name(step.name), step.machines.groups, self._notes
        is_washers, given = step.name == WASHERS_TASK, self._given
        values = given.values if is_washers else type(given.values).model_construct()
        if values.washers or values.capacity:
            everything = np.ones(len(programs), bool)
            most, count = max(each.capacity for each in groups), sum(each.number for each in groups)
            numbers = sorted(x for each in groups for x in each.machines)
            merged = MachineGroup(numbers, count, most, groups[0].is_shown, everything)
            groups = [merged]
        hours = [given.entry("hours", "hours")] if values.hours else []
        if not hours and not step.hours.always:
            hours = [Entry("hours", spelt_hours(step.hours)[0], "when cycles start in the log")]
        for group in groups:
            names = [x for each in group.machines if (x := self._ids[step.name].get(each))]
            number = Entry("count", str(group.number))
            if values.washers:
                number = given.entry("count", "washers")
            elif not step.cycles.named:
                sentence = (
                    f"At {place} there are as many machines as ran at once: the log names none."
                )
                number = notes.assumed("count", str(group.number), sentence, _machines_path(step))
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
                    f"A machine at {place} holds {room:g}, which is about its largest load in the "
                    "log. Hardly any load left sets waiting, so it may hold more."
                )
                capacity = notes.assumed(
                    "capacity", exactly(float(room)), sentence, _machines_path(step)
                )
            own = {}
            for at in np.flatnonzero(group.runs).tolist():
                duration = self._duration(step, at, group.machines).value
                usual = programs[at].value[0]
                is_usual = isinstance(usual, Entry) and usual.value == duration
                own[programs[at].key] = flow_map({} if is_usual else {"duration": str(duration)})
            differs = len(own) < len(programs) or set(own.values()) != {"{}"}
            group_id = self._group_id(names) if len(groups) > 1 else "W" * is_washers
            entries = [Entry("id", text(group_id))] * bool(group_id)
            entries += [Entry("names", flow_list(map(text, names)))] * bool(names)
            entries += [number, capacity, *[Entry("programs", flow_map(own))] * differs]
            self._tell_of(step, group, names, room)
            if group.hours and not values.hours:
                spelt, words = spelt_hours(group.hours)
                self.findings.append(
                    f"Cycles at {listed(list(map(quoted, names)))} start only {words}."
                )
                yield [*entries, Entry("hours", spelt, "at other times it left loads waiting")]
            else:
                yield [*entries, *hours]

    def _group_id(self, names: Sequence[str]) -> str:
        """What names such as `Miele 1` and `Miele 2` share, if no other group has it."""
        stem = "".join(
            x[0] for x in takewhile(lambda x: len(set(x)) == 1, zip(*names, strict=False))
        )
        if len(names) > 1:
            stem = re.sub(r"[\W\d_]+$", "", stem)
        if stem in self._group_ids or "." in stem or not re.search(r"[^\W\d_]{2}", stem):
            return ""
        self._group_ids.add(stem)
        return stem

    def _tell_of(
        self, step: BatchStep, group: MachineGroup, names: Sequence[str], room: float
    ) -> None:
        values, table = self._given.values, step.cycles.table
        if step.name == WASHERS_TASK and (values.washers or values.capacity or values.cycle):
            return
        own = table[table["machine"].isin(group.machines)]
        minutes = (own["end"] - own["start"]).median() + step.turnaround
        which = (
            listed(list(map(quoted, names)), 6)
            or f"{counted(group.number, 'machine')} at {place_name(step.name)}"
        )
        verbs = ("holds", "takes") if group.number == 1 else ("hold", "take")
        self.findings.append(f"{which} {verbs[0]} {room:g} and {verbs[1]} {minutes:.0f} min.")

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
        return [*lines([Entry("programs", [program])]), "", *nested_lines("washers", [entries], "")]


def _machines_path(step: BatchStep) -> str:
    return "washers.*" if step.name == WASHERS_TASK else f"{station_path(step.name)}.machines.*"
