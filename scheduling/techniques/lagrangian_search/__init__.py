"""Proofs for flow time without releases: a search over the sets of jobs that are left.

It builds the schedule from the front, a batch at a time, in the graph of `papers.path_model`, whose
relaxation gives the first prices. Start at `technique.py`, and then `search.py`.
"""
