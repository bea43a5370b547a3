"""The class `Simulation`, which the caller steps from one decision to the next."""

from collections.abc import Mapping
from dataclasses import replace
from numbers import Integral
from typing import TYPE_CHECKING, Unpack, cast

from analysis.experiments.preparation import Source
from analysis.experiments.replication import StoredRun
from analysis.metrics.run import Run
from scenarios.logs.keys import LogOptions
from scheduling.arguments import checked
from scheduling.errors import InputError, argument_place, placed
from simulation import view as inner
from simulation.engine import Engine
from simulation.model.department import Department
from simulation.policies.registry import station_policies
from simulation.policies.user_policy import translated
from simulation.policies.user_view import Decision, View
from simulation.workload import draw_workload
from washplan._run_options import RunOptions, check_keywords, scenarios_for

if TYPE_CHECKING:
    from analysis.results import Results

_STEPPED = "stepped"


class Simulation:
    """One replication of a scenario, which pauses at each epoch for the caller's decision.

    An epoch is an instant at which something has changed, a set waits and a washer is free. The
    scenario's own policies and options are not run. In the sterile loop it pauses at every batch
    station, which `view.station` names, except at one that has a `policy` of its own.

    Args:
        scenario: as for `run`.
        replication: from 1. It has the same draws as that replication of `run`.
        seed: in place of the scenario's.
        overrides: values by dotted path, such as `{"washers.0.count": 5}`.
        label: what the tables call the policy.
        log_options: what stands in for a scenario when a log is given, such as `washers=4`.

    Raises:
        InputError: for bad input.
    """

    @checked
    def __init__(
        self,
        scenario: Source,
        replication: int = 1,
        *,
        seed: int | None = None,
        overrides: Mapping[str, object] | None = None,
        label: str = _STEPPED,
        **log_options: Unpack[LogOptions],
    ) -> None:
        check_keywords("Simulation", log_options, LogOptions.__optional_keys__)
        if not isinstance(label, str) or not label.strip():
            raise InputError(f"{label!r} is given", "Give a name as text", argument_place("label"))
        # Any policy will do here: naming one keeps the scenario's own from being loaded.
        options = {"policies": ["fifo"], "seed": seed, "overrides": overrides, **log_options}
        written = scenarios_for([scenario], cast(RunOptions, options))[0]
        entry = replace(written.policies[0], name=_STEPPED, label=label, settings={})
        self._scenario = replace(written, policies=(entry,))
        self._begin(replication)

    def _begin(self, replication: object) -> None:
        """Start a replication, in place of any that is under way."""
        is_count = isinstance(replication, Integral) and not isinstance(replication, bool)
        if not is_count or cast(int, replication) < 1:
            remedy = "Give a whole number, 1 or more"
            raise InputError(f"{replication!r} is given", remedy, argument_place("replication"))
        self._replication = int(cast(int, replication))
        self._workload = draw_workload(self._scenario, self._replication)
        self._department = Department(self._scenario, self._workload)
        self._engine = Engine(self._department)
        self._own = station_policies(self._scenario)
        self._epoch: inner.View | None = None  # the one that awaits a decision
        self._is_over = False
        self._finished: Run | None = None
        self._results: Results | None = None

    def next_epoch(self) -> View | None:
        """Run until a decision is due, and return the view there, or None once the run is over.

        The view is a snapshot, which stays as it is while the run goes on. If the last epoch got no
        decision, nothing starts at it.
        """
        self._epoch = None
        while (view := self._engine.next_epoch()) is not None and view.station in self._own:
            with placed(f"the policy of {view.station} at minute {view.now:.10g}"):
                self._engine.apply(self._own[view.station].decide(view))
        self._epoch = view
        self._is_over = self._epoch is None
        return None if self._epoch is None else View._of(self._epoch, self._scenario.run_length)

    def apply(self, decision: Decision | None) -> None:
        """Carry out a decision at the present epoch. None waits for the next change.

        Raises:
            InputError: if no decision is due, or this one breaks a rule. A refused decision changes
                nothing, and the epoch stays open for another.
        """
        if self._is_over:
            raise InputError("the run is over, so no decision is due", "Call results()")
        if self._epoch is None:
            raise InputError("no decision is due", "Call next_epoch() before each decision")
        with placed(f"the decision at minute {self._epoch.now:.10g}"):
            self._engine.apply(translated(decision, self._epoch))
        self._epoch = None

    def results(self) -> "Results":
        """The finished run's tables and report, as from `run`.

        Raises:
            InputError: if the run is not over.
        """
        from analysis.experiments.runner import experiment_of_one_run
        from analysis.results import Results
        from washplan._experiments import warn_and_save

        if not self._is_over:
            raise InputError("the run is not over", "Call next_epoch() until it returns None")
        if self._results is None:
            stored = StoredRun.of(self._run(), self._workload.warnings)
            experiment = experiment_of_one_run(self._scenario, self._replication, stored)
            self._results = warn_and_save(Results(experiment), {})
        return self._results

    def _run(self) -> Run:
        """The run, which must be over, ready to be measured."""
        if self._finished is None:
            self._finished = Run(self._scenario, self._workload, self._department.close())
        return self._finished
