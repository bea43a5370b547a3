"""Long work, each piece in a process and a folder of its own, with its state in `job.json`.

The server alone writes `job.json`. The process, `worker.py`, reports to it in lines of JSON.
"""

import json
import logging
import os
import pickle
import re
import shutil
import signal
import subprocess
import sys
import threading
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import asdict, dataclass, field, fields, replace
from datetime import datetime
from itertools import count
from pathlib import Path
from typing import IO, Any, Literal

import psutil

from scheduling.confinement import CONFINING_VARIABLE, is_within
from scheduling.errors import InputError

ANSWERS = "answers"
RECORD = "job.json"
LOG = "job.log"
_AT_ONCE = 2  # further jobs wait their turn

State = Literal["waiting", "running", "done", "failed", "cancelled", "interrupted"]


@dataclass(frozen=True)
class Work:
    """What a task gets, in the job's process.

    Attributes:
        folder: the app's folder, which is also the current directory.
        out: the job's own folder, for its results.
        progress: to give to a public function as its `progress`.
        say: shows the user which stage the work is in, and starts the progress afresh.
    """

    folder: Path
    out: Path
    progress: Callable[[float, float], None]
    say: Callable[[str], None]


# It takes the `Work` and the job's arguments as keywords, and gives what pages need, fit for JSON.
Task = Callable[..., Mapping[str, Any]]
_TASKS: dict[str, Task] = {}


def task(function: Task) -> Task:
    """Let jobs run a function. Its name is their `kind`, and is stored, so it must not change."""
    _TASKS[function.__name__] = function
    return function


@dataclass(frozen=True)
class Job:
    """One piece of work, as `job.json` holds it.

    Attributes:
        id: the name of its folder.
        kind: the name of its task.
        scenario: the name of the scenario file that it is about, if any.
        outcome: what the task returned.
        error: if it failed, the `cause`, `remedy`, `place` and `key`.
        server: the id and the start time of the process that runs it.
    """

    id: str
    kind: str
    title: str
    scenario: str = ""
    arguments: Mapping[str, Any] = field(default_factory=dict)
    state: State = "waiting"
    stage: str = ""
    done: float = 0
    total: float = 0
    started: str = ""
    ended: str = ""
    warnings: tuple[str, ...] = ()
    outcome: Mapping[str, Any] = field(default_factory=dict)
    error: Mapping[str, str] = field(default_factory=dict)
    server: tuple[int, float] = (0, 0.0)
    format: int = 1

    @property
    def is_active(self) -> bool:
        """Whether it waits or runs."""
        return self.state in ("waiting", "running")


class Jobs:
    """Starts, lists and cancels the jobs of one folder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._lock = threading.RLock()
        self._turns = threading.Semaphore(_AT_ONCE)
        self._active: dict[str, Job] = {}
        self._processes: dict[str, psutil.Process] = {}

    def start(
        self, function: Task, title: str, arguments: Mapping[str, Any], scenario: str = ""
    ) -> Job:
        """Run a `task` with these keywords, unless the very same is under way."""
        kind, arguments = function.__name__, json.loads(json.dumps(arguments))
        with self._lock:
            for job in self._active.values():
                if (job.kind, job.arguments, job.scenario) == (kind, arguments, scenario):
                    return job
            return self._queued(Job(self._new_folder(kind), kind, title, scenario, arguments))

    def resume(self, job_id: str) -> Job:
        """Run a job again that did not finish. The runs that it had finished are not repeated."""
        with self._lock:
            job = self.get(job_id)
            if job.is_active or job.state == "done" or job.kind not in _TASKS:
                return job
            return self._queued(Job(job.id, job.kind, job.title, job.scenario, job.arguments))

    def cancel(self, job_id: str) -> None:
        """Stop a job and its workers at once, if it is active.

        Raises:
            InputError: if another app on the same folder runs it.
        """
        with self._lock:
            if job_id not in self._active and self.get(job_id).is_active:
                cause = "This work belongs to another washplan that is open on the same folder"
                raise InputError(cause, "Cancel it there, or stop that washplan")
            self._end(job_id, state="cancelled")

    def remove(self, job_id: str) -> None:
        """Cancel a job, and delete its folder."""
        self.cancel(job_id)
        shutil.rmtree(self.folder_of(job_id))

    def close(self) -> None:
        """Stop every job, so that none outlives the server."""
        with self._lock:
            for job_id in list(self._active):
                self._end(job_id, state="interrupted")

    def get(self, job_id: str) -> Job:
        """A job as it stands. It raises FileNotFoundError if there is none."""
        if job := self._active.get(job_id):
            return job
        try:
            record = json.loads((self.folder_of(job_id) / RECORD).read_bytes())
            known = {each.name: record[each.name] for each in fields(Job) if each.name in record}
            job = Job(**{**known, "id": job_id})
            is_abandoned = job.is_active and not _is_alive(*job.server)
        except (OSError, ValueError, TypeError) as error:
            raise FileNotFoundError(job_id) from error
        return replace(job, state="interrupted") if is_abandoned else job

    def all(self) -> list[Job]:
        """Every job, the newest first."""
        jobs = []
        for record in (self._folder / ANSWERS).glob(f"*/{RECORD}"):
            with suppress(FileNotFoundError):
                jobs.append(self.get(record.parent.name))
        return sorted(jobs, key=lambda job: (job.started, job.id), reverse=True)

    def folder_of(self, job_id: str) -> Path:
        """The folder of a job's results. It raises FileNotFoundError if there is none."""
        folder = self._folder / ANSWERS / job_id
        is_plain = re.fullmatch(r"\w[\w .()-]{0,100}", job_id) and is_within(folder, self._folder)
        if not (is_plain and (folder / RECORD).is_file()):
            raise FileNotFoundError(job_id)
        return folder

    def _new_folder(self, kind: str) -> str:
        stem = f"{datetime.now():%Y-%m-%d-%H%M}-{kind.replace('_', '-')}"
        if not is_within(answers := self._folder / ANSWERS, self._folder):
            raise InputError("This leads out of the app's folder", "Remove the link", ANSWERS)
        answers.mkdir(exist_ok=True)
        for number in count(1):
            name = stem + f"-{number}" * (number > 1)
            with suppress(FileExistsError):
                (answers / name).mkdir()
                break
        return name

    def _queued(self, job: Job) -> Job:
        job = replace(job, started=_now(), server=(os.getpid(), psutil.Process().create_time()))
        self._store(job)
        self._active[job.id] = job
        threading.Thread(target=self._supervise, args=[job], daemon=True).start()
        return job

    def _supervise(self, job: Job) -> None:
        """Run a job when its turn comes, and follow its reports until its process ends."""
        ending: dict[str, Any] = {"state": "failed", "error": error_record(_CRASH)}
        with self._turns:
            try:
                if process := self._launch(job):
                    with process:
                        assert process.stdout
                        for line in process.stdout:
                            if "state" in (report := json.loads(line)):
                                ending = report
                                break
                            self._update(job, **report)
                        self._end(job.id, job, **ending)
            finally:
                self._end(job.id, job, **ending)

    def _launch(self, job: Job) -> "subprocess.Popen[bytes] | None":
        out = self._folder / ANSWERS / job.id
        with self._lock:
            if not self._is_current(job):
                return None
            with (out / LOG).open("wb") as log:
                process = start_python(["-m", "washplan._app.worker"], self._folder, log)
            self._processes[job.id] = psutil.Process(process.pid)
            self._update(job, state="running")
        assert process.stdin
        with suppress(OSError):  # it has been cancelled already
            pickle.dump((_TASKS[job.kind], out, job.arguments), process.stdin)
            process.stdin.flush()
        return process

    def _is_current(self, job: Job) -> bool:
        """Whether this attempt at a job is still wanted: it may have been cancelled and resumed."""
        return job.id in self._active and self._active[job.id].started == job.started

    def _update(self, job: Job, **changes: Any) -> None:
        with self._lock:
            if self._is_current(job):
                self._active[job.id] = replace(self._active[job.id], **changes)

    def _end(self, job_id: str, attempt: Job | None = None, **ending: Any) -> None:
        with self._lock:
            if job_id not in self._active or (attempt and not self._is_current(attempt)):
                return
            if process := self._processes.pop(job_id, None):
                kill_with_workers(process)
            try:
                self._store(replace(self._active[job_id], ended=_now(), **ending))
            except OSError as error:  # the job then shows as interrupted, if its folder is there
                logging.getLogger("washplan").warning(
                    "The end of %s is not kept: %s", job_id, error
                )
            finally:
                del self._active[job_id]

    def _store(self, job: Job) -> None:
        draft = self._folder / ANSWERS / job.id / f".{RECORD}"
        draft.write_text(json.dumps(asdict(job), indent=1), encoding="utf-8")
        draft.replace(draft.with_name(RECORD))


_CRASH = InputError(
    "The work stopped unexpectedly, perhaps for lack of memory",
    f"Try again: what it had finished is kept. The file {LOG} in its folder has the details",
)


def error_record(error: InputError) -> dict[str, str]:
    """An error as `Job.error` holds it."""
    return {name: str(getattr(error, name)) for name in ("cause", "remedy", "place", "key")}


def start_python(
    arguments: Sequence[str], folder: Path, log: IO[bytes] | None = None
) -> "subprocess.Popen[bytes]":
    """Start Python, confined to the app's folder. It finds its two pipes with `own_pipes`."""
    # With a safe path, no file in the folder can pass for a module.
    confinement = {CONFINING_VARIABLE: str(folder), "PYTHONSAFEPATH": "1"}
    given = os.environ.get("PYTHONPATH", "").split(os.pathsep)
    search_path = [str(Path(each).absolute()) for each in given if each]
    if str(root := Path(__file__).parents[2]) == sys.path[0]:  # run from a checkout, with -m
        search_path.insert(0, str(root))
    return subprocess.Popen(
        [sys.executable, *arguments],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        stderr=log,
        cwd=folder,
        env={**os.environ, **confinement, "PYTHONPATH": os.pathsep.join(search_path)},
        start_new_session=True,
    )


def own_pipes() -> tuple[IO[bytes], IO[bytes]]:
    """The pipes from and to the server, moved to where no library or worker can use them."""
    pipes = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    return pipes


def kill_with_workers(process: psutil.Process) -> None:
    """Kill a job's workers, and then the job. The helpers that tidy up after workers are spared."""
    with suppress(psutil.Error):
        for child in process.children(recursive=True):
            with suppress(psutil.Error):
                if "resource_tracker" not in " ".join(child.cmdline()):
                    child.kill()
        process.kill()
    if hasattr(os, "killpg"):  # after a crash, its workers are known only by their group
        with suppress(OSError):
            os.killpg(process.pid, signal.SIGTERM)


def _is_alive(pid: int, created: float) -> bool:
    """Whether another server, which has this id and start time, still runs."""
    with suppress(psutil.Error):
        is_same = abs((process := psutil.Process(pid)).create_time() - created) < 2
        return pid != os.getpid() and is_same and process.status() != psutil.STATUS_ZOMBIE
    return False


def _now() -> str:
    return datetime.now().isoformat()
