"""A worst day in words, in tables, in charts beside the optimum, and as a scenario file."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import SupportsFloat, assert_never

import numpy as np

from analysis.experiments.replication import Trace
from analysis.report.kit.figures import INK, Bar, Figure, axis, gantt_chart, hover
from analysis.report.kit.page import Cell, Row, Table
from analysis.report.kit.wording import counted, minutes, number
from analysis.studies.stress.adversary.worst_days import WorstDay
from scenarios.model import PolicyEntry
from scenarios.reading.documents import from_python
from scenarios.reading.quantities import one_line
from scenarios.reading.yaml_text import dump_yaml
from scenarios.terminal import shell_command
from scheduling.objectives import uses_due_times
from scheduling.user_code import SourceFile, names_a_file
from simulation.hindsight import HINDSIGHT
from simulation.policies.registry import POLICIES
from simulation.records import NO_BATCH

DEPARTMENT_NOTE = (
    "The days are played on the scenario's washers, hours and stops, with nothing left to chance: "
    "mean cycle times, exact notice, no faults or test cycles, and no work before the washers."
)
_ARRIVALS = "sets arrive"
_WIDTH = 100


def severity_key(worst: WorstDay) -> tuple[bool, float]:
    """A sort key for worst days, by which a failure is worse than any ratio.

    Against an optimum of 0, any minute counts for much.
    """
    return bool(worst.failure), worst.value / max(worst.optimum, 1e-9)


def worst_of_each_objective(days: Sequence[WorstDay]) -> str:
    """A paragraph on the worst day of all under each objective."""
    sentences = ["A search looked for each policy's worst day against the proven optimum."]
    for objective in dict.fromkeys(each.objective for each in days):
        found = [each for each in days if each.objective == objective and each.day]
        none = f"For {objective.replace('_', ' ')}, no day was found on which a policy loses."
        sentences.append(day_sentence(max(found, key=severity_key)) if found else none)
    return " ".join(dict.fromkeys(sentences)) if days else ""


def day_sentence(worst: WorstDay) -> str:
    """A sentence on how the policy does on its worst day."""
    day, policy = f"On a day of {counted(len(worst.day), 'set')}", worst.policy.label
    if worst.failure:
        return f"{day}, {policy} {worst.failure.rstrip('.')}."
    match worst.objective:
        case "makespan":
            measure = "makespan" + ", from the first arrival," * bool(worst.department.start)
        case "flow_time" | "tardiness":
            weighted = "weighted " * (len({each.weight for each in worst.day}) > 1)
            measure = f"{weighted}mean {worst.objective.replace('_', ' ')}"
        case _:
            assert_never(worst.objective)
    times = f"{worst.ratio:.2f} times the optimal" if worst.optimum else "and the optimum is"
    return (
        f"{day}, {policy} has a {measure} of {minutes(worst.value)}, {times} "
        f"{minutes(worst.optimum)}."
    )


def replay_command(worst: WorstDay) -> str:
    """The command, or the Python call, that plays a worst day again."""
    name = worst.policy.name
    if name not in POLICIES and not names_a_file(name):  # a Python object, which no file can name
        return f'washplan.run("{worst.file}", policies=[{name}], hindsight=True)'
    return shell_command(["washplan", "run", worst.file, "--out", "replay"])


def replay_file(worst: WorstDay) -> str:
    """The text of the scenario file that replays a worst day, under a comment on it."""
    story = [day_sentence(worst), f"`washplan stress` found it. {DEPARTMENT_NOTE} To replay it:"]
    # A line break in a name must not end the comment.
    *paragraphs, command = map(one_line, (*story, replay_command(worst)))
    filled = (
        textwrap.fill(each, _WIDTH, initial_indent="# ", subsequent_indent="# ")
        for each in paragraphs
    )
    return "\n#\n".join([*filled, f"#     {command}\n\n"]) + _replay_yaml(worst)


def days_table(days: Sequence[WorstDay]) -> Table:
    """A row for each policy and objective, with its worst ratio."""

    def cells(worst: WorstDay) -> list[str]:
        ratio = number(math.nan) if math.isnan(worst.ratio) else f"{worst.ratio:.2f}"
        return [
            worst.objective.replace("_", " "),
            "fails" if worst.failure else ratio if worst.day else "none found",
            str(len(worst.day) or number(math.nan)),
            number(worst.value),
            number(worst.optimum),
        ]

    headings = ["Policy", "Objective", "Ratio", "Sets", "Value (min)", "Optimum"]
    return Table(headings, [Row(each.policy.label, cells(each)) for each in days], text_columns=1)


def sets_table(worst: WorstDay) -> Table:
    """A row for each set of a worst day. Times count from the first arrival."""
    department = worst.department
    traits = [
        name
        for name in ("program", "duration", "due", "weight", "notice")
        if len({getattr(each, name) for each in worst.day}) > 1
        or (name == "due" and uses_due_times(worst.objective))
    ]

    def starts(position: int) -> Iterator[Cell]:
        for trace in worst.traces:
            cycles, cycle = trace.records.cycles, trace.records.cycle_of_set[position]
            if cycle == NO_BATCH:
                yield "never"
            else:
                washer = department.empty.washers[cycles.washer[cycle]]
                yield _short(cycles.start[cycle] - float(department.start)), f"in {washer.id}"

    rows = [
        Row(
            str(position + 1),
            [*(_short(getattr(each, name)) for name in ("at", "size", *traits)), *starts(position)],
        )
        for position, each in enumerate(worst.day)
    ]
    runs = [f"Start under {worst.policy.label}", "Optimal start"][: len(worst.traces)]
    titles = ["Due after" if name == "due" else name.title() for name in traits]
    return Table(["Set", "Arrives (min)", "Size", *titles, *runs], rows)


def _short(value: SupportsFloat | str | None) -> str:
    if value is None or isinstance(value, str):
        return value or number(math.nan)
    return f"{float(value):.6g}"


def day_charts(worst: WorstDay) -> dict[str, Figure]:
    """The Gantt charts of the policy and the optimum, in minutes from the first arrival."""
    if not worst.traces:
        return {}
    start, washers = float(worst.department.start), worst.department.empty.washers
    until = max(float(each.records.cycles.end.max(initial=start + 1)) for each in worst.traces)
    margin = (until - start) / 50
    times = axis("Minutes from the first arrival", range=[-margin, until - start + margin])
    idle = [
        Bar(washer.id, since - start, end - start, kind)
        for washer in washers
        for kind, periods in (
            ("closed", washer.hours.closed_between(start, until)),
            ("stopped", [each for stop in washer.stops for each in stop.between(start, until)]),
        )
        for since, end in periods
    ]
    arrivals = {
        "type": "scatter",
        "mode": "markers",
        "showlegend": False,
        "x": [float(each.at) for each in worst.day],
        "y": [0] * len(worst.day),
        "marker": {"symbol": "triangle-down", "size": 10, "color": INK},
        **hover([f"set {n} at {float(each.at):g}"] for n, each in enumerate(worst.day, 1)),
    }
    rows, charts = [_ARRIVALS, *(washer.id for washer in washers)], {}
    for name, trace in zip(("policy", "optimum"), worst.traces, strict=True):
        charts[name] = gantt_chart(rows, [*idle, *_cycles(worst, trace)], times)
        charts[name]["data"].append(arrivals)
    return charts


def _cycles(worst: WorstDay, trace: Trace) -> Iterator[Bar]:
    cycles, origin = trace.records.cycles, float(worst.department.start)
    for cycle, washer in enumerate(cycles.washer.tolist()):
        start, end = float(cycles.start[cycle]) - origin, float(cycles.end[cycle]) - origin
        sets = ", ".join(map(str, np.flatnonzero(trace.records.cycle_of_set == cycle) + 1))
        details = [f"{start:g} to {end:g}", f"sets: {sets}"]
        yield Bar(worst.department.empty.washers[washer].id, start, end, "done", sets, details)


def _replay_yaml(worst: WorstDay) -> str:
    """The day as a scenario, whose policies are the one that loses and hindsight."""
    department, run_length = worst.department, worst.department.empty.run_length
    usual: dict[str, object] = {"weight": 1, "notice": 0}
    if len(department.empty.programs) == 1:
        usual["program"] = worst.day[0].program
    arrivals = [
        {"times": list(map(_spelled, times))}
        | {key: _spelled(value) for key, value in alike.traits.items() if value != usual.get(key)}
        for times, alike in department.streams(worst.day)
    ]
    keys = {
        "name": f"{worst.policy.label}'s worst day for {worst.objective.replace('_', ' ')}",
        "objective": worst.objective,
        **({"run_length": int(run_length)} if math.isfinite(run_length) else {}),
        **department.equipment,
        "arrivals": arrivals,
        "policies": [_policy_keys(worst.policy), HINDSIGHT],
    }
    return dump_yaml(from_python(keys, worst.file))


def _policy_keys(policy: PolicyEntry) -> dict[str, object] | str:
    """A policy's entry. A user's file is named in full, so that it replays from any folder."""
    keys = {"name": policy.name, **policy.settings}
    if isinstance(policy.code, SourceFile):
        key = "name" if names_a_file(policy.name) else "method"
        keys[key] = f"{policy.code.path}:{policy.code.name}"
    if policy.label != keys["name"]:
        keys["label"] = policy.label
    return keys if len(keys) > 1 else policy.label


def _spelled(value: Fraction | str) -> str:
    """A value as a decimal if that is exact, or else as it is."""
    if isinstance(value, Fraction) and Fraction(decimal := f"{float(value):.12g}") == value:
        return decimal
    return str(value)
