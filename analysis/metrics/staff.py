"""How busy the staff are."""

import math

import numpy as np

from analysis.metrics.run import Run


def staff_utilisation(run: Run) -> float:
    """Time at tasks over time on duty, both within the crews' hours and the window."""
    staff, tasks = run.scenario.staff, run.records.tasks
    if staff is None or not run.records.simulated:
        return math.nan
    start, end = np.clip(tasks.start, *run.window), np.clip(tasks.end, *run.window)
    busy = on_duty = 0.0
    for position, crew in enumerate(staff.crews):
        own = tasks.crew == position
        busy += crew.hours.open_minutes(start[own], end[own]).sum()
        on_duty += crew.count * float(crew.hours.open_minutes(*run.window))
    return min(busy / on_duty, 1.0) if on_duty else math.nan
