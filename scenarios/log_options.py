"""What stands in for a scenario when only a log is given."""

from typing import TypedDict


class LogOptions(TypedDict, total=False):
    """None counts as left out."""
