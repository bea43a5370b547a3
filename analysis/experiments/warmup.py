"""Detects initialisation bias in waits or loop times, and advises a warm-up that would remove it.

The truncation point comes from the marginal standard error rule, MSER (White, Simulation 69, 1997).
"""

import math

import numpy as np

from analysis.experiments.experiment import Experiment
from analysis.experiments.long_run import SHIFT_MINUTES, can_be_lengthened, period
from analysis.experiments.replication import RunKey
from analysis.metrics.intervals import Key, estimate
from scenarios.model import Floats, Scenario
from scenarios.model.calendars import DAY
from simulation.policies.registry import contestants

_SLICES = 24
_RUNS_READ, _SETS_READ = 100, 300_000
_CONFIDENCE = 0.995  # high, because the cut is chosen on the same data
_STANDARD_ERRORS = 3  # by which the start must differ from the rest
_LEAST_BIAS = 0.02  # of the mean wait


def with_warmup_advice(experiment: Experiment) -> Experiment:
    """The experiment with a warning for the scenario that needs the longest warm-up, if any."""
    needs = [need for each in experiment.scenarios if (need := _needed_warmup(experiment, each))]
    if not needs:
        return experiment
    minutes, bias, key = max(needs)
    time = f"{minutes / DAY:g} d" if minutes % DAY == 0 else f"{minutes / 60:g} h"
    has_loop = any(each.has_loop for each in experiment.scenarios if each.name == key.scenario)
    return experiment.with_warnings(
        f"'{key.scenario}' starts empty, and that makes the mean "
        f"{'loop time' if has_loop else 'wait'} under {key.policy} about "
        f"{bias:.0%} too low. Unless the real department starts empty too, add a warm-up of at "
        f"least {time} (warmup: {time}), and lengthen 'run_length' by as much."
    )


def _needed_warmup(experiment: Experiment, scenario: Scenario) -> tuple[float, float, Key] | None:
    """The warm-up, and the bias without it, for the first policy that is steady."""
    keys = (Key(scenario.name, e.label) for e in contestants(scenario))
    key = next((key for key in keys if key not in experiment.overloaded), None)
    if key is None or not can_be_lengthened(scenario) or scenario.run_length <= SHIFT_MINUTES:
        return None
    # Slices are whole periods of the calendars, or a quiet night would pass for a bias.
    repeats, length = period(scenario) or 60, scenario.run_length - scenario.warmup
    width = repeats * math.ceil(length / _SLICES / repeats)
    slices = int(length // width)
    if slices < 2 or experiment.samples.count(key) < 3:
        return None
    waits, sets = _by_slice(
        experiment, key, scenario.warmup + width * np.arange(slices + 1, dtype=np.float64)
    )
    if not (sets.sum(axis=0).all() and waits.any()):
        return None
    cut = _mser_truncation(waits.sum(axis=0) / sets.sum(axis=0))
    later = waits[:, cut:].sum(axis=1) / sets[:, cut:].sum(axis=1).mean()
    whole = waits.sum(axis=1) / sets.sum(axis=1).mean()
    bias = estimate(later - whole, _CONFIDENCE)
    if not (bias.low > 0 and bias.mean > _LEAST_BIAS * later.mean()):
        return None
    if not _unlike_the_rest(waits, cut):
        return None
    return math.ceil((scenario.warmup + cut * width) / 60) * 60, bias.mean / later.mean(), key


def _by_slice(experiment: Experiment, key: Key, edges: Floats) -> tuple[Floats, Floats]:
    """Total waits and numbers of sets, by replication and by slice of the arrival time.

    In the sterile loop, a set's whole loop time stands for its wait.
    """
    waits, sets, read = [], [], 0
    for replication in range(1, min(experiment.samples.count(key), _RUNS_READ) + 1):
        trace = experiment.traces[RunKey(*key, replication)]
        arrival, records = trace.sets.arrival, trace.records
        wait = records.for_each_set(records.cycles.start, np.nan) - arrival
        if records.loop:
            wait = records.stored - trace.sets.used
        washed = np.isfinite(wait)
        waits.append(np.histogram(arrival[washed], edges, weights=wait[washed])[0])
        sets.append(np.histogram(arrival[washed], edges)[0])
        if (read := read + len(arrival)) > _SETS_READ and replication >= 5:
            break
    return np.array(waits), np.array(sets, np.float64)


def _mser_truncation(means: Floats) -> int:
    """The slices to drop, up to half, that leave the least standard error (the MSER rule)."""
    cuts = range(1, len(means) // 2 + 1)
    return min(cuts, key=lambda cut: float(means[cut:].var()) / (len(means) - cut))


def _unlike_the_rest(waits: Floats, cut: int) -> bool:
    """Where few sets ever wait, a start without any waits looks sure, but is only luck."""
    start, rest = waits[:, :cut], waits[:, cut:]
    return bool(rest.mean() - start.mean() > _STANDARD_ERRORS * rest.std() / math.sqrt(start.size))
