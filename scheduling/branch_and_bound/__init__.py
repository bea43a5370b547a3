"""An exact search through the batches in order of time, for every objective and feature.

Start at `tree.py`, the kernel, which `driver.py` runs. `loads.py` lists a node's batches, and
`rules.py` says why the others may be skipped.
"""

from scheduling.branch_and_bound.driver import improve, solve

__all__ = ["improve", "solve"]
