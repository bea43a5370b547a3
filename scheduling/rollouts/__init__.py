"""The rollout algorithm (Bertsekas and Castañon 1999) for the jobs that wait now.

Each choice is simulated against sampled futures, with a simple base policy making all later
decisions. Start at `racing.py`. `base_policy.py` has that policy, and offers the candidate loads.
"""

from scheduling.rollouts.base_policy import Choices, promising_loads
from scheduling.rollouts.racing import race, warm_up

__all__ = ["Choices", "promising_loads", "race", "warm_up"]
