"""The SimPy department, and the policies that it asks at each epoch.

`workload/` draws what is random, `model/` is the department, and `engine.py` runs it under one of
`policies/`, which leaves `records.py`. `planning/` and `hindsight/` lead to the solver.
"""
