import pandas as pd
import pytest
import yaml

import washplan
from scheduling.methods import REGISTERED
from tests.departments import RANDOM_SETS, department, run, sets_at, starts

RULES = """\
import washplan

def patient(view, minutes=0):
    print("noise")
    until = view.queue[0].arrival + minutes
    if view.now < until:
        return washplan.Decision(ask_again_at=until)
    return washplan.Decision(start={view.free[0]: view.free[0].first_fit(view.queue)})

def broken(view):
    return 1 / 0

def one_by_one(instance):
    return [(instance.machines[0].id, [job.id]) for job in instance.jobs]
"""


def from_file(folder, policy, jobs=1):
    (folder / "my_rules.py").write_text(RULES)
    scenario = department(*sets_at((0, 1), (5, 1)), policies=[policy, "fifo"])
    (folder / "scenario.yaml").write_text(yaml.safe_dump(scenario))
    return washplan.run(folder / "scenario.yaml", jobs=jobs).sets["start"].tolist()[:2]


@pytest.mark.parametrize("jobs", [1, 2])
def test_a_file_beside_the_scenario_gets_its_keys_as_numbers(tmp_path, jobs, capsys):
    policy = {"name": "my_rules.py:patient", "minutes": "0.25 h"}
    assert from_file(tmp_path, policy, jobs) == [15, 15]
    assert "noise" not in capsys.readouterr().out


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ("my_rules.py:broken", r"'my_rules.py:broken' at minute 0: ZeroDivisionError .* line 11"),
        ("my_rules.py:patent", r"line \d+: .*Did you mean 'patient'"),
        ("my_rules.py", "FILE.py:NAME"),
        ("other.py:rule", "cannot read"),
        ({"name": "my_rules.py:patient", "minuts": 5}, "unexpected keyword argument 'minuts'"),
    ],
)
def test_a_fault_in_a_file_is_named(tmp_path, policy, message):
    with pytest.raises(washplan.InputError, match=message):
        from_file(tmp_path, policy)


def test_an_object_starts_afresh_in_every_run_on_any_number_of_workers():
    class EveryOther:
        asked = 0

        def decide(self, view):
            self.asked += 1
            if self.asked % 2:
                return washplan.Decision(ask_again_at=view.now + 3)
            return washplan.Decision(start={"W": view.free[0].first_fit(view.queue)})

    scenario = department(RANDOM_SETS, run_length=300, replications=4)
    one, two = (washplan.run(scenario, policies=[EveryOther()], jobs=jobs) for jobs in (1, 2))
    pd.testing.assert_frame_equal(one.sets, two.sets)
    assert set(one.runs["policy"]) == {"EveryOther"}


@pytest.mark.parametrize(
    ("rule", "cause"),
    [
        (lambda view: washplan.Decision(start={"W": view.queue}), "over its capacity"),
        (lambda view: washplan.Decision(start={"X": view.queue}), "no washer 'X'"),
        (lambda view: washplan.Decision(start={"W": ["a"]}), "its load for W"),
        (lambda view: washplan.Decision(ask_again_at="soon"), "woken at 'soon'"),
        (lambda view: [view.queue], "it answered"),
        (lambda view: view.queue.pop(), "AttributeError"),
    ],
)
def test_a_bad_decision_stops_the_run_with_policy_time_and_cause(rule, cause):
    with pytest.raises(washplan.InputError, match=f"'mine' at minute 7: .*{cause}"):
        run(*sets_at((7, 4), (7, 4)), policies=[{"name": rule, "label": "mine"}])


def test_changing_the_view_changes_nothing():
    def cheat(view):
        view.free[0].capacity = 100
        return washplan.Decision(start={view.free[0]: view.free[0].first_fit(view.queue)})

    assert starts(*sets_at((0, 4), (0, 4)), policies=[cheat]) == [0, 60]


@pytest.fixture
def register():
    yield washplan.register_method
    REGISTERED.clear()


def test_a_solver_in_a_file_plans_for_rolling(tmp_path):
    assert from_file(tmp_path, {"name": "rolling", "method": "my_rules.py:one_by_one"}) == [0, 60]


def test_a_registered_solver_serves_solve_and_workers(register):
    register("together", lambda instance: [(instance.machines[0].id, instance.jobs)])
    policies = [{"name": "rolling", "method": "together"}, "fifo"]
    scenario = department(*sets_at((0, 1), (50, 1), notice=60), policies=policies)
    assert washplan.run(scenario, jobs=2).sets["start"].tolist() == [50, 50, 0, 60]
    jobs = [{"id": "a", "duration": 1.5}, {"id": "b", "duration": 4}]
    instance = {"machines": [{"id": "M", "capacity": 2}], "jobs": jobs}
    solution = washplan.solve(instance, method="together")
    assert (solution.value, solution.status) == (8, "feasible")


@pytest.mark.parametrize(
    ("batches", "cause"),
    [
        ([("W", ["1", "2"])], "over its capacity"),
        ([("W", ["1"])], "left out job '2'"),
        ([("W", ["1"]), ("W", ["1"])], "unknown or given twice"),
        (None, "returned None"),
    ],
)
def test_a_solvers_fault_is_named(register, batches, cause):
    register("mine", lambda _: batches)
    with pytest.raises(washplan.InputError, match=f"minute 0: the method mine .*{cause}"):
        run(*sets_at((0, 4), (0, 4)), policies=[{"name": "rolling", "method": "mine"}])


def own_search(instance):
    solution = washplan.solve(instance, method="branch-and-bound", work=20_000)
    return [(batch.machine, batch.jobs) for batch in solution.batches]


@pytest.mark.parametrize("objective", ["flow_time", "makespan", "tardiness"])
@pytest.mark.parametrize("staff", [None, {"count": 2, "preclean": 7, "load": 3, "unload": 2}])
def test_the_built_in_search_does_the_same_as_a_users_solver(register, objective, staff):
    register("mine", own_search)
    scenario = department(
        {"gap": {"uniform": [0, 45]}, "size": {"integers": [1, 5]}, "notice": 20, "due": 100},
        {"rate": 0.5, "size": 2, "weight": 2.5},
        washer={"count": 2, "stops": [{"start": 200, "end": 230}]},
        policies=[
            {"name": "rolling", "method": method, "label": method}
            for method in ("branch-and-bound", "mine")
        ],
        objective=objective,
        staff=staff,
        run_length=360,
        replications=3,
    )
    sets = washplan.run(scenario, jobs=1).sets
    built_in, plugged_in = (each["start"].tolist() for _, each in sets.groupby("policy"))
    assert plugged_in == built_in


def test_a_view_that_is_kept_shows_the_department_as_it_was():
    def shown(view):
        return view.queue, view.announced, view.coming, [view.ready_at(s) for s in view.queue]

    def seen(*, later):
        kept = []

        def rule(view):
            kept.append(view if later else shown(view))
            return washplan.Decision(start={"W": view.free[0].first_fit(view.queue[:1])})

        arrivals = sets_at((0, 1), (1, 1), (70, 1), (140, 1), notice=80)
        run(*arrivals, policies=[rule], staff={"preclean": 5}, replications=1)
        return [shown(view) for view in kept] if later else kept

    at_once = seen(later=False)
    assert [ready for *_, ready in at_once[:4]] == [[5], [10], [75], [145]]
    assert seen(later=True) == at_once


def test_a_policy_that_waits_in_tiny_steps_is_stopped(monkeypatch):
    monkeypatch.setattr("simulation.model.batch_station._MOST_WAKINGS", 500)
    with pytest.raises(washplan.InputError, match="asked to be woken 500 times"):
        run(*sets_at((900, 1)), policies=[lambda v: washplan.Decision(ask_again_at=v.now + 1e-6)])
