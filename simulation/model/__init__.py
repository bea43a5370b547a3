"""The department as SimPy processes and resources. Start at `department.py`."""
