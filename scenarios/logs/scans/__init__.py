"""Reads a log that has one row for each scan, and rebuilds each set's trips. Start at `reading.py`.

`columns` finds what each column means, `steps` what each label means, by its `words` and by the
`order` of the scans, and `rebuilding` makes trips of the scans.
"""

from scenarios.logs.scans.reading import read_scans

__all__ = ["read_scans"]
