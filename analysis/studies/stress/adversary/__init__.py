"""Searches for the arrivals on which a policy does worst against the proven optimum."""
