"""Dupont and Dhaenens-Flipo (2002): the makespan of one batch machine, with jobs of any size.

"Minimizing the makespan on a batch machine with non-identical job sizes: an exact procedure",
Computers & Operations Research 29, 807-819.

Start at `longest_first.py`. `skp.py` is a further heuristic, and `branch_and_bound.py` is exact.
"""
