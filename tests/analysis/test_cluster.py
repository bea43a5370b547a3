"""A real scheduler and two worker processes, on this machine's loopback address."""

import importlib
import json
import shutil
import socket
import subprocess
import sys
import time
from contextlib import ExitStack, contextmanager

import pandas as pd
import pytest
import yaml

import washplan
from analysis.experiments import cluster as cluster_module
from analysis.experiments.store import ResultStore
from tests.departments import RANDOM_SETS, department, repeatable
from washplan import _experiments

distributed = pytest.importorskip("distributed")

LOCAL = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
RULE = """
import washplan
from orders.by_size import largest_first

def rule(view):
    return washplan.Decision(start={view.free[0]: view.free[0].first_fit(largest_first(view))})
"""
ORDER = "def largest_first(view):\n    return sorted(view.queue, key=lambda item: -item.size)\n"


@contextmanager
def dask(folder, *words):
    arguments = [sys.executable, "-m", "dask", *words, *LOCAL]
    with subprocess.Popen(arguments, cwd=folder, stderr=subprocess.DEVNULL) as process:
        try:
            yield process
        finally:
            process.kill()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cluster")
    with ExitStack() as stack:
        scheduler = stack.enter_context(
            dask(folder, "scheduler", "--port", "0", "--scheduler-file", "at.json")
        )
        while not (folder / "at.json").exists() or not (folder / "at.json").read_text().endswith(
            "}"
        ):
            assert scheduler.poll() is None
            time.sleep(0.05)
        address = json.loads((folder / "at.json").read_text())["address"]
        workers = [
            stack.enter_context(
                dask(folder, "worker", address, "--no-nanny", "--nthreads", threads)
            )
            for threads in "12"
        ]
        with distributed.Client(address, set_as_default=False) as client:
            client.wait_for_workers(2, timeout=120)
        yield address, workers


def assert_same(ours, theirs):
    pd.testing.assert_frame_equal(repeatable(ours.runs), repeatable(theirs.runs), check_exact=True)
    pd.testing.assert_frame_equal(ours.sets, theirs.sets, check_exact=True)


def test_results_are_those_of_a_local_run(cluster):
    options = {"replications": 4, "hindsight": True, "overrides": {"run_length": "1 d"}}
    local = washplan.run("hospital", jobs=1, **options)
    assert_same(washplan.run("hospital", cluster=cluster[0], **options), local)


def test_a_benchmark_and_its_solver_reach_the_workers(cluster):
    def nothing(instance):
        return []

    drawn = [washplan.generate("dupont-2002", seed=seed, jobs=6) for seed in range(3)]
    tables = [
        washplan.benchmark(*drawn, methods=["fflpt", nothing], **where).table.drop(
            columns="seconds"
        )
        for where in ({"jobs": 1}, {"cluster": cluster[0]})
    ]
    pd.testing.assert_frame_equal(*tables)
    assert tables[1]["status"].tolist()[1::2] == ["invalid"] * 3


def test_logs_and_policies_reach_workers_that_cannot_read_them(cluster, tmp_path, monkeypatch):
    home = tmp_path / "home"
    (home / "orders").mkdir(parents=True)
    stream = {"file": "log.csv", "size": {"integers": [1, 6]}}
    files = {
        "ward.yaml": yaml.safe_dump(department(stream, policies=["rule.py:rule"], replications=4)),
        "log.csv": "arrival\n0\n10\n25\n30\n",
        "rule.py": RULE,
        "orders/by_size.py": ORDER,
        "script.py": RULE.replace("from orders.by_size import largest_first", ORDER),
    }
    for name, text in files.items():
        (home / name).write_text(text)
    monkeypatch.syspath_prepend(home)
    policies = ["rule.py:rule", importlib.import_module("script").rule]
    local = washplan.run(home / "ward.yaml", policies=policies, jobs=1)
    monkeypatch.setattr(
        _experiments, "ResultStore", lambda *how: shutil.rmtree(home) or ResultStore(*how)
    )
    assert_same(washplan.run(home / "ward.yaml", policies=policies, cluster=cluster[0]), local)
    assert not home.exists()


def test_a_policys_fault_comes_back_by_name(cluster):
    def broken(view):
        return 1 / 0

    with pytest.raises(washplan.InputError, match=r"policy 'broken'.*ZeroDivisionError"):
        washplan.run("hospital", policies=[broken], cluster=cluster[0])


@pytest.mark.parametrize("name", ["numpy", "Python"])
def test_workers_with_other_versions_are_refused_unopened(cluster, monkeypatch, name):
    """Another Python's bytecode can crash a worker, so the work must not even be unpickled."""
    theirs = cluster_module.software()
    monkeypatch.setattr(cluster_module, "software", lambda: theirs | {name: "1.0"})
    monkeypatch.setattr(cluster_module, "_with_user_modules", lambda _: b"no pickle")
    cause = rf"^cluster.*a worker has {name} {theirs[name]} and this machine has 1\.0"
    with pytest.raises(washplan.InputError, match=cause):
        washplan.run("hospital", policies=["fifo"], cluster=cluster[0])


def test_capacity_gives_the_same_answer(cluster):
    options = {"vary": {"washers.0.count": "2..4"}, "policies": ["first-fit"], "replications": 10}
    local = washplan.capacity("hospital", "mean_wait<=15", jobs=1, **options)
    remote = washplan.capacity("hospital", "mean_wait<=15", cluster=cluster[0], **options)
    assert remote.to_dict() == local.to_dict()


def test_a_stress_test_finds_the_same(cluster):
    scenario = department(RANDOM_SETS, run_length="4 h", replications=2, objective="makespan")
    options = {"stressors": ["cycles", "adversary"], "effort": 0.1}
    local = washplan.stress(scenario, jobs=1, **options)
    remote = washplan.stress(scenario, cluster=cluster[0], **options)
    assert_same(remote, local)
    pd.testing.assert_frame_equal(remote.worst_days, local.worst_days)


@pytest.mark.thorough
def test_nothing_is_lost_with_a_worker(cluster, monkeypatch):
    address, workers = cluster
    scenario = department(RANDOM_SETS, washer={"count": 4}, run_length="2 d", replications=300)
    local, saved, save = washplan.run(scenario, jobs=1), [], ResultStore.__setitem__

    def save_and_kill(store, key, content):
        saved.append(key)
        if len(saved) == 40:
            workers[0].kill()
        save(store, key, content)

    monkeypatch.setattr(ResultStore, "__setitem__", save_and_kill)
    assert_same(washplan.run(scenario, cluster=address), local)
    assert workers[0].poll() is not None


def test_an_address_without_a_scheduler_is_named(command, monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        status, _, err = command(f"run hospital --cluster 127.0.0.1:{silent.getsockname()[1]}")
    assert (status, "no scheduler answers" in err) == (2, True)
