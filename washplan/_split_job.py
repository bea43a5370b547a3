"""Split Job, which gives a bound and not a schedule that `solve` could return."""

from scheduling.instance import Objective
from scheduling.papers.equal_durations.split_schedule import SplitSchedule, split_instance
from washplan._solving import Source, read_one


def split_job(instance: Source, *, objective: Objective | None = None) -> SplitSchedule:
    """The least makespan if jobs could be split between batches (Ozturk et al. 2012).

    It is a lower bound for whole jobs. It assumes the objective makespan, identical machines,
    equal durations, one family, and no stops or closed hours.

    Args:
        instance: an Instance, a file that holds one, or a mapping with the same keys.
        objective: in place of the instance's.

    Raises:
        InputError: for bad input, or a problem outside the assumptions.
    """
    return split_instance(read_one(instance, objective))
