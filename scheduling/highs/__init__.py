"""HiGHS within a budget.

`linear.py` has the programme that grows under column generation. An integer programme is written
with `model.py` and solved by `integer.py`, which runs `engine.py` here or in a `process.py`.
"""
