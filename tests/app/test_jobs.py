"""Jobs run in processes of their own, and lose nothing when they or the server stop."""

import json
import os
import subprocess
import sys
from pathlib import Path

import psutil
import pytest

from tests.app.running import WARD, finished, wait_until
from tests.app.tasks import loading, until_released
from washplan._app.jobs import Jobs

ROOT = Path(__file__).parents[2]


@pytest.fixture(autouse=True)
def _a_job_can_import_the_tasks(monkeypatch):
    monkeypatch.setenv("PYTHONPATH", str(ROOT))


def running(workspace):
    """A job that is under way, with its process and its worker."""
    job = workspace.jobs.start(until_released, "Waiting", {})
    wait_until(lambda: workspace.jobs.get(job.id).total)
    return job, [psutil.Process(int(pid)) for pid in workspace.jobs.get(job.id).stage.split()]


def have_ended(processes):
    try:
        return all(not p.is_running() or p.status() == psutil.STATUS_ZOMBIE for p in processes)
    except psutil.NoSuchProcess:
        return False  # ask again


def test_a_job_shows_progress_and_can_be_cancelled_and_resumed(workspace, client):
    job, processes = running(workspace)
    state = client.get(f"/jobs/{job.id}").json
    assert (state["state"], state["done"], state["total"]) == ("running", 1, 4)
    assert processes[0].pid != os.getpid()
    assert workspace.jobs.start(until_released, "A second click", {}).id == job.id

    client.post(f"/jobs/{job.id}/cancel")
    assert workspace.jobs.get(job.id).state == "cancelled"
    wait_until(lambda: have_ended(processes))

    (workspace.folder / "release").touch()
    client.post(f"/jobs/{job.id}/resume")
    done = finished(workspace, job.id)
    assert (done.state, done.outcome) == ("done", {"headline": "Released"})
    assert list(done.warnings) == ["Mind the gap."]
    assert Jobs(workspace.folder).all() == [done]


def test_a_crash_fails_the_job_alone_and_leaves_no_worker(workspace, client):
    job, processes = running(workspace)
    processes[0].kill()
    assert "stopped unexpectedly" in finished(workspace, job.id).error["cause"]
    assert client.get(f"/jobs/{job.id}").json["state"] == "failed"
    wait_until(lambda: have_ended(processes), seconds=20)


def test_a_killed_server_takes_its_jobs_along_and_they_show_as_interrupted(workspace):
    program = (
        "import sys, time, pathlib\n"
        "from tests.app.tasks import until_released\n"
        "from washplan._app.jobs import Jobs\n"
        "jobs = Jobs(pathlib.Path(sys.argv[1]))\n"
        "job = jobs.start(until_released, 'Waiting', {})\n"
        "while not jobs.get(job.id).total: time.sleep(0.02)\n"
        "print(jobs.get(job.id).stage, flush=True)\n"
        "time.sleep(300)"
    )
    command = [sys.executable, "-c", program, workspace.folder]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as server:
        processes = [psutil.Process(int(pid)) for pid in server.stdout.readline().split()]
        was_active = [job.is_active for job in workspace.jobs.all()]
        server.kill()
    assert was_active == [True]
    wait_until(lambda: have_ended(processes))
    assert [job.state for job in workspace.jobs.all()] == ["interrupted"]


def test_another_apps_job_is_neither_cancelled_nor_deleted(workspace, client):
    other = psutil.Process().parent()
    record = {"kind": "x", "title": "x", "state": "running"}
    (folder := workspace.folder / "answers" / "theirs").mkdir(parents=True)
    (folder / "job.json").write_text(
        json.dumps(record | {"server": [other.pid, other.create_time()]})
    )
    for path in ("/jobs/theirs/cancel", "/answers/theirs/delete"):
        assert "another washplan" in client.post(path).text
    assert workspace.jobs.get("theirs").is_active


def test_a_job_is_confined_to_the_folder_and_imports_nothing_from_it(workspace, tmp_path):
    (tmp_path / "outside.yaml").write_bytes(WARD)
    (workspace.folder / "psutil.py").write_text("open('ran', 'w')")
    job = workspace.jobs.start(loading, "Loading", {"name": "../outside.yaml"})
    assert "outside the app's folder" in finished(workspace, job.id).error["cause"]
    assert not (workspace.folder / "ran").exists()


@pytest.mark.parametrize("record", ["", "[]", "{}", '{"kind": "x", "title"'])
def test_a_damaged_record_hides_no_other_job(workspace, record):
    sound = json.dumps({"kind": "loading", "title": "Sound", "state": "done", "later key": 1})
    for name, text in {"damaged": record, "sound": sound}.items():
        (workspace.folder / "answers" / name).mkdir(parents=True)
        (workspace.folder / "answers" / name / "job.json").write_text(text)
    assert [job.id for job in workspace.jobs.all()] == ["sound"]
