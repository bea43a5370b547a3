"""From a log to a scenario that behaves like it. Start at `fitting.py`."""
