"""Forwards to `scheduling.papers.equal_durations`."""
