"""Where experiments and other long work are run."""

from collections.abc import Callable, Sequence
from typing import TypeVar

from analysis.experiments.experiment import Experiment
from analysis.experiments.running import run_experiment
from analysis.experiments.workers import run_tasks, worker_count
from scenarios.model import Scenario

Task = TypeVar("Task")
Done = TypeVar("Done")


class Laboratory:
    def __init__(self, jobs: int | None, on_progress: Callable[[int, int], None]) -> None:
        self._jobs, self._on_progress = jobs, on_progress

    def run(self, scenarios: Sequence[Scenario]) -> Experiment:
        """Every policy on every replication. The scenarios' names must differ."""
        return run_experiment(scenarios, self._jobs, self._on_progress)

    def map(self, do: Callable[[Task], Done], tasks: Sequence[Task]) -> list[Done]:
        """What a module-level function gives for each task, in order. It must be repeatable."""
        return list(run_tasks(do, tasks, worker_count(self._jobs)))
