"""From a log to a scenario that behaves like it. Start reading at `fitting.py`."""
