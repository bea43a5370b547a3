"""Limits far above real use, so that a slip of the hand cannot hang a run or fill the memory."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar

from scheduling.errors import InputError

LARGEST_SCENARIO_MB = 50
LARGEST_INSTANCES_MB = 100
LARGEST_LOG_MB = 400

DEEPEST_NESTING = 40
MOST_VALUES = 5_000_000  # in a YAML file or a mapping
MOST_ALIASED_VALUES = 500_000

MOST_ROWS = 10_000_000
MOST_COLUMNS = 16_384
MOST_CELLS = 30_000_000  # of a workbook's sheet, filled or not
LARGEST_UNPACKED_MB = 1_000
MOST_COMPRESSION = 100  # real workbooks unpack to about ten times their size

MOST_WASHERS = 1_000  # with the machines of later stations
MOST_STATIONS = 50
MOST_TRAY_TYPES = 1_000
MOST_STOCK = 1_000_000  # of one type of tray
MOST_ENTRIES = 1_000  # of programs, streams, policies, options, or a washer's stops
MOST_REPLICATIONS = 1_000_000
MOST_SETS = 10_000_000  # expected in a replication
MOST_PAIRS = 100_000_000  # of a set and a station, or of a case and a type of tray
MOST_INTERRUPTIONS = 1_000_000  # of one washer in a replication, for each cause
MOST_DAYS = 365_000
MOST_DEMAND = 1_000

MOST_JOBS = 100_000  # in one instance, as are the next two
MOST_MACHINES = 10_000
MOST_UNITS = 1_000_000  # of demand; each may become a lot of its own

_most_values = ContextVar("most_values", default=MOST_VALUES)


def most_values() -> int:
    """The limit in force on the values of a YAML file or a mapping."""
    return _most_values.get()


@contextmanager
def values_limited_to(most: int) -> Iterator[None]:
    """Lower that limit in this thread, for a caller that cannot wait a minute for a file."""
    token = _most_values.set(most)
    try:
        yield
    finally:
        _most_values.reset(token)


def check_limit(number: float, limit: int, what: str, remedy: str) -> None:
    """Refuse a number above its limit. `what` names the things that it counts."""
    if number > limit:
        shown = f"{number:,.0f}" if number < 1e15 else f"{number:.0e}"
        raise InputError(f"that makes {shown} {what}, and the limit is {limit:,}", remedy)
