"""The loads that a job may lead in a plan that ends by a target."""

from typing import NamedTuple

import numpy as np

from scheduling.budget import Meter
from scheduling.kernels.arrays import add, has, words_for
from scheduling.kernels.compiled import kernel, step
from scheduling.model.problem import Floats, Ints
from scheduling.techniques.suffixes.beam import WORK_FOR_A_CALL
from scheduling.techniques.suffixes.catalogue import EMPTY
from scheduling.techniques.suffixes.slack import Priced, balance, charge, new_slack, survey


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
