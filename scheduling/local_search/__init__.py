"""Good schedules at any size: dispatching rules, and then simulated annealing.

Start at `annealing.py`, the kernels, which `driver.py` runs. A move is drawn in `moves.py`, priced
in `move_costs.py` and made in `editing.py`. `construction.py` gives the first schedule.
"""

from scheduling.local_search.driver import improve, solve

__all__ = ["improve", "solve"]
