"""The page of Gantt charts for solved instances."""

from collections.abc import Sequence

from analysis.report.kit.figures import Bar, Figure, axis, first_names, gantt_chart
from analysis.report.kit.page import render
from scheduling.model.instance import Instance, Solution


def solutions_page(solved: Sequence[tuple[Instance, Solution]]) -> str:
    """A page with the Gantt chart of each solved instance."""
    sections = [(solution, _chart(instance, solution)) for instance, solution in solved]
    return render("solutions.html", title="Schedules", sections=sections)


def _chart(instance: Instance, solution: Solution) -> Figure:
    bars = [
        Bar(machine.id, float(start), float(end), kind)
        for machine in instance.machines
        for kind, periods in (
            ("closed", machine.closed),
            ("stopped", [*machine.stops, (0, machine.ready)] if machine.ready else machine.stops),
        )
        for start, end in periods
    ]
    for batch in solution.batches:
        details = [f"{batch.start:g} to {batch.end:g}", *first_names(batch.jobs)]
        bars.append(
            Bar(batch.machine, batch.start, batch.end, "done", ", ".join(details[1:]), details)
        )
    since = min((float(job.release) for job in instance.jobs), default=0)
    until = max((batch.end for batch in solution.batches), default=1)
    times = axis("Time", range=[since, until + (until - since) / 100])
    return gantt_chart([machine.id for machine in instance.machines], bars, times)
