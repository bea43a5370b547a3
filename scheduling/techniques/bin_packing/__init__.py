"""Makespan on identical machines without releases, as bin packing with a level for each duration.

The total duration of the batches depends only on how many of them last each duration or longer.
`branch_and_bound.py` searches those counts, `column_generation.py` bounds them, and
`feasibility.py` decides whether the jobs can be packed within them.

Start at `instance.py`, which defines the terms, and then `technique.py`.
"""
