import pytest

import washplan
from scheduling.model.instance import Instance, Job, Machine
from scheduling.objectives import PLAIN_OBJECTIVES
from simulation import hindsight as search
from tests.departments import RANDOM_SETS, department, sets_at
from tests.scheduling.enumerator import optimum

POLICIES = ["fifo", "full-load", "rolling"]


def with_hindsight(*streams, **keys):
    return washplan.run(department(*streams, **keys), hindsight=True, jobs=1)


def own_rows(results):
    return results.runs[results.runs["policy"] == "hindsight"].set_index("replication")


@pytest.mark.parametrize("objective", PLAIN_OBJECTIVES)
def test_plan_and_bound_equal_enumeration_even_when_cut_at_every_chance(objective, monkeypatch):
    monkeypatch.setattr(search, "_USUAL_SEGMENT", 1)
    stream = {"gap": {"integers": [0, 90]}, "count": 6, "size": {"integers": [1, 4]}, "due": 70}
    washer = {"stops": [{"start": 150, "end": 170}]}
    results = with_hindsight(stream, washer=washer, objective=objective, replications=25)
    for replication, sets in results.sets.query("policy == 'fifo'").groupby("replication"):
        jobs = [
            Job(id=row.set, release=row.arrival, size=row.size, due=row.due, duration=60)
            for row in sets.itertuples()
        ]
        machines = [Machine(id="W", capacity=6, stops=[(150, 170)])]
        best = float(optimum(Instance(machines=machines, jobs=jobs, objective=objective)))
        row, count = own_rows(results).loc[replication], 1 if objective == "makespan" else 6
        assert [row["hindsight_bound"], row["objective"]] == pytest.approx([best / count] * 2)


@pytest.mark.parametrize("objective", PLAIN_OBJECTIVES)
@pytest.mark.parametrize("duration", [60, {"uniform": [40, 80]}, {"exponential": 60}])
def test_no_policy_beats_it_and_nothing_beats_its_bound(objective, duration):
    breakdowns = {"between": {"exponential": 400}, "repair": {"exponential": 40}}
    results = with_hindsight(
        RANDOM_SETS | {"notice": 30, "due": 80, "weight": {"choice": {1: 1, 2.5: 1}}},
        washer={"count": 3, "breakdowns": breakdowns, "hours": "01:00-04:00"},
        programs={"standard": {"duration": duration, "fail_rate": 0.1}},
        policies=POLICIES,
        objective=objective,
        run_length=240,
        warmup=40,
        replications=3,
    )
    best = results.runs.groupby("replication")["objective"].min()
    assert own_rows(results)["objective"].tolist() == best.tolist()
    assert (own_rows(results)["hindsight_bound"] <= best).all()
    assert "the bound is a relaxation" in results.verdict


def test_it_avoids_a_breakdown_that_it_knows_of():
    washers = [
        {"id": "A", "capacity": 6, "breakdowns": {"at": [50], "repair": 10}},
        {"id": "B", "capacity": 6},
    ]
    results = with_hindsight(*sets_at((0, 1)), washers=washers)
    assert results.runs["objective"].tolist() == [110, 60]


def test_a_run_that_never_empties_gets_a_close_bound():
    results = with_hindsight(RANDOM_SETS, washer={"count": 3}, run_length="3 d", replications=1)
    row = own_rows(results).iloc[0]
    assert row["objective"] - 1 < row["hindsight_bound"] <= row["objective"]
    assert row["objective"] < results.runs["objective"][0] - 2


def test_a_busy_stretch_gets_a_close_bound_though_ties_must_be_broken():
    stream = {"gap": {"exponential": 6}, "count": 50, "size": {"integers": [1, 4]}, "due": 60}
    results = with_hindsight(stream, washer={"count": 3}, objective="tardiness", replications=1)
    row = own_rows(results).iloc[0]
    assert 0.92 * row["objective"] < row["hindsight_bound"] <= row["objective"]


def test_sets_that_stay_unwashed_keep_the_bound_valid():
    washer = {"breakdowns": {"at": [5], "repair": "100 d"}}
    row = own_rows(with_hindsight(*sets_at((10, 1)), washer=washer)).iloc[0]
    assert row["hindsight_bound"] <= row["objective"] == 30 * 1440


def test_it_never_wins_the_verdict_but_measures_the_winner(tmp_path):
    results = with_hindsight(*sets_at((0, 1), (10, 1)), policies=["fifo", "full-load"])
    assert "Use full-load: it is cheaper than fifo, and just as good." in results.verdict
    assert "65.0 min, which is proven optimal. full-load is 20.0 min above" in results.verdict
    results.save(tmp_path)
    assert "The distance to hindsight" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_it_washes_every_set_though_no_policy_does():
    def only_pairs(view):
        return washplan.Decision(start={view.free[0]: view.queue[:2]} if view.queue[1:] else {})

    scenario = department({"times": [0, 1, 2], "size": 1}, objective="makespan")
    runs = washplan.run(scenario, policies=[only_pairs], hindsight=True, jobs=1).runs
    assert runs["unwashed"].tolist() == [1, 0]
    assert runs[["objective", "hindsight_bound"]].iloc[1].tolist() == [62, 62]
