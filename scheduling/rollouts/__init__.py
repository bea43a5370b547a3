"""Compare choices for the jobs that wait now, by playing each out against sampled futures.

Start at `racing.py`. `candidates.py` offers the loads, and `playout.py` plays one against a future.
"""

from scheduling.rollouts.candidates import promising_loads
from scheduling.rollouts.racing import race
from scheduling.rollouts.state import Choices
from scheduling.rollouts.warming import warm_up

__all__ = ["Choices", "promising_loads", "race", "warm_up"]
