"""What the sets are like: their sizes, programs, due times and weights."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.report.kit.wording import clock_time, counted
from analysis.studies.fitting.entries import Entry, estimated, flow_map, text
from analysis.studies.fitting.given import Given
from analysis.studies.fitting.merging import alike_rows, noise
from analysis.studies.fitting.notes import Notes
from analysis.studies.fitting.sample import STANDARD, column
from analysis.studies.fitting.values import empirical, percentages
from scenarios.calendars import DAY
from scenarios.model import Floats

_MOST_KINDS_BY_SIZE = 4
_SIZE_CLASSES = 8
_NEARLY_ALL = 0.9


class Kind(NamedTuple):
    """Sets that one stream can bring, since a stream draws each of their values separately."""

    name: str
    sets: pd.DataFrame


def split_into_kinds(sets: pd.DataFrame) -> list[Kind]:
    """By program where their sizes differ, and by whether they have a due time."""
    groups, kinds = _programs_by_size(sets), []
    for programs in groups:
        name = "sets" if len(groups) == 1 else programs[0] + " and others" * (len(programs) > 1)
        own = sets[sets["program"].isin(programs)]
        due = own["due"].notna()
        if due.all() or not due.any():
            kinds.append(Kind(name, own))
        else:
            kinds += [Kind(f"{name} with a due time", own[due]), Kind(name, own[~due])]
    return kinds


def _programs_by_size(sets: pd.DataFrame) -> list[list[str]]:
    programs = list(sets["program"].value_counts().index)
    sized = sets.dropna(subset="size")
    if len(programs) == 1 or sized.empty:
        return [programs]
    tops = np.unique(np.quantile(sized["size"], np.arange(1, _SIZE_CLASSES) / _SIZE_CLASSES))
    counts = np.zeros((len(programs), 2 * len(tops) + 1))
    # A size that is a class's top has a class of its own, or a rare small size would be hidden.
    size_class = np.searchsorted(tops, sized["size"]) + np.searchsorted(
        tops, sized["size"], "right"
    )
    np.add.at(counts, (pd.Index(programs).get_indexer(pd.Index(sized["program"])), size_class), 1)
    exposure = np.maximum(counts.sum(axis=1), 1e-9)
    groups = alike_rows(counts, exposure, noise(counts), _MOST_KINDS_BY_SIZE)
    return [[programs[row] for row in rows] for rows in groups]


def describe_sets(kind: Kind, given: Given, notes: Notes) -> list[Entry]:
    sets = kind.sets
    entries = [_size(column(sets, "size"), given, notes)]
    programs = {text(str(name)): float(n) for name, n in sets["program"].value_counts().items()}
    if len(programs) > 1:
        entries.append(Entry("program", flow_map({"choice": percentages(programs)})))
    elif STANDARD not in programs or kind.name != "sets":
        entries.append(Entry("program", next(iter(programs))))
    if sets["due"].notna().all():
        entries.append(_due(column(sets, "time"), column(sets, "due")))
    if sets["weight"].notna().any():
        entries.append(Entry("weight", empirical(np.nan_to_num(column(sets, "weight"), nan=1))))
    return entries


def _size(sizes: Floats, given: Given, notes: Notes) -> Entry:
    missing = np.isnan(sizes)
    if missing.all():
        return default_size(given, notes)
    size = given.values.size
    if missing.any() and size:
        sizes = sizes.copy()
        sizes[missing] = size.draw(np.random.default_rng(0), int(missing.sum()))
    elif missing.any():
        notes.assumptions.append(
            f"The {counted(missing.sum(), 'set')} without a size are like the others. "
            "Give --size if they are not."
        )
        sizes = sizes[~missing]
    return Entry("size", empirical(sizes), f"{estimated(sizes.mean())} on average")


def default_size(given: Given, notes: Notes) -> Entry:
    if given.values.size:
        return given.entry("size", "size")
    size = min(given.values.capacity or 1, 1)
    return notes.assumed(
        "size",
        str(size),
        f"Each set that the log gives no size has size {size}. A wrong size can change the waits "
        "a hundredfold: give --size.",
    )


def _due(arrivals: Floats, due: Floats) -> Entry:
    after: Floats = np.maximum(due - arrivals, 0).round(2)
    clocks, counts = np.unique(np.rint(due) % DAY, return_counts=True)
    at_next = (np.rint(due) % DAY == clocks[counts.argmax()]) & (after > 0) & (after <= DAY)
    if at_next.mean() >= _NEARLY_ALL and np.ptp(after) > 0:
        return Entry("due", f"next {clock_time(clocks[counts.argmax()])}")
    return Entry("due", empirical(after), "minutes after arrival")
