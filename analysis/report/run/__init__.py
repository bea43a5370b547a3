"""The page of `washplan run`."""
