"""`washplan.Simulation`, which its caller steps."""

import pandas as pd
import pytest

import washplan
from tests.departments import RANDOM_SETS, department, sets_at

TABLES = ("runs", "sets", "batches", "streams", "washers")
BUSY = department(
    RANDOM_SETS,
    washer={"count": 3, "breakdowns": {"between": "10 h", "repair": 45}},
    programs={"standard": {"duration": {"uniform": [50, 70]}, "fail_rate": "10%"}},
    staff={"count": 2, "preclean": {"uniform": [2, 8]}, "load": 2, "unload": 3},
    run_length="1 d",
)


def first_fit(view):
    start, left = {}, view.queue
    for washer in view.free:
        start[washer] = washer.first_fit(left)
        left = [item for item in left if item not in start[washer]]
    return washplan.Decision(start=start)


def finished(simulation, policy=first_fit):
    while (view := simulation.next_epoch()) is not None:
        simulation.apply(policy(view))
    return simulation.results()


@pytest.mark.parametrize(("scenario", "replication"), [("hospital", 1), (BUSY, 3)])
def test_stepping_with_first_fit_gives_the_tables_of_run(scenario, replication):
    options = {"seed": 7, "overrides": {"washers.0.count": 4}}
    stepped = finished(washplan.Simulation(scenario, replication, label="first-fit", **options))
    whole = washplan.run(
        scenario, policies=["first-fit"], replications=replication, jobs=1, **options
    )
    for name in TABLES:
        expected = getattr(whole, name).query("replication == @replication")
        expected = expected[expected["scenario"] == expected["scenario"].iloc[0]]
        pd.testing.assert_frame_equal(getattr(stepped, name), expected.reset_index(drop=True))
    if replication == 1:
        pd.testing.assert_frame_equal(stepped.summary, whole.summary[: len(stepped.summary)])


def test_the_results_can_be_saved(tmp_path):
    results = finished(washplan.Simulation(BUSY, replication=2))
    results.save(tmp_path, xlsx=True)
    saved = pd.read_csv(tmp_path / "sets.csv")
    assert (set(saved["policy"]), set(saved["replication"])) == ({"stepped"}, {2})
    assert "stepped" in results.verdict
    assert "stepped" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_an_overloaded_department_is_flagged():
    scenario = department({"rate": 3, "size": 6}, run_length="3 d")
    assert finished(washplan.Simulation(scenario)).overloaded == (("test", "stepped"),)


def test_a_doubt_about_overload_is_not_settled_by_the_policy_of_the_same_name():
    def one_at_a_time(view):
        return washplan.Decision(start={view.free[0]: view.queue[:1]})

    scenario = department({"rate": 2, "size": 1}, run_length="3 d")
    results = finished(washplan.Simulation(scenario, label="fifo"), one_at_a_time)
    assert "cannot tell" in " ".join(results.warnings)


@pytest.mark.parametrize("wait", [lambda simulation: simulation.apply(None), lambda _: None])
def test_no_decision_waits_for_the_next_change(wait):
    simulation = washplan.Simulation(department(*sets_at((0, 1), (10, 1))))
    simulation.next_epoch()
    wait(simulation)
    assert finished(simulation).sets["start"].tolist() == [10, 10]


def test_a_decision_may_ask_for_an_epoch():
    simulation = washplan.Simulation(department(*sets_at((0, 1))))
    simulation.next_epoch()
    simulation.apply(washplan.Decision(ask_again_at=25))
    assert simulation.next_epoch().now == 25


@pytest.mark.parametrize(
    "wrong",
    [
        lambda view: washplan.Decision(start={"W": view.queue}),
        lambda view: washplan.Decision(start={"W": view.queue[0]}),
        lambda view: washplan.Decision(start={"X": view.queue[:1]}),
        lambda view: {"W": view.queue[:1]},
    ],
)
def test_a_refused_decision_leaves_the_epoch_open(wrong):
    simulation = washplan.Simulation(department(*sets_at((5, 4), (5, 4))))
    view = simulation.next_epoch()
    with pytest.raises(washplan.InputError, match="at minute 5"):
        simulation.apply(wrong(view))
    simulation.apply(first_fit(view))
    assert finished(simulation).sets["start"].tolist() == [5, 65]


def test_calls_out_of_turn_are_refused():
    simulation = washplan.Simulation(department(*sets_at((0, 1))))
    with pytest.raises(washplan.InputError, match="no decision is due"):
        simulation.apply(None)
    simulation.apply(first_fit(simulation.next_epoch()))
    with pytest.raises(washplan.InputError, match="no decision is due"):
        simulation.apply(None)
    with pytest.raises(washplan.InputError, match="the run is not over"):
        simulation.results()
    results = finished(simulation)
    with pytest.raises(washplan.InputError, match="the run is over"):
        simulation.apply(None)
    assert (simulation.next_epoch(), simulation.results()) == (None, results)


def test_a_view_stays_as_it_was():
    def contents(view):
        washers = [(w.free, w.expected_free, w.first_fit(view.queue)) for w in view.washers]
        return view.now, [(item.id, view.ready_at(item)) for item in view.queue], washers

    kept = []
    finished(washplan.Simulation(BUSY), lambda v: kept.append((v, contents(v))) or first_fit(v))
    assert len(kept) > 10
    assert [contents(view) for view, _ in kept] == [then for _, then in kept]


@pytest.mark.parametrize(
    "bad", [{"replication": 0}, {"replication": 1.5}, {"replication": True}, {"label": " "}]
)
def test_a_bad_argument_is_named(bad):
    with pytest.raises(washplan.InputError) as refusal:
        washplan.Simulation("hospital", **bad)
    assert [refusal.value.key] == list(bad)
