"""What a stress test reuses or builds directly equals what it would have run."""

from dataclasses import replace
from random import Random

import numpy as np
import pytest

import washplan
from analysis.experiments import replication, runner
from analysis.experiments.preparation import prepare
from analysis.studies.stress.adversary import search
from analysis.studies.stress.adversary.days import deterministic_department, search_space
from simulation.policies.registry import POLICIES, without_notice
from simulation.workload import draw_workload
from tests.departments import repeatable

DEAF = [name for name, kind in POLICIES.items() if not kind.heeds_notice]
STREAM = {
    "gap": {"uniform": [0, 30]},
    "size": {"integers": [1, 12], "scale": "1/3"},
    "program": {"short": 0.5, "long": 0.5},
    "weight": {"integers": [1, 3]},
    "due": 70,
    "notice": 30,
}
WARD = {
    "run_length": "10 h",
    "replications": 3,
    "programs": {"short": {"duration": 30}, "long": {"duration": 47.5, "fail_rate": 0.1}},
    "washers": [{"id": "A", "capacity": 6}, {"id": "B", "capacity": 4.5, "hours": "01:00-08:00"}],
    "arrivals": [STREAM],
}


def test_rules_that_ignore_notice_run_alike_without_it(monkeypatch):
    monkeypatch.setattr(replication, "workload_for", lambda _entry, _scenario, workload: workload)
    forecast = {"error": {"uniform": [-20, 20]}, "missed": 0.2, "cancelled": 0.3}
    (told,) = prepare([WARD | {"arrivals": [STREAM | {"forecast": forecast}]}], {}, DEAF)
    untold = without_notice(told)
    assert not untold.streams[0].notice
    for number in (1, 2, 3):
        ours, theirs = (
            replication.replicate(replication.Task(each, number, each.policies))
            for each in (told, untold)
        )
        for name in DEAF:
            np.testing.assert_equal(ours[name].metrics, theirs[name].metrics)
            np.testing.assert_equal(*(x[name].trace.records.cycles for x in (ours, theirs)))


def test_notice_stays_where_a_further_decision_could_matter():
    washers = [{"id": "A", "capacity": 6, "hours": "01:00-08:00", "end_by_closing": True}]
    (scenario,) = prepare([WARD | {"washers": washers}], {}, DEAF)
    assert without_notice(scenario) is scenario


def test_levels_of_notice_rerun_only_what_can_differ(monkeypatch):
    simulated = []

    def counted(task):
        simulated.extend(entry.label for entry in task.policies)
        return replication.run_task(task)

    def stress():
        simulated.clear()
        policies = ["fifo", "full-load", "best-arrival"]
        return washplan.stress(WARD, stressors="late-notice", policies=policies, jobs=1)

    monkeypatch.setattr(runner, "run_task", counted)
    spared, counts = stress(), [simulated.count(x) for x in ("fifo", "hindsight", "best-arrival")]
    assert counts[0] == counts[1] < counts[2] / 2
    monkeypatch.setattr(runner, "without_notice", lambda scenario: scenario)
    whole = stress()
    assert simulated.count("fifo") == simulated.count("best-arrival")
    ours, theirs = (repeatable(x.runs[x.runs.policy != "hindsight"]) for x in (spared, whole))
    assert ours.equals(theirs)
    values = spared.runs.pivot(index=["scenario", "replication"], columns="policy")["objective"]
    assert (values["hindsight"] == values.min(axis=1)).all()


@pytest.mark.parametrize("objective", ["flow_time", "makespan", "tardiness"])
def test_days_score_the_same_as_in_their_own_scenarios(objective, monkeypatch):
    policies = ["edd", "full-load", "min-batch", "best-arrival", "rolling"]
    (scenario,) = prepare([WARD], {}, policies)
    department = deterministic_department(scenario)
    reduced = replace(scenario, washers=department.empty.washers)
    space, generator = search_space(reduced, draw_workload(scenario, 1), objective), Random(1)
    days = [search._random_day(space, generator) for _ in range(8)]

    def scores():
        evaluators = [search.DayEvaluator(department, objective, x) for x in scenario.policies]
        return [each.reaches(day, 0) for each in evaluators for day in days]

    quick = scores()
    monkeypatch.setattr(search, "reads_streams", lambda _: True)
    monkeypatch.setattr(search, "workload_for", lambda _entry, _scenario, workload: workload)
    assert quick == scores()
    assert len(set(quick)) > 3
    for day in days:
        drawn = draw_workload(department.scenario(day, objective, scenario.policies[0]), 1)
        built = department.workload(day)
        assert (built.units_per_din, built.cutoff) == (drawn.units_per_din, drawn.cutoff)
        for column in set(drawn.sets._fields) - {"id", "stream", "row"}:
            np.testing.assert_array_equal(getattr(built.sets, column), getattr(drawn.sets, column))
