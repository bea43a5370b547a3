"""The bound for given prices: each machine's most profitable path, in integers throughout.

An arc is a batch with a family, a length and an end. Its profit is a knapsack over the jobs that
are released and no longer, each of which earns its price less its cost at that end. The knapsacks
of a block of `LANES` neighbouring ends are solved together, and the paths are then extended
backwards through that block, so no arc's profit is ever stored.

No price exceeds `Network.most_price`, so a batch's profit is below 2**31. A network has at most
2**24 nodes, so a path's profit is below 2**55.
"""

from typing import NamedTuple

import numpy as np

from scheduling.kernels.compiled import inline_kernel
from scheduling.kernels.lanes import LANES, Rows, add_item, new_rows
from scheduling.model.problem import CANNOT, Ints, Problem
from scheduling.objectives import job_cost
from scheduling.techniques.time_indexed.network import (
    ALONE,
    BATCH_PRICE,
    CELLS,
    EVER_CLOSED,
    FIRST_GROUP,
    GROUPS_END,
    LENGTH,
    ORDER,
    OVERFLOW,
    SIZE,
    Network,
)

_SPAN = 32 * LANES  # nodes, for which the jobs that can earn anything are listed at once
_IDLE = -1
_WORTHLESS = -(2**60)  # no true value is below 0, so a bound may stop here and never overflow
_LENGTH_BITS, _LABEL_BITS = 8, 36  # an arc is one number: its end, its family and its length
_MOST_KEPT = 2**19  # rows of costs

# The rows of `Paths.jobs`. First, what the caller sets.
PRICE = 0  # from 0 to MOST_PRICE
MOST_PRICE = 1
FROM_NODE, TO_NODE = 2, 3  # where the job may end; TO_NODE is included
# What the paths do.
RUNS = 4  # how often they hold the job
NODE, MACHINE = 5, 6  # of its last run
NODE_SUM, NODE_SQUARES = 7, 8  # over its runs
# Working space.
_FIRST, _LAST = 9, 10  # the nodes between which it earns something
_LISTED, _IN_BLOCK, _RECENT = 11, 12, 13

# The cells of `Paths.at`.
OPERATIONS = 0  # done so far, each worth about a nanosecond
MOST_OPERATIONS = 1  # an evaluation that goes beyond gives up
OPENING_MACHINE, OPENING_NODE, OPENING_COUNT = 2, 3, 4  # of the batch that ends first


class Paths(NamedTuple):
    """The prices and limits that an evaluation reads, what it finds, and its working space."""

    at: Ints
    jobs: Ints
    free: Ints  # [machine], the node from which it goes on; the caller sets it
    opening: Ints  # the jobs of the batch that ends first
    profit: Ints  # [group, node], the most that a machine can earn from there on
    choice: Ints  # [group, node], the next arc of that path, or _IDLE
    costs: Rows  # [job and block], kept from one evaluation to the next
    kept: Ints  # [job, place], the block whose costs that row holds, or -1
    gains: Rows  # [job of the block]
    table: Rows  # two knapsack tables, one after the other
    arcs: Rows  # [arc of the block], its profits
    labels: Ints  # [arc of the block], its family and its length
    stages: Rows  # [item, cells], the tables of one knapsack


def new_paths(problem: Problem, network: Network) -> Paths:
    """Paths for the whole problem, with every price 0."""
    count, (groups, nodes, lengths) = len(problem.size), network.source.shape
    cells = int(network.kinds[:, CELLS].max()) + 1
    arcs = len(np.unique(problem.family)) * lengths
    places = 1 << min(nodes // LANES - 1, _MOST_KEPT // 2 // count).bit_length()
    jobs = np.zeros((_RECENT + 1, count), np.int64)
    jobs[MOST_PRICE], jobs[TO_NODE] = network.jobs[OVERFLOW], network.nodes
    return Paths(
        at=np.zeros(OPENING_COUNT + 1, np.int64),
        jobs=jobs,
        free=network.node_at(problem.ready),
        opening=np.zeros(count, np.int64),
        profit=np.zeros((groups, nodes + 2), np.int64),
        choice=np.zeros((groups, nodes + 2), np.int64),
        costs=new_rows(count * places),
        kept=np.full((count, places), -1, np.int64),
        gains=new_rows(count),
        table=new_rows(2 * cells),
        arcs=new_rows(arcs),
        labels=np.zeros(arcs, np.int64),
        stages=np.zeros((count + 1, cells), np.int32),
    )


@inline_kernel
def evaluate(problem: Problem, network: Network, paths: Paths) -> tuple[bool, int]:
    """Whether the evaluation came to its end, and then the bound, in the network's units."""
    jobs, at = paths.jobs, paths.at
    soonest, last, bound = network.nodes, 0, 0
    for machine in range(len(paths.free)):
        soonest = min(soonest, paths.free[machine])
    for job in range(len(problem.size)):
        _find_earning_nodes(problem, network, jobs, job)
        last, bound = max(last, jobs[_LAST, job]), bound + jobs[PRICE, job]
        jobs[RUNS, job] = jobs[NODE_SUM, job] = jobs[NODE_SQUARES, job] = 0
    for group in range(len(paths.profit)):
        for node in range(soonest, paths.profit.shape[1]):
            paths.profit[group, node], paths.choice[group, node] = 0, _IDLE
    at[OPERATIONS] += 500 + 60 * len(problem.size) + paths.profit.size
    for kind in range(len(network.kinds)):
        listed = -1
        for block in range(last // LANES, soonest // LANES - 1, -1):
            first = block * LANES
            if listed < 0 or (first + LANES) % _SPAN == 0:
                listed = _list_jobs(network, paths, kind, first)
            arcs = _price_arcs(problem, network, paths, kind, first, listed)
            for group in range(network.kinds[kind, FIRST_GROUP], network.kinds[kind, GROUPS_END]):
                _extend_paths(network, paths, group, first, arcs)
            if at[OPERATIONS] > at[MOST_OPERATIONS]:
                return False, 0
    at[OPENING_NODE], at[OPENING_COUNT] = network.nodes, 0
    for machine in range(len(paths.free)):
        bound = max(bound - paths.profit[network.group[machine], paths.free[machine]], _WORTHLESS)
        copies = _copies(network, paths.free, machine)
        if copies:
            _follow_path(problem, network, paths, machine, copies)
    return True, bound


@inline_kernel
def _cost(problem: Problem, network: Network, job: int, node: int) -> int:
    """What the job costs if it ends at the node, in the network's units and within 32 bits."""
    end = network.earliest[node]
    excess = job_cost(problem, job, end - network.longest, end) - network.jobs[ALONE, job]
    return min(min(max(0, excess) >> network.halvings, 2**31) << network.doublings, 2**31 - 1)


@inline_kernel
def _find_earning_nodes(problem: Problem, network: Network, jobs: Ints, job: int) -> None:
    first = max(jobs[FROM_NODE, job], network.opens[job, 0])
    low, high = first - 1, min(jobs[TO_NODE, job] + 1, network.nodes)
    while high - low > 1:
        middle = (low + high) >> 1
        if _cost(problem, network, job, middle) < jobs[PRICE, job]:
            low = middle
        else:
            high = middle
    jobs[_FIRST, job], jobs[_LAST, job] = first, low if low >= first else -1


@inline_kernel
def _list_jobs(network: Network, paths: Paths, kind: int, node: int) -> int:
    """List the jobs that earn something in the node's span, in the kind's order. Count them."""
    jobs, first, count = paths.jobs, node - node % _SPAN, 0
    for place in range(jobs.shape[1]):
        job = network.by_kind[kind, ORDER, place]
        earns = (jobs[_FIRST, job] < first + _SPAN) & (jobs[_LAST, job] >= first)
        jobs[_LISTED, count] = job
        count += earns & (network.by_kind[kind, LENGTH, job] != CANNOT)
    paths.at[OPERATIONS] += 2 * jobs.shape[1]
    return count


@inline_kernel
def _price_arcs(
    problem: Problem, network: Network, paths: Paths, kind: int, first: int, listed: int
) -> int:
    """Write the profits of the arcs that end in the block from node `first`, and count them."""
    jobs, gains, count = paths.jobs, paths.gains, 0
    for place in range(listed):
        job = jobs[_LISTED, place]
        low, high = jobs[_FIRST, job] - first, jobs[_LAST, job] - first
        opens = network.opens[job, network.by_kind[kind, LENGTH, job]] - first
        if high >= 0 and max(low, opens) < LANES:
            slot = first // LANES & paths.kept.shape[1] - 1
            costs, row = paths.costs[job * paths.kept.shape[1] + slot], gains[count]
            if paths.kept[job, slot] != first:
                paths.kept[job, slot] = first
                for lane in range(len(row)):
                    costs[lane] = _cost(problem, network, job, first + lane)
            price, begins, ends = jobs[PRICE, job], np.int32(low), np.int32(high)
            for lane in range(len(row)):
                earns = (np.int32(lane) >= begins) & (np.int32(lane) <= ends)
                row[lane] = np.int32(price - costs[lane]) * earns
            jobs[_IN_BLOCK, count] = job
            count += 1
    paths.at[OPERATIONS] += 3 * listed + 12 * count
    arcs = begun = 0
    for item in range(count):
        family = problem.family[jobs[_IN_BLOCK, item]]
        if item + 1 == count or problem.family[jobs[_IN_BLOCK, item + 1]] != family:
            arcs = _price_family(network, paths, kind, first, (begun, item + 1, family), arcs)
            begun = item + 1
    return arcs


@inline_kernel
def _price_family(
    network: Network, paths: Paths, kind: int, first: int, items: tuple[int, int, int], arcs: int
) -> int:
    """Add an arc for each length. `items` is a range of the block's jobs, with their family.

    A job that is released in time for every arc enters the first table once and for all. The
    others, the recent ones, are added to a copy for each length.

    A length that no such job has is skipped, since a shorter arc with the same end earns as much.
    """
    jobs, table, gains, own = paths.jobs, paths.table, paths.gains, network.by_kind[kind]
    (item, end, family), cells = items, network.kinds[kind, CELLS]
    longest, always = len(network.lengths) - 1, network.kinds[kind, EVER_CLOSED]
    if not always:
        longest = own[LENGTH, jobs[_IN_BLOCK, end - 1]]
    for row in range(cells + 1):
        for lane in range(table.shape[1]):
            table[row, lane] = 0
    recent, rows = 0, cells
    for length in range(own[LENGTH, jobs[_IN_BLOCK, item]], longest + 1):
        if not always and own[LENGTH, jobs[_IN_BLOCK, item]] != length:
            continue
        while item < end and own[LENGTH, jobs[_IN_BLOCK, item]] == length:
            job = jobs[_IN_BLOCK, item]
            size = own[SIZE, job]
            if network.opens[job, longest] <= first:
                add_item(table, size, size, cells + 1 - size, size, gains, item, 0)
                rows += cells + 4 - size
            else:
                jobs[_RECENT, recent] = item
                recent += 1
            item += 1
        to_come = source = 0  # only the rows that the jobs to come can reach are worked out
        for place in range(recent):
            job = jobs[_IN_BLOCK, jobs[_RECENT, place]]
            to_come += own[SIZE, job] * (network.opens[job, length] < first + LANES)
        for place in range(recent):
            added = jobs[_RECENT, place]
            job = jobs[_IN_BLOCK, added]
            size, lane = own[SIZE, job], network.opens[job, length] - first
            if lane < LANES:
                to_come -= size
                low, copy = max(0, cells - to_come), cells + 1
                fits = max(low, size)
                add_item(table, copy + fits, source + fits, copy - fits, size, gains, added, lane)
                if source != copy:
                    add_item(table, copy + low, low, fits - low, 0, gains, added, LANES)
                source, rows = copy, rows + copy - fits + 4
        price = np.int32(own[BATCH_PRICE, jobs[_IN_BLOCK, item - 1]])
        full, profits = table[source + cells], paths.arcs[arcs]
        for lane in range(len(profits)):
            profits[lane] = np.int32(full[lane] - price) if full[lane] > price else np.int32(-1)
        paths.labels[arcs] = family << _LENGTH_BITS | length
        arcs += 1
    paths.at[OPERATIONS] += 2 * rows
    return arcs


@inline_kernel
def _extend_paths(network: Network, paths: Paths, group: int, first: int, arcs: int) -> None:
    """Settle the profit from each node of the block, and offer its arcs to where they begin."""
    profit, choice, labels = paths.profit[group], paths.choice[group], paths.labels
    for lane in range(LANES - 1, -1, -1):
        node = first + lane
        if profit[node + 1] > profit[node]:
            profit[node], choice[node] = profit[node + 1], _IDLE
        after, sources = profit[node], network.source[group, node]
        for arc in range(arcs):  # unsigned indices need no check, and masks no guessed branch
            label = labels[np.uint64(arc)]
            source = np.uint32(sources[np.uint8(label)])
            rise = after + paths.arcs[np.uint64(arc), np.uint64(lane)] - profit[source]
            better = -rise >> 63
            profit[source] += rise & better
            choice[source] ^= (choice[source] ^ (node << _LABEL_BITS | label)) & better
    paths.at[OPERATIONS] += 2 * LANES * (arcs + 1)


@inline_kernel
def _copies(network: Network, free: Ints, machine: int) -> int:
    """How many machines take the same path as this one, or 0 if it is not the first of them."""
    count = 0
    for other in range(len(free)):
        if network.group[other] == network.group[machine] and free[other] == free[machine]:
            if other < machine:
                return 0
            count += 1
    return count


@inline_kernel
def _follow_path(
    problem: Problem, network: Network, paths: Paths, machine: int, copies: int
) -> None:
    """Count the jobs on the machine's path. Their batches are found by solving each again."""
    at, jobs, kind = paths.at, paths.jobs, network.kind[machine]
    choice, node = paths.choice[network.group[machine]], paths.free[machine]
    span, listed = -1, 0
    while paths.profit[network.group[machine], node] > 0:
        arc = choice[node]
        if arc == _IDLE:
            node += 1
            continue
        node, label = arc >> _LABEL_BITS, arc & (1 << _LABEL_BITS) - 1
        family, length = label >> _LENGTH_BITS, label & (1 << _LENGTH_BITS) - 1
        if node // _SPAN != span:
            span, listed = node // _SPAN, _list_jobs(network, paths, kind, node)
        opens = node < at[OPENING_NODE]
        if opens:
            at[OPENING_MACHINE], at[OPENING_NODE], at[OPENING_COUNT] = machine, node, 0
        room = network.kinds[kind, CELLS]
        items = _fill_stages(problem, network, paths, kind, (node, length, family), listed)
        for item in range(items - 1, -1, -1):
            if paths.stages[item + 1, room] != paths.stages[item, room]:
                job = jobs[_IN_BLOCK, item]
                room -= network.by_kind[kind, SIZE, job]
                jobs[RUNS, job] += copies
                jobs[NODE_SUM, job] += copies * node
                jobs[NODE_SQUARES, job] += copies * node * node
                jobs[NODE, job], jobs[MACHINE, job] = node, machine
                if opens:
                    paths.opening[at[OPENING_COUNT]] = job
                    at[OPENING_COUNT] += 1


@inline_kernel
def _fill_stages(
    problem: Problem,
    network: Network,
    paths: Paths,
    kind: int,
    arc: tuple[int, int, int],
    listed: int,
) -> int:
    """Solve the knapsack of an arc, which is (end, length, family). Count its items."""
    jobs, own, (node, length, family) = paths.jobs, network.by_kind[kind], arc
    cells, items = network.kinds[kind, CELLS], 0
    for place in range(listed):
        job = jobs[_LISTED, place]
        jobs[_IN_BLOCK, items] = job
        items += (
            (jobs[_FIRST, job] <= node)
            & (node <= jobs[_LAST, job])
            & (problem.family[job] == family)
            & (own[LENGTH, job] <= length)
            & (network.opens[job, length] <= node)
        )
    for item in range(items):
        job = jobs[_IN_BLOCK, item]
        gain, size = jobs[PRICE, job] - _cost(problem, network, job, node), own[SIZE, job]
        before, after = paths.stages[item], paths.stages[item + 1]
        for room in range(size):
            after[room] = before[room]
        left, taken = before[size:], after[size:]
        for room in range(cells + 1 - size):
            taken[room] = max(left[room], np.int32(before[room] + gain))
    paths.at[OPERATIONS] += 3 * listed + items * (10 + cells // 2)
    return items
