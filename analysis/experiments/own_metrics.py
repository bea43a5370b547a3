"""Metrics that the user gives as functions of a run's tables."""

import math
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from analysis.metrics.registry import COUNTS, METRICS
from scheduling.arguments import wrong_type
from scheduling.errors import InputError, argument_place, setting

if TYPE_CHECKING:
    import pandas as pd

_COLUMNS = ("scenario", "policy", "replication", "plans_for", "option", "overloaded", "status")


class RunTables:
    """One run, as a metric of your own sees it.

    Its tables are those of `Results`, with only this run's rows, the warm-up's included. Each use
    of one gives a copy, which you may change.
    """

    def __init__(
        self, key: tuple[str, str, int], warmup: float, table: "Callable[[str], pd.DataFrame]"
    ) -> None:
        self.scenario, self.policy, self.replication = key
        self.warmup = warmup
        self._table = table

    sets = property(lambda self: self._table("sets").copy(), doc="A row for each set.")
    batches = property(lambda self: self._table("batches").copy(), doc="A row for each cycle.")
    streams = property(lambda self: self._table("streams").copy(), doc="A row for each stream.")
    washers = property(lambda self: self._table("washers").copy(), doc="A row for each washer.")
    visits = property(lambda self: self._table("visits").copy(), doc="A row for each visit.")
    stations = property(lambda self: self._table("stations").copy(), doc="A row for each station.")
    cases = property(lambda self: self._table("cases").copy(), doc="A row for each case.")
    trays = property(lambda self: self._table("trays").copy(), doc="A row for each type of tray.")

    def __repr__(self) -> str:
        return f"replication {self.replication} of {self.policy} in '{self.scenario}'"


OwnMetric: TypeAlias = Callable[[RunTables], object]
OwnMetrics: TypeAlias = Mapping[str, OwnMetric] | Sequence[OwnMetric]


def read_own_metrics(given: OwnMetrics | None) -> dict[str, OwnMetric]:
    """The functions by name. In a list, each has its own."""
    if isinstance(given, Mapping):
        named: list[tuple[Any, Any]] = list(given.items())
    else:
        named = [(getattr(each, "__name__", each), each) for each in given or ()]
    found: dict[str, OwnMetric] = {}
    for name, function in named:
        if not callable(function):
            wanted = "a function of a run's tables; the built-in metrics are always measured"
            raise wrong_type(function, wanted, argument_place("metrics"))
        if not (isinstance(name, str) and name.isidentifier()):
            remedy = f"Use letters, digits and _, as in {setting(metrics={'night_loads': ...})}"
            cause = f"{name!r:.60} cannot name a metric"
            raise InputError(cause, remedy.replace("Ellipsis", "..."), argument_place("metrics"))
        if name in (*METRICS, *COUNTS, *_COLUMNS, *found):
            place = argument_place("metrics", name)
            raise InputError("a metric or a column has that name", "Choose another", place)
        found[name] = function
    return found


def measure_own(metrics: Mapping[str, OwnMetric], run: RunTables) -> list[float]:
    """Each metric's value for a run, which is NaN where its function gives None."""
    values = []
    for name, function in metrics.items():
        place = argument_place("metrics", name)
        try:
            value = function(run)
        except Exception as error:
            cause = f"on {run!r}, it raised {type(error).__name__}: {error}"
            remedy = "Correct it. It gets a `RunTables`, with DataFrames such as `run.sets`"
            raise InputError(cause, remedy, place) from error
        if value is None or type(value).__name__ == "NAType":
            value = math.nan
        if not isinstance(value, Real | np.bool_) or math.isinf(value):
            shown = value if isinstance(value, Real) else f"a Python {type(value).__name__}"
            remedy = "Return one finite number, or None where it is undefined"
            raise InputError(f"on {run!r}, it returned {shown}", remedy, place)
        values.append(float(value))
    return values
