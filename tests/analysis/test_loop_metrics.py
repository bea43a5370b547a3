"""The sterile loop's metrics and tables, on days worked by hand."""

import pytest

import washplan
from analysis.experiments.fingerprint import Fingerprints
from analysis.metrics import loop
from analysis.metrics.waits import WAIT_CAUSES, split_loop_time
from analysis.studies.targets import check_measured, read_targets
from scenarios.loading import load_scenario
from tests.departments import department, run, sets_at

STEAM = {
    "name": "steam",
    "programs": {"wrapped": {"duration": 30, "energy": 10}},
    "machines": [{"id": "S", "capacity": 6, "cost_per_day": 7, "standby": {"energy": 2}}],
}


def theatre(times, stock=1, **keys):
    """A tray is back 100 minutes after its case begins: 30 in use, 10 on its way, 60 washed."""
    cases = {"name": "hips", "needs": {"hip": 1}, "duration": 30, "transport": 10, **times}
    trays = {"hip": {"stock": stock, "size": 1, "cost_per_day": 4}}
    written = department(trays=trays, cases=[cases], **keys)
    del written["arrivals"]
    return washplan.run(written, jobs=1)


def runs_of(results):
    experiment = results._experiment
    (scenario,) = experiment.scenarios
    return list(experiment.traces.runs(scenario, "fifo", scenario.replications))


def test_cases_wait_for_a_tray_or_are_cancelled():
    results = theatre({"times": [0, 60, 110], "cancel_after": 50}, objective="case_delay")
    assert results.cases["delay"].tolist() == [0, 40, 50]
    assert results.cases["outcome"].tolist() == ["done", "done", "cancelled"]
    assert results.cases["short_of"].fillna("").tolist() == ["", "hip", "hip"]
    assert results.sets["stored"].tolist() == [100, 200]
    assert results.trays[["tray", "least", "cases_held"]].to_numpy().tolist() == [["hip", 0, 2]]
    expected = {"cases": 3, "delayed_share": 2 / 3, "cancelled_share": 1 / 3, "cost": 4}
    expected |= {"mean_case_delay": 30, "objective": 30, "mean_loop_time": 70, "unfinished": 0}
    assert results.runs.iloc[0][list(expected)].to_dict() == pytest.approx(expected)


def test_a_day_through_packing_and_steam(tmp_path):
    """Both are washed by 60. Packing, with a break from 70 to 80, ends at 70 and 90.

    Steam runs from 70 to 100, and from 100 to 130.
    """
    crew = {"count": 1, "hours": "00:00-04:00", "breaks": ["01:10-01:20"], "cost_per_hour": 10}
    packing = {"name": "packing", "time": 10, "places": 2, "cost_per_day": 5}
    results = run(
        *sets_at((0, 1), (0, 1), back_by=120),
        stations=[packing, STEAM],
        staff={"shifts": [crew]},
        prices={"energy": 1},
        run_length=240,
    )
    energy = 2 * 10 + 3 * 2
    expected = {"mean_loop_time": 115, "back_late_share": 0.5, "energy": energy, "batches": 1}
    expected |= {"cost": energy + 40 + 2 * 5 + 7, "staff_utilisation": 20 / 230}
    expected["cost_per_year"] = 365 * expected["cost"]
    assert results.runs.iloc[0][list(expected)].to_dict() == pytest.approx(expected)
    assert results.stations["mean_wait"].tolist() == [0, 10, 5]
    assert results.stations["utilisation"].tolist() == pytest.approx([0.25, 20 / 230, 0.25])
    (only,) = runs_of(results)
    split = split_loop_time(only)
    assert {(at, why): time for at in split for why, time in split[at].items() if time} == {
        ("washers", "service"): 60,
        ("packing", "service"): 10,
        ("packing", "people"): 10,
        ("steam", "service"): 30,
        ("steam", "busy"): 5,
    }
    assert loop.staffing(only)["packing"].needed == pytest.approx([0, 1 / 3, 0, 0])
    results.save(tmp_path)
    assert len((tmp_path / "visits.csv").read_text(encoding="utf-8").splitlines()) == 1 + 6


def test_the_splits_add_up_with_rework_absence_and_breakdowns():
    faults = {"breakdowns": {"between": {"exponential": 300}, "repair": 30}}
    steam = STEAM | {"load": 4, "unload": 3, "on_failure": "packing"}
    steam["programs"] = {"wrapped": {"duration": 30, "fail_rate": 0.2}}
    steam["machines"] = [{"id": "S", "count": 2, "capacity": 6, **faults}]
    crew = {"count": 2, "hours": "06:00-20:00", "breaks": ["12:00-12:30"], "absence": 0.2}
    results = run(
        {"rate": 1, "size": 1, "transport": 5},
        washer=faults,
        stations=[{"name": "packing", "time": 9, "places": 1, "send_back": 0.3}, steam],
        staff={"preclean": 4, "load": 2, "unload": 2, "shifts": [crew]},
        run_length=700,
        warmup=60,
        replications=4,
    )
    runs = results.runs
    assert runs[list(WAIT_CAUSES)].sum(axis=1).tolist() == pytest.approx(runs["mean_wait"].tolist())
    for each, whole in zip(runs_of(results), runs["mean_loop_time"], strict=True):
        parts = [time for station in split_loop_time(each).values() for time in station.values()]
        assert min(parts) >= 0
        assert sum(parts) == pytest.approx(whole)


def test_washers_alone_offer_the_tables_and_save_none_of_them(tmp_path):
    results = run(*sets_at((0, 6), (0, 6)))
    assert results.stations["mean_wait"].tolist() == [30]
    assert results.visits["start"].tolist() == [0, 60]
    assert results.cases.empty
    assert results.trays.empty
    results.save(tmp_path)
    assert not (tmp_path / "visits.csv").exists()


def test_saved_work_is_found_again_only_for_the_same_loop():
    def digest(share):
        stations = [{"name": "packing", "time": 9, "send_back": share}, STEAM]
        trays = {"hip": {"stock": 2, "size": 1}}
        cases = [{"times": [0], "needs": {"hip": 1}, "duration": 30}]
        written = department(*sets_at((0, 1)), stations=stations, trays=trays, cases=cases)
        return Fingerprints().of_department(load_scenario(written))

    assert digest(0.1) == digest(0.1) != digest(0.2)


def test_overload_names_the_station_or_the_stock():
    packing = {"name": "packing", "time": 120, "places": 1}
    slow = run({"times": list(range(0, 6000, 60)), "size": 1}, stations=[packing])
    assert "the queue at packing grows" in " ".join(slow.warnings)
    scarce = " ".join(theatre({"times": list(range(0, 6000, 50))}).warnings)
    assert "cases that wait for hip trays" in scarce
    assert "the stock is too small" in scarce
    assert not theatre({"times": list(range(0, 6000, 50))}, stock=4).overloaded


@pytest.mark.parametrize(
    ("target", "words"),
    [("stations.stem.mean_wait<=30", "steam"), ("delayed_share<=2%", "without 'cases'")],
)
def test_a_target_that_is_not_measured_is_refused(target, words):
    scenario = load_scenario(department(*sets_at((0, 1)), stations=[STEAM]))
    check_measured(read_targets("stations.steam.mean_wait<=30"), [scenario])
    with pytest.raises(washplan.InputError, match=words):
        check_measured(read_targets(target), [scenario])


def test_each_type_has_its_share_of_trips_back_late(tmp_path):
    # One tray fits the washer, so the two hip trays are back 60 and 120 minutes after their use.
    trays = {"hip": {"stock": 2, "size": 6, "back_by": 90}, "knee": {"stock": 1}}
    cases = [
        {"name": name, "times": times, "needs": {name: 1}, "duration": 30}
        for name, times in (("hip", [0, 0]), ("knee", [300]))
    ]
    written = department(trays=trays, cases=cases)
    del written["arrivals"]
    results = washplan.run(written, jobs=1)
    assert results.trays.columns[-1] == "back_late_share"
    assert results.trays["back_late_share"].fillna(-1).tolist() == [0.5, -1]
    results.save(tmp_path)
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "50.0%" in page.partition("Trips back late")[2].partition("</table>")[0]
