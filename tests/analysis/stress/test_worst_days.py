"""The adversary, with its optimum checked by enumeration and its files by `run`."""

from fractions import Fraction
from random import Random

import pytest
import yaml

import washplan
from analysis.studies.stress.adversary.days import deterministic_department, search_space
from analysis.studies.stress.adversary.search import DayEvaluator, _random_day
from scenarios.loading import load_scenario
from simulation.workload import draw_workload
from tests.departments import RANDOM_SETS, department, mean_of
from tests.scheduling.enumerator import optimum

RULES = """
import washplan

def brittle(view, most):
    if len(view.queue) > most:
        raise KeyError("too many")
    return washplan.Decision(start={view.free[0]: view.free[0].first_fit(view.queue)})
"""


def search(scenario, out=None, effort=0.15, **options):
    options = {"replications": 1, "jobs": 1, **options}
    return washplan.stress(scenario, stressors="adversary", effort=effort, out=out, **options)


def enumerated(file):
    """The optimum of a saved day, read with none of washplan's own readers. It starts at 0."""
    day = yaml.load(file.read_text(encoding="utf-8"), yaml.BaseLoader)
    first, jobs = min(Fraction(each["times"][0]) for each in day["arrivals"]), []
    for stream in day["arrivals"]:
        program = day["programs"][stream.get("program", next(iter(day["programs"])))]
        for release in (Fraction(time) - first for time in stream["times"]):
            job = washplan.Job(
                id=str(len(jobs)),
                release=release,
                size=Fraction(stream["size"]),
                duration=Fraction(stream.get("duration", program["duration"])),
                due=release + Fraction(stream["due"]) if "due" in stream else None,
                weight=Fraction(stream.get("weight", 1)),
                family=program.get("family"),
            )
            jobs.append(job)
    capacities = [Fraction(w["capacity"]) for w in day["washers"] for _ in range(int(w["count"]))]
    machines = [washplan.Machine(id=str(n), capacity=each) for n, each in enumerate(capacities)]
    total = optimum(washplan.Instance(machines=machines, jobs=jobs, objective=day["objective"]))
    return float(total / (1 if day["objective"] == "makespan" else sum(j.weight for j in jobs)))


def assert_proven_and_replayed(days, folder):
    for day in days.itertuples():
        assert day.value > day.optimum == pytest.approx(enumerated(folder / day.file))
        again = washplan.run(folder / day.file, jobs=1)
        since = again.sets["arrival"].min() if day.objective == "makespan" else 0
        assert len(again.sets) == 2 * day.sets
        assert mean_of(again, "objective", day.policy) - since == day.value
        assert mean_of(again, "objective", "hindsight") - since == day.optimum
        assert mean_of(again, "hindsight_bound", "hindsight") - since == pytest.approx(day.optimum)


@pytest.mark.parametrize(
    ("washer", "cycle", "seed"),
    [({}, 60, 1), ({"count": 3, "capacity": 10, "hours": "07:00-22:00"}, 45, 2)],
)
def test_starting_at_once_can_take_nearly_twice_the_optimum(washer, cycle, seed, tmp_path):
    programs = {"standard": {"duration": cycle}}
    scenario = department(
        RANDOM_SETS, washer=washer, programs=programs, run_length="1 d", objective="makespan"
    )
    days = search(scenario, tmp_path, effort=0.5, seed=seed).worst_days
    assert days["ratio"].item() >= 1.9
    assert days["sets"].item() == washer.get("count", 1) + 1  # no smaller day can do it
    assert_proven_and_replayed(days, tmp_path)


@pytest.mark.parametrize("objective", ["flow_time", "tardiness"])
def test_days_with_families_weights_and_unequal_washers_are_proven_too(objective, tmp_path):
    scenario = department(
        {"rate": 2, "size": {"choice": {1: 1, "7/3": 1}}, "due": 90, "notice": 10},
        {"rate": 1, "program": "eye", "weight": 3},
        programs={
            "standard": {"duration": {"uniform": [30, 50]}, "fail_rate": 0.1},
            "eye": {"duration": 25, "family": "eye"},
        },
        washers=[{"id": "A", "capacity": 6}, {"id": "B", "capacity": 3}],
        policies=[{"name": "full-load", "patience": 45, "label": "slow: #1"}],
        run_length="8 h",
        objective=objective,
    )
    days = search(scenario, tmp_path).worst_days
    assert days["objective"].tolist() == [objective, "makespan"]
    assert_proven_and_replayed(days, tmp_path)


def test_a_fault_in_the_users_policy_shrinks_to_its_cause(tmp_path, command):
    (tmp_path / "rules.py").write_text(RULES)
    policies = [{"name": "rules.py:brittle", "most": 2}]
    scenario = department({"times": [0]}, policies=policies, objective="makespan")
    (tmp_path / "ward.yaml").write_text(yaml.safe_dump(scenario))
    (day,) = search(tmp_path / "ward.yaml", tmp_path / "out").worst_days.itertuples()
    assert day.sets == 3
    assert "too many" in day.failure
    status, _, err = command(f"run out/{day.file} --jobs 1")
    assert status == 2
    assert "too many" in err


def test_a_policy_that_waits_for_ever_is_caught_with_one_set():
    def pairs(view):
        load = view.free[0].first_fit(view.queue)
        return washplan.Decision(start={view.free[0]: load}) if len(view.queue) > 1 else None

    scenario = department({"times": [0, 0]}, policies=[pairs], objective="makespan")
    (day,) = search(scenario).worst_days.itertuples()
    assert (day.sets, day.failure) == (1, "leaves sets unwashed")


def test_nothing_is_claimed_against_a_policy_that_is_always_optimal(tmp_path):
    """With enough notice, `rolling` knows the whole of any day that the search can make."""
    policies = [{"name": "rolling", "work": 1_000_000}]
    scenario = department({"times": [0], "notice": "2 d"}, policies=policies, run_length="4 h")
    results = search(scenario | {"objective": "makespan"}, tmp_path)
    assert results.worst_days["sets"].tolist() == [0]
    assert "no day was found" in results.verdict
    assert not list(tmp_path.glob("*.yaml"))


@pytest.mark.parametrize("objective", ["flow_time", "makespan", "tardiness"])
def test_a_ceiling_turns_away_no_day_that_is_severe_enough(objective):
    scenario = load_scenario("hospital")
    arguments = deterministic_department(scenario), objective, scenario.policies[0]
    space, generator = search_space(scenario, draw_workload(scenario, 1), objective), Random(1)
    days = [_random_day(space, generator) for _ in range(12)]
    scores = [DayEvaluator(*arguments).reaches(day, 0) for day in days]
    assert max(score.severity for score in scores) > 1
    for day, score in zip(days, scores, strict=True):
        evaluator = DayEvaluator(*arguments)
        assert evaluator.reaches(day, score.severity + 0.5) is None
        assert evaluator.reaches(day, score.severity) == score
