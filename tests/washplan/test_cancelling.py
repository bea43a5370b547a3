"""Long calls report their progress, and can be cancelled."""

import json
import os
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import psutil
import pytest

import washplan
from tests.departments import RANDOM_SETS, department, repeatable

WARD = department(RANDOM_SETS, washer={"count": 4}, run_length="4 h", replications=6)
COUNTS = {"washers.0.count": [3, 4]}


class Watcher:
    """Notes the progress, and cancels once so much is done."""

    def __init__(self, enough=float("inf")):
        self.heard, self._enough = [], enough

    def __call__(self, done, total):
        self.heard.append((done, total))

    def is_set(self):
        return bool(self.heard) and self.heard[-1][0] >= self._enough


def solve_three(folder, **options):
    instance = {"machines": [{"id": "M", "capacity": 1}], "jobs": [{"id": "a", "duration": 1}]}
    (folder / "three.json").write_text(json.dumps([instance | {"name": name} for name in "abc"]))
    return list(washplan.solve_all(folder / "three.json", **options))


def fit(folder, **options):
    (folder / "log.csv").write_text("arrival\n" + "".join(f"{37 * n}\n" for n in range(300)))
    return washplan.fit(folder / "log.csv", **options)


CALLS = {
    "run": lambda _, **options: washplan.run(WARD, jobs=1, **options),
    "sweep": lambda _, **options: washplan.sweep(WARD, COUNTS, jobs=1, **options),
    "capacity": lambda _, **options: washplan.capacity(
        WARD, "mean_wait<=30", vary=COUNTS, jobs=1, **options
    ),
    "stress": lambda _, **options: washplan.stress(WARD, effort=0.1, jobs=1, **options),
    "reproduce": lambda _, **options: washplan.reproduce(
        "ozturk-2012", instances=1, time_limit=0.1, jobs=1, **options
    ),
    "solve_all": solve_three,
    "fit": fit,
}


@pytest.mark.parametrize("name", CALLS)
def test_each_long_call_stops_once_it_is_cancelled(name, tmp_path):
    watcher = Watcher(enough=1)
    with pytest.raises(washplan.Cancelled):
        CALLS[name](tmp_path, progress=watcher, cancel=watcher)
    (none, total), (some, _) = watcher.heard
    assert 0 == none < some < total


def test_progress_counts_up_to_the_total_and_shows_nothing(capsys):
    washplan.run(WARD, jobs=1, progress=(watcher := Watcher()), cancel=watcher)
    assert watcher.heard == [(done, 6) for done in range(7)]
    assert capsys.readouterr() == ("", "")


def test_a_cancelled_call_resumes(tmp_path):
    first, second, out = Watcher(enough=4), Watcher(), tmp_path / "out"
    with pytest.raises(washplan.Cancelled):
        washplan.run(WARD, out=out, jobs=1, progress=first, cancel=first)
    assert not out.exists()
    resumed = washplan.run(WARD, out=out, jobs=1, progress=second)
    assert second.heard[-1] == (2, 2)
    afresh = washplan.run(WARD, jobs=1)
    pd.testing.assert_frame_equal(repeatable(resumed.runs), repeatable(afresh.runs))


def test_a_run_in_this_process_stops_at_its_next_decision():
    cancel, asked = threading.Event(), []

    def rule(view):
        asked.append(view.now)
        cancel.set()

    with pytest.raises(washplan.Cancelled):
        washplan.run(WARD, policies=[rule], jobs=1, cancel=cancel)
    assert len(asked) == 1


def test_busy_workers_are_stopped_and_another_threads_call_goes_on(tmp_path):
    def stuck(view):
        (tmp_path / str(os.getpid())).touch()
        time.sleep(600)

    cancel = threading.Event()
    with ThreadPoolExecutor() as threads:
        call = threads.submit(washplan.run, WARD, policies=[stuck], jobs=2, cancel=cancel)
        while len(workers := list(tmp_path.iterdir())) < 2 and not call.done():
            time.sleep(0.05)
        other = threads.submit(washplan.run, WARD, jobs=2)
        time.sleep(0.3)
        cancel.set()
        assert isinstance(call.exception(), washplan.Cancelled)
        assert not any(psutil.pid_exists(int(file.name)) for file in workers)
        assert len(other.result().runs) == 6


def test_something_that_cannot_be_set_is_refused():
    with pytest.raises(washplan.InputError, match="is_set"):
        washplan.run(WARD, cancel=True)
