"""Makespan on identical machines, with release times.

The jobs released from any instant on, a suffix, must all run between that instant and the
makespan. Each search here fixes a target for the makespan, and works backwards from it.

Start at `technique.py`. Equal durations go to `cycles.py`. The others go to `beam.py`, with the
states of `seats.py` for equal sizes, or those of `loads.py` for one machine.
"""
