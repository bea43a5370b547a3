"""Results in words, charts and pages.

`kit` is what every page is built from. `answer` says what an experiment found. `run` is the page
of `washplan run`, `schedules` that of `solve`, and `studies` has those of the other commands.
"""
