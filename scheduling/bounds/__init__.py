"""Lower bounds that are cheap at any size.

`whole.py` chooses among them, and `remainder.py` has the tables that they all work on.
"""

from scheduling.bounds.whole import lower_bound

__all__ = ["lower_bound"]
