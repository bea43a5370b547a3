"""Drawn numbers, put into the format of an instance file."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from scheduling.objectives import Objective


def on_identical_machines(
    objective: Objective, machines: int, capacity: int, **columns: ArrayLike
) -> dict[str, Any]:
    """Each column is a key of the jobs, with a value for each job or one for all."""
    rows = np.column_stack(np.broadcast_arrays(*columns.values())).tolist()
    return {
        "objective": objective,
        "machines": [{"id": f"M{n}", "capacity": capacity} for n in range(1, machines + 1)],
        "jobs": [
            {"id": str(n), **dict(zip(columns, row, strict=True))} for n, row in enumerate(rows, 1)
        ],
    }
