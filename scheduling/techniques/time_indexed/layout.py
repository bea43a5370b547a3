"""Lay out the network of a problem: its horizon, its step of time, its nodes and its arcs.

Every simplification makes the problem easier, so a bound on the network holds for the problem.

- Durations and sizes are rounded down. A job that is shorter than a step of time is left out, and
  pays what it would if it were alone.
- Costs never fall with time, so each batch may start as early as its sequence allows. It then ends
  at a release, a ready time or the end of a period, plus some durations. A node stands for those
  of these instants that lie within one step. A batch that ends there pays for the earliest of them,
  and may start as late as the latest of them allows.
- A job that ends after the horizon uses no machine. It pays its cost just after the horizon and
  its share of a full batch's price, which is therefore the most that its own price can be.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from scheduling.kernels.lanes import LANES
from scheduling.model.problem import (
    CANNOT,
    Floats,
    Ints,
    Periods,
    Plan,
    Problem,
    batches_of,
    make_periods,
)
from scheduling.objectives import batch_cost, job_cost
from scheduling.techniques.time_indexed.network import BATCH_PRICE, EVER_CLOSED, OVERFLOW, Network

_MOST_LENGTHS = 48
_MOST_CELLS = 128  # of a knapsack's capacity
_MOST_ARCS = 2**24
_MOST_INSTANTS = 2**20  # that are listed one by one
_FEWEST_STEPS, _USUAL_STEPS, _MOST_STEPS = (
    6,
    30,
    400,
)  # in a typical duration, where time must be rounded
_STRAIN = 5  # how many times as dear an evaluation may be, for exact time or the usual steps
_HEADROOM = 16  # how far above the dearest first price a price may go
_MOST_DOUBLINGS = 24


class Estimate(NamedTuple):
    """What a plan suggests about the relaxation, before any network is built."""

    horizon: int
    is_enough: bool  # no batch that starts as early as it can ends after the horizon
    alone: list[int]  # [job], its cost if it ends as soon as it could
    prices: Floats  # [job], on top of that
    reach: Floats  # [job], for how long it is worth running at that price


def _costs(problem: Problem, ends: Ints) -> list[int]:
    longest = int(problem.duration.max())
    return [int(job_cost(problem, j, end - longest, end)) for j, end in enumerate(ends.tolist())]


def _batch_prices(problem: Problem) -> Ints:
    """[job, machine], the cost of a batch that is charged to the job."""
    everything: Any = slice(None)
    return np.broadcast_to(batch_cost(problem, everything, everything), problem.duration.shape)


def estimate(problem: Problem, plan: Plan) -> Estimate:
    """Price each job at its cost in the plan, plus its share of its batch's price and delay."""
    count, longest = len(problem.size), int(problem.duration.max())
    length = np.zeros(count, np.int64)
    batches = batches_of(plan)
    for _, machine, jobs in batches:
        length[jobs] = problem.duration[jobs, machine].max()
    end = plan.start + length
    cost = np.array(_costs(problem, end), float)
    slope = (_costs(problem, end + length) - cost) / length
    behind = np.zeros(count)  # what a tick's delay costs the batches that follow without a break
    next_start: dict[int, tuple[int, float]] = {}  # by machine, with that cost from there on
    for start, machine, jobs in reversed(batches):
        then, delayed = next_start.get(machine, (0, 0.0))
        behind[jobs] = delayed = delayed if then == end[jobs[0]] else 0.0
        next_start[machine] = start, delayed + slope[jobs].sum()
    share = problem.size / problem.capacity[plan.machine]
    price = _batch_prices(problem)[np.arange(count), plan.machine]
    caused = share * (behind * length / 2 + price)

    last = int(end.max())
    enough = int(_anchors(problem).max() + problem.duration.max(axis=1).sum())
    horizon = last + 2 * longest + min(last // 8, 8 * longest)
    if enough <= (4 if price.any() else 1) * horizon:  # a share of a price says little
        horizon = enough
    starts = np.maximum(problem.release[:, None], problem.ready)
    soonest = np.where(problem.duration == CANNOT, last, starts + problem.duration).min(axis=1)
    alone = _costs(problem, soonest)
    rise = _costs(problem, np.full(count, horizon)) - cost
    reach = end - soonest + (horizon - end) * caused / np.maximum(np.maximum(rise, caused), 1)
    return Estimate(horizon, horizon == enough, alone, cost - alone + caused, reach)


def choose_step(problem: Problem, guess: Estimate, ample: float, most: float) -> int | None:
    """The step of time at which an evaluation takes `ample` operations, or else up to `most`.

    It is None if no useful step is that cheap.
    """
    durations = problem.duration[problem.duration != CANNOT]
    typical, distinct = float(np.median(durations)), np.unique(durations)
    lengths, (kind, group) = min(len(distinct), _MOST_LENGTHS), _kinds_and_groups(problem)
    cells = min(int(problem.capacity.max()), _MOST_CELLS)
    arcs = (group.max() + 1) * lengths
    depth = float(guess.reach.sum() + len(kind) * typical) / guess.horizon  # jobs at a node
    for_a_node = (kind.max() + 1) * depth * (2 + cells / 8) + 4 * arcs
    affordable, allowed = ample / for_a_node, min(_MOST_ARCS / arcs, _MOST_INSTANTS)
    if _chains(problem, distinct, guess.horizon)[1].sum() <= min(_STRAIN * affordable, allowed):
        return 1
    finest = max(1, int(typical / _MOST_STEPS), math.ceil(guess.horizon * arcs / _MOST_ARCS))
    coarsest = max(1, int(typical / _FEWEST_STEPS))
    cheap = guess.horizon / affordable
    wanted = min(cheap, max(typical / _USUAL_STEPS, cheap / _STRAIN))
    least = max(finest, min(coarsest, int(wanted)))
    if least > coarsest or guess.horizon / least * for_a_node > most:
        return None
    # What rounding takes off a duration delays no later batch, so it costs more than the step.
    unit = int(np.gcd.reduce(distinct))
    parts = unit // least - np.arange(min(unit // least, 32))
    steps = np.unique([*np.linspace(least, 2 * least, 64).astype(np.int64), *(unit // parts)])
    sample = durations[:: len(durations) // 500 + 1]
    return int(steps[(steps + 8 * (sample % steps[:, None]).mean(axis=1)).argmin()])


def build_network(problem: Problem, guess: Estimate, step: int) -> Network:
    """The network in which a node spans at most `step` ticks."""
    rounded = np.where(problem.duration == CANNOT, CANNOT, problem.duration // step * step)
    left_out = (rounded == 0).any(axis=1)
    lengths = np.unique(rounded[rounded > 0]) if (rounded > 0).any() else np.array([step])
    lengths = lengths[:: -(-len(lengths) // _MOST_LENGTHS)].copy()
    length = np.where(left_out[:, None], CANNOT, np.searchsorted(lengths, rounded, "right") - 1)
    earliest, latest = _nodes(problem, lengths, guess.horizon, step)
    kind, group = _kinds_and_groups(problem)

    by_kind = np.empty((kind.max() + 1, BATCH_PRICE + 1, len(length)), np.int64)
    kinds = np.empty((len(by_kind), EVER_CLOSED + 1), np.int64)
    most_jobs = 1  # in a batch
    for each in range(len(kinds)):
        machines = np.flatnonzero(kind == each)
        capacity, own = int(problem.capacity[machines[0]]), length[:, machines[0]]
        cells = min(capacity, _MOST_CELLS)
        size = problem.size * cells // max(capacity, 1)
        price = _batch_prices(problem)[:, machines[0]]
        order = np.lexsort((-price, own, problem.family))
        by_kind[each] = order, own, size, _least_from_here(price, order, problem.family)
        closed = np.diff(problem.closed.first)[machines].any()
        kinds[each] = cells, group[machines].min(), group[machines].max() + 1, closed
        most_jobs = max(most_jobs, int((np.sort(size).cumsum() <= cells).sum()))

    padded = -(-len(earliest) // LANES) * LANES
    source = np.full((group.max() + 1, padded, len(lengths)), padded + 1, np.int32)
    for each, machine in enumerate(np.unique(group, return_index=True)[1].tolist()):
        for position, duration in enumerate(lengths.tolist()):
            begins = np.searchsorted(earliest, latest - duration, "right") - 1
            allowed = _may_start(problem, machine, duration, earliest - duration, latest - duration)
            nodes = np.flatnonzero(allowed & (begins >= 0))
            source[each, nodes, position] = begins[nodes]

    is_exact = (earliest == latest).all() and problem.capacity.max() <= _MOST_CELLS
    is_exact &= np.isin(problem.duration, [CANNOT, *lengths]).all()
    most_price = (2**31 - 1) // most_jobs
    spare = math.floor(math.log2(most_price / (_HEADROOM * max(guess.prices.max(), 1))))
    network = Network(
        earliest=np.pad(earliest, (0, padded - len(earliest)), "edge"),
        nodes=len(earliest),
        lengths=lengths,
        opens=np.searchsorted(latest, problem.release[:, None] + lengths),
        source=source,
        jobs=np.array([guess.alone, np.full(len(length), most_price)], np.int64),
        by_kind=by_kind,
        kinds=kinds,
        group=group,
        kind=kind,
        halvings=max(0, -spare),
        doublings=min(max(0, spare), _MOST_DOUBLINGS),
        is_exact=bool(is_exact and spare >= 0),
        longest=int(problem.duration.max()),
        most_price=most_price,
    )
    for prices in by_kind[:, BATCH_PRICE]:
        prices[:] = [min(network.in_units(price), 2**31 - 1) for price in prices.tolist()]
    if not guess.is_enough:
        network.jobs[OVERFLOW] = _overflow_prices(problem, guess, network)
    network.jobs[OVERFLOW, left_out] = 0
    return network


def _least_from_here(prices: Ints, order: Ints, family: Ints) -> Ints:
    """For each job, the least price among it and the jobs of its family that follow it."""
    least = prices.copy()
    if prices.any():
        for jobs in np.split(order, np.flatnonzero(np.diff(family[order])) + 1):
            least[jobs[::-1]] = np.minimum.accumulate(prices[jobs[::-1]])
    return least


def _overflow_prices(problem: Problem, guess: Estimate, network: Network) -> list[int]:
    late = _costs(problem, np.full(len(problem.size), guess.horizon + 1))
    cheapest = network.in_units(_batch_prices(problem)[problem.duration != CANNOT].min())
    room = int(problem.capacity.max())
    return [
        min(network.in_units(max(cost - alone, 0)) + cheapest * size // room, network.most_price)
        for cost, alone, size in zip(late, guess.alone, problem.size.tolist(), strict=True)
    ]


def _kinds_and_groups(problem: Problem) -> tuple[Ints, Ints]:
    """Each machine's kind and group. The groups of a kind have consecutive numbers."""
    kinds, groups = [], []
    for machine, capacity in enumerate(problem.capacity.tolist()):
        columns = problem.duration[:, machine], _batch_prices(problem)[:, machine]
        kinds.append((capacity, *(column.tobytes() for column in columns)))
        calendar = _spans(problem.stops, machine), _spans(problem.closed, machine)
        groups.append((kinds[-1], *(spans.tobytes() for spans in calendar)))
    return _ranks(kinds), _ranks(groups)


def _ranks(keys: list[Any]) -> Ints:
    rank = {key: place for place, key in enumerate(sorted(set(keys)))}
    return np.array([rank[key] for key in keys], np.int64)


def _spans(periods: Periods, machine: int) -> Ints:
    return periods.spans[periods.first[machine] : periods.first[machine + 1]]


def _anchors(problem: Problem) -> Ints:
    """The instants that a batch may be waiting for, apart from the end of another."""
    ends = problem.stops.spans[:, 1], problem.closed.spans[:, 1]
    return np.unique(np.concatenate([problem.release, problem.ready, *ends]))


def _chains(problem: Problem, lengths: Ints, horizon: int) -> tuple[Ints, Floats, int]:
    """Sequences of instants that hold every anchor and every end: (firsts, counts, their gap)."""
    anchors, gap = _anchors(problem), int(np.gcd.reduce(lengths))
    anchors = anchors[anchors <= horizon]
    firsts = anchors[np.unique(anchors % gap, return_index=True)[1]]
    return firsts, ((horizon - firsts) // gap + 1).astype(np.float64), gap


def _nodes(problem: Problem, lengths: Ints, horizon: int, step: int) -> tuple[Ints, Ints]:
    """The earliest and the latest instant of each node."""
    firsts, counts, gap = _chains(problem, lengths, horizon)
    if counts.sum() > _MOST_INSTANTS:
        earliest = np.arange(firsts.min(), horizon + 1, step)
        return earliest, earliest + step - 1
    instants = np.sort(np.concatenate([np.arange(first, horizon + 1, gap) for first in firsts]))
    changes = np.flatnonzero(np.diff(instants // step)) + 1
    return instants[np.r_[0, changes]], instants[np.r_[changes - 1, -1]]


def _may_start(
    problem: Problem, machine: int, duration: int, first: Ints, last: Ints
) -> NDArray[np.bool_]:
    """For each range of instants, ends included, whether the calendar allows a start in it."""
    stops = _spans(problem.stops, machine) - [duration - 1, 0]
    spans = np.vstack([stops, _spans(problem.closed, machine)]).tolist()
    barred = make_periods([[(-2, -1), *map(tuple, spans)]])
    begun = np.maximum(np.searchsorted(barred.spans[:, 0], first, "right") - 1, 0)
    return np.asarray((first < barred.spans[begun, 0]) | (last >= barred.spans[begun, 1]))
