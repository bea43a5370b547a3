"""`frontier`: what waiting costs in cycles, water and money."""
