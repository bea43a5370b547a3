"""What one machine has to spare, in each suffix and in the ledger. Below 0, a target is missed.

MERGED: The loads that a job may lead in a plan that ends by a target.

MERGED: The beam's states for one machine and any sizes: the set of jobs that have a batch.

A job that has none when its turn comes leads a whole load from its menu.
"""

from typing import NamedTuple

import numpy as np

from scheduling.budget import Meter
from scheduling.kernels.arrays import add, has, words_for
from scheduling.kernels.compiled import allocating_step, kernel, step
from scheduling.kernels.sorting import float_key
from scheduling.model.problem import Floats, Ints
from scheduling.techniques.backward_search.beam import (
    CHOICE,
    NO_BATCH,
    OWN,
    PARENT,
    RANK,
    TIME,
    WORK_FOR_A_CALL,
    Backlog,
    strain,
)
from scheduling.techniques.backward_search.relaxations import (
    EMPTY,
    PARTS,
    Catalogue,
    Ledger,
    draw_up,
)


class Priced(NamedTuple):
    backlog: Backlog
    loads: Catalogue
    prices: Ints  # [job, suffix]
    ledger: Ledger
    ease: float  # see `strain`


class Slack(NamedTuple):
    """For the jobs that have no batch."""

    suffix: Ints  # [suffix], its time less their prices, in PARTS
    bulk: Ints  # [count of the ledger]
    price: Floats  # one cell: their price in the ledger


@allocating_step
def new_slack(priced: Priced) -> Slack:
    suffixes, counts = len(priced.prices), len(priced.ledger.bonus)
    return Slack(np.empty(suffixes, np.int64), np.empty(counts, np.int64), np.empty(1))


@step
def survey(priced: Priced, job: int, placed: Ints, until: int, slack: Slack) -> None:
    """For the jobs from `job` on that are not `placed`, which must end by `until`."""
    slack.price[0] = 0.0
    for count in range(len(slack.bulk)):
        slack.bulk[count] = 0
    for suffix in range(job, len(slack.suffix)):
        slack.suffix[suffix] = PARTS * (until - priced.backlog.release[suffix])
    for other in range(job, len(slack.suffix)):
        if not has(placed, other):
            _add_row(priced.prices[other, other:], -1, slack.suffix[other:])
            _add_row(priced.ledger.bulk[other], 1, slack.bulk)
            slack.price[0] += priced.ledger.price[other]


@step
def charge(priced: Priced, load: int, job: int, before: Slack, after: Slack) -> bool:
    """Give the load's jobs a batch. False if a suffix from `job` on runs out of time."""
    loads, left, had = priced.loads, after.suffix[job:], before.suffix[job:]
    length = PARTS * loads.length[load]
    for place in range(len(left)):
        left[place] = had[place] - length
    for count in range(len(after.bulk)):
        after.bulk[count] = before.bulk[count]
    after.price[0] = before.price[0]
    while load != EMPTY:
        member, load = loads.last[load], loads.rest[load]
        _add_row(priced.prices[member, job:], 1, left)
        _add_row(priced.ledger.bulk[member], -1, after.bulk)
        after.price[0] -= priced.ledger.price[member]
    signs = 0
    for place in range(len(left)):
        signs |= left[place]
    return signs >= 0


@step
def balance(ledger: Ledger, job: int, until: int, slack: Slack) -> float:
    """The most that the loads of the jobs from `job` on may lose, if they are to end by `until`."""
    earned = slack.price[0]
    for count in range(len(slack.bulk)):
        earned += ledger.bonus[count] * -(-slack.bulk[count] // ledger.whole[count])
    return float(ledger.rate[job] * until - ledger.closed[job] - earned + ledger.margin)


@step
def rank(priced: Priced, job: int, slack: Slack, in_hand: float) -> int:
    """`in_hand` is the ledger's balance for the jobs from `job` on."""
    total = (len(slack.suffix) - job) * strain(PARTS * in_hand, priced.ease)
    for spare in slack.suffix[job:]:
        total += strain(spare, priced.ease)
    return float_key(total)


@step
def _add_row(row: Ints, sign: int, sums: Ints) -> None:
    for place in range(len(sums)):
        sums[place] += sign * row[place]


class Menu(NamedTuple):
    load: Ints  # [row]
    loss: Floats  # [row], rising
    members: Ints  # [row, word]
    rivals: Ints  # [row, word]: see `_mark_rivals`


def menu_of(priced: Priced, target: int, job: int, meter: Meter) -> Menu:
    """It is incomplete if the meter runs out."""
    led = np.flatnonzero(priced.loads.leader == job)
    members, rivals = np.zeros((2, len(led), words_for(len(priced.prices))), np.int64)
    draft, kept = Menu(led, priced.ledger.loss[led], members, rivals), 0
    for first in range(0, len(led), WORK_FOR_A_CALL):
        if not meter.exhausted:
            stop, before = min(first + WORK_FOR_A_CALL, len(led)), kept
            kept = _strike_out(priced, target, job, draft, first, stop, kept)
            meter.work += kept - before + (stop - first) // 16
    order = np.argsort(draft.loss[:kept], kind="stable")
    return Menu._make(field[order] for field in draft)


@step
def is_open(menu: Menu, row: int, placed: Ints) -> bool:
    for word in range(len(placed)):
        if (menu.members[row, word] & placed[word]) | (menu.rivals[row, word] & ~placed[word]):
            return False
    return True


@kernel
def _strike_out(
    priced: Priced, target: int, job: int, menu: Menu, first: int, stop: int, count: int
) -> int:
    """Move the loads that the whole problem can afford behind the first `count`, and count on."""
    slack, after = new_slack(priced), new_slack(priced)
    survey(priced, 0, menu.members[count], target, slack)  # that row is still blank
    in_hand = balance(priced.ledger, 0, target, slack)
    for row in range(first, stop):
        load = menu.load[row]
        if menu.loss[row] <= in_hand and charge(priced, load, job, slack, after):
            menu.load[count], menu.loss[count], part = load, menu.loss[row], load
            while part != EMPTY:
                add(menu.members[count], priced.loads.last[part])
                part = priced.loads.rest[part]
            _mark_rivals(priced, load, menu.members[count], menu.rivals[count])
            count += 1
    return count


@step
def _mark_rivals(priced: Priced, load: int, members: Ints, rivals: Ints) -> None:
    """The load is needed only once its rivals have batches.

    A rival is no longer than the load. It fits beside the members, or in place of one that is
    released no later and is no longer or larger, and which could therefore take its place.
    """
    loads, size, duration = priced.loads, priced.backlog.size, priced.backlog.duration
    for job in range(loads.leader[load] + 1, len(size)):
        if duration[job] <= loads.length[load] and not has(members, job):
            excess, part = size[job] - loads.room[load], load
            fits = excess <= 0
            while not fits and loads.last[part] > job:
                member, part = loads.last[part], loads.rest[part]
                fits = excess <= size[member] <= size[job] and duration[member] <= duration[job]
            if fits:
                add(rivals, job)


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
