"""The record of every solve, the instances that it holds, and the user's solver as a function."""

import json
import random
import threading
from fractions import Fraction
from functools import partial

import pandas as pd
import pytest

import washplan
from scenarios.instances.files import read_instances
from tests.departments import department, run, sets_at
from tests.scheduling.enumerator import optimum_with_ties

EXACT = "branch-and-bound"
SETS = {"gap": {"uniform": [0, 50]}, "size": {"integers": [1, 4]}, "notice": 25, "due": 90}
TWO = {
    "machines": [{"id": "W", "capacity": 2}],
    "jobs": [{"id": name, "duration": 10, "size": 1.5} for name in "ab"],
}
PLANNERS = {
    "flow": {},
    "span": {"objective": "makespan"},
    "late": {"objective": "tardiness"},
    "count": {"objective": "late_jobs"},
    "worst": {"objective": "max_lateness", "max_wait": 20},
    "priced": {"objective": {"flow_time": 1, "cost": 2.5}, "max_wait": 35},
    "cheap": {"objective": "cost"},
    "mixed": {"objective": {"flow_time": 1, "tardiness": 3, "batches": 30}, "max_wait": 30},
    "limited": {"max_wait": 10},
}


def busy(**more):
    return department(
        SETS | {"program": "standard"},
        {"rate": 0.7, "size": "7/6", "weight": 2.5, "program": "long"},
        programs={
            "standard": {"duration": 45, "cost": 7},
            "long": {"duration": 61.5, "cost": 11.3},
        },
        washer={"count": 2, "stops": [{"start": 100, "end": 130}]},
        staff={"count": 2, "load": 3, "unload": 2},
        **{"run_length": 200, "replications": 1} | more,
    )


def test_solve_reads_each_instance_back_and_finds_the_same_optimum(tmp_path):
    policies = [
        {"name": "rolling", "method": EXACT, "label": label, **keys}
        for label, keys in PLANNERS.items()
    ]
    washplan.run(busy(policies=policies), epochs=True, out=tmp_path, jobs=1)
    table = pd.read_csv(tmp_path / "epochs.csv")
    solutions = list(washplan.solve_all(tmp_path / "epochs.jsonl", method=EXACT, work=50_000))
    assert [each.name for each in solutions] == table["instance"].tolist()
    assert set(table["policy"]) == set(PLANNERS)
    assert (table["status"] == "optimal").mean() > 0.9
    for solution, row in zip(solutions, table.itertuples(), strict=True):
        if row.status == "optimal":
            assert (solution.status, solution.value) == ("optimal", pytest.approx(row.value, 1e-12))
    text = (tmp_path / "epochs.jsonl").read_text()
    assert all(key in text for key in ("price", "latest_start", "stops", "break_ties"))


def test_the_part_that_a_papers_method_gets_is_what_is_kept(tmp_path):
    policies = [{"name": "rolling", "method": "fflpt"}]
    scenario = department(*sets_at((0, 4), (0, 4), (0, 3)), washer={"count": 2}, policies=policies)
    epochs = washplan.run(scenario, epochs=True, out=tmp_path, jobs=1).epochs
    assert epochs["size"].tolist() == [3, 2, 1]
    again = washplan.solve_all(tmp_path / "epochs.jsonl", method="fflpt")
    assert [each.value for each in again] == epochs["value"].tolist() == [180, 120, 60]


@pytest.mark.parametrize("seed", range(12))
def test_prices_and_latest_starts_agree_with_enumeration(seed):
    draw = random.Random(seed).randint
    jobs = [
        {
            "id": str(job),
            "duration": 10 * draw(1, 3),
            "release": 10 * draw(0, 3),
            "due": 10 * draw(2, 6),
            "price": {"A": draw(0, 9), "B": draw(0, 9) / 2},
            "latest_start": Fraction(draw(-20, 200), 7),
        }
        for job in range(5)
    ]
    objective = [{"flow_time": 1, "batches": 3}, "makespan", "max_lateness", "batches"][seed % 4]
    machines = [{"id": "A", "capacity": 2}, {"id": "B", "capacity": 3, "stops": [[20, 40]]}]
    written = {"machines": machines, "jobs": jobs, "objective": objective, "overdue": "5/3"}
    prices = [list(map(Fraction, job["price"].values())) for job in jobs]
    latest = [job["latest_start"] for job in jobs]
    best = optimum_with_ties(read_instances(written)[0], prices, latest, Fraction(5, 3))[0]
    solution = washplan.solve(written, method=EXACT, work=200_000)
    assert (solution.status, solution.value) == ("optimal", pytest.approx(float(best), 1e-12))


@pytest.mark.parametrize(
    ("keys", "cause"),
    [
        ({"price": -1}, "negative"),
        ({"price": {"X": 1}}, "no machine 'X'"),
        ({"latest_start": 5}, "has no cost"),
    ],
)
def test_a_bad_charge_is_refused(keys, cause):
    with pytest.raises(washplan.InputError, match=cause):
        washplan.solve(TWO | {"jobs": [{"id": "a", "duration": 1, **keys}]})


def test_keeping_the_solves_changes_no_result_and_survives_an_interruption(tmp_path):
    scenario, stop = busy(policies=["fifo", "rolling"], replications=3), threading.Event()
    plain = washplan.run(scenario, jobs=1)
    with pytest.raises(washplan.InputError, match="were not kept"):
        _ = plain.epochs
    options = {"out": tmp_path, "jobs": 1, "cancel": stop}
    for epochs in (False, True):  # what was saved without the solves must not serve
        stop.clear()
        with pytest.raises(washplan.Cancelled):
            watch = lambda done, _: done and stop.set()  # noqa: E731
            washplan.run(scenario, epochs=epochs, progress=watch, **options)
    kept = washplan.run(scenario, epochs=True, out=tmp_path, jobs=2)
    pd.testing.assert_frame_equal(kept.sets, plain.sets)
    assert set(kept.epochs["replication"]) == {1, 2, 3}
    assert set(kept.epochs["policy"]) == {"rolling"}
    assert len((tmp_path / "epochs.jsonl").read_text().splitlines()) == len(kept.epochs)


def test_a_sweep_draws_proofs_and_work_against_the_horizon():
    vary = {"policies.rolling.horizon": [0, 60]}
    results = washplan.sweep(busy(policies=["rolling"]), vary, epochs=True, jobs=1)
    drawn = results.chart_data("work_by_horizon").set_index("x")["y"].to_dict()
    assert drawn == results.epochs.groupby("horizon")["work"].mean().to_dict()
    assert {"proofs_by_size", "proofs_by_horizon"} < set(results.charts)


def test_the_command_says_so_when_nothing_was_solved(command, tmp_path):
    (tmp_path / "s.json").write_text(json.dumps(department(*sets_at((0, 1)), policies=["fifo"])))
    status, _, err = command("run s.json --epochs --jobs 1")
    assert (status, "No policy solved anything" in err) == (0, True)
    assert pd.read_csv(tmp_path / "results" / "epochs.csv").empty


def singly(instance):
    return [(instance.machines[0].id, [job.id]) for job in instance.jobs]


def test_a_solver_gets_its_keys_and_the_parts_of_the_budget_that_it_names():
    seen = []

    def mine(instance, depth, seed, time_limit, work=7, **others):
        seen.append((depth, seed, time_limit, work, others))
        return singly(instance)

    solution = washplan.solve(TWO, method={"name": mine, "depth": 2}, seed=5, time_limit=9)
    washplan.solve(TWO, method=partial(mine, depth=3, seed=1), work=40)
    assert seen == [(2, 5, pytest.approx(9, abs=1), 7, {}), (3, 1, None, 40, {})]
    assert (solution.method, solution.value) == ("mine depth=2", 30)
    assert next(washplan.solve_all(TWO, method=singly)).method == "singly"
    for method, cause in (mine, "needs the key 'depth'"), ({"name": singly, "x": 1}, "no key 'x'"):
        with pytest.raises(washplan.InputError, match=cause):
            washplan.solve(TWO, method=method)


def test_a_solvers_bound_is_its_own_claim(command, tmp_path):
    poor = TWO | {"machines": [{"id": "W", "capacity": 3}]}  # one batch would do, for 20
    solution = washplan.solve(poor, method=lambda instance: (singly(instance), 30 + 1e-12))
    assert (solution.status, solution.bound, solution.claimed_bound) == ("feasible", 20, 30)
    for bound in (30.1, float("nan")):
        with pytest.raises(washplan.InputError, match="its own schedule has the value 30"):
            washplan.solve(poor, method=lambda instance, bound=bound: (singly(instance), bound))
    (tmp_path / "two.json").write_text(json.dumps(poor))
    (tmp_path / "m.py").write_text("def f(i, b):\n return [('W', 'a'), ('W', 'b')], b + 1")
    _, out, _ = command("solve two.json --method '{name: m.py:f, b: 29}'")
    assert "feasible" in out and "optimal on the method's word" in out


def test_a_function_plans_for_rolling_with_its_keys_and_repeatable_seeds():
    def seeds():
        seen = []

        def mine(instance, seed, depth, work):
            seen.append((seed, depth, work))
            return singly(instance)

        policy = {"name": "rolling", "method": mine, "depth": "1 h", "work": 50}
        results = run(*sets_at((0, 1), (0, 1)), policies=[policy], replications=2)
        assert results.sets["start"].tolist() == [0, 60, 0, 60]
        return seen

    assert (first := seeds()) == seeds()
    assert len({seed for seed, *_ in first}) == len(first) == 4
    assert {each[1:] for each in first} == {(60, 50)}


def test_a_solvers_keys_can_be_tuned():
    def chunks(instance, most=1):
        ids = [job.id for job in instance.jobs]
        return [("W", ids[at : at + most]) for at in range(0, len(ids), most)]

    scenario = department(*sets_at((0, 1), (0, 1), (0, 1)))
    tuned = washplan.tune(scenario, {"name": "rolling", "method": chunks}, {"most": "1..3"}, jobs=1)
    assert tuned.best == {"most": 3}
