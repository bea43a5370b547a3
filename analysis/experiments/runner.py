"""The experiment runner, which gives every study parallel workers and resuming."""

import hashlib
import logging
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from dataclasses import replace
from functools import partial
from typing import Any

from analysis.experiments.cancellation import check_cancelled
from analysis.experiments.experiment import Experiment, assemble, own_figures
from analysis.experiments.fingerprint import Fingerprints
from analysis.experiments.overload import with_overload
from analysis.experiments.preparation import Inference
from analysis.experiments.replication import RunKey, RunReader, StoredRun, Task, run_task
from analysis.experiments.store import ResultStore
from analysis.experiments.workers import Done, LocalWorkers, Workers
from analysis.metrics.intervals import Key
from scenarios.model import PolicyEntry, Scenario
from scheduling.errors import keeping_wording
from simulation import hindsight
from simulation.policies.registry import heeds_notice, warm_up_planners, without_notice


class ExperimentRunner:
    """Runs experiments and other long work on workers, and does nothing twice.

    Each result goes into the store under a digest of all that it depends on. A study that asks
    again, or a command that resumes, finds it there.
    """

    def __init__(
        self,
        workers: Workers,
        store: ResultStore,
        on_progress: Callable[[int, int], object],
        inference: Inference,
    ) -> None:
        """`on_progress` is called with the amount done and the total, which may change."""
        self._workers, self._store, self._on_progress = workers, store, on_progress
        self._inference = inference
        self._fingerprints = Fingerprints()
        self._own: dict[tuple[bytes, RunKey], list[float]] = {}  # of the user's metrics
        self._done = self._total = 0
        self._total_of_stage = self._after_stage = 0  # as a study expects them
        self._first_call = True

    def expect(self, runs: float, later: float = 0) -> None:
        """Count in the progress the runs that a study's next stage, and all later ones, may take.

        A study that has expected any ends by expecting none, so that its progress is complete.
        """
        self._total_of_stage, self._after_stage = self._total + round(runs), round(later)
        if self._total:
            self._report()

    def run(
        self,
        scenarios: Sequence[Scenario],
        *,
        replications: Mapping[Key, int] | None = None,
        continue_on_error: bool = False,
        hindsight_from: Mapping[str, Scenario] | None = None,
        long_runs: bool = True,
    ) -> Experiment:
        """Simulate every policy on every replication. The scenarios' names must differ.

        `replications` gives some policies a number of their own. With `continue_on_error`, a policy
        that fails is left out of its scenario, and listed among the experiment's `failures`.

        `hindsight_from` gives, by a scenario's name, one that has been run with the same policies.
        If the two differ only in their notice, its hindsight serves wherever no policy beats it.

        Without `long_runs`, the overload check makes no runs of its own, and so may miss one.
        """
        counts = {
            (key := Key(scenario.name, entry.label)): (replications or {}).get(
                key, scenario.replications
            )
            for scenario in scenarios
            for entry in scenario.policies
        }
        digests = {
            key: digest
            for each in scenarios
            for key, digest in self._digests(each, continue_on_error)
        }
        lenders = {
            key: digest
            for each in scenarios
            if (other := (hindsight_from or {}).get(each.name))
            for key, digest in self._hindsight_lent(each, other, continue_on_error)
        }
        digests |= {key: self._fingerprints.of(digests[key], lenders[key]) for key in lenders}
        self._log_resuming(counts, digests)
        if lenders:
            others = counts | dict.fromkeys(lenders, 0)
            tasks = self._missing_tasks(scenarios, others, digests, continue_on_error)
            self._simulate(tasks, digests)
            for key, lender in lenders.items():
                self._borrow_hindsight(key, lender, counts, digests)
        self._simulate(self._missing_tasks(scenarios, counts, digests, continue_on_error), digests)
        jobs = self._workers.count if isinstance(self._workers, LocalWorkers) else None
        reader = RunReader(partial(_stored_run, self._store, digests))
        own = partial(self._own_figures, reader, digests)
        experiment = assemble(scenarios, counts, reader, jobs, self._inference, own)
        return with_overload(experiment, self.map, long_runs=long_runs)

    def _own_figures(
        self, reader: RunReader, digests: Mapping[Key, bytes], key: RunKey, scenario: Scenario
    ) -> list[float]:
        """The user's functions are called here, once for each run, so they need not travel."""
        if not self._inference.metrics:
            return []
        if (address := (digests[Key(key.scenario, key.policy)], key)) not in self._own:
            self._own[address] = own_figures(self._inference, key, scenario, reader[key])
        return self._own[address]

    def map(self, do: Callable[[Any], Done], tasks: Sequence[Any]) -> list[Done]:
        """Apply a repeatable, module-level function to each task, and keep the results' order."""
        addresses = [self._fingerprints.of(do.__module__, do.__qualname__, each) for each in tasks]
        missing = {
            address: task
            for address, task in zip(addresses, tasks, strict=True)
            if address not in self._store
        }
        self._say_if_resuming(len(set(addresses)) - len(missing), len(addresses), "tasks")
        self._advance(0, more=len(missing))
        with closing(self._workers.map(keeping_wording(do), missing.values())) as finished:
            for address, done in zip(missing, finished, strict=True):
                self._store[address] = pickle.dumps(done)
                self._advance(1)
        return [pickle.loads(self._store[address]) for address in addresses]

    def _digests(self, scenario: Scenario, continue_on_error: bool) -> Iterator[tuple[Key, bytes]]:
        department, epochs = self._fingerprints.of_department(scenario), self._inference.epochs
        unannounced = department
        if not all(map(heeds_notice, scenario.policies)):
            unannounced = self._fingerprints.of_department(without_notice(scenario))
        for entry in scenario.policies:
            # Hindsight starts from the others' runs, so it depends on them.
            rivals = scenario.policies if _is_hindsight(entry) else ()
            setting = department if heeds_notice(entry) else unannounced
            digest = self._fingerprints.of(setting, entry, rivals, continue_on_error, epochs)
            yield Key(scenario.name, entry.label), digest

    def _hindsight_lent(
        self, scenario: Scenario, other: Scenario, continue_on_error: bool
    ) -> Iterator[tuple[Key, bytes]]:
        """The digests of the other's hindsight, if its plans and bounds hold for this one too."""
        ours, theirs = (
            self._fingerprints.of_department(without_notice(each)) for each in (scenario, other)
        )
        if ours == theirs:
            digests = dict(self._digests(other, continue_on_error))
            for entry in filter(_is_hindsight, scenario.policies):
                yield Key(scenario.name, entry.label), digests[Key(other.name, entry.label)]

    def _borrow_hindsight(
        self, key: Key, lender: bytes, counts: Mapping[Key, int], digests: Mapping[Key, bytes]
    ) -> None:
        """Store the lender's runs as those of `key`, but for any that a policy's run beats."""

        def is_as_good(best: StoredRun, other: StoredRun) -> bool:
            if best.failure or other.failure or best.metrics["unwashed"]:
                return False
            return best.metrics["objective"] <= other.metrics["objective"]

        rivals = [digests[each] for each in counts if each.scenario == key.scenario]
        for replication in range(1, counts[key] + 1):
            address, lent = _address(digests[key], replication), _address(lender, replication)
            if address in self._store or lent not in self._store:
                continue
            best = pickle.loads(content := self._store[lent])
            addresses = (_address(digest, replication) for digest in rivals)
            runs = (pickle.loads(self._store[each]) for each in addresses if each in self._store)
            if all(is_as_good(best, run) for run in runs):
                self._store[address] = content

    def _missing_tasks(
        self,
        scenarios: Sequence[Scenario],
        counts: Mapping[Key, int],
        digests: Mapping[Key, bytes],
        continue_on_error: bool,
    ) -> list[Task]:
        """Policies share a replication's draws in one task, unless workers would stand idle."""
        tasks, planned, epochs = [], set[bytes](), self._inference.epochs
        for scenario in scenarios:
            keys = [Key(scenario.name, entry.label) for entry in scenario.policies]
            for replication in range(1, max(counts[key] for key in keys) + 1):
                every = [_address(digests[key], replication) for key in keys]
                missing = [
                    (entry, address)
                    for entry, key, address in zip(scenario.policies, keys, every, strict=True)
                    if replication <= counts[key]
                    and not (address in self._store or address in planned)
                ]
                if any(_is_hindsight(entry) for entry, _ in missing):
                    missing = list(zip(scenario.policies, every, strict=True))
                if missing:
                    entries, addresses = zip(*missing, strict=True)
                    planned.update(addresses)
                    tasks.append(Task(scenario, replication, entries, continue_on_error, epochs))
        if len(tasks) >= self._workers.count:
            return tasks
        return [part for task in tasks for part in _split(task)]

    def _log_resuming(self, counts: Mapping[Key, int], digests: Mapping[Key, bytes]) -> None:
        if not self._first_call:
            return
        saved = sum(
            _address(digests[key], replication) in self._store
            for key, count in counts.items()
            for replication in range(1, count + 1)
        )
        self._say_if_resuming(saved, sum(counts.values()), "runs")

    def _say_if_resuming(self, saved: int, total: int, what: str) -> None:
        if saved and self._first_call:
            logging.getLogger("washplan").info(
                "Resuming: %s of %s %s were saved earlier.", f"{saved:,}", f"{total:,}", what
            )
        self._first_call = False

    def _simulate(self, tasks: list[Task], digests: Mapping[Key, bytes]) -> None:
        if isinstance(self._workers, LocalWorkers):
            _compile_kernels(tasks)
        self._advance(0, more=sum(len(task.policies) for task in tasks))
        with closing(self._workers.map(keeping_wording(run_task), tasks)) as finished:
            for task, runs in zip(tasks, finished, strict=True):
                for entry, run in zip(task.policies, runs, strict=True):
                    digest = digests[Key(task.scenario.name, entry.label)]
                    address = _address(digest, task.replication)
                    if heeds_notice(entry) or address not in self._store:  # others may share it
                        self._store[address] = run
                self._advance(len(runs))

    def _advance(self, done: int, more: int = 0) -> None:
        self._done, self._total = self._done + done, self._total + more
        if done or more:
            self._report()
        check_cancelled()

    def _report(self) -> None:
        self._on_progress(self._done, max(self._total, self._total_of_stage) + self._after_stage)


def experiment_of_one_run(scenario: Scenario, replication: int, run: StoredRun) -> Experiment:
    """The experiment of a run that its caller simulated, under the scenario's only policy.

    That policy has no code here, so the overload check's longer runs fail, and leave it undecided.
    """
    (entry,) = scenario.policies
    counts = {Key(scenario.name, entry.label): 1}
    experiment = assemble([scenario], counts, RunReader(lambda _: run), 1, Inference())
    experiment = replace(experiment, runs=experiment.runs.assign(replication=replication))
    return with_overload(experiment, lambda do, tasks: list(map(do, tasks)))


def _is_hindsight(entry: PolicyEntry) -> bool:
    return entry.name == hindsight.HINDSIGHT


def _address(digest: bytes, replication: int) -> bytes:
    """A run's key in the store, from the digest of its department and policy."""
    return hashlib.sha256(digest + str(replication).encode()).digest()


def _stored_run(store: ResultStore, digests: Mapping[Key, bytes], key: RunKey) -> StoredRun:
    check_cancelled()  # reading many runs, to pool or to save them, takes long too
    address = _address(digests[Key(key.scenario, key.policy)], key.replication)
    run: StoredRun = pickle.loads(store[address])
    return run


def _split(task: Task) -> list[Task]:
    if any(map(_is_hindsight, task.policies)):
        return [task]
    return [task._replace(policies=(entry,)) for entry in task.policies]


def _compile_kernels(tasks: list[Task]) -> None:
    """Compile here, once, so that the worker processes do not each do it."""
    for scenario in {task.scenario.name: task.scenario for task in tasks}.values():
        warm_up_planners(scenario)
        if any(map(_is_hindsight, scenario.policies)):
            hindsight.warm_up(scenario)
