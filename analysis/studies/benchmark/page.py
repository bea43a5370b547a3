"""The page of `benchmark`: its answer, its tables and its performance profiles."""

import math
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from analysis.report.kit.figures import Figure, Spec, axis, figure, label, styles
from analysis.report.kit.page import Cell, Row, Table, render
from analysis.report.kit.wording import counted, in_unit, number
from analysis.report.run.sections import Chart, Section
from analysis.studies.benchmark.comparison import SHORTEST, Comparison
from analysis.studies.benchmark.solves import FAILURES
from scenarios.model import Floats
from scheduling.errors import listed
from scheduling.model.problem import NEVER

_MOST_ROWS = 30
_GRACE = (1.1, 0.25)  # times the limit, plus seconds, beyond which a solve has overrun
MEANINGS = {
    "Proven": "washplan's bound equals the value. For your own solver, that is a quick bound.",
    "Best": "No method and no reference has a lower value.",
    "Gap": "How far the value is above its bound, as a share of the value.",
    "Excess": "How far the value is above the best known, as a share of that.",
}
MEANS = (
    "Proven counts the values that meet washplan's lower bound. "
    "Means are over the instances that a method solved. The gap and the excess leave out those "
    "where a share is undefined: under max_lateness, or above a best value of 0."
)


def extent(found: Comparison) -> str:
    """The size of the benchmark and its limits, in words."""
    seconds, work = found.budget.seconds, found.budget.work
    limits = [f"{seconds:g} s"] * (seconds < math.inf) + [f"{work:,} steps"] * (work < NEVER)
    sizes = f"{counted(len(found.methods), 'method')} on {counted(len(found.entries), 'instance')}"
    return f"{sizes}, with {' or '.join(limits)} and one core for each solve"


def answer(found: Comparison) -> list[str]:
    """Which method did best on these instances, and what went wrong."""
    summary, total = found.summary.set_index("method"), len(found.entries)
    sentences = list(found.contradictions())
    if not summary["solved"].any():
        sentences.append("No method gave a valid schedule.")
    else:
        if len(summary) > 1 or found.table["reference"].notna().any():
            sentences.append(_leaders(summary["best"], "reached the best known value on", total))
        sentences.append(
            _leaders(
                summary["proven"],
                "met washplan's lower bound, which proves a schedule optimal, on",
                total,
            )
        )
    for method, claimed in summary["claimed"].items():
        if claimed:
            sentences.append(
                f"By its own bounds, which washplan has not proven, {method} is optimal on "
                f"{counted(claimed, 'further instance')}."
            )
    rows: Any = summary[list(FAILURES)].iterrows()
    for method, row in rows:
        verbs = {"refused": "refused", "invalid": "answered wrongly on", "crashed": "crashed on"}
        if failed := [f"{verbs[x]} {counted(row[x], 'instance')}" for x in FAILURES if row[x]]:
            sentences.append(f"{method} {listed(failed)}.")
    return sentences


def _leaders(counts: "pd.Series[int]", did: str, total: int) -> str:
    if not (most := counts.max()):
        return f"No method {did} any instance."
    leaders, others = list(map(str, counts.index[counts == most])), counts[counts < most]
    rest = f", and the next method on {others.max():,}" if len(others) else ""
    each = " each" * (len(leaders) > 1)
    return f"{listed(leaders)}{each} {did} {most:,} of {counted(total, 'instance')}{rest}."


def overruns(found: Comparison) -> Iterator[str]:
    """A warning for each method that took longer than the others were allowed."""
    table, limit = found.table, found.budget.seconds
    late = table[table["seconds"] > _GRACE[0] * limit + _GRACE[1]]
    for method, own in late.groupby("method", sort=False):
        yield (
            f"{method} overran the limit of {limit:g} s on {counted(len(own), 'instance')}, taking "
            f"up to {number(own['seconds'].max())} s. Those results count all the same."
        )


def methods_table(summary: pd.DataFrame) -> Table:
    """The summary by method, or by file and method."""
    rows, by_file = [], "file" in summary
    records: Any = summary.itertuples()
    for each in records:
        cells: list[Cell] = [
            f"{each.solved:,} of {each.instances:,}",
            (f"{each.proven:,}", f"(+{each.claimed:,} claimed)" * bool(each.claimed)),
            f"{each.best:,}",
            in_unit(each.mean_gap, "share"),
            in_unit(each.mean_excess, "share"),
            number(each.mean_seconds),
        ]
        name, cells = (each.file, [each.method, *cells]) if by_file else (each.method, cells)
        marks = [f"{getattr(each, x):,} {x}" for x in FAILURES if getattr(each, x)]
        marks += ["contradicted"] * bool(each.contradictions)
        rows.append(Row(name, cells, ", ".join(marks)))
    headings = ["Method", "Solved", "Proven", "Best", "Gap", "Excess", "Time (s)"]
    return Table(["File"] * by_file + headings, rows, int(by_file))


def profiles(found: Comparison) -> Iterator[Chart]:
    """Dolan and Moré's performance profiles of time and of value, and the spread of the gaps."""
    methods, values = found.methods, found.value_ratios()
    left_out = " Instances under max_lateness are left out." * (len(values) < len(found.entries))
    if len(methods) > 1 and np.isfinite(times := found.time_ratios()).any():
        x_axis = axis("Time, as a multiple of the quickest method's", type="log")
        note = (
            f"Times under {1000 * SHORTEST:g} ms count as that. A heuristic proves nothing "
            "itself: it counts where its value meets washplan's bound. A solver's own claim is no "
            "proof."
        )
        yield Chart(
            "time_profile",
            "Time to meet washplan's lower bound",
            _steps(times, methods, x_axis, 1, 2),
            note,
        )
    if len(methods) > 1 and np.isfinite(values).any():
        x_axis = axis("Value, as a multiple of the best method's")
        yield Chart("value_profile", "Value", _steps(values, methods, x_axis, 1, 1.01), left_out)
    if np.isfinite(gaps := found.gaps()).any():
        chart = _steps(gaps, methods, axis("Gap", "share"), 0, 0.01)
        yield Chart("gaps", "Gap to the proven bound", chart, left_out)


def _steps(
    measures: Floats, methods: Sequence[str], x_axis: Spec, low: float, high: float
) -> Figure:
    """For each method, the share of the instances on which its measure is at most x."""
    most = float(measures[np.isfinite(measures)].max())
    high = max(high, most + 0.08 * (most - low))
    traces = []
    for (method, style), own in zip(styles(methods).items(), measures.T, strict=True):
        x = np.unique([low, *own[np.isfinite(own)], high])
        traces.append(
            {
                "type": "scatter",
                "mode": "lines+markers",
                "name": label(method),
                "x": x,
                "y": np.searchsorted(np.sort(own), x, side="right") / len(own),
                "line": {"color": style.colour, "dash": style.dash, "width": 2, "shape": "hv"},
                "marker": {"color": style.colour, "symbol": style.symbol, "maxdisplayed": 8},
            }
        )
    if x_axis.get("type") == "log":
        base = 2 if high <= 64 else 10
        marks = [base**power for power in range(int(math.log(high, base)) + 1)]
        x_axis = x_axis | {"tickvals": marks, "ticktext": [f"{mark:,}" for mark in marks]}
    y_axis = axis("Instances", "share", range=[-0.03, 1.03])
    return figure(traces, x_axis, y_axis, showlegend=True)


def _faults(found: Comparison, column: str, title: str, heading: str) -> Iterator[Section]:
    """The solves that have something in that column, with equal ones in one row."""
    groups = found.table.groupby(["method", "status", column], sort=False)["instance"].agg(list)
    items: Any = list(groups.items())
    rows = [
        Row(method, [status, listed(names, 3), text])
        for (method, status, text), names in items[:_MOST_ROWS]
    ]
    if rows:
        note = f"The first {_MOST_ROWS}: benchmark.csv has them all." * (len(items) > _MOST_ROWS)
        yield Section(title, note, table=Table(["Method", "Status", "Instances", heading], rows, 3))


def benchmark_page(found: Comparison, command: Sequence[str]) -> str:
    """The whole page."""
    note = f"Every schedule was verified in exact arithmetic. {MEANS}"
    sections = [
        *_faults(found, "contradiction", "Contradictions", "Contradiction"),
        Section("The methods", note, table=methods_table(found.summary), glossary=MEANINGS),
    ]
    if charts := list(profiles(found)):
        note = (
            "Each curve is the share of the instances on which a method is within a value of the "
            "horizontal axis, so higher is better. What it failed on never counts."
        )
        sections.append(Section("Performance profiles", note, charts))
    files = list(dict.fromkeys(each.file for each in found.entries))
    if len(files) > 1:
        sections.append(Section("File by file", "", table=methods_table(found.by_file)))
    sections += _faults(found, "cause", "Solves without a schedule", "Cause")
    return render(
        "studies/benchmark/benchmark.html",
        title=listed([each.replace("\\", "/").split("/")[-1] or "Instances" for each in files], 3),
        kind="Benchmark",
        subtitle=extent(found),
        answer=answer(found),
        warnings=list(overruns(found)),
        command=command,
        sections=sections,
    )
