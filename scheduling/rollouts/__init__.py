"""The rollout algorithm (Bertsekas and Castañon 1999) for the jobs that wait now.

Each choice is simulated against sampled futures, with a simple base policy making all later
decisions. Start at `racing.py`. `base_policy.py` has that policy, and offers the candidate loads.
`control_limit.py` says when it holds a load, by parameters that `learning.py` fits.
"""

from scheduling.rollouts.base_policy import Choices, promising_loads
from scheduling.rollouts.control_limit import PLAIN_RULE, Demand, demand_of, held_until
from scheduling.rollouts.learning import PLAYS, learn_rule
from scheduling.rollouts.racing import race, warm_up

__all__ = [
    "PLAIN_RULE",
    "PLAYS",
    "Choices",
    "Demand",
    "demand_of",
    "held_until",
    "learn_rule",
    "promising_loads",
    "race",
    "warm_up",
]
