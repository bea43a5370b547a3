import numpy as np
import pytest

from scenarios.format.demand import with_demand
from scenarios.loading import load_scenario
from scheduling.errors import InputError
from simulation.workload import draw_workload
from simulation.workload.randomness import is_random
from tests.departments import RANDOM_SETS, department

TIMES = {"times": list(range(0, 1000, 10)), "size": {"integers": [1, 6]}, "hours": "00:00-16:35"}


def scaled(demand, *streams, **keys):
    return with_demand(load_scenario(department(*streams, **keys)), demand)


def drawn(demand, *streams, **keys):
    return draw_workload(scaled(demand, *streams, **keys), 1).sets


def test_gaps_shrink_and_counts_grow():
    assert drawn(2, {"gap": 10, "count": 2}).arrival.tolist() == [5, 10, 15, 20]
    assert drawn(0.5, {"gap": 10}, run_length=50).arrival.tolist() == [20, 40]


@pytest.mark.parametrize("demand", [0.3, 1.3, 2, 2.5])
def test_a_scaled_rate_is_still_poisson(demand):
    arrival = drawn(demand, {"rate": {"08:00-12:00": 6}}, run_length="1000 d").arrival
    daily = np.bincount((arrival // 1440).astype(int))
    assert daily.mean() == pytest.approx(24 * demand, rel=0.03)
    assert daily.var() == pytest.approx(24 * demand, rel=0.15)
    assert set(arrival % 1440 // 60) == {8, 9, 10, 11}


@pytest.mark.parametrize("stream", [TIMES, {"rate": 6, "size": TIMES["size"]}])
def test_each_demand_keeps_the_sets_of_a_lower_one(stream):
    lower = set()
    for demand in (0.4, 0.9, 1, 1.3, 2, 2.2):
        sets = drawn(demand, stream, run_length=1000)
        higher = set(zip(sets.arrival.round(5), sets.units, strict=True))
        assert lower < higher
        assert len(set(sets.id)) == len(sets.id)
        lower = higher


@pytest.mark.parametrize("demand", [0.25, 1.5, 3])
def test_a_list_keeps_its_share_and_its_hours_and_becomes_random(demand):
    stream = TIMES | {"size": 1}
    arrival = drawn(demand, stream).arrival
    assert len(arrival) == 100 * demand
    assert 0 <= arrival.min() <= arrival.max() < 995
    assert is_random(scaled(demand, stream))
    assert not is_random(scaled(1, stream))


def test_a_repeated_row_takes_its_due_and_expected_times_along(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("id,arrival,size,due,expected\na,100,2,190,95\n")
    sets = drawn(3, {"file": str(log), "notice": 30})
    assert sorted(sets.id) == ["a", "a~2", "a~3"]
    assert len(set(sets.arrival)) == 3
    assert abs(sets.arrival - 100).max() <= 15
    assert sets.due - sets.arrival == pytest.approx([90] * 3)
    assert sets.arrival - sets.announced == pytest.approx([35] * 3)


def test_no_demand_brings_no_sets():
    assert not len(drawn(0, TIMES, RANDOM_SETS, {"rate": 5}, run_length=500).id)


@pytest.mark.parametrize("stream", [{"rate": 100}, {"times": [1], "sets": 100_000}])
def test_the_limit_on_sets_sees_the_demand(stream):
    with pytest.raises(InputError, match="the limit is"):
        scaled(1000, stream, run_length="100 d")
