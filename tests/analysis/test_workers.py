import os
import subprocess
import sys
from pathlib import Path

import joblib
import psutil
import pytest

from analysis.experiments.workers import LocalWorkers

BUSY_PARENT = """
import os, time
from analysis.experiments.workers import LocalWorkers

def work(_):
    os.write(1, b"%d\\n" % os.getpid())
    time.sleep(600)

list(LocalWorkers(2).map(work, range(4)))
"""


def test_workers_end_when_their_parent_is_killed():
    arguments, root = [sys.executable, "-c", BUSY_PARENT], Path(__file__).parents[2]
    with subprocess.Popen(arguments, cwd=root, stdout=subprocess.PIPE) as parent:
        workers = {int(parent.stdout.readline()) for _ in range(2)}
        children = psutil.Process(parent.pid).children(recursive=True)
        parent.kill()
    assert workers <= {child.pid for child in children}
    for _ in range(300):
        _, children = psutil.wait_procs(children, timeout=0.1)
        if not (children := list(filter(is_alive, children))):
            break
    for child in children:
        child.kill()
    assert children == []


def test_all_cores_are_used_by_default(monkeypatch):
    monkeypatch.setattr(joblib, "cpu_count", lambda: 3)
    assert (LocalWorkers(None).count, LocalWorkers(2).count) == (3, 2)


def is_alive(process):
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize(
    "config",
    [
        {"backend": "multiprocessing"},
        {"backend": "threading"},
        {"backend": "sequential"},
        {"require": "sharedmem"},
        {"prefer": "threads", "verbose": 50, "n_jobs": 1},
    ],
    ids=str,
)
def test_a_callers_joblib_settings_do_not_apply(config, capsys):
    with joblib.parallel_config(**config):
        done = list(LocalWorkers(2).map(lambda task: (task, os.getpid()), range(5)))
    tasks, processes = zip(*done, strict=True)
    assert tasks == (0, 1, 2, 3, 4)
    assert os.getpid() not in processes
    assert capsys.readouterr() == ("", "")


def test_a_worker_needs_neither_pandas_nor_charts():
    modules = ", ".join(f"analysis.experiments.{n}" for n in ("workers", "replication", "long_run"))
    code = f"import sys, {modules}; print(sorted({{'pandas', 'plotly'}} & set(sys.modules)))"
    root = Path(__file__).parents[2]
    assert subprocess.check_output([sys.executable, "-c", code], cwd=root, text=True) == "[]\n"
