"""The makespan of jobs of one size, with release times, on identical machines.

Ozturk, Begen and Zaric (2017), A branch and bound algorithm for scheduling unit size jobs on
parallel batching machines to minimize makespan, International Journal of Production Research.

Start at `branch_and_bound.py`, the exact search, which begins from `moving_interval.py`. Its
baselines are `sequence_search.py` and `milp.py`.
"""
