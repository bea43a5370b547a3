"""Runs scenarios' replications on workers, stores the runs, and tabulates and exports them."""
