"""When the sets of a log arrive, as the keys of streams. Start reading at `pattern.py`."""
