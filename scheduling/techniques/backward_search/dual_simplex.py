"""The dual simplex method for the makespan's relaxation at a node of `branch_and_cut.py`.

The programme partitions the jobs into fractions of batches. Its other rows are added while they
are violated, and dropped when they are slack: a suffix must fit between its release and the
makespan, and a *count* must keep within its limits. Count (k, l) is the number of batches that are
led by suffix k and have level l or more.

In all those rows, a batch's entry depends only on its leader and its level. So one table prices
them all, and a pivot takes a few steps for each batch, where a general solver would read a dense
matrix. No proof rests on the pivots' accuracy: `_fix_columns` checks the duals from scratch.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scheduling.kernels.compiled import inline_kernel, kernel
from scheduling.model.problem import Floats, Ints

UNFINISHED, SOLVED, REFUTED, FAILED = range(4)  # what is known of a node's programme
PERTURBATION = 1e-7  # the most that a batch costs, which breaks the ties that stall the method
WHOLE = 1e-5  # a value this near to a whole number counts as one

_TIME, _AT_LEAST, _AT_MOST = 0, 1, -1  # the kinds of added row; a count's is its entries' sign
_KIND, _SUFFIX, _LEVEL = range(3)
_SPARE_ROWS = 40  # beyond two for each job
_INFEASIBLE, _SMALLEST_PIVOT, _DUAL_SLACK = 1e-7, 1e-6, 1e-10
_ROUNDING = 1e-12  # of a sum, as a share of a limit on its terms' absolute sum

Indices = NDArray[np.uint32]  # unsigned, which spares kernels the test for negative ones


class Columns(NamedTuple):
    """The batches of the programme. Times are in longest durations, from the last release."""

    first: Indices  # column c has the members from first[c] up to first[c + 1]
    members: Indices  # rising, so that the leader is first
    level: Indices  # [column]
    cost: Floats  # [column], its perturbation
    length: Floats  # [level], rising
    release: Floats  # [job], falling from 0


class Node(NamedTuple):
    """A programme with a dual feasible basis.

    With n jobs, the first n rows are theirs, and place n of the basis always holds the makespan.
    """

    sizes: Ints  # the numbers of rows and of allowed columns
    allowed: Indices  # the columns that may be used
    reduced_cost: Floats  # of each of those
    limits: NDArray[np.int16]  # [the least or the most, suffix, level], of the counts
    rows: Ints  # [row, _KIND or _SUFFIX or _LEVEL]
    low: Floats  # [row], its right-hand side
    dual: Floats  # [row]
    basic: Ints  # [place], a column, or ~row for a row's slack
    barred: NDArray[np.bool_]  # [place], whether its variable must be 0
    value: Floats  # [place]
    inverse: Floats  # [place, row], of the basis


def first_node(columns: Columns, allowed: Indices, limits: NDArray[np.int16]) -> Node:
    """A node whose only added row is that of the whole set of jobs, and whose basis is slack."""
    jobs = len(columns.release)
    most = 2 * jobs + _SPARE_ROWS
    rows, (low, dual) = np.zeros((most, 3), np.int64), np.zeros((2, most))
    rows[jobs] = _TIME, jobs - 1, 0
    low[:jobs], low[jobs], dual[jobs] = 1, columns.release[-1], 1
    barred = np.arange(most) < jobs
    signs = np.where(barred, -1.0, 1.0)
    basic = ~np.arange(most)
    basic[jobs] = ~most
    reduced_cost = (columns.cost + columns.length[columns.level])[allowed]
    sizes = np.array([jobs + 1, len(allowed)])
    basis = basic, barred, signs * low, np.diag(signs)
    return Node(sizes, allowed.copy(), reduced_cost, limits, rows, low, dual, *basis)


@kernel
def child_of(columns: Columns, node: Node, one: int, other: int, limit: int, up: bool) -> Node:
    """A copy of the node with one more restriction.

    With a `limit` of 0 or more, count (one, other) is above it if `up`, and otherwise is not.
    Without, jobs `one` and `other` share a batch if `up`, and otherwise do not.
    """
    rows, count = node.sizes[0], node.sizes[1]
    child = Node(
        node.sizes.copy(),
        node.allowed[:count].copy(),
        node.reduced_cost[:count].copy(),
        node.limits.copy(),
        node.rows.copy(),
        node.low.copy(),
        node.dual.copy(),
        node.basic.copy(),
        node.barred.copy(),
        node.value.copy(),
        np.empty(node.inverse.shape),
    )
    for place in range(rows):
        source, copy = node.inverse[place], child.inverse[place]
        for row in range(rows):
            copy[row] = source[row]
    if limit >= 0:
        child.limits[0 if up else 1, one, other] = limit + up
        return child
    kept = 0
    for at in range(count):
        if _obeys(columns, node.allowed[at], one, other, up):
            child.allowed[kept], child.reduced_cost[kept] = node.allowed[at], node.reduced_cost[at]
            kept += 1
    child.sizes[1] = kept
    for place in range(rows):
        if node.basic[place] >= 0 and not _obeys(columns, node.basic[place], one, other, up):
            child.barred[place] = True
    return child


@inline_kernel
def _obeys(columns: Columns, column: int, one: int, other: int, together: bool) -> bool:
    """A job that is paired with itself stands for the choice of whether it leads its batch."""
    held = 0
    for entry in range(columns.first[column], columns.first[column + 1]):
        held += (columns.members[entry] == one) + (columns.members[entry] == other)
    if one == other:
        return held == 0 or (columns.members[columns.first[column]] == one) == together
    return held != (1 if together else 2)


@kernel
def solve(columns: Columns, node: Node, target: float, most_work: int) -> tuple[int, int]:
    """Pivot until the programme is solved or exceeds the target. Gives its state and the work.

    A solved node loses its slack rows, and the columns that no plan within the target can use.
    """
    jobs, most = len(columns.release), len(node.low)
    table, entries = np.empty((jobs, len(columns.length))), np.empty(node.sizes[1])
    ray, entering, best = np.empty(most), np.empty(most), np.empty(jobs)
    cutoff, work = target + 2 * jobs * PERTURBATION, 0
    while work < most_work:
        rows = node.sizes[0]
        work += 5 + (node.sizes[1] + table.size // 8 + rows * rows // 16) // 128
        place = _leaving_place(node, jobs)
        if place < 0:
            if _add_violated_rows(columns, node, table):
                continue
            for row in range(rows):
                ray[row] = node.inverse[jobs, row]  # the duals without the perturbation
            if not _fix_columns(columns, node, ray, target, table, entries, best):
                return REFUTED, work
            _drop_slack_rows(node, jobs)
            return SOLVED, work
        sign, room = (1.0 if node.value[place] < 0 else -1.0), cutoff
        for row in range(rows):
            ray[row] = sign * node.inverse[place, row]
            room -= node.dual[row] * node.low[row]
        _combine_rows(columns, node, ray, table, entries)
        variable, step = _ratio_test(node, jobs, ray, entries, room / abs(node.value[place]))
        for row in range(rows):
            node.dual[row] -= step * ray[row]
        if variable == ~most:
            possible = _fix_columns(columns, node, node.dual, target, table, entries, best)
            return FAILED if possible else REFUTED, work
        for at in range(node.sizes[1]):
            node.reduced_cost[at] = max(0.0, node.reduced_cost[at] + step * entries[at])
        _pivot(columns, node, place, variable, ray, entering)
    return UNFINISHED, work


@inline_kernel
def _leaving_place(node: Node, jobs: int) -> int:
    """The infeasible variable with the steepest edge, or -1 if there is none."""
    best, steepest = -1, 0.0
    for place in range(node.sizes[0]):
        value = node.value[place]
        if place != jobs and (abs(value) if node.barred[place] else -value) > _INFEASIBLE:
            line, norm = node.inverse[place], 0.0
            for row in range(node.sizes[0]):
                norm += line[row] * line[row]
            if value * value > steepest * norm:
                best, steepest = place, value * value / norm
    return best


@inline_kernel
def _combine_rows(
    columns: Columns, node: Node, weights: Floats, table: Floats, entries: Floats
) -> None:
    """Write the weighted sum of the rows, for each allowed column."""
    jobs, levels = table.shape
    for suffix in range(jobs):
        line = table[suffix]
        for level in range(levels):
            line[level] = 0.0
    for row in range(jobs, node.sizes[0]):
        kind, line, weight = node.rows[row, _KIND], table[node.rows[row, _SUFFIX]], weights[row]
        if kind == _TIME:
            _add_multiple(columns.length, -weight, line)
        else:
            line = line[node.rows[row, _LEVEL] :]
            for level in range(len(line)):
                line[level] += kind * weight
    for suffix in range(jobs - 1, 0, -1):
        _add_multiple(table[suffix], 1.0, table[suffix - 1])
    for at in range(node.sizes[1]):
        column = node.allowed[at]
        entry, end = np.uint64(columns.first[column]), columns.first[column + np.uint32(1)]
        total = table[columns.members[entry], columns.level[column]]
        while entry < end:
            total += weights[columns.members[entry]]
            entry += np.uint64(1)
        entries[at] = total


@inline_kernel
def _add_multiple(source: Floats, factor: float, sums: Floats) -> None:
    for place in range(len(sums)):
        sums[place] += factor * source[place]


@inline_kernel
def _ratio_test(
    node: Node, jobs: int, ray: Floats, entries: Floats, longest: float
) -> tuple[int, float]:
    """The entering variable and the dual step. No variable enters if `longest` is possible.

    The slack in the ratios favours large pivots.
    """
    variable, step = ~len(node.low), max(longest, 0.0)
    ratio = step
    for at in range(node.sizes[1]):
        cost, pivot = node.reduced_cost[at], -entries[at]
        if cost + _DUAL_SLACK < ratio * pivot and pivot > _SMALLEST_PIVOT:
            variable, step = int(node.allowed[at]), cost / pivot
            ratio = (cost + _DUAL_SLACK) / pivot
    for row in range(jobs, node.sizes[0]):
        cost, pivot = max(0.0, node.dual[row]), ray[row]
        if cost + _DUAL_SLACK < ratio * pivot and pivot > _SMALLEST_PIVOT:
            variable, step, ratio = ~row, cost / pivot, (cost + _DUAL_SLACK) / pivot
    return variable, step


@inline_kernel
def _entry(columns: Columns, node: Node, row: int, column: int) -> float:
    """A column's entry in an added row."""
    level = columns.level[column]
    if columns.members[columns.first[column]] > node.rows[row, _SUFFIX]:
        return 0.0
    if node.rows[row, _KIND] == _TIME:
        return -columns.length[level]
    return float(node.rows[row, _KIND] * (level >= node.rows[row, _LEVEL]))


@inline_kernel
def _pivot(
    columns: Columns, node: Node, place: int, variable: int, own: Floats, entering: Floats
) -> None:
    """Put the variable into that place of the basis. `own` and `entering` are scratch."""
    jobs, rows, inverse = len(columns.release), node.sizes[0], node.inverse
    for row in range(rows):
        own[row] = _entry(columns, node, row, variable) if variable >= 0 and row >= jobs else 0.0
        entering[row] = 0.0
    if variable < 0:
        own[~variable] = -1.0
    else:
        for entry in range(columns.first[variable], columns.first[variable + 1]):
            own[columns.members[entry]] = 1.0
    for row in range(rows):
        if own[row] != 0:
            for other in range(rows):
                entering[other] += own[row] * inverse[other, row]
    line, scale = inverse[place, :rows], 1 / entering[place]
    for row in range(rows):
        line[row] *= scale
    node.value[place] *= scale
    for other in range(rows):
        if other != place and abs(entering[other]) > _ROUNDING:
            _add_multiple(line, -entering[other], inverse[other, :rows])
            node.value[other] -= entering[other] * node.value[place]
    node.basic[place], node.barred[place] = variable, False


@inline_kernel
def _count_batches(columns: Columns, node: Node, counts: Floats) -> None:
    """Write the counts [suffix, level] of the node's solution."""
    jobs, levels = counts.shape
    for suffix in range(jobs):
        line = counts[suffix]
        for level in range(levels):
            line[level] = 0.0
    for place in range(node.sizes[0]):
        column = node.basic[place]
        if column >= 0:
            line = counts[columns.members[columns.first[column]]]
            for level in range(columns.level[column] + 1):
                line[level] += node.value[place]
    for suffix in range(1, jobs):
        _add_multiple(counts[suffix - 1], 1.0, counts[suffix])


@inline_kernel
def _add_violated_rows(columns: Columns, node: Node, counts: Floats) -> bool:
    """Add the rows of the suffix and the count that are violated most, if there is room."""
    jobs, levels = counts.shape
    if node.sizes[0] + 2 > len(node.low):
        _drop_slack_rows(node, jobs)
        if node.sizes[0] + 2 > len(node.low):
            return False
    _count_batches(columns, node, counts)
    latest, end, late = node.value[jobs] + 10 * _INFEASIBLE, 0.0, -1
    worst, kind, at_suffix, at_level = WHOLE, _TIME, 0, 0
    for suffix in range(jobs):
        end, below = columns.release[suffix], 0.0
        for level in range(levels):
            count = counts[suffix, level]
            end, below = end + count * (columns.length[level] - below), columns.length[level]
            short, over = (
                node.limits[0, suffix, level] - count,
                count - node.limits[1, suffix, level],
            )
            if max(short, over) > worst:
                worst, at_suffix, at_level = max(short, over), suffix, level
                kind = _AT_LEAST if short > over else _AT_MOST
        if end > latest:
            latest, late = end, suffix
    if late >= 0:
        _add_row(columns, node, _TIME, late, 0, columns.release[late])
    if kind != _TIME:
        limit = node.limits[0 if kind == _AT_LEAST else 1, at_suffix, at_level]
        _add_row(columns, node, kind, at_suffix, at_level, float(kind * limit))
    return late >= 0 or kind != _TIME


@inline_kernel
def _add_row(columns: Columns, node: Node, kind: int, suffix: int, level: int, low: float) -> None:
    """Append a row, with its slack in the basis."""
    new, jobs = node.sizes[0], len(columns.release)
    node.rows[new, _KIND], node.rows[new, _SUFFIX], node.rows[new, _LEVEL] = kind, suffix, level
    node.low[new], node.dual[new], node.value[new] = low, 0.0, -low
    node.basic[new], node.barred[new] = ~new, False
    line = node.inverse[new, :new]
    for row in range(new):
        line[row] = node.inverse[row, new] = 0.0
    for place in range(new):
        column = node.basic[place]
        entry = 1.0 if place == jobs and kind == _TIME else 0.0
        if column >= 0:
            entry = _entry(columns, node, new, column)
        if entry != 0:
            _add_multiple(node.inverse[place], entry, line)
            node.value[new] += entry * node.value[place]
    node.inverse[new, new] = -1.0
    node.sizes[0] += 1


@inline_kernel
def _drop_slack_rows(node: Node, jobs: int) -> None:
    """Delete each added row whose slack is in the basis. The last row and place fill the gaps."""
    for place in range(node.sizes[0] - 1, -1, -1):
        row, last = ~node.basic[place], node.sizes[0] - 1
        if row < jobs or place == jobs:
            continue
        node.basic[place], node.barred[place] = node.basic[last], node.barred[last]
        node.value[place] = node.value[last]
        for other in range(last + 1):
            node.inverse[place, other] = node.inverse[last, other]
        node.low[row], node.dual[row] = node.low[last], node.dual[last]
        for field in range(3):
            node.rows[row, field] = node.rows[last, field]
        for other in range(last):
            node.inverse[other, row] = node.inverse[other, last]
            if node.basic[other] == ~last:
                node.basic[other] = ~row
        node.sizes[0] = last


@inline_kernel
def _fix_columns(
    columns: Columns,
    node: Node,
    duals: Floats,
    target: float,
    table: Floats,
    earned: Floats,
    best: Floats,
) -> bool:
    """Keep the columns that the duals leave possible. False if they refute the target.

    Any duals will do. A plan within the target meets the weighted sum of the rows, to which each
    job's batches add no more than the best one that it can lead.
    """
    jobs = len(best)
    gap = magnitude = 0.0
    for row in range(node.sizes[0]):
        if row >= jobs:
            duals[row] = max(0.0, duals[row])
            gap += duals[row] * target * (node.rows[row, _KIND] == _TIME)
        gap -= duals[row] * node.low[row]
        magnitude += abs(duals[row]) * (abs(node.low[row]) + abs(target) + jobs)
    _combine_rows(columns, node, duals, table, earned)
    for job in range(jobs):
        best[job] = 0.0
    for at in range(node.sizes[1]):
        leader = columns.members[columns.first[node.allowed[at]]]
        best[leader] = max(best[leader], earned[at])
    for job in range(jobs):
        gap += best[job]
    gap += _ROUNDING * magnitude
    if gap < 0:
        return False
    kept = 0
    for at in range(node.sizes[1]):
        column = node.allowed[at]
        if not best[columns.members[columns.first[column]]] - earned[at] > gap:
            node.allowed[kept], node.reduced_cost[kept] = column, node.reduced_cost[at]
            kept += 1
    node.sizes[1] = kept
    return True


@kernel
def fractions(columns: Columns, node: Node) -> tuple[Ints, Floats]:
    """What a solved node could branch on, with the values that are not whole.

    Each is a cell of a table with a row for each job. The row has the job's counts if its suffix is
    tight, and then how much it shares a batch with each later job, or leads one.
    """
    jobs, levels = len(columns.release), len(columns.length)
    counts, table = np.empty((jobs, levels)), np.zeros((jobs, levels + jobs))
    _count_batches(columns, node, counts)
    for row in range(jobs, node.sizes[0]):
        suffix = node.rows[row, _SUFFIX]
        for level in range(levels * (node.rows[row, _KIND] == _TIME)):
            count, above = counts[suffix, level], 0.0
            if level + 1 < levels:
                above = counts[suffix, level + 1]
            within = node.limits[0, suffix, level] < count < node.limits[1, suffix, level]
            if within and count > above + WHOLE:
                table[suffix, level] = count
    for place in range(node.sizes[0]):
        column = node.basic[place]
        if column >= 0:
            members = columns.members[columns.first[column] : columns.first[column + 1]]
            table[members[0], levels + members[0]] += node.value[place]
            for at in range(len(members)):
                for other in members[at + 1 :]:
                    table[members[at], levels + other] += node.value[place]
    cells, values, found = np.empty(table.size, np.int64), np.empty(table.size), 0
    for job in range(jobs):
        for at in range(levels + jobs):
            if table[job, at] > 0 and WHOLE < table[job, at] % 1 < 1 - WHOLE:
                cells[found], values[found] = job * (levels + jobs) + at, table[job, at]
                found += 1
    return cells[:found], values[:found]
