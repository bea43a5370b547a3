"""The default method. Start at `stages.py`.

`routes.py` chooses the techniques for each kind of problem, and `lanes.py` runs them side by side.
"""

from scheduling.auto.stages import solve

__all__ = ["solve"]
