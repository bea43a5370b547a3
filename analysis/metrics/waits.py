"""Each set's wait, split by what it was waiting for."""

WAIT_CAUSES = {
    "wait_sink": "At the sink",
    "wait_soak": "Minimum soak",
    "wait_staff": "Waiting for staff",
    "wait_busy": "Washers busy",
    "wait_broken": "Washers broken down",
    "wait_closed": "Closed or stopped",
    "wait_held": "Held by the policy",
    "wait_rework": "Failed cycles",
}
