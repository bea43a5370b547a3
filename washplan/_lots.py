"""The functions behind `washplan lots`."""

from collections.abc import Iterator, Mapping
from pathlib import Path

from scenarios.instances.lots import read_lot_instances
from scheduling.errors import InputError, placed
from scheduling.lots.instance import LotSolution
from scheduling.lots.methods import find_lot_method
from scheduling.lots.solving import solve_lots
from washplan._limits import checked_budget


def lots(
    instance: str | Path | Mapping[str, object], *, method: str = "exact", time_limit: float = 10
) -> LotSolution:
    """Split each job's demand into lots on unrelated machines, for the least actual flow time.

    Args:
        instance: a file that holds one, or a mapping with the same keys.
        method: exact, proposed, proposed-continuous, enumeration or branch-and-bound.
        time_limit: in seconds, compilation apart.

    Raises:
        InputError: for bad input. An instance without a schedule has the status `infeasible`.
    """
    found = read_lot_instances(instance)
    if len(found) > 1:
        raise InputError(f"it holds {len(found)} instances", "Use lots_all for it", str(instance))
    return solve_lots(found[0], method, checked_budget(time_limit, None, 0))


def lots_all(
    source: str | Path | Mapping[str, object], *, method: str = "exact", time_limit: float = 10
) -> Iterator[LotSolution]:
    """As `lots`, for each instance of a file in turn. The limit is for each."""
    budget = checked_budget(time_limit, None, 0)
    with placed("--method"):
        find_lot_method(method)
    for instance in read_lot_instances(source):
        with placed(f"instance '{instance.name}'"):
            solution = solve_lots(instance, method, budget)
        yield solution
