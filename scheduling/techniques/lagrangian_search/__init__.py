"""Flow time without releases, by best-first search with a Lagrangian bound at each state.

It builds the schedule from the front, a batch at a time, in the graph of `papers.path_model`, whose
relaxation gives the first prices. Start at `technique.py`, and then `search.py`.
"""
