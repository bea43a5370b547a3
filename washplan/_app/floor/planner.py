"""A process that keeps a planner compiled and ready, so that no request compiles or crashes.

Questions and answers are pickled over its standard input and output.
"""

import logging
import os
import pickle
import queue
import subprocess
import threading
import time
import traceback
from collections.abc import Hashable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Literal, NamedTuple

from analysis.studies.advice import NextStep, next_step
from scenarios.model import PolicyEntry
from scenarios.situation import Situation
from simulation.policies.registry import warm_up_planners
from washplan._app.jobs import own_pipes, start_python

ARGUMENTS = ("-c", "from washplan._app.floor.planner import serve; serve()")
# All in seconds.
PATIENCE = 0.5  # of a request, with a planner that is ready
LONGEST_PREPARATION, LONGEST_ANSWER = 1800.0, 60.0  # after which the process is killed
FIRST_PAUSE, _LONGEST_PAUSE = 20.0, 900.0  # after a failure; it doubles with each further one

Status = Literal["preparing", "ready", "failed"]


class Question(NamedTuple):
    """What to decide on. `key` stands for all of it but the time, and `subject` for its rule."""

    key: Hashable
    subject: Hashable
    time: float
    situation: Situation
    entry: PolicyEntry


class Answer(NamedTuple):
    """A question, and what its rule does."""

    question: Question
    step: NextStep


class Planner:
    """The server's end of the process, which starts at the first question.

    Attributes:
        latest: the last answer that came.
    """

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self._changed = threading.Condition()
        self._next: Question | None = None  # only the newest is worth answering
        self._current: Question | None = None
        self._process: subprocess.Popen[bytes] | None = None
        self._ready_for: Hashable = None
        self._failures, self._paused_until, self._is_closed = 0, 0.0, False
        self.latest: Answer | None = None

    def ask(self, question: Question) -> Status:
        """Have a question answered, and wait a moment for `latest` if that may be enough."""
        with self._changed:
            if self._is_closed or time.monotonic() < self._paused_until:
                return "failed"
            is_new = self._current is None or self._current.key != question.key
            if self._current is None:
                self._current = question
                threading.Thread(target=self._work, daemon=True).start()
            else:
                self._next = question if is_new else None
            if self._ready_for == question.subject:
                before = self.latest
                self._changed.wait_for(
                    lambda: (
                        self._current is None
                        or (self.latest is not before and self._answers(question))
                    ),
                    PATIENCE,
                )
            if self._ready_for == question.subject:
                return "ready"
            return "failed" if self._failures else "preparing"

    def close(self) -> None:
        """End the process, for good."""
        with self._changed:
            self._is_closed = True
            if self._process:
                self._process.kill()
            if self._current is None:
                self._forget_process()

    def _answers(self, question: Question) -> bool:
        return self.latest is not None and self.latest.question.key == question.key

    def _work(self) -> None:
        while question := self._current:
            try:
                answer = Answer(question, self._exchange(question))
            except Exception as error:  # whatever it is, the simple rule takes over
                answer = None
                if not self._is_closed:
                    logging.getLogger("washplan").warning("The floor's planner failed: %r", error)
            with self._changed:
                if answer and not self._is_closed:
                    self.latest, self._ready_for, self._failures = answer, question.subject, 0
                else:
                    self._forget_process()
                    pause = min(FIRST_PAUSE * 2 ** min(self._failures, 10), _LONGEST_PAUSE)
                    self._failures, self._paused_until = (
                        self._failures + 1,
                        time.monotonic() + pause,
                    )
                self._current, self._next = self._next, None
                self._changed.notify_all()
                if self._current is None:
                    return

    def _exchange(self, question: Question) -> NextStep:
        with self._changed:
            if self._is_closed:
                raise EOFError
            if self._process is None:
                self._process = start_python(ARGUMENTS, self._folder)
            process, is_ready = self._process, self._ready_for == question.subject
        assert process.stdin and process.stdout
        limit = threading.Timer(LONGEST_ANSWER if is_ready else LONGEST_PREPARATION, process.kill)
        limit.daemon = True
        limit.start()
        try:
            pickle.dump((question.situation, question.entry, not is_ready), process.stdin)
            process.stdin.flush()
            step: NextStep = pickle.load(process.stdout)
        finally:
            limit.cancel()
        return step

    def _forget_process(self) -> None:
        if process := self._process:
            with suppress(OSError), process:
                process.kill()
        self._process = self._ready_for = self._next = None


def serve() -> None:
    """Answer questions until the server goes, even if that is in the middle of one."""
    orders, answers = own_pipes()
    questions: queue.SimpleQueue[tuple[Situation, PolicyEntry, bool]] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                questions.put(pickle.load(orders))
        finally:
            os._exit(0)

    threading.Thread(target=listen, daemon=True).start()
    try:
        while True:
            situation, entry, is_first = questions.get()
            if is_first:
                warm_up_planners(replace(situation.scenario, policies=(entry,)))
            pickle.dump(next_step(situation, entry), answers)
            answers.flush()
    except Exception:
        traceback.print_exc()
        os._exit(1)  # a usual exit would wait for the listener's hold on its pipe
