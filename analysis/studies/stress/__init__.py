"""Where policies break under rising stress, and their worst days. Start at `study.py`."""
