"""Makespan on identical machines without releases, as bin packing with a level for each duration.

The total duration of the batches depends only on how many of them last each duration or longer.

Start at `technique.py`; `goods.py` has the vocabulary.
`tree.py` searches those counts, `relaxation.py` bounds them, and `packer.py` packs them.
"""
