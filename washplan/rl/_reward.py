"""How much of a run's objective has been incurred so far, from which the rewards are made."""

import math
from collections import defaultdict

import numpy as np

from scenarios.model import Scenario
from scheduling.objectives import is_sum, weights_of
from simulation.model.department import Department
from simulation.records import DONE, NO_BATCH, WASHERS
from simulation.workload import Workload


class _Delays:
    """Weighted minutes that each run from a start until an end, which comes to be known later."""

    def __init__(self) -> None:
        self.open: dict[int, tuple[float, float]] = {}  # by number, the weight and the start
        self._minutes = self._begun = 0.0  # of those that have ended

    def end(self, number: int, time: float) -> float:
        """End one, if it is open, and return how long after its start that is."""
        weight, start = self.open.pop(number, (0, math.inf))
        if time > start:
            self._minutes += weight * (time - start)
            self._begun += weight
        return time - start

    def minutes(self, now: float) -> float:
        """Their sum up to now."""
        return self._minutes + sum([w * (now - at) for w, at in self.open.values() if at < now])

    def begun(self, now: float) -> float:
        """The weight of those that have lasted for any time."""
        return self._begun + sum([w for w, at in self.open.values() if at < now])


class Accrual:
    """Follows a running department, and says how much of the metric `objective` it has incurred.

    It only spreads the objective over time. The environment's last reward settles any difference
    from the metric itself, such as that for sets which never came because a case was cancelled.
    """

    def __init__(self, scenario: Scenario, workload: Workload, department: Department) -> None:
        self._scenario, self._department = scenario, department
        objective = scenario.objective
        self._weights = {term: float(x) for term, x in weights_of(objective).items()}
        whole = float(workload.sets.weight[workload.sets.arrival >= scenario.warmup].sum())
        self._cases: list[tuple[float, int]] = []  # those to come, the latest first
        if objective == "case_delay" and workload.loop:
            cases = workload.loop.cases
            own = np.flatnonzero((cases.scheduled >= scenario.warmup) & ~cases.called_off)
            self._cases = sorted(zip(cases.scheduled[own].tolist(), own.tolist(), strict=True))
            self._cases.reverse()
            whole = len(own)
        self._whole = whole if is_sum(objective) else 1
        self._waiting_cases: list[int] = []
        self._flow, self._late, self._loop = _Delays(), _Delays(), _Delays()
        self._totals: defaultdict[str, float] = defaultdict(float)  # of the other terms
        self._arrivals = self._visits = 0  # how many have been read
        self._cycles = [0] * len(department.batch_stations)

    def so_far(self) -> float:
        """The part of the objective that has been incurred by the department's present time."""
        now, weights, terms = self._department.env.minutes, self._weights, self._totals
        if "case_delay" in weights:
            return self._case_delay(now) / self._whole if self._whole else 0
        self._read_sets()
        if "batches" in weights or "cost" in weights:
            self._read_cycles()
        total = 0.0
        for term, weight in weights.items():
            if term == "flow_time":
                total += weight * self._flow.minutes(now)
            elif term == "tardiness":
                total += weight * self._late.minutes(now)
            elif term == "late_jobs":
                total += weight * self._late.begun(now)
            elif term == "loop_time":
                total += weight * self._loop_time(now)
            else:
                total += weight * terms[term]
        return total / self._whole if self._whole else 0

    def _read_sets(self) -> None:
        """Note the sets that have arrived, and those that have been washed, since the last call."""
        department, totals = self._department, self._totals
        washers = department.batch_stations[0]
        for item in washers.arrived[self._arrivals :]:
            if item.arrival >= self._scenario.warmup:
                self._flow.open[item.number] = item.weight, item.arrival
                self._late.open[item.number] = item.weight, item.due
                if "loop_time" in self._weights:
                    self._loop.open[item.number] = item.weight, item.used
        visits = department.recorder.visits_from(self._visits)
        self._arrivals, self._visits = len(washers.arrived), self._visits + len(visits)
        for number, station, cycle, _, _, end in visits:
            if station == WASHERS and cycle != NO_BATCH:
                totals["makespan"] = end
                if washers.batches.outcome(cycle) == DONE:
                    self._flow.end(number, end)
                    lateness = self._late.end(number, end)
                    totals["max_lateness"] = max(totals["max_lateness"], lateness)

    def _read_cycles(self) -> None:
        prices, totals = self._scenario.prices, self._totals
        for place, station in enumerate(self._department.batch_stations):
            for start, program in station.batches.started_from(self._cycles[place]):
                self._cycles[place] += 1
                if start >= self._scenario.warmup:
                    totals["batches"] += station.position == WASHERS
                    totals["cost"] += prices.of_cycle(program)

    def _loop_time(self, now: float) -> float:
        stored = self._department.stored
        for number in [each for each in self._loop.open if stored[each] < math.inf]:
            self._loop.end(number, stored[number])
        return self._loop.minutes(now)

    def _case_delay(self, now: float) -> float:
        while self._cases and self._cases[-1][0] <= now:
            self._waiting_cases.append(self._cases.pop()[1])
        waiting, minutes = [], 0.0
        for number in self._waiting_cases:
            asked, decided = self._department.times_of_case(number)
            if decided < math.inf:
                self._totals["case_delay"] += decided - asked
            else:
                waiting.append(number)
                minutes += max(now - asked, 0)
        self._waiting_cases = waiting
        return self._totals["case_delay"] + minutes
