"""Reads arrivals from a tracking system's export. Start at `reading.py`.

`tables` turns a file into columns of text, and `times` turns such columns into minutes. `roles`
decides what each column means, and `exports` makes a whole scenario of a log that has none.
"""
