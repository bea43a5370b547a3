"""The loading rule that a batch station follows, from when its cycles really started.

Each candidate rule predicts every cycle's start from when its sets were ready and its machine was
free. The one with the least error wins. An error counts only up to a limit, since closed hours and
missed scans make some large ones under any rule.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.report.kit.wording import counted
from analysis.studies.fit.entries import flow_map
from analysis.studies.fit.machines import JITTER, Cycles, Machines
from analysis.studies.fit.sample import column
from scenarios.model import Floats
from scenarios.model.calendars import DAY

_FILLS = (*range(100, 0, -10), *range(95, 0, -10))  # per cent; a round one wins a tie
_PATIENCES = np.array([*range(5, 121, 5), *range(135, 241, 15), 300, 360, 480, DAY], np.float64)
_MOST_SETS = 40
_MOST_CYCLES = 3000
_FEWEST_CYCLES = 10
_CLEARLY_BETTER = 0.85  # the error of a rule that holds loads, over that of starting at once
_ON_TIME = 10  # minutes


class Rule(NamedTuple):
    """A policy with its keys, and the share of the log's starts that it explains."""

    name: str
    keys: dict[str, str]
    words: str  # completes "A cycle starts ..."
    patience: float = 0
    explained: float | None = None  # None if the log has too few decisions to judge

    def spelt(self, **more: str) -> str:
        """As a policy in a scenario."""
        return flow_map({"name": self.name, **self.keys, **more})


AT_ONCE = Rule("first-fit", {}, "as soon as a set waits and a machine is free")


def infer_rule(
    visits: pd.DataFrame,
    cycles: Cycles,
    machines: Machines,
    left: tuple[Floats, Floats],
    turnaround: float,
    doubt: float,
) -> Rule:
    """The rule that best explains the cycles. `doubt` is the minutes by which `ready` may err."""
    table = cycles.table
    sets = visits[["ready", "size"]].assign(cycle=cycles.of_visit)
    sets["ready"] = sets["ready"].fillna(sets.groupby("cycle")["ready"].transform("median"))
    sets = sets.dropna(subset="ready")
    chosen = np.unique(sets["cycle"])[-_MOST_CYCLES:]
    if len(chosen) < _FEWEST_CYCLES:
        return AT_ONCE
    sets = sets[sets["cycle"] >= chosen[0]].sort_values(["cycle", "ready"])
    row, ready = np.searchsorted(chosen, sets["cycle"]), column(sets, "ready")
    start = column(table, "start")[chosen]
    if cycles.named:
        free = table.groupby("machine")["end"].shift().to_numpy(np.float64)
    else:
        before = np.full(machines.groups[0].number, np.nan)
        free = np.append(before, np.sort(column(table, "end")))[: len(table)]
    free = np.nan_to_num(free[chosen] + turnaround, nan=-np.inf)
    has_overflowed = (left[1] > machines.room)[chosen] & (left[0][chosen] <= start + JITTER)
    overflow = np.where(has_overflowed, left[0][chosen], np.inf)
    filled = sets.groupby("cycle")["size"].cumsum().to_numpy() / machines.capacity[chosen][row]
    number = sets.groupby("cycle").cumcount().to_numpy() + 1
    oldest, limit = ready[number == 1], _ON_TIME + doubt

    def first_time(reached: np.typing.NDArray[np.bool_]) -> Floats:
        times = overflow.copy()
        np.minimum.at(times, row[reached], ready[reached])
        return times

    def errors(enough: Floats, patience: Floats | float) -> Floats:
        predicted = np.maximum(free, np.minimum(enough, oldest + patience))
        return np.asarray(np.minimum(np.abs(predicted - start), limit))

    def best(triggers: dict[int, Floats]) -> tuple[float, int, float]:
        losses = np.array([errors(x, _PATIENCES[:, None]).mean(axis=1) for x in triggers.values()])
        at, column_of = np.unravel_index(losses.round(6).argmin(), losses.shape)
        key, patience = list(triggers)[at], float(_PATIENCES[column_of])
        near = patience + np.arange(-4.0, 5)
        finer = errors(triggers[key], near[:, None]).mean(axis=1)
        if abs(near[finer.argmin()] - patience) > 1 and finer.min() < 0.97 * losses.min():
            patience = float(near[finer.argmin()])
        return float(losses.min()), key, patience

    by_fill = {each: first_time(filled >= each / 100 - 1e-9) for each in _FILLS}
    counts = range(2, min(max(int(number.max()), 2), _MOST_SETS) + 1)
    by_count = {each: first_time((number >= each) | (filled >= 1 - 1e-9)) for each in counts}
    (loss, fill, patience), (other_loss, least, other_patience) = best(by_fill), best(by_count)
    if min(loss, other_loss) >= _CLEARLY_BETTER * errors(overflow, 0).mean():
        rule, missed_by = _at_once(visits, cycles, machines, left), errors(overflow, 0)
    elif other_loss < 0.93 * loss:
        words = f"once it has {counted(least, 'set')}, or a set has waited {other_patience:g} min"
        keys = {"sets": str(least), "patience": f"{other_patience:g}"}
        rule = Rule("min-batch", keys, words, other_patience)
        missed_by = errors(by_count[least], other_patience)
    else:
        words = f"once it is {fill}% full, or a set has waited {patience:g} min"
        rule = Rule("full-load", {"fill": f"{fill}%", "patience": f"{patience:g}"}, words, patience)
        missed_by = errors(by_fill[fill], patience)
    return rule._replace(explained=float(np.mean(missed_by < limit)))


def _at_once(
    visits: pd.DataFrame, cycles: Cycles, machines: Machines, left: tuple[Floats, Floats]
) -> Rule:
    """`fifo` if a set that does not fit holds up smaller ones behind it, and else `first-fit`."""
    start, size = column(cycles.table, "start"), column(visits, "size")
    smallest = visits[size <= np.quantile(size, 0.2)].assign(
        begin=start[cycles.of_visit][size <= np.quantile(size, 0.2)]
    )
    smallest = smallest.dropna(subset="ready")
    ready, begin = np.sort(column(smallest, "ready")), np.sort(column(smallest, "begin"))
    waiting = np.searchsorted(ready, start - JITTER) > np.searchsorted(begin, start + JITTER)
    is_blocked = (left[0] <= start - JITTER) & (left[1] > machines.room)
    held_up = is_blocked & waiting & (machines.room >= np.quantile(size, 0.2))
    if held_up.sum() >= max(_FEWEST_CYCLES, 0.2 * is_blocked.sum()):
        return Rule("fifo", {}, f"{AT_ONCE.words}, with the sets strictly in order")
    return AT_ONCE
