"""The table of a benchmark, and what follows from it: contradictions, a summary and profiles."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from analysis.report.kit.wording import counted
from analysis.studies.benchmark.solves import FAILURES, Outcome
from scenarios.instances.files import Reference
from scenarios.model import Floats
from scheduling.budget import Budget
from scheduling.methods import TOLERANCE
from scheduling.model.instance import Instance

SHORTEST = 0.001  # seconds; shorter times count as this in a profile, as they are mostly noise
_COLUMNS = ["instance", "method", "status", "value", "bound", "seconds", "gap", "reference", "work"]
_COLUMNS += ["best", "excess", "claimed_bound", "contradiction", "cause", "file", "jobs"]


class Entry(NamedTuple):
    """An instance of a benchmark."""

    file: str  # empty if it came from Python
    instance: Instance
    reference: Reference


class Comparison:
    """Every method's outcome on every instance. `outcomes` go instance by instance."""

    def __init__(
        self,
        entries: Sequence[Entry],
        methods: Sequence[str],
        outcomes: Sequence[Outcome],
        budget: Budget,
    ) -> None:
        self.entries, self.methods, self.budget = entries, methods, budget
        rest = iter(outcomes)
        rows = (_rows(each, {name: next(rest) for name in methods}) for each in entries)
        self.table = pd.DataFrame([row for each in rows for row in each], columns=_COLUMNS)

    def _grid(self, column: str) -> Any:
        """A column with a row for each instance, and a column for each method."""
        return self.table[column].to_numpy().reshape(-1, len(self.methods))

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each method."""
        return _summary(self.table, ["method"])

    @cached_property
    def by_file(self) -> pd.DataFrame:
        """A row for each file and method."""
        return _summary(self.table, ["file", "method"])

    def contradictions(self) -> Iterator[str]:
        """A sentence for each bound or reference that is contradicted, with who is wrong."""
        table = self.table
        texts = table["contradiction"].fillna("").astype(str)
        for kind, whose in (
            ("its claimed bound", "that {} claims"),
            ("its bound", "that washplan gives for {}"),
        ):
            refuted = _is_refuted(table, kind)
            disputed = texts.str.contains(rf"{kind} \S+ is above the file's reference")
            for rows, by, so in (
                (refuted, "a verified schedule", "that bound is wrong"),
                (disputed, "the file's reference", "one of the two is wrong"),
            ):
                for method, count in Counter(table.loc[rows, "method"]).items():
                    yield (
                        f"The bound {whose.format(method)} is contradicted by {by} on "
                        f"{counted(count, 'instance')}, so {so}."
                    )
        beaten = texts.str.contains("is below the file's bound").to_numpy()
        if count := int(beaten.reshape(-1, len(self.methods)).any(axis=1).sum()):
            yield (
                "The file's own bound is contradicted by a verified schedule on "
                f"{counted(count, 'instance')}, so that reference is wrong."
            )

    def time_ratios(self) -> Floats:
        """Each method's time to a proof over the quickest. It is infinite without a sound proof."""
        seconds = np.maximum(self._grid("seconds"), SHORTEST)
        proven = _is_proven(self.table).to_numpy().reshape(seconds.shape)
        seconds = np.where(proven, seconds, np.inf)
        least = seconds.min(axis=1, keepdims=True)
        ratios: Floats = seconds / np.where(np.isinf(least), 1, least)
        return ratios

    def value_ratios(self) -> Floats:
        """Each method's value over the best method's, where ratios of values mean something."""
        values = np.nan_to_num(self._grid("value"), nan=np.inf)
        values = values[[_has_ratios(each.instance) for each in self.entries]]
        least = values.min(axis=1, keepdims=True)
        with np.errstate(divide="ignore", invalid="ignore"):
            ratios = np.where(np.isclose(values, least, TOLERANCE, 0), 1, values / least)
        return np.where(np.isinf(values), np.inf, ratios)

    def gaps(self) -> Floats:
        """Each method's gap on those same instances. It is infinite without a schedule."""
        gaps: Floats = np.nan_to_num(self._grid("gap"), nan=np.inf)
        return gaps[[_has_ratios(each.instance) for each in self.entries]]


def _has_ratios(instance: Instance) -> bool:
    """A lateness has none, since its zero is arbitrary."""
    return instance.objective != "max_lateness"


def _is_above(bound: float, value: float, tolerance: float = TOLERANCE) -> bool:
    return bound > value and not math.isclose(bound, value, rel_tol=tolerance, abs_tol=tolerance)


def _rows(entry: Entry, outcomes: dict[str, Outcome]) -> Iterator[dict[str, object]]:
    reference = entry.reference
    known = [
        x for x in (reference.best, *(x.value for x in outcomes.values())) if not math.isnan(x)
    ]
    best = min(known, default=math.nan)

    def share(high: float, low: float, whole: float) -> float:
        if math.isnan(high) or not _is_above(high, low):
            return 0 * high
        return (high - low) / whole if _has_ratios(entry.instance) and whole > 0 else math.nan

    for method, outcome in outcomes.items():
        yield outcome._asdict() | {
            "instance": entry.instance.name,
            "method": method,
            "gap": share(outcome.value, outcome.bound, outcome.value),
            "reference": reference.best,
            "best": best,
            "excess": share(outcome.value, best, best),
            "contradiction": "; ".join(_contradictions(outcome, outcomes, reference)) or None,
            "file": entry.file,
            "jobs": len(entry.instance.jobs),
        }


def _contradictions(
    own: Outcome, outcomes: dict[str, Outcome], reference: Reference
) -> Iterator[str]:
    values = {f"{name}'s verified value": each.value for name, each in outcomes.items()}
    listed = {"the file's reference": reference.best}
    for kind, bound in ("bound", own.bound), ("claimed bound", own.claimed_bound):
        # A verified schedule settles who is wrong, which a reference does not.
        for known in values, listed:
            if lower := {whose: x for whose, x in known.items() if _is_above(bound, x)}:
                whose = min(lower, key=lower.__getitem__)
                yield f"its {kind} {bound:.10g} is above {whose} {lower[whose]:.10g}"
                break
    if _is_above(reference.bound, own.value):
        below = f"is below the file's bound {reference.bound:.10g}"
        yield f"its verified value {own.value:.10g} {below}"


def _is_proven(table: pd.DataFrame) -> "pd.Series[bool]":
    """A proof that another method's schedule refutes is none."""
    return table["status"].eq("optimal") & ~_is_refuted(table, "its bound")


def _is_refuted(table: pd.DataFrame, kind: str) -> "pd.Series[bool]":
    refuted = rf"(?:^|; ){kind} \S+ is above (?!the file's reference)"
    return table["contradiction"].fillna("").astype(str).str.contains(refuted)


def _summary(table: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    proven = _is_proven(table)
    claims = table["claimed_bound"].eq(table["value"]) & ~_is_refuted(table, "its claimed bound")
    marked = table.assign(
        proven=proven,
        claimed=claims & ~proven,
        met=table["excess"].eq(0),
        **{status: table["status"].eq(status) for status in FAILURES},
    )
    return marked.groupby(keys, sort=False, as_index=False).agg(
        instances=("status", "size"),
        solved=("value", "count"),
        proven=("proven", "sum"),
        claimed=("claimed", "sum"),
        best=("met", "sum"),
        mean_gap=("gap", "mean"),
        mean_excess=("excess", "mean"),
        mean_seconds=("seconds", "mean"),
        **{status: (status, "sum") for status in FAILURES},
        contradictions=("contradiction", "count"),
    )
