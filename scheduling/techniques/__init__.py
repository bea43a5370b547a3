"""washplan's own searches for special problems, which `auto` chooses among.

bin_packing/         makespan without releases
backward_search/     makespan with releases
lagrangian_search/   flow time without releases
time_indexed/        any sum, with any features

Each has a `technique.py`, whose `improve` offers plans and bounds to the shared incumbent.
`time_reversal.py` turns maximum lateness into makespan.
"""
