"""The path model of total completion time, and the methods built on it.

Alfieri, Druetto, Grosso and Salassa (2021). Column generation for minimizing total completion time
in a parallel-batching environment. Journal of Scheduling 24, 569-588.

Start at `graph.py`, and then `column_generation.py`. The methods are `price_and_branch.py`,
`branch_and_price.py`, `branch_and_bound.py` and `compact_milp.py`.
"""
