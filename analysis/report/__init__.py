"""Results in words, charts and pages.

`kit` is what every page is built from. `answer` says what an experiment found. `run` is the page
of `washplan run`, and `schedules` that of `solve`, and `studies` has the other commands'.
"""
