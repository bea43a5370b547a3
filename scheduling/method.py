"""A named algorithm, and the problems that it accepts."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

from scheduling.assumptions import (
    DIVISIBLE_SIZES,
    EQUAL_DURATIONS,
    EQUAL_SIZES,
    NO_RELEASES,
    ONE_MACHINE,
    Assumption,
)
from scheduling.budget import Budget
from scheduling.clock import import_off_the_clock
from scheduling.errors import InputError
from scheduling.instance import OBJECTIVES, Instance, Job, Machine, Objective
from scheduling.problem import Plan, Problem
from scheduling.scaling import scale


@dataclass(frozen=True)
class Method:
    name: str
    summary: str
    # As module:function it is imported on first use, because numba is slow to load.
    location: str | Callable[[Problem, Budget], Plan]
    source: str = "washplan"
    objective: Objective | None = None  # the only one that it serves, if any
    assumptions: tuple[Assumption, ...] = ()

    @cached_property
    def solve(self) -> Callable[[Problem, Budget], Plan]:
        """It does not look at the assumptions: `check` does."""
        if not isinstance(self.location, str):
            return self.location
        return import_off_the_clock(self.location)

    @property
    def accepts(self) -> str:
        names = [self.objective, *(assumption.name for assumption in self.assumptions)]
        return ", ".join(filter(None, names)) or "any instance"

    def check(self, problem: Problem) -> None:
        """Refuse a problem outside the method's assumptions."""
        asked = OBJECTIVES[problem.objective]
        if self.objective not in (None, asked):
            raise InputError(
                f"{self.name} assumes the objective {self.objective}, but {asked} is asked for",
                "Change the objective, or use the method auto",
            )
        if broken := [each for each in self.assumptions if not each.holds(problem)]:
            reasons = "; and ".join(f"{each.name}, but {each.breach}" for each in broken)
            raise InputError(
                f"{self.name} assumes {reasons}",
                "Use the method auto, or see what each one accepts with 'washplan methods'",
            )

    def warm_up(self) -> None:
        """Compile the method, or load it from the cache, on a problem that needs some search."""
        assumes = self.assumptions
        sizes = (1, 2, 4) if DIVISIBLE_SIZES in assumes else (3, 5, 2, 4, 3, 6, 3)
        jobs = [
            Job(
                id=str(job),
                size=3 if EQUAL_SIZES in assumes else sizes[job % len(sizes)],
                duration=10 if EQUAL_DURATIONS in assumes else 5 + job * 7 % 11,
                release=0 if NO_RELEASES in assumes else job * 5 % 13,
            )
            for job in range(18)
        ]
        machines = [
            Machine(id=name, capacity=8) for name in "a" + "b" * (ONE_MACHINE not in assumes)
        ]
        instance = Instance(machines=machines, jobs=jobs, objective=self.objective or "flow_time")
        self.solve(scale(instance).problem, Budget(work=2000))
