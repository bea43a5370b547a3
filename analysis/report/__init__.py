"""Results in words, charts and pages.

`kit` is what every page is built from. `answer` says what an experiment found. `run` is the page of
`washplan run`, and `schedules` that of `solve`. Each study has its own page in its own folder.
"""
