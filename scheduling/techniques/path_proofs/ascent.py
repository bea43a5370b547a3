"""Fit a parent's prices to a state, by a few steps of the volume algorithm.

Any prices give a bound, so nothing here bears on validity. A state differs from its parent at the
front of the schedule, where the jobs of low price are. Their prices move the most: moving the
others, which are about right, would lose more than it gains.
"""

from typing import NamedTuple

import numpy as np

from scheduling.kernels.compiled import step
from scheduling.model.problem import Floats, Ints
from scheduling.techniques.path_proofs.remainder import Remainder, evaluate
from scheduling.techniques.path_proofs.shop import Shop

_FIRST_STRIDE = 0.12  # of the step that would reach the target if the bound were linear
_AFTER_GAIN, _AFTER_LOSS = 1.2, 0.83  # factors on the stride
_NEWEST_SHARE = 0.1  # of the direction, which averages the subgradients
_FRONT = 10  # the rank at which a price moves half as freely as the lowest


class Ascent(NamedTuple):
    best: Floats  # [item], the prices that gave the best bound
    direction: Floats  # [item]
    freedom: Floats  # [item]


def new_ascent(jobs: int) -> Ascent:
    return Ascent(*np.zeros((3, jobs)))


@step
def ascend(
    shop: Shop, rest: Remainder, nodes: Ints, ascent: Ascent, target: float, steps: int
) -> tuple[float, int]:
    """The bound of the prices that the tables are left with, and the evaluations made."""
    best, stride = -np.inf, _FIRST_STRIDE
    for taken in range(steps + 1):
        bound = evaluate(shop, rest, nodes)
        if bound > target or taken == steps:
            break
        if taken == 0:
            _free_the_front(rest, ascent)
        norm = _learn(rest, ascent, max(_NEWEST_SHARE, 1 / (taken + 1)), bound > best)
        stride *= _AFTER_GAIN if bound > best else _AFTER_LOSS
        best = max(best, bound)
        # The last evaluation returns to the best prices.
        length = stride * (target + 1 - best) / max(norm, 0.1) if taken < steps - 1 else 0.0
        for item in range(rest.scope[0].items):
            move = length * ascent.freedom[item] * ascent.direction[item]
            rest.price[item] = ascent.best[item] + move
    return bound, taken + 1


@step
def _free_the_front(rest: Remainder, ascent: Ascent) -> None:
    items = rest.scope[0].items
    for item in range(items):
        rank = 0
        for other in range(items):
            rank += rest.price[other] < rest.price[item]
        ascent.freedom[item], ascent.direction[item] = 1 / (1 + (rank / _FRONT) ** 2), 0


@step
def _learn(rest: Remainder, ascent: Ascent, share: float, gained: bool) -> float:
    """Blend in the subgradient, and return the direction's squared length."""
    norm = 0.0
    for item in range(rest.scope[0].items):
        ascent.direction[item] += share * (1 - rest.carried[item] - ascent.direction[item])
        norm += ascent.freedom[item] * ascent.direction[item] * ascent.direction[item]
        if gained:
            ascent.best[item] = rest.price[item]
    return norm
