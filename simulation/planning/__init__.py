"""From what a policy may know to problems for `scheduling`. Start at `problems.py`."""
