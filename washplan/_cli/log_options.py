"""The options for a log that is given in place of a scenario."""

from scenarios.log_options import LogOptions


def log_options() -> LogOptions:
    return {}
