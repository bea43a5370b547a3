"""Cases that can be worked out by hand."""

import math

import pytest

import washplan
from analysis.metrics.waits import WAIT_CAUSES
from scheduling.errors import InputError
from simulation.policies.registry import POLICIES
from tests.departments import department, run, sets_at, starts

STARTERS = ["fifo", "edd", "rolling", "lookahead"]


def metrics(*streams, **keys):
    return run(*streams, **keys).runs.iloc[0]


def causes(*streams, **keys):
    row = metrics(*streams, **keys)
    return {name.removeprefix("wait_"): row[name] for name in WAIT_CAUSES if row[name]}


def test_a_set_takes_the_next_round_and_then_its_transport():
    results = run(
        {"times": [0, 1, 40, 41], "collect": 40, "transport": 10, "due": 100}, run_length=50
    )
    assert results.sets["used"].tolist() == [0, 1, 40, 41]
    assert results.sets["arrival"].tolist() == [10, 50, 50, 90]
    assert results.sets["due"].tolist() == [110, 150, 150, 190]
    assert results.runs["mean_turnaround"][0] == (70 + 129 + 90 + 149) / 4


def test_rounds_at_clock_times_repeat_daily():
    stream = {"times": ["09:00", "10:00", "15:00"], "collect": ["14:00", "10:00"]}
    assert run(stream).sets["arrival"].tolist() == [600, 600, 2040]


@pytest.mark.parametrize(("collect", "arrival"), [("14:00", 2280), ("1:30", 990), ("14 h", 1680)])
def test_a_lone_clock_time_is_a_daily_round_unless_it_is_small(collect, arrival):
    assert run({"times": ["15:10"], "collect": collect}).sets["arrival"].tolist() == [arrival]


def test_the_rule_soak_counts_from_use():
    assert starts({"times": [0], "transport": 10}, policies=["soak"]) == [15]


def test_the_sets_of_a_round_travel_together():
    stream = {"gap": 7, "count": 40, "collect": 60, "transport": {"uniform": [5, 25]}}
    assert run(stream, replications=1).sets["arrival"].nunique() == 5


@pytest.mark.parametrize("policy", STARTERS)
def test_the_soak_runs_from_use_to_start(policy):
    soak = {"transport": 10, "soak": {"min": 15, "max": 75}}
    results = run(*sets_at((0, 6), (0, 6), (0, 6), **soak), policies=[policy])
    assert sorted(results.sets["start"]) == [15, 75, 135]
    assert results.runs["over_soak_share"][0] == pytest.approx(1 / 3)


def test_the_maximum_soak_is_a_due_time_only_under_tardiness():
    streams = [*sets_at((0, 6)), *sets_at((0, 6), soak={"max": 50})]
    assert metrics(*streams)["mean_tardiness"] == 0
    assert metrics(*streams, objective="tardiness")["objective"] == 10 / 2
    for policy in ("edd", "rolling", "lookahead"):
        assert starts(*streams, objective="tardiness", policies=[policy]) == [60, 0]
    assert starts(*streams, policies=[{"name": "rolling", "objective": "tardiness"}]) == [60, 0]


@pytest.mark.parametrize("policy", STARTERS)
def test_loading_and_unloading_block_the_washer_outside_start_and_end(policy):
    staff = {"count": 2, "preclean": 5, "load": 3, "unload": 2, "cost_per_hour": 30}
    results = run(*sets_at((0, 6), (0, 6)), staff=staff, run_length=600, policies=[policy])
    assert results.batches[["start", "end"]].to_numpy().tolist() == [[8, 68], [73, 133]]
    assert results.runs["staff_utilisation"][0] == pytest.approx(20 / 1200)
    assert results.runs["utilisation"][0] == 120 / 600
    assert results.runs["cost"][0] == 2 * 10 * 30


@pytest.mark.parametrize(
    ("staff", "expected", "split"),
    [
        ({"count": 1, "preclean": 10}, [10, 20], {"sink": 15}),
        ({"count": 2, "preclean": 10}, [10, 10], {"sink": 10}),
        ({"count": 2, "sinks": 1, "preclean": 10}, [10, 20], {"sink": 15}),
        ({"count": 1, "sinks": 2, "preclean": 10}, [10, 20], {"sink": 10, "staff": 5}),
        ({"count": 1, "load": 3}, [3, 6], {"staff": 4.5}),
        (
            {"count": 1, "load": 3, "hours": "07:00-22:00"},
            [423, 426],
            {"closed": 420, "staff": 4.5},
        ),
        ({"preclean": 10, "hours": "00:00-00:05"}, [10, 1450], {"sink": 12.5, "closed": 717.5}),
        (
            {"shifts": [{"hours": "00:00-00:05"}, {"hours": "00:05-08:00"}], "preclean": 10},
            [10, 15],
            {"sink": 12.5},
        ),
    ],
)
def test_each_task_takes_one_person_on_duty(staff, expected, split):
    streams, keys = sets_at((0, 6), (0, 6)), {"staff": staff, "washer": {"count": 2}}
    assert starts(*streams, **keys) == expected
    assert causes(*streams, **keys) == split


def test_a_washer_stays_full_until_somebody_unloads_it():
    staff = {"unload": 2, "hours": "07:00-22:00"}
    assert starts(*sets_at((0, 6), (0, 6)), staff=staff) == [0, 422]


@pytest.mark.parametrize("policy", STARTERS)
def test_a_loaded_cycle_starts_within_hours_and_clear_of_stops(policy):
    keys = {"staff": {"load": 5, "unload": 9}, "policies": [policy]}
    hours, stop = {"hours": "08:00-09:00"}, {"stops": [{"start": 100, "end": 103}]}
    assert starts(*sets_at(("08:54", 6)), washer=hours, **keys) == [539]
    assert starts(*sets_at(("08:55", 6)), washer=hours, **keys) == [1440 + 485]
    assert starts(*sets_at((35, 6)), washer=stop, **keys) == [40]
    assert starts(*sets_at((36, 6)), washer=stop, **keys) == [108]


def test_a_load_that_waited_too_long_for_a_person_goes_back():
    washer = {"count": 2, "hours": "08:00-08:08"}
    assert starts(*sets_at((0, 6), (0, 6)), washer=washer, staff={"load": 5}) == [485, 1925]


@pytest.mark.parametrize("policy", ["rolling", "lookahead", "best-arrival"])
def test_planners_wait_for_a_set_that_is_nearly_ready(policy):
    streams = sets_at((0, 3), (0, 3))
    assert starts(*streams, staff={"preclean": 5}, policies=[policy]) == [10, 10]
    assert starts(*sets_at((0, 3), (4, 3), soak={"min": 15}), policies=[policy]) == [19, 19]


@pytest.mark.parametrize("policy", ["rolling", "lookahead"])
def test_planners_spare_the_person_at_the_sink_from_small_loads(policy):
    def waits(count, policy, people=1):
        staff = {"count": people, "sinks": 1, "preclean": 10, "load": 3, "unload": 2}
        keys = {"staff": staff, "washer": {"count": 6}, "policies": [policy]}
        return starts({"times": [0] * count}, **keys)

    assert sum(waits(12, policy)) < 0.93 * sum(waits(12, "fifo"))
    assert waits(3, policy) == waits(3, "fifo") == [13, 26, 39]
    assert waits(5, policy, people=2) == [13, 23, 33, 43, 53]


def test_a_plan_that_is_followed_finds_its_sets_once_they_are_ready():
    streams = sets_at((0, 3), (6, 3), notice=30)
    policy = {"name": "rolling", "replan": 60}
    assert starts(*streams, staff={"preclean": 5}, policies=[policy]) == [11, 11]


@pytest.mark.parametrize("policy", POLICIES)
def test_fast_track_sets_go_first(policy):
    streams = [*sets_at((0, 6), (20, 6), due=70), *sets_at((30, 6), fast_track=True)]
    _, usual, fast = starts(*streams, policies=[policy])
    assert fast < usual


def test_fast_track_sets_go_first_at_the_sink_and_are_never_held():
    streams = [*sets_at((0, 1), (0, 1)), *sets_at((1, 1), fast_track=True)]
    assert starts(*streams, staff={"preclean": 10}, policies=["full-load"]) == [20, 80, 20]


@pytest.mark.parametrize("policy", STARTERS)
def test_cycles_can_be_made_to_end_by_closing(policy):
    washer = {"hours": "08:00-18:00", "end_by_closing": True}
    assert starts(*sets_at(("17:00", 1)), washer=washer, policies=[policy]) == [1020]
    assert starts(*sets_at(("17:01", 1)), washer=washer, policies=[policy]) == [1440 + 480]


@pytest.mark.parametrize("policy", STARTERS)
def test_a_test_cycle_comes_first_on_each_day_of_use(policy):
    test = {"duration": 30, "water": 100, "energy": 4, "cost": 7}
    washer = {"hours": "08:00-18:00", "test_cycle": test}
    streams = sets_at((0, 6), (600, 6), ("2 d", 6))
    results = run(*streams, washer=washer, run_length="5 d", policies=[policy])
    assert results.sets["start"].tolist() == [510, 600, 2880 + 510]
    totals = results.runs.loc[0, ["batches", "test_cycles", "water", "energy", "cost"]]
    assert totals.tolist() == [3, 2, 200, 8, 14]


def test_the_backlog_is_counted_each_day():
    stream = {"gap": 60, "hours": "19:00-23:00", "size": 1}
    keys = {"washer": {"hours": "08:00-18:00"}, "run_length": "4 d", "warmup": "1 d"}
    assert metrics(stream, backlog_at="08:59", **keys)["backlog"] == 3
    assert metrics(stream, backlog_at="09:00", **keys)["backlog"] == 0
    assert math.isnan(metrics(stream, **keys)["backlog"])


@pytest.mark.parametrize(
    ("streams", "keys", "split"),
    [
        (sets_at((0, 6), (20, 6)), {}, {"busy": 20}),
        (sets_at((0, 1)), {"policies": ["full-load"]}, {"held": 30}),
        (sets_at((120, 1)), {"washer": {"hours": "08:00-18:00"}}, {"closed": 360}),
        (sets_at((50, 1)), {"washer": {"stops": [{"start": 100, "end": 130}]}}, {"closed": 80}),
        (sets_at((0, 1), soak={"min": 15}), {}, {"soak": 15}),
        (
            sets_at((0, 1)),
            {"washer": {"breakdowns": {"at": [30], "repair": 20}}},
            {"rework": 30, "broken": 20},
        ),
        (sets_at((0, 6), (0, 6)), {"washers": [{"capacity": 6}, {"capacity": 2}]}, {"busy": 30}),
        (
            sets_at((0, 6), (0, 6)),
            {
                "washers": [
                    {"capacity": 6},
                    {"capacity": 6, "breakdowns": {"at": [0], "repair": 40}},
                ]
            },
            {"busy": 10, "broken": 10},
        ),
    ],
)
def test_the_wait_is_split_without_staff_too(streams, keys, split):
    assert causes(*streams, **keys) == split


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"staff": {"count": 0, "load": 1}}, "nobody is ever on duty"),
        ({"staff": {"count": 2, "shifts": [{"count": 1}]}}, "given together"),
        (
            {"staff": {"load": 1, "hours": "09:00-10:00"}, "washer": {"hours": "10:00-11:00"}},
            "nobody can load",
        ),
        ({"washer": {"hours": "10:00-10:59", "end_by_closing": True}}, "fits in no washer's day"),
        ({"staff": {"sink_cost_per_day": 5}}, "no number"),
        ({"backlog_at": "25:00"}, "not a time of day"),
        ({"demand": -1}, "negative"),
        ({"arrivals": [{"times": [0], "soak": {"min": 9, "max": 8}}]}, "below the shortest"),
        ({"arrivals": [{"times": [0], "collect": []}]}, "no rounds"),
        ({"arrivals": [{"times": [0], "transport": "40000 d"}]}, "more than 100 years"),
    ],
)
def test_a_department_that_cannot_work_is_refused(keys, message):
    with pytest.raises(InputError, match=message):
        run(*sets_at((0, 1)), **keys)


def test_the_bound_of_hindsight_counts_the_queue_at_the_sink():
    staff = {"count": 4, "sinks": 1, "preclean": 10, "load": 3, "unload": 2}
    streams, washer = sets_at((0, 6), (0, 6), (0, 6)), {"count": 3}
    row = metrics(*streams, staff=staff, washer=washer, policies=["hindsight"])
    assert row["hindsight_bound"] == row["objective"] == 20 + 3 + 60


def test_advice_allows_for_the_soak_and_the_loading(tmp_path):
    queue = tmp_path / "queue.csv"
    queue.write_text("id,arrival,size\na,08:00,6\nb,08:20,6\n")
    stream = {"gap": 20, "count": 9, "collect": 40, "soak": {"min": 15}}
    scenario = department(stream, washer={"count": 2}, staff={"load": {"uniform": [2, 4]}})
    advice = washplan.advise(scenario, queue=queue, at="08:25")
    assert [(load.sets, load.start) for load in advice.start] == [(("a",), 508)]
    assert advice.ask_again_at == 515


def test_advice_counts_the_transport_towards_the_soak(tmp_path):
    queue = tmp_path / "queue.csv"
    queue.write_text("id,arrival,size\na,100,6\n")
    stream = {"times": [0], "transport": {"uniform": [10, 20]}, "soak": {"min": 15}}
    advice = washplan.advise(department(stream), queue=queue, at=100)
    assert (advice.start, advice.ask_again_at) == ((), 105)


def test_your_own_policy_sees_what_is_being_prepared():
    seen = []

    def watch(view):
        seen.append([(item.id, item.arrival) for item in view.coming])
        return washplan.Decision(start={view.free[0]: view.free[0].first_fit(view.queue)})

    run({"name": "s", "times": [0, 0, 7], "notice": 9}, staff={"preclean": 5}, policies=[watch])
    assert seen[0] == [("s-2", 10), ("s-3", 15)]
