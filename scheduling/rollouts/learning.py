"""Fit the base policy's control limit to samples, by the cross-entropy method (Rubinstein 1999)."""

from collections.abc import Sequence

import numpy as np

from scheduling.model.problem import Floats, Futures, Problem
from scheduling.rollouts.base_policy import Choices
from scheduling.rollouts.control_limit import PLAIN_RULE, SHIFT, Demand
from scheduling.rollouts.racing import race

_GENERATIONS, _POPULATION, _ELITE = 6, 16, 6
PLAYS = _GENERATIONS * _POPULATION  # about, of each job of the samples

_FIRST_MEAN = np.array([1.0, 0.25, 0.25, 1.0, 0.0, 0.5, 0.5])
_FIRST_SPREAD = np.array([0.4, 0.25, 0.25, 0.5, 0.5, 0.5, 0.4])
_MEMORY = 0.6  # of the spread, so that a lucky generation does not end the search

Sample = tuple[Problem, Futures, Demand]


def learn_rule(samples: Sequence[Sample], generator: np.random.Generator) -> Floats:
    """The rule that costs least on the samples, as far as found, or else the plain one."""
    mean, spread = _FIRST_MEAN, _FIRST_SPREAD
    lowest = np.where(np.arange(len(mean)) == SHIFT, -np.inf, 0)
    shares = np.log(_ELITE + 0.5) - np.log(np.arange(_ELITE) + 1)
    shares /= shares.sum()
    for _ in range(_GENERATIONS):
        steps = generator.standard_normal((_POPULATION // 2, len(mean))) * spread
        rules = np.maximum(mean + np.concatenate([steps, -steps]), lowest)
        costs = _costs(samples, rules)
        if costs.min() == costs.max():
            break
        elite = rules[np.argsort(costs, kind="stable")[:_ELITE]]
        spread = np.sqrt(_MEMORY * spread**2 + (1 - _MEMORY) * shares @ (elite - mean) ** 2)
        mean = shares @ elite
    learnt, plain = _costs(samples, np.array([mean, PLAIN_RULE]))
    return mean if learnt < plain else PLAIN_RULE


def _costs(samples: Sequence[Sample], rules: Floats) -> Floats:
    """Each rule's cost on all samples. These have units of their own, which `delay_cost` evens."""
    total = np.zeros(len(rules))
    for problem, futures, demand in samples:
        ready = np.tile(problem.ready, (len(rules), 1))
        choices = Choices.of([((), 0, 1)] * len(rules), futures.first[0], ready, rules)
        costs = race(problem, futures, demand, choices, (0.0, 0.0), 0)[3]
        total += costs / (demand.delay_cost or 1)
    return total
