"""Arrivals that are known one by one, from `times` or from a log."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, fields, replace
from datetime import date
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from scenarios.calendars import DAY, Hours
from scenarios.model import LATEST_ARRIVAL, Floats, Listed
from scenarios.quantities import folded
from scenarios.schema import StreamSection
from scheduling.errors import InputError

_TIMES = ("arrival", "due", "expected", "start", "end")


@dataclass(frozen=True)
class Listing:
    """Listed arrivals, with what is needed to point at one in a message."""

    listed: Listed
    first_date: date | None = None
    path: Path | None = None
    rows: Sequence[int] = ()
    warnings: Sequence[str] = ()
    assumptions: Sequence[str] = ()

    def counted_from(self, first_date: date | None) -> "Listing":
        """With time 0 at 00:00 of `first_date`."""
        if first_date is None or self.first_date is None:
            return self
        shift = (self.first_date - first_date).days * DAY
        times = {key: getattr(self.listed, key) for key in _TIMES}
        listed = replace(self.listed, **{k: v + shift for k, v in times.items() if v is not None})
        return replace(self, listed=listed, first_date=first_date)

    def with_programs(self, known: Collection[str]) -> "Listing":
        """With each program spelt as the scenario spells it, where only the letter case differs."""
        if self.listed.program is None or not (odd := set(self.listed.program) - {None, *known}):
            return self
        by_folded = {folded(name): name for name in known}
        spelling = {name: by_folded.get(folded(name), name) for name in odd if name}
        programs = tuple(name and spelling.get(name, name) for name in self.listed.program)
        return replace(self, listed=replace(self.listed, program=programs))

    def within(self, hours: Hours, run_length: float, subject: str) -> "Listing":
        """Without the arrivals that do not happen, and with a warning for each reason."""
        times = self.listed.arrival
        late = times >= run_length
        closed = ~late & ~hours.is_open(times)
        reasons = {"at or after 'run_length'": late, "outside its 'hours'": closed}
        self._check_span(times[~late])
        warnings = [
            f"{subject}: left out {dropped.sum():,} of {len(times):,} arrivals {reason}, "
            f"the first {self._position(int(dropped.argmax()))}."
            for reason, dropped in reasons.items()
            if dropped.any()
        ]
        if not warnings:
            return self
        kept = np.flatnonzero(~late & ~closed)
        rows = [self.rows[index] for index in kept.tolist()] if self.path else ()
        listed = select(self.listed, kept)
        return replace(self, listed=listed, rows=rows, warnings=[*self.warnings, *warnings])

    def _check_span(self, times: Floats) -> None:
        """Name the rows on both sides of the widest gap, if a log is too long to be run."""
        if self.path and len(times) > 1 and times[-1] - times[0] > LATEST_ARRIVAL:
            before = int(np.diff(times).argmax())
            raise InputError(
                f"this arrival comes {(times[before + 1] - times[before]) / (365 * DAY):.0f} years "
                f"after the one in row {self.rows[before]}, and a run lasts at most 100",
                "Correct the time that is wrong",
                f"{self.path}, row {self.rows[before + 1]}",
            )

    def _position(self, index: int) -> str:
        if self.path:
            return f"in row {self.rows[index]} of {self.path}"
        return f"at minute {self.listed.arrival[index]:g}"


def read_listing(section: StreamSection, folder: Path) -> Listing | None:
    """The stream's arrivals, or None if they are drawn."""
    if section.times is not None:
        return Listing(Listed(arrival=np.sort(np.array(section.times, np.float64))))
    if section.file is None:
        return None
    from scenarios.logs.reading import load_log  # slow to import, and most scenarios have no log

    log, path = load_log(section, folder), folder / section.file
    assumptions = [f"{path.name}: {sentence}" for sentence in (*log.guesses, *log.notes)]
    return Listing(log.listed, log.first_date, path, log.rows, log.warnings, assumptions)


def select(listed: Listed, kept: NDArray[np.intp]) -> Listed:
    """These rows, in this order."""
    columns = {field.name: getattr(listed, field.name) for field in fields(listed)}
    for name, column in columns.items():
        if isinstance(column, tuple):
            columns[name] = tuple(column[index] for index in kept)
        elif column is not None:
            columns[name] = column[kept]
    return Listed(**columns)
