"""The beam's states for one machine and any sizes: the set of jobs that have a batch.

A job that has none when its turn comes leads a whole load from its menu.
"""

import numpy as np

from scheduling.budget import Meter
from scheduling.kernels.arrays import has, words_for
from scheduling.kernels.compiled import kernel, step
from scheduling.model.problem import Ints
from scheduling.techniques.suffixes.backlog import Backlog
from scheduling.techniques.suffixes.beam import (
    CHOICE,
    NO_BATCH,
    OWN,
    PARENT,
    RANK,
    TIME,
    WORK_FOR_A_CALL,
)
from scheduling.techniques.suffixes.catalogue import Catalogue
from scheduling.techniques.suffixes.ledger import draw_up
from scheduling.techniques.suffixes.menus import Menu, is_open, menu_of
from scheduling.techniques.suffixes.prices import PARTS
from scheduling.techniques.suffixes.slack import Priced, balance, charge, new_slack, rank, survey

_SPARE_ROWS = 4096


class Loads:
    """A `beam.Space`. A choice is a load of the catalogue."""

    def __init__(self, backlog: Backlog, loads: Catalogue, prices: Ints, meter: Meter) -> None:
        ledger = draw_up(backlog, loads, meter)
        ends = backlog.release - prices.sum(axis=0) // -PARTS
        self.backlog = backlog
        self.root = np.zeros((1, OWN + words_for(len(prices))), np.int64)
        self.bound = max(ledger.bound, int(ends.max()))
        self._priced = Priced(backlog, loads, prices, ledger, PARTS * backlog.duration.mean())
        self._menus: list[Menu] = []
        self._target = self._menus_target = -1

    def aim(self, target: int, meter: Meter) -> None:
        """Menus that were written for a higher target serve this one too."""
        self._target = target
        if target > self._menus_target:
            self._menus, self._menus_target = [], target
            while len(self._menus) < len(self.backlog.size) and not meter.exhausted:
                self._menus.append(menu_of(self._priced, target, len(self._menus), meter))

    def expand(self, job: int, states: Ints, first: int, worst: int) -> tuple[Ints, int, int]:
        menu = self._menus[job]
        children = np.empty((_SPARE_ROWS + len(menu.load), self.root.size), np.int64)
        count, first, work = _expand(
            self._priced, menu, self._target, job, states, first, worst, children
        )
        return children[:count].copy(), first, work

    def sift(self, states: Ints, most: int, meter: Meter) -> Ints:
        """Of states with the same jobs, only the earliest is needed."""
        meter.work += len(states) // 2
        states = states[np.lexsort(states[:, TIME:].T)]
        earliest = np.ones(len(states), np.bool_)
        earliest[1:] = (states[1:, OWN:] != states[:-1, OWN:]).any(axis=1)
        states = states[earliest]
        return states[np.argsort(states[:, RANK], kind="stable")[:most]]

    def batches(self, choices: list[int]) -> list[list[int]]:
        loads = self._priced.loads
        return [list(loads.jobs_of(load)) for load in reversed(choices) if load != NO_BATCH]


@kernel
def _expand(
    priced: Priced,
    menu: Menu,
    target: int,
    job: int,
    states: Ints,
    first: int,
    worst: int,
    children: Ints,
) -> tuple[int, int, int]:
    slack, after, ledger = new_slack(priced), new_slack(priced), priced.ledger
    count = work = 0
    while first < len(states) and count < _SPARE_ROWS and work < WORK_FOR_A_CALL:
        state, until = states[first], target - states[first, TIME]
        placed = state[OWN:]
        survey(priced, job, placed, until, slack)
        row = tried = 0
        if has(placed, job):
            in_hand = balance(ledger, job + 1, until, slack)
            _inherit(state, first, rank(priced, job + 1, slack, in_hand), children[count])
            count += in_hand >= 0 and children[count, RANK] < worst
        else:
            most_loss = balance(ledger, job, until, slack)
            while row < len(menu.load) and menu.loss[row] <= most_loss:
                if is_open(menu, row, placed):
                    tried += 1
                    load, child = menu.load[row], children[count]
                    if charge(priced, load, job, slack, after):
                        in_hand = balance(ledger, job + 1, until - priced.loads.length[load], after)
                        _inherit(state, first, rank(priced, job + 1, after, in_hand), child)
                        _start(priced, menu, row, child)
                        count += in_hand >= 0 and child[RANK] < worst
                row += 1
        work += 1 + tried // 4 + row // 400
        first += 1
    return count, first, work


@step
def _inherit(state: Ints, row: int, key: int, child: Ints) -> None:
    child[RANK], child[PARENT], child[CHOICE] = key, row, NO_BATCH
    for column in range(TIME, len(state)):
        child[column] = state[column]


@step
def _start(priced: Priced, menu: Menu, row: int, state: Ints) -> None:
    state[CHOICE] = menu.load[row]
    state[TIME] += priced.loads.length[menu.load[row]]
    for word in range(menu.members.shape[1]):
        state[OWN + word] |= menu.members[row, word]
