"""The SimPy department, and the policies that it asks at each epoch.

`draws/` makes a workload, `department/` runs it under one of `policies/`, and records come out.
`planning/` and `hindsight/` lead to the solver. The modules beside them are what these share.
"""
