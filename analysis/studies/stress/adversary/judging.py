"""How badly a policy does on a day."""

import math
from typing import NamedTuple

from analysis.metrics.registry import METRICS
from analysis.metrics.run import Run
from analysis.studies.stress.adversary.days import Day
from analysis.studies.stress.adversary.stage import Stage
from scenarios.model import PolicyEntry, Scenario
from scheduling.errors import InputError
from scheduling.objectives import Objective
from simulation.engine import simulate
from simulation.hindsight import plan_in_hindsight
from simulation.policies.registry import make_policy
from simulation.policies.rules import StartAtOnce
from simulation.queue import BY_ARRIVAL
from simulation.view import Planner, Policy
from simulation.workload import Workload, draw_workload

_SOLVER_WORK_FOR_A_TRY = 50_000
_REPEATED_TRY = 0.05  # not nothing, or a search among few days would never end


class Judgement(NamedTuple):
    severity: float  # 1 is optimal, and infinity a failure
    failure: str = ""


_NO_EVIDENCE = Judgement(0)


class Judge:
    def __init__(self, stage: Stage, objective: Objective, policy: PolicyEntry) -> None:
        self._stage, self._objective, self._entry = stage, objective, policy
        self._known: dict[Day, Judgement] = {}
        self.tries = 0.0  # one for each day, and more where the policy's own solver works hard
        self._offset = -float(stage.start) if objective == "makespan" else 0.0
        if objective == "tardiness":  # its optimum is often 0
            self._offset = min(each.duration.mean for each in stage.empty.programs.values())

    def reaches(self, day: Day, severity: float) -> Judgement | None:
        """The day's judgement if it is at least so severe, against an optimum that is proven."""
        self.tries += _REPEATED_TRY if day in self._known else 1
        if day not in self._known:
            self._known[day] = self._judge(day) if self._stage.admits(day) else _NO_EVIDENCE
        judgement = self._known[day]
        return judgement if judgement.severity >= severity else None

    def _judge(self, day: Day) -> Judgement:
        scenario = self._stage.scenario(day, self._objective, self._entry)
        workload = draw_workload(scenario, 1)
        try:
            if isinstance(policy := make_policy(self._entry, scenario), Planner):
                policy.check(scenario)
        except InputError:
            return _NO_EVIDENCE  # outside the assumptions of its method
        try:
            run = self._run(scenario, workload, policy)
        except InputError as error:
            return Judgement(math.inf, f"fails: {error}")
        self.tries += run.solver.work / _SOLVER_WORK_FOR_A_TRY
        if run.unwashed.any():
            simplest = self._run(scenario, workload, StartAtOnce(BY_ARRIVAL, pass_over=True))
            failure = Judgement(math.inf, "leaves sets unwashed")
            return _NO_EVIDENCE if simplest.unwashed.any() else failure
        follower, bound = plan_in_hindsight(scenario, workload, run.records)
        value = METRICS["objective"].measure(run)
        if _is_same(value, bound):
            return Judgement(1)
        best = self._run(scenario, workload, follower)
        if best.unwashed.any() or not _is_same(METRICS["objective"].measure(best), bound):
            return _NO_EVIDENCE
        return Judgement((value + self._offset) / (bound + self._offset))

    def _run(self, scenario: Scenario, workload: Workload, policy: Policy) -> Run:
        return Run(scenario, workload, simulate(scenario, workload, policy, self._entry.label))


def _is_same(value: float, other: float) -> bool:
    """But for the rounding of floats."""
    return math.isclose(value, other, rel_tol=1e-9, abs_tol=1e-9)
