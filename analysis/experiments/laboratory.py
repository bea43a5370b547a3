"""Where experiments and other long work are run. Nothing that is in the journal is done twice."""

import logging
import pickle
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from typing import Any, NamedTuple

from analysis.experiments.assembly import assemble
from analysis.experiments.experiment import Experiment
from analysis.experiments.fingerprint import Fingerprints
from analysis.experiments.inference import Inference
from analysis.experiments.journal import Journal
from analysis.experiments.replication import Task
from analysis.experiments.steadiness import with_overload
from analysis.experiments.store import TraceStore, run_address
from analysis.experiments.tasks import Assignment, carry_out
from analysis.experiments.workers import Done, LocalWorkers, Workers
from analysis.metrics.intervals import Key
from scenarios.model import PolicyEntry, Scenario
from simulation import hindsight
from simulation.policies.registry import planners


class _Pending(NamedTuple):
    task: Task
    addresses: list[bytes]  # one for each of its policies


class Laboratory:
    def __init__(
        self,
        workers: Workers,
        journal: Journal,
        on_progress: Callable[[int, int], None],
        inference: Inference,
    ) -> None:
        """`on_progress` hears how much is done, and how much there is so far."""
        self._workers, self._journal, self._on_progress = workers, journal, on_progress
        self._inference = inference
        self._fingerprints = Fingerprints()
        self._done = self._total = 0
        self._first_call = True

    def run(
        self,
        scenarios: Sequence[Scenario],
        *,
        replications: Mapping[Key, int] | None = None,
        forgive: bool = False,
    ) -> Experiment:
        """Every policy on every replication. The scenarios' names must differ.

        `replications` gives some policies a number of their own. With `forgive`, a policy that
        fails is left out of its scenario, and listed among the experiment's `failures`.
        """
        counts = {
            (key := Key(scenario.name, entry.label)): (replications or {}).get(
                key, scenario.replications
            )
            for scenario in scenarios
            for entry in scenario.policies
        }
        digests = {
            key: digest for each in scenarios for key, digest in self._digests(each, forgive)
        }
        pending = self._pending(scenarios, counts, digests)
        self._tell_of_resuming(counts, digests)
        self._simulate(pending, forgive)
        jobs = self._workers.count if isinstance(self._workers, LocalWorkers) else None
        experiment = assemble(
            scenarios, counts, TraceStore(self._journal, digests), jobs, self._inference
        )
        return with_overload(experiment, self.map)

    def map(self, do: Callable[[Any], Done], tasks: Sequence[Any]) -> list[Done]:
        """What a module-level function gives for each task, in order. It must be repeatable."""
        addresses = [self._fingerprints.of(do.__module__, do.__qualname__, each) for each in tasks]
        missing = {
            address: task
            for address, task in zip(addresses, tasks, strict=True)
            if address not in self._journal
        }
        self._advance(0, more=len(missing))
        with closing(self._workers.map(do, missing.values())) as finished:
            for address, done in zip(missing, finished, strict=True):
                self._journal[address] = pickle.dumps(done)
                self._advance(1)
        return [pickle.loads(self._journal[address]) for address in addresses]

    def _digests(self, scenario: Scenario, forgive: bool) -> Iterator[tuple[Key, bytes]]:
        department = self._fingerprints.of_department(scenario)
        for entry in scenario.policies:
            # Hindsight starts from the others' runs, so it depends on them.
            company = scenario.policies if _is_hindsight(entry) else ()
            digest = self._fingerprints.of(department, entry, company, forgive)
            yield Key(scenario.name, entry.label), digest

    def _pending(
        self, scenarios: Sequence[Scenario], counts: Mapping[Key, int], digests: Mapping[Key, bytes]
    ) -> list[_Pending]:
        """Policies share a replication's draws in one task, unless workers would stand idle."""
        pending, planned = [], set[bytes]()
        for scenario in scenarios:
            keys = [Key(scenario.name, entry.label) for entry in scenario.policies]
            for replication in range(1, max(counts[key] for key in keys) + 1):
                every = [run_address(digests[key], replication) for key in keys]
                missing = [
                    (entry, address)
                    for entry, key, address in zip(scenario.policies, keys, every, strict=True)
                    if replication <= counts[key]
                    and not (address in self._journal or address in planned)
                ]
                if any(_is_hindsight(entry) for entry, _ in missing):
                    missing = list(zip(scenario.policies, every, strict=True))
                if missing:
                    entries, addresses = zip(*missing, strict=True)
                    planned.update(addresses)
                    pending.append(_Pending(Task(scenario, replication, entries), list(addresses)))
        if len(pending) >= self._workers.count:
            return pending
        return [part for each in pending for part in _split(each)]

    def _tell_of_resuming(self, counts: Mapping[Key, int], digests: Mapping[Key, bytes]) -> None:
        if not self._first_call:
            return
        self._first_call = False
        saved = sum(
            run_address(digests[key], replication) in self._journal
            for key, count in counts.items()
            for replication in range(1, count + 1)
        )
        if saved:
            logging.getLogger("washplan").info(
                "Resuming: %s of %s runs were saved earlier.",
                f"{saved:,}",
                f"{sum(counts.values()):,}",
            )

    def _simulate(self, pending: list[_Pending], forgive: bool) -> None:
        if isinstance(self._workers, LocalWorkers):
            _warm_up(pending)
        self._advance(0, more=sum(len(each.addresses) for each in pending))
        assignments = (Assignment(each.task, forgive) for each in pending)
        with closing(self._workers.map(carry_out, assignments)) as finished:
            for each, runs in zip(pending, finished, strict=True):
                for address, run in zip(each.addresses, runs, strict=True):
                    self._journal[address] = run
                self._advance(len(runs))

    def _advance(self, done: int, more: int = 0) -> None:
        self._done, self._total = self._done + done, self._total + more
        if done or more:
            self._on_progress(self._done, self._total)


def _is_hindsight(entry: PolicyEntry) -> bool:
    return entry.name == hindsight.HINDSIGHT


def _split(pending: _Pending) -> list[_Pending]:
    if any(map(_is_hindsight, pending.task.policies)):
        return [pending]
    return [
        _Pending(pending.task._replace(policies=(entry,)), [address])
        for entry, address in zip(pending.task.policies, pending.addresses, strict=True)
    ]


def _warm_up(pending: list[_Pending]) -> None:
    """Compile here, once, so that the worker processes do not each do it."""
    for scenario in {each.task.scenario.name: each.task.scenario for each in pending}.values():
        for planner in planners(scenario).values():
            planner.warm_up()
        if any(map(_is_hindsight, scenario.policies)):
            hindsight.warm_up()
