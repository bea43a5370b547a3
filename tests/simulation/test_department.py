import pytest

import washplan
from scenarios.loading import load_scenario
from simulation.engine import simulate
from simulation.model.batch_station import DecisionError
from simulation.view import Decision, Load
from simulation.workload import draw_workload
from tests.departments import department, mean_of, run, sets_at, starts

TWO_FAMILIES = {"standard": {"duration": 60}, "eye": {"duration": 75, "family": "eye"}}
EVERY_POLICY = ["fifo", "first-fit", "edd", "full-load", "rolling"]


def test_a_batch_lasts_as_long_as_its_longest_set():
    programs = {"short": {"duration": 30}, "long": {"duration": 50}}
    arrivals = [*sets_at((0, 1), program="short"), *sets_at((0, 1), program="long")]
    assert run(*arrivals, programs=programs).batches["end"].tolist() == [50]
    own = sets_at((0, 1), duration=80)
    assert run(*arrivals, *own, programs=programs).batches["end"].tolist() == [80]


def test_a_washer_may_have_its_own_cycle_time():
    washer = {"programs": {"standard": {"duration": 45}}}
    assert run(*sets_at((0, 1)), washer=washer).batches["end"].tolist() == [45]


@pytest.mark.parametrize("policy", EVERY_POLICY)
def test_families_never_share_a_batch(policy):
    arrivals = [*sets_at((0, 1)), *sets_at((0, 1), program="eye")]
    batches = run(*arrivals, programs=TWO_FAMILIES, policies=[policy]).batches
    assert batches["sets"].tolist() == [1, 1]


@pytest.mark.parametrize(("arrival", "start"), [(40, 40), (41, 130), (110, 130), (1490, 1570)])
@pytest.mark.parametrize("policy", ["fifo", "rolling"])
def test_no_cycle_overlaps_a_stop(arrival, start, policy):
    washer = {"stops": [{"start": 100, "end": 130, "every": "1 d"}, {"start": 105, "end": 110}]}
    assert starts(*sets_at((arrival, 1)), washer=washer, policies=[policy]) == [start]


def test_hours_exclude_their_end_and_may_pass_midnight():
    arrivals = sets_at(("01:00", 1), ("06:00", 1))
    assert starts(*arrivals, washer={"hours": "22:00-06:00"}) == [60, 22 * 60]


def test_a_friday_night_set_waits_for_monday():
    washer = {"hours": {"mon-fri": "07:00-22:00"}}
    assert starts(*sets_at((4 * 1440 + 1380, 1)), washer=washer) == [7 * 1440 + 420]


def test_a_breakdown_returns_sets_to_their_place_in_the_queue():
    results = run(*sets_at((0, 6), (10, 6)), washer={"breakdowns": {"at": [30], "repair": 20}})
    assert results.batches[["start", "end", "outcome"]].to_numpy().tolist() == [
        [0, 30, "aborted"],
        [50, 110, "done"],
        [110, 170, "done"],
    ]
    assert results.sets["batch"].tolist() == [2, 3]


def test_a_cycle_that_ends_as_a_breakdown_begins_is_done():
    results = run(*sets_at((0, 6), (0, 6)), washer={"breakdowns": {"at": [60], "repair": 5}})
    assert results.batches["outcome"].tolist() == ["done", "done"]
    assert results.batches["start"].tolist() == [0, 65]


def test_the_time_between_breakdowns_runs_from_the_last_repair():
    washer = {"breakdowns": {"between": 100, "repair": 50}}
    results = run(*sets_at((260, 1)), washer=washer, run_length=420)
    assert results.sets["start"].tolist() == [300]
    assert mean_of(results, "downtime") == 50 + 50 + 20


def test_a_mixed_batch_fails_at_its_highest_rate():
    programs = {"safe": {"duration": 10}, "risky": {"duration": 10, "fail_rate": 0.3}}
    streams = [{"gap": 200, "count": 3000, "size": 1, "program": name} for name in programs]
    results = run(*streams, programs=programs, replications=1)
    assert (results.batches["outcome"] == "failed").mean() == pytest.approx(0.3, abs=0.025)
    assert mean_of(results, "unwashed") == 0


@pytest.mark.parametrize("policy", EVERY_POLICY)
def test_a_run_ends_thirty_days_after_the_last_arrival(policy):
    washer = {"breakdowns": {"at": [5], "repair": "100 d"}}
    results = run(*sets_at((10, 1)), washer=washer, policies=[policy])
    assert mean_of(results, "unwashed") == 1
    assert mean_of(results, "mean_wait") == mean_of(results, "mean_flow_time") == 30 * 1440
    assert results.sets[["start", "end", "washer", "batch"]].isna().all(axis=None)
    assert "unwashed" in results.warnings[0]


class Scripted:
    def __init__(self, decide):
        self.decide = decide


def simulate_with(decide, *streams, **keys):
    scenario = load_scenario(department(*streams, **keys))
    return simulate(scenario, draw_workload(scenario, 1), Scripted(decide), "mine")


def test_a_policy_sees_a_set_only_once_it_is_announced():
    seen = []

    def decide(view):
        seen.append((view.now, len(view.queue), [item.arrival for item in view.announced]))
        return Decision()

    simulate_with(decide, {"times": [0, 50, 70], "size": 1, "notice": 30})
    assert seen == [(0, 1, []), (20, 1, [50]), (40, 1, [50, 70]), (50, 2, [70]), (70, 3, [])]


def load_of(pick):
    return lambda view: Decision([Load(view.washers[0], pick(list(view.queue), view))])


@pytest.mark.parametrize(
    ("decide", "fault"),
    [
        (load_of(lambda queue, _: queue[:2]), "over its capacity"),
        (load_of(lambda queue, _: [queue[0], queue[2]]), "different families"),
        (load_of(lambda queue, _: [queue[2]]), "overlap a stop"),
        (load_of(lambda queue, _: [queue[2], queue[2]]), "is not waiting"),
        (load_of(lambda _, view: list(view.announced)), "is not waiting"),
        (load_of(lambda *_: []), "is empty"),
        (lambda view: Decision([Load(view.free[0], [s]) for s in view.queue]), "is not free"),
        (lambda view: Decision(ask_again_at=view.now), "not in the future"),
    ],
)
def test_a_decision_that_breaks_a_rule_stops_the_run(decide, fault):
    streams = [*sets_at((0, 4), (0, 4), (9, 1), notice=9), *sets_at((0, 1), program="eye")]
    washer = {"stops": [{"start": 70, "end": 80}]}
    with pytest.raises(DecisionError, match=f"'mine' at minute 0: .*{fault}"):
        simulate_with(decide, *streams, programs=TWO_FAMILIES, washer=washer)


def test_a_busy_site_keeps_every_rule_under_every_policy():
    changes = {"run_length": "2 d", "warmup": 0, "replications": 1}
    results = washplan.run("large-site", policies=EVERY_POLICY, overrides=changes, jobs=1)
    scenario = load_scenario("large-site")
    capacity = {washer.id: washer.capacity for washer in scenario.washers}
    for policy, batches in results.batches.groupby("policy"):
        sets = results.sets[results.sets["policy"] == policy]
        assert (sets["start"] >= sets["arrival"]).all()
        assert batches.loc[batches["outcome"] == "done", "sets"].sum() == len(sets)
        assert (batches["load"] <= batches["washer"].map(capacity)).all()
        assert not (batches.groupby("washer")["end"].shift() > batches["start"]).any()
