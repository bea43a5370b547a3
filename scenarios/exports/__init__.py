"""A log that is given in place of a scenario, with flags for what it does not say."""
