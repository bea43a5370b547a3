"""Arrivals from a tracking system's export."""

from scenarios.logs.arrivals import Log
from scenarios.logs.reading import load_log, read_log

__all__ = ["Log", "load_log", "read_log"]
