"""The cycles that a log records, where it has the start of each wash."""

import numpy as np
import pandas as pd

from analysis.studies.fitting.sample import column

_ONE_LOADING = 5  # minutes over which the sets of one cycle may be scanned
_ENOUGH_SHARED = 10  # loads of several sets, for a program to show that it is kept apart


def recorded_cycles(sets: pd.DataFrame) -> pd.DataFrame:
    """Each one's `washer`, `start`, `end`, `minutes`, `load` and, unless mixed, `program`."""
    cycles = (
        _numbered(sets)
        .groupby("cycle")
        .agg(
            washer=("washer", "first"),
            start=("start", "max"),
            end=("end", "min"),
            load=("size", "sum"),
            program=("program", "first"),
            programs=("program", "nunique"),
        )
    )
    return cycles.assign(
        minutes=cycles["end"] - cycles["start"],
        program=cycles["program"].where(cycles["programs"] == 1),
    )


def kept_apart(sets: pd.DataFrame) -> set[str]:
    """The programs whose sets often share a cycle with each other, and never with another's."""
    washed = _numbered(sets)
    programs = washed.groupby("cycle")["program"]
    mixed = washed["program"][programs.transform("nunique") > 1]
    shared = programs.first()[programs.size() > 1].value_counts()
    return set(shared.index[shared >= _ENOUGH_SHARED]) - set(mixed)


def most_at_once(cycles: pd.DataFrame, capacity: float) -> int:
    washers = np.ceil(column(cycles, "load") / capacity - 1e-9)
    # Ends come first, so that a washer is free for a cycle that starts as another ends.
    order = np.argsort(np.append(cycles["end"], cycles["start"]), kind="stable")
    return max(int(np.append(-washers, washers)[order].cumsum().max()), 1)


def _numbered(sets: pd.DataFrame) -> pd.DataFrame:
    """The sets whose wash is known, each with its `cycle`."""
    washed = sets.dropna(subset="start").sort_values(["washer", "start"])
    washer = washed["washer"].fillna("")
    later = washed["start"].diff() > _ONE_LOADING * washed["washer"].notna()
    return washed.assign(cycle=((washer != washer.shift()) | later).cumsum())
