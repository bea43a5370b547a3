"""Each stressor changes what it says it does, and leaves the other draws as they were."""

import numpy as np
import pytest

from analysis.studies.stress.stressors import STRESSORS, DoesNotApplyError
from scenarios.loading import load_scenario
from simulation.workload import draw_workload
from tests.departments import RANDOM_SETS, department
from washplan._cli.experiments import _STRESSORS

LONG = load_scenario(department(RANDOM_SETS | {"notice": 40}, run_length="60 d"))
USUAL = draw_workload(LONG, 1).sets


def stress(stressor, level, scenario=LONG):
    return next(x.scenario for x in STRESSORS[stressor].stresses(scenario) if x.level == level)


def drawn(stressor, level, scenario=LONG):
    return draw_workload(stress(stressor, level, scenario), 1)


def test_demand_brings_more_sets():
    assert len(drawn("demand", 1.5).sets.id) / len(USUAL.id) == pytest.approx(1.5, rel=0.03)


def test_bunching_delivers_the_same_sets_together():
    sets = drawn("bunching", 120).sets
    assert np.array_equal(sets.arrival, np.ceil(USUAL.arrival / 120) * 120)
    assert np.array_equal(sets.units, USUAL.units)


def test_rounds_are_timed_so_that_none_comes_while_the_department_is_closed():
    stream, washer = RANDOM_SETS | {"hours": "08:00-18:00"}, {"hours": "07:00-20:00"}
    scenario = load_scenario(department(stream, washer=washer, run_length="5 d"))
    assert set(drawn("bunching", 480, scenario).sets.arrival % 1440) == {600, 1080}


def test_larger_sets_still_fit_a_washer():
    workload = drawn("size", 1.5)
    sizes = workload.sets.units / workload.units_per_din
    assert sizes == pytest.approx(np.minimum(USUAL.units / 6 * 1.5, 6))


def test_a_logs_sizes_grow_too(tmp_path):
    (tmp_path / "log.csv").write_text("arrival,size\n0,1\n5,\n9,4\n")
    scenario = load_scenario(department({"file": str(tmp_path / "log.csv"), "size": 2.5}))
    workload = drawn("size", 2, scenario)
    assert (workload.sets.units / workload.units_per_din).tolist() == [2, 5, 6]


def test_the_largest_washers_are_lost_first_but_not_the_last_that_some_set_needs():
    scenario = department(
        {"times": [0], "size": 2},
        {"times": [0], "program": "eye"},
        programs={"standard": {"duration": 60}, "eye": {"duration": 60}},
        washers=[
            {"id": "Small", "capacity": 3, "programs": ["standard"]},
            {"id": "Large", "capacity": 9, "programs": ["standard"]},
            {"id": "Eye", "capacity": 6, "programs": ["eye"]},
        ],
    )
    stresses = STRESSORS["lost-washer"].stresses(load_scenario(scenario))
    assert [[w.id for w in each.scenario.washers] for each in stresses] == [["Small", "Eye"]]


def test_an_only_washer_is_lost_for_part_of_each_day():
    (stop,) = stress("lost-washer", 0.25).washers[0].stops
    assert (stop.end - stop.start, stop.every) == (360, 1440)


def test_variable_cycles_keep_their_mean():
    duration = stress("cycles", 0.5).washers[0].programs["standard"].duration
    minutes = duration.draw(np.random.default_rng(1), 100_000)
    assert (duration.mean, minutes.mean(), minutes.std()) == pytest.approx((60, 60, 30), rel=0.02)


@pytest.mark.parametrize(
    ("stressor", "measure", "expected"),
    [
        ("late-notice", lambda w: np.median(w.sets.arrival - w.sets.announced), 20),
        ("wrong-notice", lambda w: np.std(w.sets.arrival - w.sets.expected), 20),
        ("missing-notice", lambda w: np.isinf(w.sets.announced).mean(), 0.5),
        ("false-notice", lambda w: len(w.cancelled.id) / len(w.sets.id), 1),
    ],
)
def test_worse_notice_changes_no_real_arrival(stressor, measure, expected):
    workload = drawn(stressor, 0.5)
    assert measure(workload) == pytest.approx(expected, rel=0.06)
    assert np.array_equal(workload.sets.arrival, USUAL.arrival)


@pytest.mark.parametrize("stressor", ["bunching", "size", "cycles", "wrong-notice"])
def test_a_stressor_that_could_change_nothing_says_so(stressor):
    stream = {"times": [0], "size": 6, "duration": 30, "collect": "12 h"}
    with pytest.raises(DoesNotApplyError):
        next(STRESSORS[stressor].stresses(load_scenario(department(stream))))


def words(stressor, *streams, **keys):
    scenario = load_scenario(department(*streams, **keys))
    return [each.words for each in STRESSORS[stressor].stresses(scenario)]


def test_sizes_are_named_by_how_much_they_grew_and_end_where_they_stop_growing():
    """Sizes 2 and 6 in a washer of 6: the first alone grows, to 2.2, 2.5, 3, 4 and 6."""
    streams = {"times": [0], "size": 2}, {"times": [0], "size": 6}
    scenario = load_scenario(department(*streams))
    stresses = list(STRESSORS["size"].stresses(scenario))
    assert [each.applied for each in stresses] == pytest.approx(
        [8.2 / 8, 8.5 / 8, 9 / 8, 1.25, 1.5]
    )
    assert (stresses[-1].level, stresses[-1].words) == (3, "50% larger sets")


def test_sizes_stop_at_the_largest_washer_that_runs_their_program():
    programs = {"standard": {"duration": 60}, "eye": {"duration": 60}}
    washers = [
        {"id": "Large", "capacity": 9, "programs": ["standard"]},
        {"id": "Eye", "capacity": 3, "programs": ["eye"]},
    ]
    stream = {"times": [0], "size": 2, "program": "eye"}
    assert words("size", stream, programs=programs, washers=washers)[-1] == "50% larger sets"


def test_demand_is_named_by_the_whole_sets_that_it_adds():
    found = words("demand", {"gap": 10, "count": 3, "size": 1}, run_length="1 d")
    assert found[:3] == ["33% more sets", "67% more sets", "100% more sets"]
    assert words("demand", RANDOM_SETS, run_length="4 h")[:2] == ["10% more sets", "25% more sets"]


@pytest.mark.parametrize(
    ("stressor", "reached", "spared", "first"),
    [
        ("bunching", {}, {"collect": "12 h"}, "rounds every 30 min"),
        ("cycles", {}, {"duration": 30}, "cycles varying by 10%"),
        ("late-notice", {"notice": 20}, {}, "notice 25% shorter"),
        ("wrong-notice", {"notice": 20}, {}, "notice off by 25%"),
        ("false-notice", {"notice": 20}, {}, "10% of notices false"),
        ("missing-notice", {"notice": 20}, {}, "25% of notices missing"),
    ],
)
def test_a_stress_that_reaches_only_some_sets_says_how_many(stressor, reached, spared, first):
    streams = {"times": [5], "size": 1} | reached, {"times": [5, 6, 7], "size": 1} | spared
    assert words(stressor, *streams)[0] == f"{first} for 25% of sets"


def test_a_fault_that_the_scenario_has_already_is_counted_in():
    forecast = {"error": {"uniform": [-5, 5]}, "missed": 0.2, "cancelled": 0.2}
    stream = {"times": [50], "size": 1, "notice": 20, "forecast": forecast}
    assert words("missing-notice", stream)[0] == "40% of notices missing"
    assert words("false-notice", stream)[0] == "28% of notices false"
    assert words("wrong-notice", stream)[0] == "notice off by a further 25%"
    programs = {"standard": {"duration": {"uniform": [50, 70]}}}
    assert words("cycles", stream, programs=programs)[0] == "cycles varying by a further 10%"


def test_a_washer_is_lost_only_for_the_hours_that_it_is_open():
    found = words("lost-washer", {"times": [480], "size": 1}, washer={"hours": "08:00-12:00"})
    assert found == [f"a washer down {hours} h a day" for hours in ("1.5", "3", "4 open")]


def test_the_help_names_every_stressor():
    assert [name for name in STRESSORS if name not in _STRESSORS] == []
