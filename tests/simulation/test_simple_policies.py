import pandas as pd
import pytest

from simulation import queue
from tests.departments import run, sets_at, starts

TWO_FAMILIES = {"standard": {"duration": 60}, "eye": {"duration": 60, "family": "eye"}}


def test_fifo_stops_where_first_fit_passes_over():
    arrivals = sets_at((0, 4), (0, 3), (0, 2))
    assert starts(*arrivals, policies=["fifo"]) == [0, 60, 60]
    assert starts(*arrivals, policies=["first-fit"]) == [0, 60, 0]


def test_fifo_is_not_stopped_by_what_its_washer_could_never_take():
    washers = [{"id": "small", "capacity": 3}, {"id": "large", "capacity": 6}]
    sets = run(*sets_at((0, 1), (0, 5), (0, 2)), washers=washers).sets
    assert sets["washer"].tolist() == ["small", "large", "small"]


def test_fifo_is_not_stopped_by_another_family():
    arrivals = [*sets_at((0, 2)), *sets_at((0, 6), program="eye"), *sets_at((0, 2))]
    assert starts(*arrivals, programs=TWO_FAMILIES) == [0, 60, 0]


def test_edd_takes_sets_without_a_due_time_last():
    arrivals = [*sets_at((0, 6)), *sets_at((0, 6), due=500), *sets_at((0, 6), due=100)]
    assert starts(*arrivals, policies=["edd"]) == [120, 60, 0]


@pytest.mark.parametrize(
    ("arrivals", "expected"),
    [
        pytest.param([(0, 2), (5, 2.8)], [5, 5], id="exactly full enough"),
        pytest.param([(0, 2), (5, 2.7)], [30, 30], id="patience"),
        pytest.param([(0, 2), (5, 4.5)], [5, 65], id="another set does not fit"),
    ],
)
def test_full_load_holds_until(arrivals, expected):
    assert starts(*sets_at(*arrivals), policies=["full-load"]) == expected


def test_full_load_lets_a_ready_family_pass_a_held_one():
    arrivals = [*sets_at((0, 1), program="eye"), *sets_at((5, 6))]
    assert starts(*arrivals, programs=TWO_FAMILIES, policies=["full-load"]) == [65, 5]


def test_the_index_of_a_long_queue_changes_no_decision(monkeypatch):
    def overloaded():
        stream = {
            "gap": {"exponential": 8},
            "size": {"uniform": [0.1, 6]},
            "due": {"uniform": [0, 900]},
            "program": {"choice": {"standard": 3, "slow": 1, "eye": 1}},
        }
        washers = [
            {"id": "A", "capacity": 6, "stops": [{"start": 300, "end": 330, "every": 400}]},
            {"id": "B", "capacity": 4, "programs": ["standard", "eye"]},
        ]
        programs = TWO_FAMILIES | {"slow": {"duration": 90, "fail_rate": 0.2}}
        policies = ["fifo", "first-fit", "edd", "full-load"]
        keys = {"washers": washers, "programs": programs, "policies": policies}
        return run(stream, run_length=3000, replications=2, **keys).sets

    monkeypatch.setattr(queue, "_SHORT", 0)
    indexed = overloaded()
    monkeypatch.setattr(queue, "_SHORT", 10**9)
    pd.testing.assert_frame_equal(indexed, overloaded())


def test_min_batch_waits_for_its_threshold_but_strands_nothing():
    arrivals = sets_at((0, 1), (100, 1), (200, 1), (400, 1))
    policies = [{"name": "min-batch", "sets": 3}]
    assert starts(*arrivals, policies=policies, run_length=500) == [200, 200, 200, 500]


def test_soak_holds_even_a_full_load():
    assert starts(*sets_at((0, 5), (10, 1), (12, 1)), policies=["soak"]) == [15, 15, 75]


@pytest.mark.parametrize(("second", "start"), [(19, 19), (20, 0)])
def test_next_arrival_waits_if_the_load_loses_less_than_the_newcomer_gains(second, start):
    arrivals = sets_at((0, 1), (0, 1), (second, 1), notice=60)
    assert starts(*arrivals, policies=["next-arrival"])[0] == start


def test_best_arrival_looks_past_the_next_one():
    arrivals = sets_at((0, 1), (35, 1), (36, 1), (37, 1), notice=60)
    assert starts(*arrivals, policies=["next-arrival"])[0] == 0
    assert starts(*arrivals, policies=["best-arrival"])[0] == 37


def test_nobody_waits_for_a_set_that_would_not_fit():
    assert starts(*sets_at((0, 3), (5, 4), notice=60), policies=["best-arrival"])[0] == 0


def test_several_names_in_one_option_are_told_apart(command):
    status, _, error = command("run hospital --policy fifo,first-fit")
    assert status == 2
    assert "--policy fifo --policy first-fit" in error


@pytest.mark.parametrize("name", ["full-load", "min-batch"])
def test_patience_counts_from_when_a_set_can_be_loaded(name):
    policies = [{"name": name, "patience": 20}]
    assert starts(*sets_at((5, 1)), policies=policies, staff={"preclean": 45}) == [70]
    assert starts(*sets_at((5, 1), soak={"min": 90}), policies=policies) == [115]


def test_patience_goes_by_the_set_that_was_ready_first():
    soaking, plain = sets_at((0, 1), soak={"min": 25}), sets_at((10, 1))
    assert starts(*soaking, *plain, policies=[{"name": "full-load", "patience": 20}]) == [30, 30]
