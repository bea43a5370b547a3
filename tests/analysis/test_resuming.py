import os
import signal
import subprocess
import sys
import time

import pandas as pd
import pytest
import yaml

import washplan
from analysis.experiments import runner
from tests.departments import RANDOM_SETS, department, repeatable

RULE = """
import json, pathlib, washplan
from helper import WAIT

def rule(view):
    extra = json.loads((pathlib.Path(__file__).parent / "extra.json").read_text())
    ready = view.queue[0].arrival + WAIT + extra + 0
    if view.now < ready:
        return washplan.Decision(ask_again_at=ready)
    return washplan.Decision(start={view.free[0]: view.free[0].first_fit(view.queue)})
"""


@pytest.fixture
def ward(tmp_path):
    stream = {"file": "log.csv", "size": {"integers": [1, 6]}}
    scenario = department(stream, policies=["fifo", "rule.py:rule"], replications=6)
    files = {
        "ward.yaml": yaml.safe_dump(scenario),
        "log.csv": "arrival\n0\n10\n25\n",
        "rule.py": RULE,
        "helper.py": "WAIT = 5\n",
        "extra.json": "1",
    }
    for name, text in files.items():
        (tmp_path / name).write_text(text)
    yield tmp_path / "ward.yaml"
    sys.modules.pop("helper", None)


@pytest.fixture
def simulated(monkeypatch):
    """Lists the replications that are simulated, and presses Ctrl-C at the first fifth one."""
    done, run_task = [], runner.run_task

    def counted(task):
        done.append(task.replication)
        if done == [1, 2, 3, 4, 5]:
            raise KeyboardInterrupt
        return run_task(task)

    monkeypatch.setattr(runner, "run_task", counted)
    return done


def interrupted(source, out, **options):
    with pytest.raises(KeyboardInterrupt):
        washplan.run(source, out=out, jobs=1, **options)


def test_the_same_call_does_only_what_is_left_and_then_keeps_nothing(ward, simulated):
    out = ward.parent / "out"
    interrupted(ward, out)
    resumed = washplan.run(ward, out=out, jobs=1)
    assert simulated[5:] == [5, 6]
    afresh = washplan.run(ward, out=out, jobs=1)
    assert simulated[7:] == [1, 2, 3, 4, 5, 6]
    pd.testing.assert_frame_equal(resumed.sets, afresh.sets)


@pytest.mark.parametrize("short", [{"replications": 2}, {"policies": ["fifo"]}, {"seed": 9}])
def test_another_command_in_the_same_folder_leaves_the_saved_runs(ward, simulated, short):
    out = ward.parent / "out"
    interrupted(ward, out)
    washplan.run(ward, out=out, jobs=1, **short)
    before = len(simulated)
    washplan.run(ward, out=out, jobs=1)
    assert simulated[before:] == [5, 6]


@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("ward.yaml", "duration: 60", "duration: 61"),
        ("log.csv", "25", "26"),
        ("rule.py", "+ 0", "+ 9"),
        ("helper.py", "5", "7"),
        ("extra.json", "1", "4"),
    ],
)
def test_a_changed_input_is_never_served_old_results(ward, simulated, file, old, new):
    out, path = ward.parent / "out", ward.parent / file
    interrupted(ward, out)
    before, stamp = washplan.run(ward, jobs=1).runs, path.stat()
    path.write_text(path.read_text().replace(old, new))
    os.utime(path, ns=(stamp.st_atime_ns, stamp.st_mtime_ns))
    after = washplan.run(ward, out=out, jobs=1).runs
    pd.testing.assert_frame_equal(after, washplan.run(ward, jobs=1).runs)
    assert (after["mean_flow_time"] != before["mean_flow_time"]).iloc[6]


def test_a_python_object_is_never_served_an_earlier_calls_results(tmp_path, simulated):
    def rule(view):
        return washplan.Decision(start={view.free[0]: view.queue[:1]})

    scenario = department(RANDOM_SETS, run_length=100, replications=6)
    interrupted(scenario, tmp_path, policies=[rule])
    washplan.run(scenario, out=tmp_path, jobs=1, policies=[rule])
    assert simulated[5:] == [1, 2, 3, 4, 5, 6]


@pytest.mark.skipif(os.name != "posix", reason="signals a process group")
def test_the_command_resumes_after_it_is_killed(tmp_path, monkeypatch, command):
    monkeypatch.setenv("WASHPLAN_CACHE_DIR", str(tmp_path / "cache"))
    line = "run washer-down --replications 300 --policy fifo --jobs 1"
    arguments = [sys.executable, "-m", "washplan", *line.split()]
    with subprocess.Popen(arguments, start_new_session=True) as process:
        while process.poll() is None and not any(
            file.stat().st_size > 200_000 for file in tmp_path.glob("cache/unfinished/*/*")
        ):
            time.sleep(0.01)
        os.killpg(process.pid, signal.SIGKILL)
    assert not (tmp_path / "results").exists()
    status, _, err = command(line)
    assert (status, "Resuming" in err) == (0, True)
    afresh = washplan.run("washer-down", replications=20, policies=["fifo"], jobs=1).runs
    saved = pd.read_csv(tmp_path / "results" / "runs.csv")
    assert len(saved) == 300
    pd.testing.assert_frame_equal(repeatable(saved[:20]), repeatable(afresh), check_dtype=False)
