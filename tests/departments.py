"""Small departments for tests: one 6-DIN washer, 60 minutes and fifo, unless a test says more."""

import washplan


def department(*streams, washer=None, **keys):
    return {
        "name": "test",
        "programs": {"standard": {"duration": 60}},
        "washers": [{"id": "W", "capacity": 6, **(washer or {})}],
        "arrivals": list(streams),
        "policies": ["fifo"],
        **keys,
    }


def sets_at(*arrivals, **keys):
    """One stream for each (time, size), so that ties keep the order given."""
    return [{"times": [time], "size": size, **keys} for time, size in arrivals]


def run(*streams, **keys):
    return washplan.run(department(*streams, **keys), jobs=1)


def starts(*streams, **keys):
    return run(*streams, **keys).sets["start"].tolist()


def mean_of(results, metric, policy=None):
    runs = results.runs if policy is None else results.runs[results.runs["policy"] == policy]
    return runs[metric].mean()


def estimate_of(results, metric, policy="fifo"):
    (row,) = results.summary.query("metric == @metric and policy == @policy").itertuples()
    return row


RANDOM_SETS = {"gap": {"uniform": [0, 40]}, "size": {"integers": [1, 36], "scale": "1/6"}}


def queue_with_servers(servers, per_hour, washer=None, **keys):
    """M/M/c: every set fills a washer, and cycles last an hour on average."""
    return department(
        {"rate": per_hour, "size": 6},
        washer={"count": servers, **(washer or {})},
        **{"programs": {"standard": {"duration": {"exponential": 60}}}, **keys},
    )


def repeatable(runs):
    return runs.drop(columns="solver_seconds")
