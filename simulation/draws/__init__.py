"""What chance decides before a run. `simulation/workload.py` puts the parts together."""
