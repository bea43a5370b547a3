"""Simulate a hospital's instrument washers, and schedule their batches.

The names in `__all__` are the whole public interface. Each is imported on first use, because
pandas and numba are slow to load. A function then gets the check of its arguments' types.
"""

import sys
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from analysis.experiments.cancellation import Cancelled
    from analysis.experiments.own_metrics import RunTables
    from analysis.results import Results
    from analysis.studies.advice import Advice, PlannedLoad
    from analysis.studies.benchmark.results import BenchmarkResults
    from analysis.studies.capacity.results import CapacityResults
    from analysis.studies.day.results import DayForecast
    from analysis.studies.fit.results import Fit
    from analysis.studies.frontier.results import FrontierResults
    from analysis.studies.stress.results import StressResults
    from analysis.studies.sweep.results import SweepResults
    from analysis.studies.tune.results import TuneResults
    from scheduling.errors import InputError
    from scheduling.lots.instance import Lot, LotSolution
    from scheduling.model.instance import Batch, Instance, Job, Machine, Solution
    from scheduling.papers.equal_durations.split_job import SplitBatch, SplitSchedule
    from simulation.policies.user_view import Decision, LineView, Policy, View, Washer
    from simulation.sets import Set
    from simulation.view import Case
    from washplan._advising import advise
    from washplan._app import app
    from washplan._benchmarking import benchmark
    from washplan._catalogue import examples, init, methods
    from washplan._fitting import fit
    from washplan._forecasting import day
    from washplan._papers import generate, reproduce
    from washplan._running import run
    from washplan._scenario import Scenario, load_scenario
    from washplan._schema import schema
    from washplan._solving import lots, lots_all, register_method, solve, solve_all, split_job
    from washplan._stepping import Simulation
    from washplan._studies import capacity, frontier, stress, sweep, tune

_HOMES = {
    "analysis.studies.advice": ["Advice", "PlannedLoad"],
    "analysis.experiments.cancellation": ["Cancelled"],
    "analysis.experiments.own_metrics": ["RunTables"],
    "analysis.results": ["Results"],
    "analysis.studies.benchmark.results": ["BenchmarkResults"],
    "analysis.studies.capacity.results": ["CapacityResults"],
    "analysis.studies.day.results": ["DayForecast"],
    "analysis.studies.fit.results": ["Fit"],
    "analysis.studies.frontier.results": ["FrontierResults"],
    "analysis.studies.stress.results": ["StressResults"],
    "analysis.studies.sweep.results": ["SweepResults"],
    "analysis.studies.tune.results": ["TuneResults"],
    "scheduling.papers.equal_durations.split_job": ["SplitBatch", "SplitSchedule"],
    "scheduling.errors": ["InputError"],
    "scheduling.model.instance": ["Batch", "Instance", "Job", "Machine", "Solution"],
    "scheduling.lots.instance": ["Lot", "LotSolution"],
    "simulation.policies.user_view": ["Decision", "LineView", "Policy", "View", "Washer"],
    "simulation.sets": ["Set"],
    "simulation.view": ["Case"],
    "washplan._scenario": ["Scenario", "load_scenario"],
    "washplan._advising": ["advise"],
    "washplan._app": ["app"],
    "washplan._benchmarking": ["benchmark"],
    "washplan._catalogue": ["examples", "init", "methods"],
    "washplan._fitting": ["fit"],
    "washplan._forecasting": ["day"],
    "washplan._papers": ["generate", "reproduce"],
    "washplan._stepping": ["Simulation"],
    "washplan._studies": ["capacity", "frontier", "stress", "sweep", "tune"],
    "washplan._schema": ["schema"],
    "washplan._running": ["run"],
    "washplan._solving": ["lots", "lots_all", "register_method", "solve", "solve_all", "split_job"],
}

__all__ = [
    "Advice",
    "Batch",
    "BenchmarkResults",
    "Cancelled",
    "CapacityResults",
    "Case",
    "DayForecast",
    "Decision",
    "Fit",
    "FrontierResults",
    "InputError",
    "Instance",
    "Job",
    "LineView",
    "Lot",
    "LotSolution",
    "Machine",
    "PlannedLoad",
    "Policy",
    "Results",
    "RunTables",
    "Scenario",
    "Set",
    "Simulation",
    "Solution",
    "SplitBatch",
    "SplitSchedule",
    "StressResults",
    "SweepResults",
    "TuneResults",
    "View",
    "Washer",
    "advise",
    "app",
    "benchmark",
    "capacity",
    "day",
    "examples",
    "fit",
    "frontier",
    "generate",
    "init",
    "load_scenario",
    "lots",
    "lots_all",
    "methods",
    "register_method",
    "reproduce",
    "run",
    "schema",
    "solve",
    "solve_all",
    "split_job",
    "stress",
    "sweep",
    "tune",
]


def __getattr__(name: str) -> object:
    if name == "__version__":
        return import_module("importlib.metadata").version("washplan")
    for module, names in _HOMES.items():
        if name in names:
            found = getattr(import_module(module), name)
            if not isinstance(found, type):
                found = import_module("scheduling.arguments").checked(found)
                found.__module__ = __name__  # where pickle looks for it
            return globals().setdefault(name, found)
    raise AttributeError(f"module 'washplan' has no attribute '{name}'")


def __dir__() -> list[str]:
    return __all__


def _check_not_shadowed() -> None:
    """Refuse to start if a user's own `analysis.py`, say, hides our package of that name."""
    root = Path(__file__).resolve().parent.parent
    for name in ("analysis", "simulation", "scenarios", "scheduling"):
        found = getattr(sys.modules.get(name), "__file__", None)
        if found is None and name not in sys.modules and (spec := find_spec(name)):
            found = spec.origin
        if found and Path(found).resolve() != root / name / "__init__.py":
            raise ImportError(
                f"{found} hides washplan's own package '{name}'. Rename it, or run from another "
                "folder. The washplan command is not affected by files in the current folder."
            )


_check_not_shadowed()
