"""Any objective that is a sum, by the Lagrangian relaxation of a time-indexed model.

Each job gets a price, and the rule that it runs exactly once is dropped. Each machine then takes
the most profitable path through time, whose arcs are batches. For any prices, their sum less the
machines' profits is a lower bound.

Start at `technique.py`. `layout.py` builds the network of `network.py`, `paths.py` evaluates the
bound in integers, and `ascent.py` seeks good prices. Through `relaxation.py`, `branching.py` raises
the bound and `beam.py` finds plans.
"""
