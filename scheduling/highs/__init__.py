"""Linear and integer programmes, solved by HiGHS within a budget.

`linear.py` has the programme that grows under column generation. `integer.py` builds and solves
integer programmes. Both call `engine.py`.
"""
