"""Good schedules at any size: dispatching rules, and then simulated annealing.

Start at `annealing.py`. `construction.py` gives the first schedule. A move is drawn in `moves.py`,
priced in `move_costs.py` and made in `schedule.py`. `cooling.py` sets the temperature.
"""

from scheduling.local_search.annealing import VALID_FOR, improve, solve

__all__ = ["VALID_FOR", "improve", "solve"]
