"""One method on one instance, which is the task that a worker gets. It imports no pandas."""

import math
import traceback
from typing import NamedTuple

from scheduling.budget import Budget
from scheduling.errors import InputError
from scheduling.methods import OwnSolver, WrongAnswerError
from scheduling.model.instance import Instance
from scheduling.model.verify import ScheduleError
from scheduling.solving import ChosenMethod, ClaimedSolution, solve_counting_work

FAILURES = ("refused", "invalid", "crashed")


class Outcome(NamedTuple):
    """What a method made of an instance."""

    status: str  # optimal, feasible, or one of FAILURES
    value: float = math.nan
    bound: float = math.nan  # proven by washplan
    seconds: float = math.nan
    work: float = math.nan
    claimed_bound: float = math.nan  # by the user's solver
    cause: str | None = None


def attempt(task: tuple[Instance, ChosenMethod, Budget]) -> Outcome:
    """Solve and verify. Whatever goes wrong is an outcome too."""
    try:
        solution, work = solve_counting_work(*task)
    except (WrongAnswerError, ScheduleError) as error:
        return Outcome("invalid", cause=getattr(error, "cause", str(error)))
    except InputError as error:  # one that stands for the user's own exception has that as a cause
        return Outcome("crashed" if error.__cause__ else "refused", cause=error.cause)
    except Exception as error:
        return Outcome("crashed", cause=traceback.format_exception_only(error)[-1].strip())
    return Outcome(
        solution.status,
        solution.value,
        solution.bound,
        solution.seconds,
        math.nan if isinstance(task[1].code, OwnSolver) else work,
        solution.claimed_bound if isinstance(solution, ClaimedSolution) else math.nan,
    )
