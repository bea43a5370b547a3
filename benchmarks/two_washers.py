"""How close `lookahead` comes to the best online rule, where that rule can be computed.

Two washers take 6 sets each for 60 minutes, and sets arrive as a Poisson process. That is a Markov
decision process, which policy iteration solves exactly on a grid of 15 seconds. Its optimal rule
then runs in washplan as a user's policy, beside `fifo` and `lookahead` and on the same arrivals.

The share is of the optimal rule's gain over `fifo`, and is estimated in two ways. "By outcome"
compares the runs' objectives. "By decision" adds up what each of a run's decisions is expected to
lose against the optimal one. That has the same mean (Kakade and Langford 2002) and far less noise.
"""

import argparse
from dataclasses import dataclass

import numpy as np
from scipy import sparse, stats
from scipy.sparse.linalg import spsolve

import washplan

CYCLE, CAPACITY = 60, 6
STEPS = 240  # of the grid, in one cycle
STEP = CYCLE / STEPS
LONGEST_QUEUE = 36
LAST_MINUTES = 5 * CYCLE  # of a run, in which it pays to know that arrivals will end


@dataclass
class Solution:
    """Relative costs by [steps that the other washer has left, queue], while one washer is free."""

    per_set: float  # the long-run cost: minutes of waiting, and the price of cycles
    starts: np.ndarray  # whether the rule starts a load
    best: np.ndarray
    holding: np.ndarray  # for one step
    started: np.ndarray  # with the price paid, by the queue that the load leaves behind


def solve(gap: float, price: float, *, may_hold: bool = True) -> Solution:
    """Policy iteration, from `fifo`. A start leads straight to when the other washer is free."""
    shape = (STEPS + 1, LONGEST_QUEUE + 1)
    left, queue = np.indices(shape).reshape(2, -1)

    def step(steps, then_left):
        """The cost of waiting, and the chance of each next state."""
        minutes, more = steps * STEP, np.arange(shape[1])
        chances = stats.poisson.pmf(more - queue[:, None], minutes[:, None] / gap)
        chances[:, -1] += 1 - chances.sum(axis=1)
        rows, columns = np.nonzero(chances > 1e-12)
        places = (rows, then_left[rows] * shape[1] + columns)
        moves = sparse.csr_array((chances[rows, columns], places), (len(left), len(left)))
        return queue * minutes + minutes**2 / (2 * gap), moves

    hold_cost, hold_moves = step(np.ones_like(left), np.maximum(left - 1, 0))
    start_cost, start_moves = step(left, STEPS - left)
    behind = left * shape[1] + np.maximum(queue - CAPACITY, 0)
    starts = queue > 0
    while True:
        moves = sparse.diags_array(1.0 * starts) @ start_moves[behind]
        moves += sparse.diags_array(1.0 - starts) @ hold_moves
        # The first state's relative cost is 0, so its column serves for the cost of a step.
        equations = (sparse.eye_array(len(left)) - moves).tocsc()
        equations = sparse.hstack([np.where(starts, left, 1.0)[:, None], equations[:, 1:]], "csc")
        best = spsolve(equations, np.where(starts, price + start_cost[behind], hold_cost))
        per_step, best[0] = best[0], 0
        holding = hold_cost - per_step + hold_moves @ best
        started = price + start_cost - per_step * left + start_moves @ best
        is_tied = abs(started[behind] - holding) < 1e-7
        better = np.where(is_tied, starts, started[behind] < holding) & (queue > 0)
        better |= queue > LONGEST_QUEUE // 2  # or holding would shed the sets beyond the grid
        if not may_hold or (better == starts).all():
            tables = (each.reshape(shape) for each in (starts, best, holding, started))
            return Solution(per_step * gap / STEP, *tables)
        starts = better


class OptimalRule:
    """The solution as a user's policy."""

    def __init__(self, solution: Solution) -> None:
        self.starts = solution.starts

    def decide(self, view: washplan.View) -> washplan.Decision:
        back = max(view.now if each.free else each.expected_free for each in view.washers)
        start, queue, left = {}, list(view.queue), round((back - view.now) / STEP)
        for washer in view.free:
            when = np.flatnonzero(self.starts[: left + 1, min(len(queue), LONGEST_QUEUE)])
            if not len(when) or when[-1] < left:
                wake = view.now + (left - when[-1]) * STEP if len(when) else np.inf
                if not queue or view.now < view.run_length:
                    wake = min(wake, view.run_length) if queue else None
                    return washplan.Decision(start=start, ask_again_at=wake)
            start[washer], queue, left = queue[:CAPACITY], queue[CAPACITY:], STEPS
        return washplan.Decision(start=start)


def expected_loss(solution: Solution, sets, until: float) -> float:
    """What one run's decisions before `until` lose against the optimal ones, for each minute."""
    arrivals = np.sort(sets["arrival"].to_numpy())
    loads = sets.groupby(["start", "washer"]).size()
    starts = np.append([-CYCLE, -CYCLE], loads.index.get_level_values("start"))
    gone = np.append([0, 0], np.cumsum(loads.to_numpy()))

    def state(times, last):
        left = np.rint(np.maximum(starts[last] + CYCLE - times, 0) / STEP).astype(int)
        return left, np.minimum(
            np.searchsorted(arrivals, times, "right") - gone[last], LONGEST_QUEUE
        )

    cycles = np.arange(2, np.searchsorted(starts, until))
    left, queue = state(starts[cycles], cycles - 1)
    behind = queue - (gone[cycles] - gone[cycles - 1])
    loss = (solution.started[left, behind] - solution.best[left, queue]).sum()
    times = np.arange(STEP / 2, until, STEP)
    last = np.searchsorted(starts, times, "right") - 1
    is_free = starts[last - 1] + CYCLE <= times
    loss += (solution.holding - solution.best)[state(times[is_free], last[is_free])].sum()
    return loss / until


def ratio(top, bottom) -> str:
    """The ratio of two means over paired replications, with its 95% interval."""
    share = np.mean(top) / np.mean(bottom)
    error = stats.sem(top - share * bottom) / np.mean(bottom) * stats.t.ppf(0.975, len(top) - 1)
    return f"{share:.1%} ± {100 * error:.1f}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--gaps", type=float, nargs="+", default=[8, 10, 12])
    parser.add_argument("--prices", type=float, nargs="+", default=[0, 60], help="in minutes")
    parser.add_argument("--days", type=float, default=2, help="of one replication")
    parser.add_argument("--replications", type=int, default=20)
    parser.add_argument("--seed", type=int, default=1)
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    print(
        "| Gap | Price | Objective in theory: fifo, optimal | As run: fifo, optimal, lookahead "
        "| Share by outcome | By decision | By decision: fifo, optimal | ms a set |"
    )
    print("|---|---|---|---|---|---|---|---|")
    for price in options.prices:
        for gap in options.gaps:
            print(_row(gap, price, options), flush=True)


def _row(gap: float, price: float, options: argparse.Namespace) -> str:
    solution, minutes = solve(gap, price), options.days * 1440
    theory = CYCLE + np.array([solve(gap, price, may_hold=False).per_set, solution.per_set])
    scenario = {
        "run_length": minutes,
        "objective": {"flow_time": 1, "batches": price} if price else "flow_time",
        "programs": {"standard": {"duration": CYCLE}},
        "washers": [{"id": "W", "count": 2, "capacity": CAPACITY}],
        "arrivals": [{"rate": 60 / gap, "size": 1}],
    }
    results = washplan.run(
        scenario,
        policies=["fifo", OptimalRule(solution), "lookahead"],
        **{key: getattr(options, key) for key in ("replications", "seed", "jobs")},
    )
    runs = dict(list(results.runs.groupby("policy", sort=False)))
    fifo, optimal, ours = (each["objective"].to_numpy() for each in runs.values())
    gain, shares = np.full(len(fifo), theory[0] - theory[1]), []
    for policy in runs:
        each_run = results.sets[results.sets["policy"] == policy].groupby("replication")
        losses = [expected_loss(solution, sets, minutes - LAST_MINUTES) for _, sets in each_run]
        shares.append(ratio(gain - gap * np.array(losses), gain))
    seconds = runs["lookahead"]["solver_seconds"].mean()
    return (
        f"| {gap:g} | {price:g} | {theory[0]:.2f}, {theory[1]:.2f} "
        f"| {fifo.mean():.2f}, {optimal.mean():.2f}, {ours.mean():.2f} "
        f"| {ratio(fifo - ours, fifo - optimal)} | {shares[2]} | {shares[0]}, {shares[1]} "
        f"| {1000 * seconds * gap / minutes:.1f} |"
    )


if __name__ == "__main__":
    main()
