"""What the sets are like: their sizes, programs, due times and weights."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.report.kit.wording import clock_time, listed
from analysis.studies.fitting.entries import Entry, estimated, exactly, text
from analysis.studies.fitting.given import Given
from analysis.studies.fitting.merging import alike_rows, noise
from analysis.studies.fitting.sample import Sample, column
from analysis.studies.fitting.values import choice, empirical
from scenarios.model import Floats
from scenarios.model.calendars import DAY
from scenarios.reading.quantities import quoted

_MOST_GROUPS = 6
_SIZE_CLASSES = 8
_PART_OF_A_DAY = 180  # minutes
_NEARLY_ALL = 0.9


class Kind(NamedTuple):
    """Sets that one stream can bring, since a stream draws each of their values separately."""

    sets: pd.DataFrame
    name: str = "sets"  # of its stream
    subject: str = "Sets"  # of a sentence


def split_by_program(sets: pd.DataFrame) -> list[Kind]:
    """Programs stay together unless their sizes, weekdays or hours differ."""
    programs = sets["program"].value_counts().index
    sizes, times = column(sets, "size"), column(sets, "time")
    tops = np.unique(np.quantile(sizes, np.arange(1, _SIZE_CLASSES) / _SIZE_CLASSES))
    # A size that is a class's top has a class of its own, or a rare small size would be hidden.
    size_class = np.searchsorted(tops, sizes) + np.searchsorted(tops, sizes, "right")
    row, tables = programs.get_indexer(pd.Index(sets["program"])), []
    for classes in (size_class, times // DAY % 7, times % DAY // _PART_OF_A_DAY):
        tables.append(np.zeros((len(programs), int(classes.max()) + 1)))
        np.add.at(tables[-1], (row, classes.astype(np.int64)), 1)
    groups = alike_rows(np.hstack(tables), tables[0].sum(axis=1), noise(tables[0]), _MOST_GROUPS)
    if len(groups) == 1:
        return [Kind(sets)]
    return [
        Kind(
            sets[np.isin(row, rows)],
            programs[rows[0]] + " and others" * (len(rows) > 1),
            f"Sets of {listed([quoted(programs[each]) for each in rows], 3)}",
        )
        for rows in groups
    ]


def split_by_due(kind: Kind) -> list[Kind]:
    sets, name, subject = kind
    due = sets["due"].notna()
    if due.all() or not due.any():
        return [kind]
    return [
        Kind(sets[due], f"{name} with a due time", f"{subject} with a due time"),
        Kind(sets[~due], name, f"{subject} without a due time"),
    ]


def describe_sets(sets: pd.DataFrame, sample: Sample, given: Given) -> Iterator[Entry]:
    """The keys of a stream that brings these of the sample's sets."""
    sizes = column(sets, "size")
    if sample.sized:
        yield Entry(
            "size", empirical(sizes), f"{estimated(sizes.mean())} on average" * bool(np.ptp(sizes))
        )
    elif given.values.size:
        yield given.entry("size", "size")
    else:
        yield Entry("size", exactly(float(sizes[0])), "ASSUMED")
    programs = {text(str(name)): float(n) for name, n in sets["program"].value_counts().items()}
    if sample.sets["program"].nunique() > 1:
        yield Entry("program", choice(programs))
    if sets["due"].notna().all():
        yield _due(column(sets, "time"), column(sets, "due"))
    if sets["weight"].notna().any():
        yield Entry("weight", empirical(np.nan_to_num(column(sets, "weight"), nan=1)))


def _due(arrivals: Floats, due: Floats) -> Entry:
    after: Floats = np.maximum(due - arrivals, 0).round(2)
    clocks, counts = np.unique(np.rint(due) % DAY, return_counts=True)
    at_next = (np.rint(due) % DAY == clocks[counts.argmax()]) & (after > 0) & (after <= DAY)
    if at_next.mean() >= _NEARLY_ALL and np.ptp(after) > 0:
        return Entry("due", f"next {clock_time(clocks[counts.argmax()])}")
    return Entry("due", empirical(after), "minutes after arrival")
