"""What the app's tests share: a token, a small department, and waiting for a job."""

import time

TOKEN = "a-token-for-these-tests"
WARD = b"""\
# A small ward.
run_length: 1 d
replications: 3
programs:
  standard: {duration: 60}  # as the maker says
washers:
  - {id: W, count: 2, capacity: 6}
arrivals:
  - {name: theatres, rate: 4, hours: 08:00-16:00, size: {integers: [1, 3]}}
policies: [first-fit, full-load]
"""


def wait_until(condition, seconds=240):
    deadline = time.monotonic() + seconds
    while not (found := condition()):
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.03)
    return found


def finished(workspace, job_id):
    wait_until(lambda: not workspace.jobs.get(job_id).is_active)
    return workspace.jobs.get(job_id)
