"""Arrivals from a tracking system's export. Start at `reading.py`."""
