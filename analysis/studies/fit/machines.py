"""A batch station from its scans: the cycles, and the programs and machines that they imply."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from analysis.studies.fit.cycles import runs_of
from analysis.studies.fit.routes import Flags, integers
from analysis.studies.fit.sample import column
from analysis.studies.fit.staffing import count_at, in_turn
from scenarios.model import Floats
from scenarios.model.calendars import DAY, WEEK, Hours
from scheduling.model.problem import Ints

JITTER = 2.5  # minutes by which the scans of one instant at a machine may differ
USUAL_CYCLE = 60.0

_ONE_LOADING = 12  # minutes from one set's scan to the next, at a machine that is named
_APART = 1e8  # minutes; more than any log spans
_OFTEN_OVERLAPPING = 0.15  # of a name's cycles, if it stands for several machines
_FEWEST_CYCLES = 5
_COMMON = 15  # cycles, for a kind of set to show its program
_UNLIKE = 1.12  # the ratio of two cycle times, or capacities, that are told apart
_UNLIKE_SPEED = 1.06
_HALF_FULL = 0.55  # of the most sets in a cycle; without sizes, only less than this surely has room
_EPSILON = 1e-6
_FEWEST_AT_THE_LEAST = 8  # gaps between cycles
_STRAY_LOADS = 0.02  # of a machine's cycles
_CLEARLY_LATE = 10  # minutes
_SHORTEST_REST = 4  # hours
_FEWEST_REFUSALS, _ON_DAYS = 8, 4  # loads that an idle machine left waiting, to show it closed


class Cycles(NamedTuple):
    """A station's cycles in order of start, and the cycle of each visit.

    `table` has `machine`, `start`, `end`, `sets`, `load` and, if both ends were scanned, `minutes`.
    If only one end ever is, `length` is that of the cycles at its machine, where the log shows it.
    """

    table: pd.DataFrame
    of_visit: Ints
    named: bool  # whether `machine` tells the machines apart; otherwise it is 0
    length: float  # the usual one
    timed: bool  # whether the log has both ends of a cycle


def rebuild_cycles(visits: pd.DataFrame, length: float | None) -> Cycles:
    """Group the scans of one station into cycles. `length` is a cycle's, if the user gave it."""
    machine = integers(visits, "machine")
    if (machine >= 0).mean() > 0.5:
        cycles = _rebuilt(visits, machine, length, named=True)
        table, several = cycles.table, len(np.unique(machine[machine >= 0])) > 1
        gaps = table.groupby("machine")["start"].diff()
        usual = cycles.length if cycles.timed else _bound_on_length(visits, cycles.of_visit)
        overlapping = (gaps < 0.6 * np.minimum(usual, 2 * USUAL_CYCLE)).mean()
        if overlapping < _OFTEN_OVERLAPPING or (several and not cycles.timed):
            return cycles
    return _rebuilt(visits, np.zeros(len(visits), np.int64), length, named=False)


def _rebuilt(visits: pd.DataFrame, machine: Ints, length: float | None, *, named: bool) -> Cycles:
    start, end = column(visits, "start"), column(visits, "end")
    lengths = (end - start)[end > start]
    timed = len(lengths) >= max(0.1 * len(visits), 1)
    usual = float(np.median(lengths)) if timed else length or USUAL_CYCLE
    by_start = 2 * np.isfinite(start).sum() >= np.isfinite(end).sum()
    first, second, sign = (start, end, 1) if by_start else (end, start, -1)
    reach = min(_ONE_LOADING, usual / 3) if named else JITTER
    lane = np.maximum(machine, 0) * _APART

    cycle = _clusters(np.where(machine >= 0, lane + first, np.nan), reach)
    others = _medians(lane + second, cycle)
    # Sets that are put on the rack slowly are scanned far apart, but come out together.
    joined = np.cumsum(~(np.abs(np.diff(others, prepend=np.nan)) <= reach)) - 1
    cycle = np.append(joined, -1)[cycle]
    nameless = machine < 0
    for times, able in ((lane + second, ~nameless), (first, nameless), (second, nameless)):
        if (lost := (cycle < 0) & able).any():
            cycle[lost] = _nearest(_medians(times, cycle), times[lost], reach)
    first = np.where(np.isnan(first), second - sign * usual, first)
    lost = cycle < 0
    cycle[lost] = _nearest(_medians(lane + first, cycle), (lane + first)[lost], reach)
    lost = cycle < 0
    cycle[lost] = _clusters((lane + first)[lost], reach) + cycle.max() + 1

    scans = pd.DataFrame({"machine": machine, "start": start, "end": end})
    groups = scans.assign(size=column(visits, "size")).groupby(cycle)
    table = groups.agg(
        machine=("machine", "max"),
        start=("start", "median"),
        end=("end", "median"),
        sets=("size", "size"),
        load=("size", "sum"),
    )
    latest = groups["start"].max()
    table["start"] = table["start"].where(latest - groups["start"].min() <= JITTER, latest)
    table["minutes"] = (table["end"] - table["start"]).where(lambda minutes: minutes > 0)
    table["length"] = np.nan
    if not timed and length is None:
        usual = _bound_on_length(visits, cycle)
        gaps = table.sort_values(side := "start" if by_start else "end").groupby("machine")[side]
        if named and gaps.diff().count() >= _FEWEST_CYCLES:
            usual = min(usual, float(gaps.diff().quantile(0.04)))
        usual = max(usual, 1) if usual < 4 * USUAL_CYCLE else USUAL_CYCLE
        for number, apart in gaps.diff().dropna().groupby(table["machine"]) if named else ():
            rows = machine == number
            least = _back_to_back(apart.to_numpy(np.float64))
            table.loc[table["machine"] == number, "length"] = np.minimum(
                least, _bound_on_length(visits[rows], cycle[rows])
            )
        if table["length"].max() < _UNLIKE * usual:  # all are alike
            table["length"] = np.nan
    lasts = table["length"].fillna(usual)
    table["start"] = table["start"].fillna(table["end"] - lasts)
    table["end"] = table["end"].where(table["minutes"].notna(), table["start"] + lasts)
    order = np.argsort(column(table, "start"), kind="stable")
    table = table.iloc[order].reset_index(drop=True)
    return Cycles(table, np.argsort(order)[cycle], named, usual, timed)


def _back_to_back(gaps: Floats) -> float:
    """The least time from one of a machine's cycles to the next, if many have it, or else NaN.

    The shortest gaps of a machine that is seldom needed twice running say little of its cycle.
    """
    gaps = np.sort(gaps)
    strays = 2 + len(gaps) // 100  # scans at the wrong machine
    for at, least in enumerate(gaps[:strays]):
        if len(near := gaps[at:][gaps[at:] <= least + 2 * JITTER]) >= _FEWEST_AT_THE_LEAST:
            return float(np.quantile(near, 0.3))
    return math.nan


def _bound_on_length(visits: pd.DataFrame, cycle: Ints) -> float:
    """With one end of a cycle scanned, about the least time to its sets' nearest other scans."""
    onward = (visits["onward"] - visits["start"]).fillna(visits["end"] - visits["ready"])
    least = onward[onward > 0].groupby(cycle[(onward > 0).to_numpy()]).min()
    return float(least.quantile(0.15)) if len(least) else math.inf


def _clusters(keys: Floats, reach: float) -> Ints:
    """Numbers in order of key, which keys within `reach` of each other share. NaN gets -1."""
    order = np.argsort(keys, kind="stable")[: np.isfinite(keys).sum()]
    numbers = np.full(len(keys), -1)
    numbers[order] = np.cumsum(np.diff(keys[order], prepend=-math.inf) > reach) - 1
    return numbers


def _medians(values: Floats, cycle: Ints) -> Floats:
    medians = pd.Series(values).groupby(cycle).median()
    return np.asarray(medians.reindex(range(cycle.max() + 1)), np.float64)


def _nearest(keys: Floats, values: Floats, reach: float) -> Ints:
    """For each value, the position of the nearest key, or -1 if none is within `reach`."""
    order = np.argsort(keys)[: np.isfinite(keys).sum()]
    if not len(order):
        return np.full(len(values), -1)
    after = np.searchsorted(keys[order], values)
    beside = order[np.clip([after - 1, after], 0, len(order) - 1)]
    apart = np.nan_to_num(np.abs(keys[beside] - values), nan=math.inf)
    best = np.where(apart[0] <= apart[1], beside[0], beside[1])
    return np.where(apart.min(axis=0) <= reach, best, -1)


class Programs(NamedTuple):
    """A station's programs, each with a position. The most common is first."""

    names: Sequence[str]
    families: Ints
    of_kind: Ints
    of_cycle: Ints  # the longest among its sets


def find_programs(cycles: Cycles, kind: Ints, logged: Sequence[str]) -> Programs:
    """The programs that the log names for each kind in `logged`, or else those that it implies.

    Kinds that hardly ever share a cycle are of different families. A cycle lasts as long as its
    longest set needs, so a kind's own time shows in the shortest cycles that it is in.
    """
    unit_of_kind, names = pd.factorize(pd.Series(logged))
    if not (is_logged := any(logged)):
        unit_of_kind = np.arange(len(logged))
    units, unit, cycle = int(unit_of_kind.max()) + 1, unit_of_kind[kind], cycles.of_visit
    family = _families(unit, cycle, units)
    minutes = cycles.table["minutes"]
    relative = minutes / minutes.groupby(cycles.table["machine"]).transform("quantile", 0.1)
    pairs = pd.DataFrame({"unit": unit, "cycle": cycle}).drop_duplicates()
    seen = relative.iloc[integers(pairs, "cycle")].groupby(integers(pairs, "unit"))
    shortest = seen.quantile(0.1).reindex(range(units)).fillna(1).to_numpy()
    if is_logged:
        program, rank = np.arange(units), shortest
    else:
        common = (seen.count().reindex(range(units)) >= _COMMON).to_numpy()
        level = _clusters(np.where(common, np.log(shortest), np.nan), math.log(_UNLIKE))
        tops = np.nan_to_num(_medians(shortest, level), nan=1) * _UNLIKE
        rare = np.minimum(np.searchsorted(tops, shortest), max(len(tops) - 1, 0))
        level = np.where(common, level, rare)
        program, rank = family * units + level, level.astype(np.float64)
    used = pd.Series(program[unit]).value_counts().index
    of_unit = np.maximum(used.get_indexer(pd.Index(program)), 0)
    labels = [str(names[each]) or "standard" for each in used] if is_logged else []
    labels = labels or ["standard", *(f"program {each + 1}" for each in range(1, len(used)))]
    labels = [f"{x} ({at + 1})" if x in labels[:at] else x for at, x in enumerate(labels)]
    order = np.lexsort((rank[unit], cycle))
    longest = unit[order[np.diff(cycle[order], append=-1) != 0]]
    families = pd.Series(family[unit]).groupby(of_unit[unit]).first()
    return Programs(labels, pd.factorize(families)[0], of_unit[unit_of_kind], of_unit[longest])


def _families(unit: Ints, cycle: Ints, units: int) -> Ints:
    """For each unit, a number that those have in common which share cycles."""
    holds = (
        coo_array((np.ones(len(unit)), (cycle, unit)), (cycle.max() + 1, units)).tocsr() > 0
    ) * 1
    together = (holds.T @ holds).toarray()
    counts = together.diagonal()
    by_chance = np.outer(counts, counts) / holds.shape[0]
    linked = together >= np.maximum(0.15 * by_chance, np.minimum(by_chance, 2))
    linked &= (together > 0) & np.outer(counts >= _COMMON, counts >= _COMMON)
    family = connected_components(linked, directed=False)[1]
    visits = np.bincount(family[unit], minlength=units)
    main = int(visits.argmax())
    # Cycles with a rare unit in them are judged by their common units alone.
    common = pd.Series(np.where(counts[unit] >= _COMMON, family[unit], np.nan)).groupby(cycle)
    is_pure = (common.transform("min") == common.transform("max")).to_numpy()
    purity = np.bincount(family[unit], is_pure, units) / np.maximum(visits, 1)
    is_family = (purity >= 0.9) & (np.bincount(family, counts >= _COMMON, units) > 0)
    is_family[main] = True
    mates = together * is_family[family]
    adopted = np.where(mates.any(axis=1), family[mates.argmax(axis=1)], main)
    return np.where(is_family[family], family, adopted)


def left_waiting(visits: pd.DataFrame, cycles: Cycles, programs: Programs) -> tuple[Floats, Floats]:
    """For each cycle, the oldest set of its family that went in a later one: its `ready` and size.

    That set may not have been ready yet. Both are infinite if there is none.
    """
    start = column(cycles.table, "start")
    ready, size = np.full((2, len(start)), math.inf)
    family = programs.families[programs.of_kind[integers(visits, "kind")]]
    known = visits.assign(begin=start[cycles.of_visit], family=family).dropna(subset="ready")
    for number, own in known.sort_values("ready").groupby("family"):
        rows = np.flatnonzero(programs.families[programs.of_cycle] == number)
        begin = in_turn(column(own, "ready"), column(own, "begin"))
        oldest = np.searchsorted(np.maximum.accumulate(begin), start[rows] + JITTER, "right")
        ready[rows] = np.append(column(own, "ready"), math.inf)[oldest]
        size[rows] = np.append(column(own, "size"), math.inf)[oldest]
    return ready, size


class MachineGroup(NamedTuple):
    """Machines that are alike."""

    machines: Sequence[int]  # as in the cycles
    number: int  # of machines, which the log need not tell apart
    capacity: float
    is_shown: bool  # whether full loads left sets waiting, so that the log shows the capacity
    runs: Flags  # by program
    hours: Hours | None = None  # if they are not those of the station


class Machines(NamedTuple):
    """A station's machines, with the busiest group first."""

    groups: Sequence[MachineGroup]
    left_out: Sequence[int]  # names with hardly any cycles, or with none lately
    capacity: Floats  # by cycle, as is the next
    room: Floats  # that was surely left


def find_machines(
    cycles: Cycles, programs: Programs, left: tuple[Floats, Floats], *, sized: bool
) -> Machines:
    """Each machine's capacity, speed and programs, and the groups of like ones.

    A machine that was never seen full takes after the smallest like one that holds its loads.
    """
    table = cycles.table
    load, machine = column(table, "load"), integers(table, "machine")
    waiting = np.where(left[0] <= column(table, "start") - JITTER / 2, left[1], -math.inf)
    names = _in_service(table)
    found = [
        _capacity(load[machine == x], waiting[machine == x], sized, cycles.named) for x in names
    ]
    tops, shown, at_top = map(np.array, zip(*found, strict=True))

    count = len(programs.names)
    ran = np.array([np.bincount(programs.of_cycle[machine == x], minlength=count) for x in names])
    expected = np.outer(ran.sum(axis=1), ran.sum(axis=0)) / ran.sum()
    is_run = ran > 0.02 * expected
    in_family = is_run @ (programs.families[:, None] == programs.families)
    runs = is_run | (in_family & (expected < _FEWEST_CYCLES)) | ~is_run.any(axis=0)
    sort = pd.factorize(pd.Series([each.tobytes() for each in runs]))[0]
    minutes = table["minutes" if cycles.timed else "length"]
    usual = minutes.groupby(programs.of_cycle).transform("median") if cycles.timed else 1
    speeds = np.log(minutes / usual).groupby(machine)
    speed = speeds.median().where(speeds.count() >= _FEWEST_CYCLES).reindex(names).to_numpy()
    pace = _clusters(speed, math.log(_UNLIKE_SPEED))

    members: dict[tuple[int, int, float], list[int]] = {}
    for at in np.argsort(-ran.sum(axis=1), kind="stable").tolist():
        like = (sort == sort[at]) & ((pace == pace[at]) | (pace[at] < 0))
        # Missed and misplaced scans make a few loads look larger than the machine.
        beyond = (load[machine == names[at], None] > tops + _EPSILON).mean(axis=0)
        larger = like & shown & ((tops >= tops[at]) | (~shown[at] & (beyond <= _STRAY_LOADS)))
        if shown[at]:  # a few full loads may all fall a little short of the capacity
            is_sure = at_top[at] >= 2 * _FEWEST_CYCLES and sized
            close = larger & (tops <= tops[at] * (1 if is_sure else _UNLIKE if sized else 1.25))
            model = np.flatnonzero(close)[tops[close].argmax()]
        elif larger.any():
            model = np.flatnonzero(larger)[tops[larger].argmin()]
        else:
            model = np.flatnonzero(like)[tops[like].argmax()]
        members.setdefault((sort[at], pace[model], tops[model]), []).append(at)
    groups = [
        MachineGroup(sorted(names[own].tolist()), len(own), key[2], any(shown[own]), runs[own[0]])
        for key, own in members.items()
    ]
    of_machine = {name: group.capacity for group in groups for name in group.machines}
    capacity = np.asarray(table["machine"].map(of_machine).fillna(groups[0].capacity), np.float64)
    if not cycles.named:
        groups = [groups[0]._replace(number=_most_at_once(table, groups[0].capacity))]
    room = capacity * (1 if sized else _HALF_FULL) - load + _EPSILON
    return Machines(groups, np.setdiff1d(machine, names).tolist(), capacity, room)


def with_own_hours(
    machines: Machines, cycles: Cycles, programs: Programs, due: Floats, hours: Hours
) -> Machines:
    """Part those machines from their groups that clearly keep shorter hours than the station's.

    A machine that merely is not needed has no starts either. So it counts as closed only where it
    also stood idle while loads that were `due` waited for another machine to finish.
    """
    table = cycles.table
    start, end, machine = column(table, "start"), column(table, "end"), integers(table, "machine")
    moment = start - _CLEARLY_LATE / 2
    is_held = (start - due > _CLEARLY_LATE) & hours.is_open(moment)
    is_held &= table.groupby("machine")["end"].shift().to_numpy(np.float64) > moment
    groups = []
    for group in machines.groups:
        alike: dict[Hours | None, list[int]] = {}
        for number in group.machines:
            own = machine == number
            is_idle = count_at((start[own] - _CLEARLY_LATE, end[own] + _CLEARLY_LATE), moment) == 0
            refused = moment[is_held & is_idle & group.runs[programs.of_cycle]]
            closed = _closed_hours(start[own] + JITTER / 2, refused)
            rest = hours.without(Hours.weekly((60 * x, 60 * x + 60) for x in closed))
            alike.setdefault(rest if closed and rest.periods else None, []).append(number)
        groups += [group._replace(machines=x, number=len(x), hours=k) for k, x in alike.items()]
    return machines._replace(groups=groups)


def _closed_hours(starts: Floats, refusals: Floats) -> list[int]:
    """The hours of the week in long stretches with refusals and hardly a start.

    The workdays count together, but for one on which the machine is not used at all.
    """
    hour = (starts % WEEK // 60).astype(np.int64)
    counts = np.bincount(hour, minlength=7 * 24).reshape(7, 24)
    workdays = counts[:5].sum(axis=0)
    used = counts > 0
    used[:5] = (workdays > 0.04 * workdays.max()) & used[:5].any(axis=1, keepdims=True)
    stretches: dict[tuple[int, int], list[Ints]] = {}
    for run in runs_of(~used.ravel()):
        if len(run) >= _SHORTEST_REST:
            stretches.setdefault((run[0] % 24, run[-1] % 24), []).append(run)
    closed = []
    for runs in stretches.values():
        own = refusals[np.isin(refusals % WEEK // 60, within := np.concatenate(runs))]
        if len(own) >= _FEWEST_REFUSALS and len(np.unique(own // DAY)) >= _ON_DAYS:
            closed += within.tolist()
    return closed


def _in_service(table: pd.DataFrame) -> Ints:
    """The machines, without names that are slips and without any that was given up."""
    machine = integers(table, "machine")
    names, counts = np.unique(machine, return_counts=True)
    lately = np.isin(names, machine[2 * len(machine) // 3 :])
    is_slip = (counts < 3) & (counts < 0.005 * len(machine)) | (names < 0)
    kept = ~is_slip & (lately | (counts < 0.05 * len(machine)) | (counts < 4 * _COMMON))
    return np.asarray(names[kept] if kept.any() else names[[counts.argmax()]])


def _capacity(loads: Floats, waiting: Floats, sized: bool, named: bool) -> tuple[float, bool, int]:
    """A machine's capacity, whether the log shows it, and how many loads reach it."""
    ranked = np.sort(loads)[::-1]
    # A scan at the wrong machine makes one load look too large.
    top = float(ranked[(len(loads) >= 30) + len(loads) // 300])
    top = float(ranked[0]) if ranked[0] <= 1.15 * top and np.sum(loads >= top) < 10 else top
    if not named:  # cycles that start together look like one
        top = float(loads[loads <= 1.2 * np.quantile(loads, 0.9, method="higher")].max())
        if (full := loads[(waiting > 0) & (loads > top / 3)]).size >= _FEWEST_CYCLES:
            top = float(loads[loads <= 1.4 * np.median(full)].max())
    is_full = (waiting > 0) & (loads + waiting > (top + _EPSILON if sized else _HALF_FULL * top))
    is_shown = is_full.sum() >= max(_FEWEST_CYCLES, 0.02 * len(loads))
    if is_shown and not sized:  # the largest counts are of small sets, and no usual load
        top = float(max(round(loads[is_full & (loads <= top)].mean() / ranked[-1]), 1) * ranked[-1])
    at_top, whole = int((loads >= top - _EPSILON).sum()), math.ceil(top - _EPSILON)
    return whole if whole <= 1.06 * top else math.ceil(100 * top - _EPSILON) / 100, is_shown, at_top


def _most_at_once(table: pd.DataFrame, capacity: float) -> int:
    """The most machines that ran at once, on more than a stray occasion."""
    machines = np.ceil(column(table, "load") / capacity - 0.15).clip(1)
    times = np.append(
        table["start"] + JITTER, np.maximum(table["end"] - JITTER, table["start"] + 3)
    )
    order = np.argsort(times, kind="stable")
    running = np.append(machines, -machines)[order].cumsum()[order < len(table)]
    return max(int(np.sort(running)[-1 - len(table) // 100]), 1)


def turnaround(cycles: Cycles, newest: Floats, is_full: Flags) -> float:
    """The minutes from a cycle's end to the next start, when a full load was waiting for it.

    `newest` is when the last set of each cycle was ready.
    """
    table = cycles.table
    ended = table.groupby("machine")["end"].shift()
    gaps = (table["start"] - ended)[is_full & (newest < ended)]
    gaps = gaps[gaps < cycles.length / 2]
    is_clear = cycles.named and len(gaps) >= 2 * _FEWEST_CYCLES and gaps.median() > JITTER / 2
    return float(gaps.mean()) if is_clear else 0
