"""Makespan on identical machines with release times, by searching backwards from a target.

A *suffix* is the set of jobs released from some instant on. They must all run between that instant
and the makespan. Each search here fixes a target for the makespan, and meets or refutes it.

Start at `technique.py`. Equal durations go to `bisection.py`. The others go to `beam.py`, with the
states of `free_slots.py` for equal sizes, or those of `job_subsets.py` for one machine. One
machine also has `branch_and_cut.py`, which does most of its proofs.
"""
