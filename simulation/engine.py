"""The engine, which moves a department from one decision to the next."""

import gc
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager

from scenarios.model import Scenario
from scheduling.errors import InputError
from simulation.clock import ticks
from simulation.model.batch_station import BatchStation
from simulation.model.department import Department, Resumption
from simulation.records import Records
from simulation.view import Decision, Policy, View, picker_of
from simulation.workload import Workload

_MANY_SETS = 20_000  # from which a finished department is worth freeing at once


class Engine:
    """One run of a department, which pauses at each epoch: an instant at which a decision is due.

    Within an instant, every event happens first. Spare people then unload and load the machines.
    Then come the epochs, and last the manual stations get whoever is left, so that no machine
    stands idle for the sake of a sink.
    """

    def __init__(self, department: Department) -> None:
        self._department = department
        self._epochs = self._run()
        self._open: tuple[BatchStation, View] | None = None  # the epoch that awaits a decision

    def next_epoch(self) -> View | None:
        """Run until a decision is due, and return the view there, or None once the run is over.

        The view is valid until the next call. An epoch that got no decision starts nothing.
        """
        if self._open:
            self.apply(Decision())
        self._open = next(self._epochs, None)
        return self._open[1] if self._open else None

    def apply(self, decision: Decision) -> None:
        """Carry out the decision for the present epoch. If it is refused, the epoch stays open."""
        if self._open is None:
            raise InputError("no decision is due", "Call next_epoch() before each decision")
        station, view = self._open
        station.apply(decision, view, self._department.cutoff)
        if decision.effort is not None:
            self._department.recorder.solved(decision.effort)
        self._open = None

    def follow(self, policy: Policy, label: str) -> Iterator[tuple[View, Decision]]:
        """Let a policy take every decision, and yield each. Errors name the policy by `label`."""
        if picker := picker_of(policy):
            self._department.order_lines(picker)
        try:
            while (view := self.next_epoch()) is not None:
                self.apply(decision := policy.decide(view))
                yield view, decision
        except InputError as error:
            place = f"policy '{label}' at minute {self._department.env.minutes:.10g}"
            raise error.at(place) from error.__cause__

    def _run(self) -> Iterator[tuple[BatchStation, View]]:
        department = self._department
        env, staff = department.env, department.staff
        first, cutoff = ticks(department.resumption.time), ticks(department.cutoff)
        peek, run_instant, stations = env.peek, env.run_instant, department.batch_stations
        while not department.is_finished() and (instant := peek()) <= cutoff:
            run_instant()
            if staff and staff.grant_handling():
                continue
            for station in stations:
                is_due = station.changed and first <= instant < cutoff
                if is_due and (free := station.free_machines()):
                    yield station, department.view(station, free)
                    if staff and staff.grant_handling():
                        break  # its loads take their people before anything else is decided
            else:
                if staff:
                    staff.grant_service()


def simulate(
    scenario: Scenario,
    workload: Workload,
    policy: Policy,
    label: str,
    resumption: Resumption | None = None,
) -> Records:
    """Run a workload under a policy, until every set is done or the workload's cutoff comes."""
    with _rare_collections():
        department = Department(scenario, workload, resumption)
        deque(Engine(department).follow(policy, label), maxlen=0)
        records = department.close()
    if workload.loop and records.set_count > _MANY_SETS:
        del department
        gc.collect()  # its processes refer to each other, so nothing else would free it soon
    return records


@contextmanager
def _rare_collections() -> Iterator[None]:
    """A run keeps most of what it makes, so the garbage collector would search it in vain."""
    usual = gc.get_threshold()
    gc.set_threshold(1_000_000)
    try:
        yield
    finally:
        gc.set_threshold(*usual)
