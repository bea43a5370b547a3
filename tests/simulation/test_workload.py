import numpy as np
import pytest

from scenarios.loading import load_scenario
from simulation.workload import draw_workload
from tests.departments import RANDOM_SETS, department, run

BREAKS = {"breakdowns": {"between": {"exponential": 500}, "repair": {"exponential": 50}}}


def workload(*streams, replication=1, **keys):
    return draw_workload(load_scenario(department(*streams, **keys)), replication)


def test_each_opening_has_its_first_arrival_one_gap_in():
    sets = workload({"gap": 40, "hours": "08:00-10:00", "size": 1}, run_length="2 d").sets
    assert sets.arrival.tolist() == [520, 560, 1960, 2000]


def test_count_is_of_sets_and_not_of_arrivals():
    sets = workload({"gap": 10, "sets": 2, "count": 5, "size": 1}).sets
    assert sets.arrival.tolist() == [10, 10, 20, 20, 30]


def test_rates_add_up_to_their_daily_total():
    stream = {"rate": {"08:00-12:00": 6, "12:00-18:00": 3}, "hours": "10:00-14:00", "size": 1}
    hour = workload(stream, run_length="2000 d").sets.arrival % 1440 // 60
    expected = [0] * 10 + [6, 6, 3, 3]
    assert np.bincount(hour.astype(int)) / 2000 == pytest.approx(expected, abs=0.2)


def test_a_due_time_is_a_delay_or_the_next_clock_time():
    times = {"times": [419, 420, 900], "size": 1}
    assert workload(times | {"due": "3 h"}).sets.due.tolist() == [599, 600, 1080]
    assert workload(times | {"due": "next 07:00"}).sets.due.tolist() == [420, 1860, 1860]


def test_programs_are_drawn_in_their_shares():
    programs = {"a": {"duration": 1}, "b": {"duration": 1}}
    stream = {"gap": 1, "count": 5000, "size": 1, "program": {"choice": {"b": 1, "a": 3}}}
    assert workload(stream, programs=programs).sets.program.mean() == pytest.approx(0.25, abs=0.02)


def test_a_new_stream_or_washer_leaves_the_others_as_they_were():
    ours = RANDOM_SETS | {"name": "theatres"}
    before = workload(ours, washer=BREAKS, run_length=3000)
    after = workload(
        RANDOM_SETS | {"name": "ward"}, ours, washer=BREAKS | {"count": 2}, run_length=3000
    )
    kept = after.sets.stream == 1
    assert after.sets.arrival[kept].tolist() == before.sets.arrival.tolist()
    assert after.sets.units[kept].tolist() == before.sets.units.tolist()
    assert after.outages[0][:20] == before.outages[0][:20] != after.outages[1][:20]


def test_a_longer_run_begins_like_a_shorter_one():
    short, long = (workload(RANDOM_SETS, run_length=length).sets for length in (6000, 20_000))
    assert long.arrival[: len(short.arrival)].tolist() == short.arrival.tolist()
    assert long.units[: len(short.units)].tolist() == short.units.tolist()


def test_seeds_and_replications_give_other_arrivals():
    draws = [{}, {"seed": 2}, {"replication": 2}]
    assert len({workload(RANDOM_SETS, run_length=600, **d).sets.arrival[0] for d in draws}) == 3


def test_a_log_gives_what_it_has_and_the_stream_the_rest(tmp_path):
    log = tmp_path / "log.csv"
    log.write_text("id,arrival,size,due,weight\nb,20,,,\n007,10,2.5,90,3\n")
    sets = run({"file": str(log), "size": 1, "due": 15, "sets": 2}).sets
    assert sets["set"].tolist() == ["007/1", "007/2", "b/1", "b/2"]
    assert sets[["size", "due", "weight"]].to_numpy()[::2].tolist() == [[2.5, 90, 3], [1, 35, 1]]


def test_the_tail_of_an_unbounded_size_is_capped_with_a_warning():
    results = run({"gap": 90, "count": 200, "size": {"exponential": 3}}, replications=1)
    assert results.sets["size"].max() == 6
    assert "sizes that no washer takes" in results.warnings[0]


def test_a_logs_program_matches_in_any_letter_case(tmp_path):
    (tmp_path / "log.csv").write_text("arrival,size,program\n0,1,Standard\n")
    assert run({"file": str(tmp_path / "log.csv")}).sets["program"].tolist() == ["standard"]
