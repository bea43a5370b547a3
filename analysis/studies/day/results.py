"""What `washplan.day` returns."""

import math
from collections.abc import Sequence
from functools import cached_property
from pathlib import Path
from typing import Any, ClassVar

import numpy as np
import pandas as pd

from analysis.experiments.export import copy_for_excel, write_frames
from analysis.files import REPORT
from analysis.report.answer.overview import Overview, as_overview
from analysis.report.kit import calibration
from analysis.report.kit.page import fragment
from analysis.report.kit.wording import WEEKDAYS
from analysis.report.publishing import Context, Publishable
from analysis.results import results_folder
from analysis.studies.day import page
from analysis.studies.day.forecast import FEWEST, Forecast, Range
from scenarios.day.sheets import Notes
from scenarios.terminal import printable
from scheduling.arguments import checked

TABLES = ("summary", "hours", "cases", "trays", "first", "runs", "notes")
_BOUNDS = Range._fields


class DayForecast(Publishable):
    """The forecast of one day: its tables, with the same columns as its CSV files, and its verdict.

    A time is a clock time, with its weekday unless that is the list's. As a number, it is minutes
    from 00:00 of the list's day. `low` and `high` bound 90% of days.
    """

    _PRINTED_COLUMNS: ClassVar = {
        "summary": ("measure", "median", "median_clock"),
        "cases": ("case", "scheduled", "room", "probability", "delay", "lacks"),
    }

    def __init__(self, forecast: Forecast, notes: Notes, command: Sequence[str]) -> None:
        self._forecast, self._notes, self._command = forecast, notes, command
        self._runs, self._day = forecast.runs, forecast.runs.day

    @property
    def verdict(self) -> str:
        """The forecast in plain words. For a fitted scenario, it opens with the model's check."""
        return "\n\n".join(filter(None, [self._opening(), *page.answer(self._forecast)]))

    @property
    def calibration(self) -> dict[str, Any] | None:
        """How a fitted scenario compared with its log, or None for any other scenario."""
        return calibration.calibration_record([self._day.scenario])

    @property
    def assumptions(self) -> tuple[str, ...]:
        """What the list and the queue do not say, and then how they were read."""
        return tuple(dict.fromkeys([*self._notes.assumptions, *self._notes.reading]))

    @property
    def warnings(self) -> tuple[str, ...]:
        """What limits the forecast, in sentences."""
        count = len(self._runs.clears)
        few = f"With {count} runs, the ranges hold fewer than 90% of days. That takes {FEWEST}."
        drawn = (each for outcome in self._runs.outcomes for each in outcome.warnings)
        is_few = count < FEWEST and self._day.is_random
        return tuple(dict.fromkeys([*[few] * is_few, *self._notes.warnings, *drawn]))

    @cached_property
    def runs(self) -> pd.DataFrame:
        """The measures of each replication. Times are numbers."""
        runs, day = self._runs, self._day
        columns = {
            "replication": np.arange(len(runs.clears)) + 1,
            "busiest_hour": runs.edges[runs.busiest] - day.begins,
            "peak_sets": runs.peak,
            "clears": runs.clears - day.begins,
            "sets": runs.sets,
        }
        if day.closing is not None:
            columns["left_at_closing"] = runs.left
        if page.knows_trays(day):
            columns["cases_held"] = runs.held.sum(axis=1)
            columns["cases_cancelled"] = runs.cancelled.sum(axis=1)
            columns["case_delay"] = runs.delay.sum(axis=1)
        return pd.DataFrame(columns)

    @cached_property
    def summary(self) -> pd.DataFrame:
        """Each `measure` of `runs`: its `median`, `low` and `high`, and a time's as clock times."""
        rows = []
        for measure in self.runs.columns[1:]:
            bounds = Range.of(self.runs[measure].to_numpy())._asdict()
            is_time = measure in ("busiest_hour", "clears")
            clocks = {f"{k}_clock": self._when(x) if is_time else None for k, x in bounds.items()}
            rows.append({"measure": measure, **bounds, **clocks})
        return pd.DataFrame(rows)

    @cached_property
    def hours(self) -> pd.DataFrame:
        """For each `hour`, its chance of being the busiest, and its arrivals, sets and queue."""
        runs = self._runs
        counts = np.bincount(runs.busiest, minlength=len(runs.edges) - 1)
        columns: dict[str, Any] = {
            "hour": [page.when(self._day, each) for each in runs.edges[:-1]],
            "busiest_probability": counts / counts.sum(),
        }
        measures = {"arrivals": runs.arrivals, "sets": runs.present, "waiting": runs.waiting}
        for name, values in measures.items():
            bounds = np.array([Range.of(each) for each in values.T]).T
            columns |= zip((name, f"{name}_low", f"{name}_high"), bounds, strict=True)
        return pd.DataFrame(columns)

    @cached_property
    def cases(self) -> pd.DataFrame:
        """Each case: the `probability` that it is held up, what it `lacks`, its delay and start.

        What depends on trays is empty if the case's are not known.
        """
        runs, day, rows = self._runs, self._day, []
        first, stocked = page.shown_priorities(self._forecast), {tray.name for tray in day.trays}
        for at, case in enumerate(day.cases):
            row: dict[str, Any] = {"case": case.id, "scheduled": page.when(day, case.scheduled)}
            row |= {"room": case.room, "procedure": case.procedure or None}
            starts = (page.when(day, each) or None for each in Range.of(runs.start[:, at]))
            row |= zip(("start", "start_low", "start_high"), starts, strict=True)
            if stocked and stocked.issuperset(case.needs):
                delay = Range.of(runs.delay[:, at])
                row |= zip(("delay", "delay_low", "delay_high"), delay, strict=True)
                row["probability"] = runs.held[:, at].mean()
                row["cancelled_probability"] = runs.cancelled[:, at].mean()
                row["lacks"] = "; ".join(page.lacking(runs, at)) or None
                row["probability_if_first"] = first.runs.held[:, at].mean() if first else math.nan
            rows.append(row)
        columns = ["case", "scheduled", "room", "procedure", "probability", "lacks"]
        columns += ["cancelled_probability", "probability_if_first"]
        columns += [f"{name}{end}" for name in ("delay", "start") for end in ("", "_low", "_high")]
        return pd.DataFrame(rows, columns=columns)

    @cached_property
    def trays(self) -> pd.DataFrame:
        """Each type of tray: its stock, the list's need, and the chance that a case lacks it."""
        day, short = self._day, self._runs.short
        rows = [
            (
                tray.name,
                tray.stock,
                sum(item.tray == tray.name for each in day.queued for item in each),
                sum(case.needs[tray.name] for case in day.cases),
                short[:, :, at].any(axis=1).mean(),
                short[:, :, at].sum(axis=1).mean(),
            )
            for at, tray in enumerate(day.trays)
        ]
        columns = ["tray", "stock", "in_queue", "needed", "probability", "mean_cases_held"]
        return pd.DataFrame(rows, columns=columns)

    @cached_property
    def first(self) -> pd.DataFrame:
        """The sets to put first. It is empty unless that was shown to help."""
        return pd.DataFrame(page.first_sets(self._forecast), columns=list(page.FirstSet._fields))

    def to_dict(self) -> dict[str, Any]:
        """The object that `washplan day` prints as JSON."""
        runs, day, found = self._runs, self._day, self._forecast.priorities
        summary = self.summary.set_index("measure").to_dict("index")
        hour, share = page.likeliest_hour(runs)
        at_risk = self.cases.iloc[self._forecast.at_risk]
        changes = ("delay", "held", "cancelled", "clears")
        whole = {
            "calibration": self.calibration,
            "date": day.date.isoformat() if day.is_dated else None,
            "weekday": WEEKDAYS[day.date.weekday()],
            "at": page.when(day, day.now) if day.has_state else None,
            "policy": day.scenario.policies[0].label,
            "replications": len(runs.clears),
            "verdict": self.verdict,
            "busiest_hour": {
                "hour": page.hour_name(runs, hour),
                "probability": share,
                **summary["busiest_hour"],
                "sets": {key: summary["peak_sets"][key] for key in _BOUNDS},
            },
            "clears": {
                **summary["clears"],
                "closing": None if day.closing is None else page.when(day, day.closing),
                "probability_by_closing": page.chance_to_clear(runs),
            },
            "at_risk": at_risk.to_dict("records"),
            "first": self.first.to_dict("records"),
            "first_changes": found
            and {
                "shown": found.is_shown,
                "runs": found.compared,
                **{key: getattr(found, key)._asdict() for key in changes},
            },
            **{name: getattr(self, name).to_dict("records") for name in TABLES[:4]},
            "assumptions": self.assumptions,
            "warnings": self.warnings,
        }
        return {key: _jsonable(value) for key, value in whole.items()}

    @checked
    def save(self, folder: str | Path) -> None:
        """Write the CSV files and report.html, in place of all that washplan wrote there earlier.

        Raises:
            InputError: if that would replace an input, or a file that the user made or edited.
        """
        notes = [("calibration", self._opening())] * bool(self._opening())
        notes += [("warning", each) for each in self.warnings]
        notes += [("assumption", each) for each in self.assumptions]
        tables = self._tables()
        tables["notes"] = pd.DataFrame(notes, columns=["kind", "note"])
        text = page.day_page(self._forecast, self.warnings, self.assumptions, self._command)
        with results_folder(folder, [self._day.scenario]).replaced() as scratch:
            write_frames(tables, scratch)
            copy_for_excel(scratch)
            (scratch / REPORT).write_text(text, encoding="utf-8", errors="replace")

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {name: getattr(self, name) for name in TABLES[:-1]}

    def _context(self) -> Context:
        scenario = self._day.scenario
        caution = self._opening() * bool(calibration.warning([scenario]))
        notes, interval = [*self.warnings, *self.assumptions], "the range of 90% of days"
        return Context(self._overview(), interval, caution, notes, inputs=scenario.inputs)

    def _when(self, minutes: float) -> str:
        return page.when(self._day, minutes + self._day.begins)

    def _opening(self) -> str:
        scenarios = [self._day.scenario]
        caution = f" {page.UNCONFIRMED}" * bool(calibration.warning(scenarios))
        return calibration.opening(scenarios) + caution

    def _heading(self) -> str:
        return f"{page.title(self._day)}: {page.extent(self._forecast)}"

    def _overview(self) -> list[Overview]:
        """For the command line; not part of the public interface."""
        cases, count = page.cases_table(self._forecast), len(self._forecast.at_risk)
        some = f" (the likeliest {len(cases.rows)} of {count:,})" * (count > len(cases.rows))
        tables = {f"Cases at risk{some}": cases, "Put first": page.first_table(self._forecast)}
        return [as_overview(name, table) for name, table in tables.items() if table.rows]

    def _repr_html_(self) -> str:
        notes = [*self.warnings, *self.assumptions]
        paragraphs = self.verdict.split("\n\n")
        return fragment(
            "notebook.html",
            paragraphs=paragraphs,
            notes=notes,
            overviews=self._overview(),
            charts=False,
        )

    def __repr__(self) -> str:
        return printable(self.verdict)


def _jsonable(value: Any) -> Any:
    """With plain numbers, and None for NaN and infinity."""
    if isinstance(value, dict):
        return {key: _jsonable(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_jsonable, value))
    value = value.item() if isinstance(value, np.generic) else value
    return None if isinstance(value, float) and not math.isfinite(value) else value
