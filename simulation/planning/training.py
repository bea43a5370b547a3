"""The samples on which `lookahead` learns when to hold, and the rules that it has learnt.

A rule is a function of the scenario alone, or where sets come from a list, of those that have
arrived. So no result depends on which runs a process has done before.
"""

import hashlib
import io
import math
import pickle
from contextlib import suppress
from dataclasses import replace

import numpy as np

from scenarios.model import WASHERS_TASK, Floats, Listed, Scenario, StationObjective
from scenarios.model.calendars import DAY, WEEK, Period
from simulation.planning.futures import FutureSampler, SampledFutures
from simulation.planning.problems import ProblemBuilder
from simulation.queue import Queue
from simulation.sets import Set
from simulation.view import View
from simulation.workload.randomness import RandomStreams

_MOST_DECISIONS = 128  # whose work learning may take, and never more than one for each set
_FIRST_LESSON, _GROWTH = 64, 4  # sets of a log, and by how much they grow until the next
_PROBES, _PROBED_FUTURES = 42, 4
_WINDOWS, _CYCLES, _MOST_SETS = 3, 12, 160  # sampled periods, and the limits on each one's length
_REMEMBERED = 256

_rules: dict[bytes, Floats] = {}


class Trainer:
    """Keeps the parameters of the base policy for one station in one run."""

    def __init__(
        self, scenario: Scenario, objective: StationObjective, max_wait: float | None, work: int
    ) -> None:
        self._scenario, self._objective, self._max_wait = scenario, objective, max_wait
        self._work, self._rule = work, np.empty(0)
        self._has_lists = any(s.cases or isinstance(s.source, Listed) for s in scenario.streams)
        self._next_lesson = _FIRST_LESSON

    def rule(self, view: View) -> Floats:
        """The rule to follow now."""
        from scheduling.rollouts import PLAIN_RULE

        if self._has_lists or view.station != WASHERS_TASK:
            if len(view.arrived) >= self._next_lesson:
                self._next_lesson = _GROWTH * len(view.arrived)
                past = view._replace(announced=(), upstream=None)
                self._rule = self._learn(past, DAY, len(view.arrived) / _GROWTH)
        elif not len(self._rule):
            self._rule = self._for_the_scenario(view)
        return self._rule if len(self._rule) else PLAIN_RULE

    def _for_the_scenario(self, view: View) -> Floats:
        blank = View(0.0, Queue(), (), (), view.washers, ())
        known = replace(self._scenario, name="", replications=0, policies=())
        key = None  # if the scenario holds a live object of the user's
        with suppress(pickle.PicklingError, AttributeError, TypeError, ValueError):
            pickler = pickle.Pickler(written := io.BytesIO())
            pickler.fast = True  # by contents alone, whichever objects are shared
            pickler.dump((known, self._objective, self._max_wait, self._work))
            key = hashlib.sha256(written.getvalue()).digest()
        if key is None or (rule := _rules.get(key)) is None:
            rule = self._learn(blank, WEEK, None)
        if key is not None:
            if len(_rules) >= _REMEMBERED:
                _rules.clear()
            _rules[key] = rule
        return rule

    def _learn(self, view: View, span: float, decisions: float | None) -> Floats:
        """From periods within `span` of now. By default, `decisions` are the sets of a run."""
        from scheduling.rollouts import PLAIN_RULE, PLAYS, demand_of, learn_rule

        scenario, random = self._scenario, RandomStreams(("training",))
        idle = [replace(washer, busy=False, broken=False) for washer in view.washers]
        view, sampler = view._replace(washers=idle), FutureSampler(scenario, random)
        if view.now < scenario.run_length:
            span = min(span, scenario.run_length - view.now)
        windows, sets = _windows(sampler, view, span)
        if decisions is None:
            counts = sum(stream.count or math.inf for stream in scenario.streams)
            decisions = min(sets * scenario.run_length / span if sets else 0, counts)
        work = self._work * min(decisions, _MOST_DECISIONS) / PLAYS / _WINDOWS
        builder = ProblemBuilder(idle, self._objective, max_wait=self._max_wait)
        programs, samples = list(scenario.programs.values()), []
        for (start, end), expected in windows:
            then = view._replace(now=start)
            sampled = sampler.sample(then, int(work / max(expected, 4)) + 1, end - start)
            if len(sampled.future):
                waiting = [_first_set(scenario, sampled, then)]
                problem, futures = builder.with_futures(then, waiting, sampled, programs)
                cycle = int(problem.duration.max(axis=1).mean())
                samples.append((problem, futures, demand_of(problem, futures, cycle)))
        return learn_rule(samples, random.of("search").generator()) if samples else PLAIN_RULE


def _windows(
    sampler: FutureSampler, view: View, span: float
) -> tuple[list[tuple[Period, float]], float]:
    """Periods in which sets typically come, each with about how many; and the sets of the span."""
    probes = min(math.ceil(span / sampler.cycle / 4), _PROBES)
    width = span / probes
    starts = view.now + width * np.arange(probes)
    found = [sampler.sample(view._replace(now=at), _PROBED_FUTURES, width) for at in starts]
    times = np.sort(np.concatenate([each.sets.arrival for each in found]))
    if not len(times):
        return [], 0
    windows = []
    for middle in times[(2 * np.arange(_WINDOWS) + 1) * len(times) // (2 * _WINDOWS)]:
        distances = np.sort(abs(times - middle))[_MOST_SETS * _PROBED_FUTURES :]
        length = min(_CYCLES * sampler.cycle, span, max(2 * distances.min(initial=span), 1))
        start = float(np.floor(np.clip(middle - length / 2, view.now, view.now + span - length)))
        within = np.count_nonzero((start <= times) & (times <= start + length))
        windows.append(((start, start + float(length)), int(within) / _PROBED_FUTURES))
    return windows, len(times) / _PROBED_FUTURES


def _first_set(scenario: Scenario, sampled: SampledFutures, view: View) -> Set:
    """A set like the first sampled one, which waits at the start, since a problem needs one."""
    sets, now = sampled.sets, view.now
    program = list(scenario.programs.values())[sets.program[0]]
    fields = {
        "number": 0,
        "id": "",
        "arrival": now,
        "size": sets.units[0] / view.units_per_din,
        "units": int(sets.units[0]),
        "program": program.name,
        "family": program.family,
        "duration": None if np.isnan(sets.duration[0]) else float(sets.duration[0]),
        "due": math.inf,
        "weight": float(sets.weight[0]),
        "stream": int(sets.stream[0]),
        "announcement": None,
        "used": now,
        "soak_due": math.inf,
        "fast_track": False,
        "rank": 0,
        "tray": None,
    }
    return Set._make(fields[name] for name in Set._fields)
