"""The cheapest department and policy that meet some targets. Start at `search.py`."""
