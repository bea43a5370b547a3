"""The path by which `washplan/__init__.py` names these two."""

from scheduling.papers.equal_durations.split_schedule import SplitBatch, SplitSchedule

__all__ = ["SplitBatch", "SplitSchedule"]
