"""`washplan benchmark`, on instances whose optima are plain to see."""

import json
import threading

import pandas as pd
import pytest

import washplan
from tests.departments import department, sets_at

SOLVERS = """
def singly(instance, claim=False):
    batches = [("W", [job.id]) for job in instance.jobs]
    return (batches, 10 * len(batches)) if claim else batches

def together(instance):
    return [("W", [job.id for job in instance.jobs])]

def broken(instance):
    return 1 / 0
"""


def packing(name, *sizes, **more):
    jobs = [{"id": f"j{at}", "duration": 10, "size": size} for at, size in enumerate(sizes)]
    machines = [{"id": "W", "capacity": 4}]
    return {"name": name, "objective": "makespan", "machines": machines, "jobs": jobs, **more}


@pytest.fixture
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    instances = [
        packing("=pair", 2, 2, reference={"best": 10, "proven": True}),
        packing("apart", 3, 3, reference="unknown"),
        packing("four", 3, 3, 1, 1, reference=30),
    ]
    (tmp_path / "set.jsonl").write_text("\n".join(map(json.dumps, instances)))
    (tmp_path / "mine.py").write_text(SOLVERS)


def test_every_failure_is_a_row_and_the_rest_is_compared(files, command, tmp_path):
    names = "fflpt alfieri-milp mine.py:singly mine.py:together mine.py:broken"
    status, out, _ = command(f"benchmark set.jsonl --method {names} --jobs 1 --json")
    table = pd.read_csv("results/benchmark.csv")
    assert list(table)[:6] == ["instance", "method", "status", "value", "bound", "seconds"]
    assert (status, len(json.loads(out)["benchmark"]), table["instance"][0]) == (0, 15, "'=pair")
    assert table.groupby("method")["status"].agg(" ".join).to_dict() == {
        "fflpt": "optimal optimal optimal",
        "alfieri-milp": "refused refused refused",
        "mine.py:singly": "feasible optimal feasible",
        "mine.py:together": "optimal invalid invalid",
        "mine.py:broken": "crashed crashed crashed",
    }
    causes = " ".join(table["cause"].dropna())
    assert all(x in causes for x in ("over its capacity", "mine.py, line 10", "assumes"))
    singly = table[table["method"] == "mine.py:singly"]
    assert singly[["gap", "excess", "reference"]].fillna(-1).to_numpy().tolist() == [
        [0.5, 1, 10],
        [0, 0, -1],
        [0.5, 1, 30],
    ]
    assert table["contradiction"].isna().all()
    assert "Performance profiles" in (tmp_path / "results" / "benchmark.html").read_text("utf-8")


def test_a_false_claim_and_a_false_reference_are_flagged(files, tmp_path):
    claims = {"name": "mine.py:singly", "claim": True, "label": "bold"}
    wrong = packing("wrong", 4, reference={"best": 20, "proven": True})
    results = washplan.benchmark("set.jsonl", wrong, methods=["fflpt", claims], jobs=1)
    flagged = results.table.dropna(subset="contradiction").set_index(["instance", "method"])
    assert flagged["contradiction"].to_dict() == {
        ("=pair", "bold"): "its claimed bound 20 is above fflpt's verified value 10",
        ("four", "bold"): "its claimed bound 40 is above fflpt's verified value 20",
        ("wrong", "fflpt"): "its verified value 10 is below the file's bound 20",
        ("wrong", "bold"): "its verified value 10 is below the file's bound 20",
    }
    assert results.summary[["proven", "claimed"]].to_numpy().tolist() == [[4, 0], [2, 0]]
    assert results.warnings == (
        "The bound that bold claims is contradicted by a verified schedule on 2 instances, "
        "so that bound is wrong.",
        "The file's own bound is contradicted by a verified schedule on 1 instance, "
        "so that reference is wrong.",
    )
    assert results.verdict.startswith(" ".join(results.warnings))
    profile = results.chart_data("value_profile").query("series == 'bold'")
    assert profile[["x", "y"]].to_numpy().tolist()[:2] == [[1, 0.5], [2, 1]]
    assert results.chart_data("time_profile").groupby("series")["y"].max().tolist() == [0.5, 1]
    results.publish("paper")
    assert "contradicted" in (tmp_path / "paper" / "summary.tex").read_text("utf-8")
    assert "contradicted" in (tmp_path / "paper" / "chart-time_profile.svg").read_text("utf-8")


def test_the_overview_marks_failures_and_a_disputed_reference_blames_neither_side(files):
    low = packing("low", 3, 3, reference=15)
    results = washplan.benchmark(low, methods=["fflpt", "mine.py:together"], jobs=1)
    assert "mine.py:together (1 invalid)" in results.latex("overview")
    assert (
        "for fflpt is contradicted by the file's reference on 1 instance, so one" in results.verdict
    )
    assert "fflpt met washplan's lower bound" in results.verdict


def test_an_interrupted_benchmark_does_only_what_is_left(files):
    stop, totals = threading.Event(), []
    options = {"methods": ["fflpt", "mine.py:singly"], "out": "results", "jobs": 1}
    with pytest.raises(washplan.Cancelled):
        watch = lambda done, _: done == 4 and stop.set()  # noqa: E731
        washplan.benchmark("set.jsonl", progress=watch, cancel=stop, **options)
    results = washplan.benchmark("set.jsonl", progress=lambda _, n: totals.append(n), **options)
    assert (set(totals), results.table["value"].tolist()) == ({2}, [10, 20, 20, 20, 20, 40])


def test_a_runs_results_stay_beside_the_benchmark_of_its_epochs(command, tmp_path):
    command("run hospital --policy rolling --replications 1 --set run_length=600 --epochs --jobs 1")
    status, out, _ = command("benchmark results/epochs.jsonl --work 20000 --jobs 1")
    table, epochs = (pd.read_csv(f"results/{name}.csv") for name in ("benchmark", "epochs"))
    assert (status, "reached the best known value" in out) == (0, True)
    assert table["reference"].tolist() == pytest.approx(epochs["value"].tolist())
    assert table["contradiction"].isna().all()


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("set.jsonl --method ffltp", "Did you mean 'fflpt'"),
        ("set.jsonl --method skp --method skp", "two methods are called"),
        ("set.jsonl ./set.jsonl", "given twice"),
        ("set.jsonl --method mine.py:none", "has no 'none'"),
        ("set.jsonl --method '{name: auto, x: 1}'", "takes no keys"),
        ("set.jsonl --time-limit 0", "--time-limit"),
        ("none.jsonl", "no such file"),
    ],
)
def test_bad_input_is_refused_before_any_solve(files, command, tmp_path, words, cause):
    status, _, err = command(f"benchmark {words}")
    assert (status, cause in err, (tmp_path / "results").exists()) == (2, True, False)


def test_a_solver_keeps_its_defaults_unless_the_caller_sets_them():
    seen = []

    def own(instance, seed="longest", time_limit=0.05, work="small", cores=None):
        seen.append((seed, time_limit, work, cores))
        return [(instance.machines[0].id, [job.id]) for job in instance.jobs]

    washplan.solve(pair := packing("pair", 2, 2), method=own, jobs=3)
    washplan.solve(pair, method=own, seed=0, work=7)
    washplan.benchmark([pair], methods=own, jobs=1)
    washplan.benchmark(pair, methods=own, seed=5, time_limit=60, jobs=1)
    day = department(*sets_at((0, 1), (0, 1)))
    for keys in {}, {"work": 9}:
        washplan.run(day, policies=[{"name": "rolling", "method": own, **keys}], jobs=1)
    assert list(dict.fromkeys(seen)) == [
        ("longest", 0.05, "small", 3),
        (0, 0.05, 7, 1),
        ("longest", 0.05, "small", 1),
        (5, pytest.approx(60, abs=10), "small", 1),
        ("longest", 0.05, 9, 1),
    ]


def test_a_solver_that_returns_nothing_is_told_so():
    with pytest.raises(washplan.InputError, match="returned None"):
        washplan.solve(packing("one", 2), method=lambda _: None)
