"""Run a scenario at every combination of some varied values. Start at `results.py`."""
