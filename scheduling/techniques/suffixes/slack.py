"""What one machine has to spare, in each suffix and in the ledger. Below 0, a target is missed."""

from typing import NamedTuple

import numpy as np

from scheduling.kernels.arrays import has
from scheduling.kernels.compiled import allocating_step, step
from scheduling.kernels.sorting import float_key
from scheduling.model.problem import Floats, Ints
from scheduling.techniques.suffixes.backlog import Backlog
from scheduling.techniques.suffixes.beam import strain
from scheduling.techniques.suffixes.catalogue import EMPTY, Catalogue
from scheduling.techniques.suffixes.ledger import Ledger
from scheduling.techniques.suffixes.prices import PARTS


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
