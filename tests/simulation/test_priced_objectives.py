"""Late sets, lateness, cycles, cost and weighted sums in scenarios, and the key `max_wait`."""

import pytest

import washplan
from scheduling.model.instance import Instance, Job, Machine
from simulation import hindsight
from tests.departments import department, estimate_of, mean_of, run, sets_at, starts
from tests.scheduling.enumerator import optimum

PLANNERS = ["rolling", {"name": "lookahead", "work": 4000}]
EACH_PLANNER = pytest.mark.parametrize("planner", PLANNERS, ids=["rolling", "lookahead"])
PRICED = {
    "programs": {"standard": {"duration": 60, "cost": 2, "water": 100, "energy": 5}},
    "prices": {"water": 0.01, "energy": 0.2},
}


def with_keys(planner, **keys):
    return ({"name": planner} if isinstance(planner, str) else planner) | keys


@pytest.mark.parametrize(
    ("objective", "value", "words"),
    [
        ("late_jobs", 3 / 4, "weighted share of late sets"),
        ("max_lateness", 40, "maximum lateness"),
        ("batches", 2 / 4, "cycles per set"),
        ("cost", 8 / 4, "cycle cost per set"),
        ({"flow_time": 1, "batches": 30}, (60 + 3 * 110 + 60) / 4, "flow time + 30 \u00d7 cycles"),
        ({"makespan": 0.5, "cost": 2, "tardiness": 1}, (60 + 16 + 120) / 4, "combined score"),
    ],
    ids=str,
)
def test_the_metric_is_the_sum_over_the_sets_weight(objective, value, words, tmp_path):
    sets = [
        {"times": [0], "size": 1, "due": 70},
        {"times": [10], "size": 1, "due": 70, "weight": 3},
    ]
    results = run(*sets, objective=objective, policies=["fifo", "min-batch"], **PRICED)
    assert mean_of(results, "objective", "fifo") == pytest.approx(value)
    assert words in results.verdict


def test_a_maximum_lateness_and_its_interval_may_be_negative():
    stream = {"rate": 2, "size": 1, "due": 500}
    results = run(stream, objective="max_lateness", run_length=600, replications=4)
    found = estimate_of(results, "objective")
    assert found.low < found.mean < found.high < 0


@pytest.mark.parametrize(
    ("written", "overrides", "value"),
    [
        ("flow_time", {"objective.batches": 30}, 90),
        ({"flow_time": 1, "batches": 30}, {"objective.batches": "1 h"}, 120),
        ({"flow_time": 1, "batches": 30}, {"objective.batches": None}, 60),
        ("makespan", {"objective": "{flow_time: 2, batches: 1/2}"}, 120.5),
    ],
)
def test_a_path_leads_into_the_objective(written, overrides, value):
    scenario = department({"times": [0], "size": 1}, objective=written)
    assert washplan.run(scenario, overrides=overrides, jobs=1).runs["objective"][0] == value


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"objective": {"flow_time": 1, "batch": 3}}, "Did you mean 'batches'"),
        ({"objective": {"loop_time": 1, "batches": 3}}, "stands alone"),
        ({"objective": {"batches": -3}}, "negative"),
        ({"objective": ["flow_time"]}, "a sum such as"),
        ({"policies": [{"name": "rolling", "method": "skp", "max_wait": 9}]}, "no limit on waits"),
    ],
)
def test_bad_keys_are_refused(keys, words):
    with pytest.raises(washplan.InputError, match=words):
        run({"times": [0], "size": 1}, **keys)


@EACH_PLANNER
def test_it_waits_for_an_announced_set_if_that_saves_enough(planner):
    sets = sets_at((0, 1), (70, 1), notice=100)
    for price, expected in ((60, [0, 70]), (200, [70, 70])):
        objective = {"flow_time": 1, "batches": price}
        assert starts(*sets, objective=objective, policies=[planner]) == expected
    limited = with_keys(planner, max_wait=69, objective=objective)
    assert starts(*sets, policies=[limited]) == [0, 70]


@EACH_PLANNER
def test_a_higher_price_gives_fewer_cycles_and_more_waiting(planner):
    policies = [
        with_keys(planner, label=str(price), objective={"flow_time": 1, "batches": price})
        for price in (0, 60, 1000)
    ]
    limited = policies[-1] | {"label": "limited", "max_wait": 45}
    stream = {"rate": 3, "size": 1}
    results = run(
        stream, washer={"count": 4}, run_length=1200, replications=1, policies=[*policies, limited]
    )
    runs = results.runs.set_index("policy")
    assert runs["batches"]["0"] > runs["batches"]["60"] > runs["batches"]["1000"]
    assert runs["mean_wait"]["0"] < runs["mean_wait"]["60"] < runs["mean_wait"]["1000"]
    assert runs["max_wait"]["limited"] <= 45 < runs["max_wait"]["1000"]
    assert runs["batches"]["limited"] < runs["batches"]["0"]
    assert results.sets["start"].max() < 1200 + 60


@EACH_PLANNER
@pytest.mark.parametrize("objective", ["batches", "cost", {"late_jobs": 50, "batches": 1}], ids=str)
def test_no_set_is_stranded_where_waiting_is_free(planner, objective):
    times = [day * 1440 + 480 + 50 * count for day in range(2) for count in range(7)]
    keys = {"washer": {"hours": "07:00-20:00"}, "policies": [planner, "fifo"], **PRICED}
    results = run({"times": times, "size": 1, "due": "2 d"}, objective=objective, **keys)
    assert (results.sets["start"] - results.sets["arrival"]).max() <= 1440 + 11 * 60
    assert results.runs["objective"][0] < results.runs["objective"][1]


@EACH_PLANNER
def test_the_cheaper_washer_gets_the_load(planner):
    thrifty = {"id": "B", "capacity": 6, "programs": {"standard": {"water": 10}}}
    scenario = department({"times": [0], "size": 1}, objective="cost", policies=[planner], **PRICED)
    scenario["washers"].append(thrifty)
    assert washplan.run(scenario, jobs=1).batches["washer"].tolist() == ["B"]


@EACH_PLANNER
def test_late_jobs_gives_up_a_set_that_max_lateness_serves_first(planner):
    sets = [{"times": [0], "size": 6, "due": due} for due in (30, 60)]
    assert starts(*sets, objective="late_jobs", policies=[planner]) == [60, 0]
    assert starts(*sets, objective="max_lateness", policies=[planner]) == [0, 60]


def test_a_later_station_holds_its_loads_too():
    steam = {
        "name": "steam",
        "programs": {"wrapped": {"duration": 20}},
        "machines": [{"id": "S", "capacity": 24}],
    }
    cycles = []
    for price in (0, 2000):
        own = {"name": "rolling", "objective": {"flow_time": 1, "batches": price}}
        keys = {"stations": [steam | {"policy": own}], "run_length": 900, "replications": 1}
        results = run({"rate": 3, "size": 1}, **keys)
        assert mean_of(results, "unfinished") == 0
        cycles.append(results.stations.query("station == 'steam'")["batches"].item())
    assert cycles[1] < cycles[0]


@pytest.mark.parametrize("cut", [False, True])
@pytest.mark.parametrize(
    "objective",
    [
        "late_jobs",
        "max_lateness",
        "cost",
        {"flow_time": 1, "batches": 200},
        {"makespan": 1, "tardiness": 2},
    ],
    ids=str,
)
def test_hindsights_bound_holds_against_enumeration(objective, cut, monkeypatch):
    if cut:
        monkeypatch.setattr(hindsight, "_USUAL_SEGMENT", 2)
        monkeypatch.setattr(hindsight, "_LONGEST_JOINED", 4)
    stream = {"gap": {"integers": [0, 130]}, "count": 6, "size": {"integers": [1, 3]}, "due": 75}
    results = run(
        stream, objective=objective, replications=4, policies=["fifo", "hindsight"], **PRICED
    )
    for row in results.runs.query("policy == 'hindsight'").itertuples():
        sets = results.sets.query("policy == 'fifo' and replication == @row.replication")
        jobs = [
            Job(id=str(n), release=x.arrival, size=x.size, duration=60, due=x.arrival + 75)
            for n, x in enumerate(sets.itertuples())
        ]
        stated = {"batches": 4} if objective == "cost" else objective
        best = optimum(
            Instance(machines=[Machine(id="W", capacity=6)], jobs=jobs, objective=stated)
        )
        best = float(best) / (1 if objective == "max_lateness" else 6)
        assert row.hindsight_bound - 1e-9 <= best <= row.objective + 1e-9
        assert cut or [row.hindsight_bound, row.objective] == pytest.approx([best, best])
