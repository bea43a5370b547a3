"""The SimPy department, which runs a workload under a policy. Start at `running.py`."""

from simulation.department.running import Resumption, simulate

__all__ = ["Resumption", "simulate"]
