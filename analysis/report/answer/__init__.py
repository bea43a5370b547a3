"""What an experiment found, in plain words."""
