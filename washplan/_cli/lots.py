"""washplan lots"""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import washplan
from scheduling.lots.methods import LOT_METHODS
from washplan._cli.options import JsonFlag
from washplan._cli.output import print_json, print_table, print_text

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
