"""washplan's own searches for special problems, which `auto/routes.py` chooses among.

patterns/      makespan without releases
suffixes/      makespan with releases
path_proofs/   flow time without releases

Each has a `technique.py`, whose `improve(problem, budget, board)` posts plans and bounds.
"""
