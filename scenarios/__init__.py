"""Reads what users write: scenarios, logs and instance files. Start at `loading.py`.

Each part imports only those below it:

- `situation`, `loading`: from a user's files to a `Scenario`
- `format`: the sections of a scenario file, each with its keys and how it is built
- `feasibility`, `logs`, `instances`, `distributions`, `examples`
- `reading`: YAML, quantities, validation and limits, for any kind of file
- `model`: the checked, immutable `Scenario`; `terminal`: text that is safe to print
"""
