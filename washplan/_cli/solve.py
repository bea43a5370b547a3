"""The commands `solve`, `benchmark` and `lots`."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import washplan
from scheduling.lots.methods import LOT_METHODS
from washplan._cli.options import JobsOption, JsonFlag, PublishOption
from washplan._cli.output import json_rows, print_json, print_table, print_text

_MOST_BATCHES_SHOWN = 40


def solve(
    file: Annotated[Path, Argument(metavar="FILE", help="Instances: JSON, JSON Lines or YAML.")],
    method: Annotated[
        str, Option(metavar="NAME", help="See: washplan methods. Or FILE.py:NAME.")
    ] = "auto",
    objective: Annotated[
        str | None,
        Option(
            metavar="NAME",
            help="makespan, flow_time, tardiness, late_jobs, max_lateness, batches, "
            "or a sum such as '{flow_time: 1, batches: 30}'.",
        ),
    ] = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="For each instance.  [default: 10]")
    ] = None,
    work: Annotated[
        int | None, Option(metavar="STEPS", help="A repeatable limit, in place of the clock.")
    ] = None,
    seed: Annotated[
        int | None, Option(metavar="N", help="For methods that use chance.  [default: 0]")
    ] = None,
    jobs: Annotated[int | None, Option(metavar="N", help="The most cores to use.")] = None,
    gantt: Annotated[
        Path | None, Option(metavar="FILE", help="Write the schedules as an HTML page.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Schedule jobs that are all known in advance."""
    solutions = []
    for solution in washplan.solve_all(
        file,
        method=method,
        objective=objective,
        time_limit=time_limit,
        work=work,
        seed=seed,
        jobs=jobs,
        gantt=gantt,
    ):
        solutions.append(solution)
        if as_json:
            print_json(solution.to_dict())
        else:
            print_text(_one_line(solution))
    if not as_json and len(solutions) == 1:
        _print_batches(solutions[0])


def _one_line(solution: "washplan.Solution") -> str:
    proof = "optimal"
    if solution.status != "optimal":
        # A share of a lateness says nothing, since its zero is arbitrary.
        gap, is_share = solution.value - solution.bound, solution.objective != "max_lateness"
        shown = f"{gap / solution.value:.2%}" if is_share else f"{gap:.10g}"
        proof = f"feasible, lower bound {solution.bound:.10g} (gap {shown})"
        if (claimed := getattr(solution, "claimed_bound", None)) is not None:
            proof += f"; the method itself claims a bound of {claimed:.10g}"
            proof += ", so it is optimal on the method's word" * (claimed == solution.value)
    objective = solution.objective
    if not isinstance(objective, str):
        objective = "{" + ", ".join(f"{term}: {x:.10g}" for term, x in objective.items()) + "}"
    return (
        f"{solution.name}: {objective} {solution.value:.10g}, {proof}, "
        f"by {solution.method} in {solution.seconds:.3f} s"
    )


def _print_batches(solution: "washplan.Solution") -> None:
    rows = [
        (batch.machine, ", ".join(batch.jobs), f"{batch.start:.10g}", f"{batch.end:.10g}")
        for batch in solution.batches[:_MOST_BATCHES_SHOWN]
    ]
    if rows:
        print_table(("machine", "jobs", "start", "end"), rows, left=2)
    if more := len(solution.batches) - len(rows):
        print_text(f"and {more} more batches: --json or --gantt gives them all.")


def benchmark(
    files: Annotated[list[str], Argument(metavar="FILE...", help="Instances, as for solve.")],
    method: Annotated[
        list[str] | None,
        Option(metavar="NAME", help="A method, or FILE.py:NAME. Repeatable.  [default: auto]"),
    ] = None,
    objective: Annotated[str | None, Option(metavar="NAME", help="In place of the files'.")] = None,
    time_limit: Annotated[
        float | None, Option(metavar="SECONDS", help="For each solve.  [default: 10]")
    ] = None,
    work: Annotated[
        int | None, Option(metavar="STEPS", help="A repeatable limit, in place of the clock.")
    ] = None,
    seed: Annotated[
        int | None, Option(metavar="N", help="For methods that use chance.  [default: 0]")
    ] = None,
    out: Annotated[Path, Option(metavar="DIR", help="For the page and tables.")] = Path("results"),
    publish: PublishOption = None,
    jobs: JobsOption = None,
    cluster: Annotated[
        str | None, Option(metavar="ADDRESS", help="Solve on this Dask scheduler's workers.")
    ] = None,
    as_json: JsonFlag = False,
) -> None:
    """Compare scheduling methods over files of instances."""
    from scheduling.methods import METHODS
    from scheduling.user_code import names_a_file

    # Several names may follow one --method, where the parser takes them for files.
    named = [x for x in files if (x in METHODS or names_a_file(x)) and not Path(x).is_file()]
    results = washplan.benchmark(
        *(each for each in files if each not in named),
        methods=[*(method or ()), *named] or "auto",
        objective=objective,
        time_limit=time_limit,
        work=work,
        seed=seed,
        out=out,
        publish=publish,
        jobs=jobs,
        cluster=cluster,
        progress=True,
    )
    if as_json:
        print_json({"summary": json_rows(results.summary), "benchmark": json_rows(results.table)})
        return
    table = results._overview()
    print_text(f"\n{table.title}", "bold")
    print_table(table.headings, table.rows, left=table.left)
    print_text(f"\n{results.verdict}\n")
    print_text(f"Page and tables: {out / 'benchmark.html'}", "dim")


_MOST_LOTS_SHOWN = 40


def lots(
    file: Annotated[Path, Argument(metavar="FILE", help="Instances: JSON, JSON Lines or YAML.")],
    method: Annotated[str, Option(metavar="NAME", help=f"{', '.join(LOT_METHODS)}.")] = "exact",
    time_limit: Annotated[float, Option(metavar="SECONDS", help="For each instance.")] = 10,
    as_json: JsonFlag = False,
) -> None:
    """Split jobs into lots, to meet due dates just in time."""
    solutions = []
    for solution in washplan.lots_all(file, method=method, time_limit=time_limit):
        if as_json:
            print_json(solution.to_dict())
        else:
            solutions.append(solution)
            took = f"by {solution.method} in {solution.seconds:.3f} s"
            print_text(f"{solution.name}: {_verdict(solution)}, {took}")
    if len(solutions) == 1 and solutions[0].lots:
        _print_lots(solutions[0].lots)


def _verdict(solution: "washplan.LotSolution") -> str:
    value, bound = solution.value, solution.bound
    if bound is None:
        return "infeasible (no schedule meets the due dates)"
    if value is None:
        return "unknown (no schedule was found, but one may exist)"
    found = f"actual flow time {value:.10g}, {solution.status}"
    if solution.status == "optimal":
        return found
    return f"{found}, lower bound {bound:.10g} (gap {1 - bound / value:.2%})"


def _print_lots(planned: "tuple[washplan.Lot, ...]") -> None:
    rows = [
        (lot.machine, lot.job, *(f"{number:.10g}" for number in (lot.size, lot.start, lot.end)))
        for lot in planned[:_MOST_LOTS_SHOWN]
    ]
    print_table(("machine", "job", "size", "start", "end"), rows, left=2)
    if len(planned) > len(rows):
        print_text(f"and {len(planned) - len(rows)} more lots: --json gives them all.")
