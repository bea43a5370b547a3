"""The scenario file, with one module for each section. Start at `scenario.py`.

A module holds the section's keys, as subclasses of `Section`, and a `build_*` function that turns
them into the types of `scenarios.model`. A check that needs one section alone is a validator of
its class. To add a section, write its module, and add a key to `ScenarioFile` and a call to
`build_scenario`.
"""
