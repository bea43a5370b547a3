"""Depth-first branch and bound over the batches in order of time, for a problem with any features.

Start at `tree.py`, the kernel, which `driver.py` runs. `loads.py` lists a node's batches,
`dominance.py` says why the others may be skipped, and `visited_states.py` drops a node that is no
better than an earlier one.
"""

from scheduling.branch_and_bound.driver import VALID_FOR, improve, solve

__all__ = ["VALID_FOR", "improve", "solve"]
