"""Each stressor reaches the cases, trays and later stations of a sterile loop."""

import numpy as np
import pytest

import washplan
from analysis.studies.stress.stressors import STRESSORS, DoesNotApplyError
from scenarios.loading import load_scenario
from simulation.workload import draw_workload
from tests.departments import RANDOM_SETS, department


def batch(name, count, capacity):
    machines = [{"id": name[0].upper(), "count": count, "capacity": capacity}]
    return {"name": name, "programs": {"p": {"duration": 50}}, "machines": machines, "load": 2}


LOOP = department(
    washer={"count": 2},
    staff={"preclean": 4, "shifts": [{"count": 4, "absence": "20%"}]},
    stations=[
        {"name": "packing", "time": {"uniform": [5, 15]}},
        batch("plasma", 2, 20),
        batch("steam", 2, 6),
        {"name": "cooling", "delay": 30},
    ],
    trays={
        "hip": {"stock": 10, "size": 2, "at": {"steam": {"size": 4}}},
        "eye": {"stock": 3, "size": 1},
    },
    cases=[{"rate": 0.3, "needs": {"hip": 1, "eye": 2}, "duration": 60, "notice": 600}],
    run_length="3 d",
)
del LOOP["arrivals"]
SCENARIO = load_scenario(LOOP)
USUAL = draw_workload(SCENARIO, 1)


def stress(stressor, level):
    return next(x for x in STRESSORS[stressor].stresses(SCENARIO) if x.level == level)


def drawn(stressor, level):
    return draw_workload(stress(stressor, level).scenario, 1)


def test_demand_brings_the_same_cases_and_more():
    assert stress("demand", 2).words == "100% more cases"
    assert set(drawn("demand", 2).loop.cases.scheduled) > set(USUAL.loop.cases.scheduled)


def test_trays_grow_in_the_washers_and_at_later_stations():
    larger = drawn("size", 2)
    assert set(larger.sets.units / larger.units_per_din) == {2, 4}
    assert set(larger.loop.trips.units[:, 2] / larger.units_per_din) == {2, 6}


def test_slower_work_leaves_a_delay_as_it_is():
    slower, scenario = drawn("slow-work", 1.5), stress("slow-work", 1.5).scenario
    assert slower.loop.trips.time == pytest.approx(USUAL.loop.trips.time * [1.5, 1, 1, 1], abs=0.01)
    assert (set(slower.sets.preclean), scenario.stations[2].load.mean) == ({6}, 3)


def test_cases_overrun_and_get_less_notice():
    assert np.array_equal(drawn("overrun", 30).loop.cases.duration, USUAL.loop.cases.duration + 30)
    assert stress("late-notice", 0.75).scenario.streams[0].cases.notice == 150


def test_lost_trays_leave_enough_for_one_case():
    lost = stress("lost-trays", 0.75)
    assert [tray.stock for tray in lost.scenario.trays] == [2, 2]
    assert lost.words == "9 of 13 trays lost"


def test_absence_adds_to_the_usual():
    assert stress("absence", 0.5).words == "60% of staff absent"


def test_the_busiest_later_station_loses_a_machine():
    (lost,) = STRESSORS["lost-machine"].stresses(SCENARIO)
    assert [each.id for each in lost.scenario.machines][:4] == ["W1", "W2", "P1", "P2"]
    assert (lost.words, len(lost.scenario.machines)) == ("1 steam machine lost", 5)


def test_every_machine_has_cycles_that_vary_or_fail():
    def programs(*level):
        return [x for each in stress(*level).scenario.machines for x in each.programs.values()]

    assert [each.fail_rate for each in programs("failed-cycles", 0.1)] == [0.1] * 6
    assert [each.duration.highest for each in programs("cycles", 0.5)] == [np.inf] * 6


@pytest.mark.parametrize("name", ["lost-machine", "lost-trays", "absence", "slow-work", "overrun"])
def test_what_washers_alone_lack_does_not_apply(name):
    with pytest.raises(DoesNotApplyError):
        next(STRESSORS[name].stresses(load_scenario(department(RANDOM_SETS, run_length="1 d"))))


def test_a_loop_breaks_by_its_cases_and_says_what_does_not_apply(tmp_path):
    """Each tray is back 150 minutes after its case starts, and cases come every 100."""
    scenario = LOOP | {
        "staff": None,
        "stations": [{"name": "cooling", "delay": 30}],
        "trays": {"hip": {"stock": 2, "size": 2}},
        "cases": [{"times": [0, 100, 200, 300], "needs": {"hip": 1}, "duration": 60}],
    }
    stressors = ["overrun", "lost-trays", "false-notice", "adversary"]
    results = washplan.stress(scenario, stressors=stressors, out=tmp_path, jobs=1)
    assert results.targets == ("delayed_share<=0.05",)
    columns = ["description", "delayed_share", "mean_case_delay"]
    assert results.breaking_points[columns].to_numpy().tolist() == [
        ["cases lasting 60 min longer", 0.5, 5],
        ["1 of 2 trays lost", 0.75, 75],
    ]
    assert results.levels["loss"].isna().all()
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    for note in ("No worst days were sought", "No loss against hindsight", "not that of cases"):
        assert note in results.verdict
        assert note in page
    assert "Loss (min)" not in page


def test_too_few_runs_place_no_breaking_point():
    scenario = LOOP | {"replications": 1, "run_length": "1 d"}
    verdict = washplan.stress(scenario, stressors="lost-machine", jobs=1).verdict
    assert "too few to tell whether fifo meets the target even without stress" in verdict
    assert "at any level" not in verdict
