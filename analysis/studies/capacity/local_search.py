"""Look for a good choice among more combinations than can all be simulated.

From today's department, it takes the step that gains most for its price until the targets are met,
and then drops and swaps. Machines, places and people are tried by simulation, on common random
numbers. The stocks of trays are allocated anew for each, from the runs' own evidence. Replications
are few at first. The choices that are left at the end go to `find_cheapest`, to be confirmed.

The longer runs of the overload check can cost more than all the others, so a point gets them only
once it seems to meet the targets and is about to be taken.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple, TypeAlias

import numpy as np

from analysis.experiments.replication import RunKey
from analysis.experiments.runner import ExperimentRunner
from analysis.metrics.intervals import Key
from analysis.report.answer.prices import unpriced_things
from analysis.report.kit.changes import named_paths
from analysis.studies.capacity.evaluation import NEARLY, Evaluation, Goal, Searched, Selection
from analysis.studies.capacity.search import find_cheapest
from analysis.studies.capacity.stocks import StockModel, Stocks, stocks_needed
from analysis.studies.precision import FEWEST_REPLICATIONS
from analysis.studies.targets import Target
from analysis.studies.variants import Load, build_grid, loaded
from scenarios.model import PRECLEAN, WASHERS_TASK, Scenario
from scenarios.reading.variations import Value
from scheduling.errors import InputError
from simulation.policies.registry import contestants, is_simple
from simulation.records import FIRST_LATER, SINK, WASHERS
from simulation.workload.randomness import is_random

_Point: TypeAlias = tuple[int, ...]  # for each path, the position of its value
_Move: TypeAlias = Mapping[int, int]  # new positions, by the position of their paths

_EARLY = 8  # replications at first
_GROWTH = 4  # the last stage has up to so many times the scenario's replications,
_SETS_AT_LAST = 140_000  # while they hold no more sets than this
_SETS_FOR_STEPS, _FEWEST_RUNS, _MOST_RUNS = 700_000, 200, 3_000  # the budget of the local search
_PLANNERS_SHARE = 0.1  # of those budgets
_AT_ONCE, _MOST_SWAPS, _RESIZINGS, _STEPS_UP = 4, 8, 3, 3
_MARGIN, _MORE_MARGIN = 1.4, 0.7  # in half-widths of the last stage's interval
_FRICTION = 0.001  # of the cost: what a change without a price must save to be worth making
_LEAST_GAIN = 0.02  # in a metric, as a share; less is taken for noise
_FAR_OFF = 0.1  # of a limit; a step whose first look misses it by more gets no second
_FEW_CASES = 2  # added to both sides of a ratio of held cases, which may be 0
_HOPELESS = 1e3
_OF_CASES = ("delayed_share", "cancelled_share", "mean_case_delay")


class _Forecast(NamedTuple):
    """How a point is expected to do."""

    point: _Point
    excess: float  # how far it is from the targets; 0 if it meets them with the margin
    service: float  # the logarithm of the metric that a budget is spent on, or else 0
    price: float

    def improves_on(self, other: "_Forecast") -> bool:
        if self.excess or other.excess:
            return not self.excess or self.excess < other.excess - _LEAST_GAIN
        gain = other.service - self.service
        return gain > _LEAST_GAIN or (gain >= 0 and self.price < other.price - 1e-6)

    @property
    def rank(self) -> tuple[float, float, float]:
        return self.excess, self.service, self.price


@dataclass(frozen=True)
class _Axis:
    """A varied path, with its values in rising order if they have one."""

    path: str
    values: Sequence[Value]
    today: int  # the position of the value nearest to today's
    is_amount: bool  # whether a later value is more of something
    tray: int | None  # the type whose stock it is
    tasks: frozenset[str] | None  # those that it serves; None for any

    @staticmethod
    def of(path: str, values: Sequence[Value], today: Scenario) -> "_Axis":
        steps, now = path.split("."), next(iter(named_paths(today, path).values()), None)
        places = [value.position for value in values]
        first = 0
        if is_ordered := None not in places:
            values = sorted(values, key=lambda value: value.position or 0)
            if isinstance(now := getattr(now, "mean", now), int | float | Fraction):
                gaps = [abs(float(value.position or 0) - float(now)) for value in values]
                first = gaps.index(min(gaps))
        trays = {f"trays.{tray.name}.stock": at for at, tray in enumerate(today.trays)}
        tray = trays.get(path) if all(isinstance(v.plain, int) for v in values) else None
        tasks: frozenset[str] | None = None
        if steps[0] == "stations":
            tasks = frozenset(steps[1:2])
        elif steps[0] == "washers" or path == "staff.sinks":
            tasks = frozenset([WASHERS_TASK if steps[0] == "washers" else PRECLEAN])
        elif steps[:2] == ["staff", "shifts"]:
            own = named_paths(today, ".".join([*steps[:3], "tasks"])).values()
            tasks = frozenset(task for each in own for task in each or ()) or None
        return _Axis(path, values, first, is_ordered and steps[-1] != "start", tray, tasks)


class LocalSearch:
    """Marginal allocation with drop and swap steps, over the values of some paths."""

    def __init__(
        self, load: Load, variations: Mapping[str, Sequence[Value]], *, has_today: bool
    ) -> None:
        """Check the values, without simulating. Raises `InputError` for a bad one."""
        self._load, self._variations, self._has_today = load, variations, has_today
        try:
            written, *options = load({})
        except InputError:  # it is complete only with the varied values
            written, *options = loaded(load, {p: v[-1] for p, v in variations.items()})
        self._options = [each.name for each in options]
        self._axes = [_Axis.of(path, values, written) for path, values in variations.items()]
        self._start = tuple(axis.today for axis in self._axes)
        self.first = self._loaded(self._start)
        for at, axis in enumerate(self._axes):
            last = len(axis.values) - 1
            for position in [last] if axis.is_amount else range(last + 1):
                self._loaded(_moved(self._start, {at: position}))
        self._scenarios: dict[_Point, Scenario | None] = {self._start: self.first}
        self._looks: dict[tuple[_Point, int], Evaluation] = {}
        self._checked: set[tuple[_Point, int]] = set()  # for overload, by longer runs
        self._runs: dict[tuple[_Point, str], int] = {}
        self._forecasts: dict[tuple[_Point, int, float], _Forecast] = {}
        self._margin, self._is_cut_short = _MARGIN, False

    @property
    def scenarios(self) -> list[Scenario]:
        """The one that it starts from, which stands for all in checks and messages."""
        return [self.first]

    def run(self, runner: ExperimentRunner, goal: Goal, most: int | None) -> Selection:
        """Search, and confirm what was found. `most` limits the replications of any one choice."""
        self._runner, self._goal = runner, goal
        runner.expect(0, later=_FEWEST_RUNS)
        early, middle = self._plan(most)
        point = self._start
        *descents, settling, ending = self._usual_runs(early, middle)
        for at, count in enumerate(dict.fromkeys([early, middle])):
            runner.expect(descents[at], later=sum(descents[at + 1 :]) + settling + ending)
            point = self._descend(point, count)
        for _ in range(_STEPS_UP + 1):
            runner.expect(settling, later=ending)
            point = self._settle(point)
            self._simulate(self._runner_up(point), self._last)
            runner.expect(ending, later=1)
            selection = self._select(most)
            if selection.best and not selection.lacks_fresh_runs:
                break
            if self._measured(point, self._last).excess:
                break  # nothing better is in reach
            self._margin += _MORE_MARGIN
        return selection

    def _plan(self, most: int | None) -> tuple[int, int]:
        """Choose the policy and the budgets, and return the first two stages' replications."""
        first, every = self.first, contestants(self.first)
        entries = [entry for entry in every if is_simple(entry)] or every[:1]
        self._untried = [entry.label for entry in every if entry not in entries]
        enough = max(first.replications, FEWEST_REPLICATIONS) if is_random(first) else 1
        enough = min(enough, most or enough)
        early = self._early = min(_EARLY, enough)
        trial = replace(first, policies=tuple(entries), replications=early)
        look = self._goal.evaluate(self._runner.run([trial], long_runs=len(entries) > 1))
        self._runs |= {(self._start, key.policy): early for key in look.scenarios}
        key = min(look.scenarios, key=look.nearest_first)
        self._policy = key.policy
        share = 1 if is_simple(entries[0]) else _PLANNERS_SHARE
        runs_per_set = share / max(1, look.experiment.samples.of(key, "sets").mean)
        last = max(enough, min(_GROWTH * enough, int(_SETS_AT_LAST * runs_per_set)))
        self._last = min(last, most or last) if is_random(first) else 1
        self._budget = min(max(_SETS_FOR_STEPS * runs_per_set, share * _FEWEST_RUNS), _MOST_RUNS)
        cost = look.experiment.samples.of(key, "cost_per_year").mean
        owned = [365 * tray.cost_per_day / 2 for tray in first.trays if tray.cost_per_day]
        self._token = min([_FRICTION * cost, *owned]) if cost > 0 else 1.0
        return early, round(math.sqrt(early * self._last))

    def _usual_runs(self, early: int, middle: int) -> list[float]:
        """About how many runs the two descents, the last stage and the confirmation take."""
        paths = sum(axis.tray is None for axis in self._axes)
        steps = paths + min(math.comb(paths, 2), _MOST_SWAPS)  # those around one point
        # Other stocks make another department, to which a point's earlier runs do not carry over.
        again = _AT_ONCE * (middle - early) if self._is_screened else steps * middle
        return [
            min((steps + _RESIZINGS) * early, self._budget),
            again * (middle > early),
            (1 if self._is_screened else _RESIZINGS) * self._last,
            # Today's department with and without the new work, and the fresh seeds. Stocks are cut
            # so fine that those are often doubled.
            (3 if self._is_screened else 5) * self._last,
        ]

    def _descend(self, point: _Point, count: int, *, only_to_pass: bool = False) -> _Point:
        """Take steps until none is an improvement, or the budget is spent."""
        seen, stride = set[_Point](), dict[int, int]()
        while True:
            point = self._resized(point, count)
            here = self._sure_forecast(point, count)
            if point in seen or (only_to_pass and not here.excess):
                return point
            seen.add(point)
            if (step := self._step(point, here, count, stride)) is None:
                return point
            changed = [at for at, axis in enumerate(self._axes) if axis.tray is None]
            stride = {at: 2 * (step[at] - point[at]) for at in changed if step[at] != point[at]}
            point = step

    def _resized(self, point: _Point, count: int) -> _Point:
        """The point with stocks that its own runs bear out, as far as a few rounds get."""
        for _ in range(_RESIZINGS if count <= _EARLY else 1):
            point = self._forecast(point, count).point
        return point

    def _settle(self, point: _Point) -> _Point:
        """The best point that meets the targets with the margin, in the last stage's runs."""
        count, tried = self._last, list[_Point]()
        for turn in range(2 * _RESIZINGS):
            if self._sure_forecast(point, count).excess:
                point = self._descend(point, count, only_to_pass=True)
            tried.append(point)
            self._sure_forecast(point, count)
            best = min((self._measured(each, count) for each in tried), key=lambda f: f.rank)
            forecast = self._forecast(point, count)
            is_done = turn + 1 >= _RESIZINGS or not forecast.improves_on(best)
            if not best.excess and (is_done or forecast.point in tried):
                break
            point = forecast.point
            if point in tried and not forecast.excess:  # two sets of stocks propose each other
                self._margin += _MORE_MARGIN / 2
        return best.point

    def _runner_up(self, point: _Point) -> list[_Point]:
        """The cheaper point that came nearest to passing, if its estimates nearly meet the targets.

        Perhaps only the margin kept it out, and then the answer must say that it may be enough.
        """
        near = []
        for other, count in dict(sorted(self._looks)).items() if self._is_screened else ():
            (look, key), found = self._look(other, count), self._forecast(other, count)
            saves = found.price < self._forecast(point, self._last).price - self._token
            if saves and not look.is_hopeless(key) and look.shortfall(key) <= NEARLY:
                near.append(found)
        # Of those that did much the same, the cheapest.
        least = min((each.excess for each in near), default=0)
        near = [each for each in near if each.excess <= least + _LEAST_GAIN]
        return [each.point for each in sorted(near, key=lambda each: each.price)[:1]]

    def _step(
        self, point: _Point, here: _Forecast, count: int, stride: Mapping[int, int]
    ) -> _Point | None:
        """The best improvement in the first batch of neighbours that has one."""
        for moves in self._batches(point, here, count, stride):
            points = [p for p in (_moved(point, move) for move in moves) if self._scenario(p)]
            # Getting to the targets comes before saving, so it may overdraw.
            if points and sum(self._runs.values()) >= self._budget * (2 if here.excess else 1):
                self._is_cut_short = True
                return None
            points = self._screened(points, point, count)
            self._simulate(points, count)
            while better := [p for p in points if self._forecast(p, count).improves_on(here)]:
                best = max(better, key=lambda p: self._worth(self._forecast(p, count), here))
                found = self._forecast(best, count)
                if (found.excess and here.excess < _HOPELESS) or not self._fails_check(best, count):
                    return found.point
                self._fails_check(point, count)  # if so, even that step may be an improvement
                here = self._forecast(point, count)
        return None

    @property
    def _is_screened(self) -> bool:
        """Whether each step gets a first look in few runs. Stocks and budgets are judged on all."""
        return not self._goal.budget and all(axis.tray is None for axis in self._axes)

    def _screened(self, steps: list[_Point], point: _Point, count: int) -> list[_Point]:
        """The steps that a first look leaves a chance of improving on the point."""
        if (few := self._early) == count or not self._is_screened:
            return steps
        self._simulate([point, *steps], few)
        here, passes = self._forecast(point, few), not self._forecast(point, count).excess

        failed = [p for p, runs in self._looks if runs == count and (p, few) in self._looks]
        failed = [p for p in failed if self._forecast(p, count).excess]
        # A step that first looked no nearer than one which then failed is expected to fail too.
        nearest = min((self._forecast(p, few).excess for p in failed), default=math.inf)

        def has_chance(step: _Point) -> bool:
            (look, key), found = self._look(step, few), self._forecast(step, few)
            is_far = look.is_hopeless(key) or look.shortfall(key) > _FAR_OFF
            if not passes:
                return not is_far or found.excess <= here.excess
            is_out = found.excess and (is_far or found.excess > nearest - _LEAST_GAIN)
            return not is_out and found.price < here.price + self._token

        return list(filter(has_chance, steps))

    def _sure_forecast(self, point: _Point, count: int) -> _Forecast:
        """The forecast, after the overload check if it meets the targets."""
        if not (self._forecast(point, count).excess and self._measured(point, count).excess):
            self._fails_check(point, count)
        return self._forecast(point, count)

    def _fails_check(self, point: _Point, count: int) -> bool:
        """Give a point the overload check, once, and say whether that changed its forecast."""
        look, key = self._look(point, count)
        if (point, count) in self._checked or look.is_hopeless(key):
            return False
        self._checked.add((point, count))
        look = self._goal.evaluate(self._runner.run(self._to_run([point], count)))
        if look.is_hopeless(key):
            self._looks[point, count] = look
            self._forecasts = {k: x for k, x in self._forecasts.items() if k[0] != point}
        return look.is_hopeless(key)

    def _worth(self, step: _Forecast, here: _Forecast) -> tuple[float, float]:
        """What a step gains for its price, and then what it saves."""
        gain = here.excess - step.excess if here.excess else here.service - step.service
        return gain / max(step.price - here.price, self._token), -step.price

    def _batches(
        self, point: _Point, here: _Forecast, count: int, stride: Mapping[int, int]
    ) -> Iterator[list[_Move]]:
        """Single steps, the most promising first, and then the most promising pairs of them."""
        singles = self._singles(point, count, stride, rising=bool(here.excess or self._goal.budget))
        for first in range(0, len(singles), _AT_ONCE):
            yield singles[first : first + _AT_ONCE]
        few = self._early if self._is_screened else count
        price = self._forecast(point, few).price
        effects = [
            (move, self._forecast(_moved(point, move), few))
            for move in singles
            if self._scenario(_moved(point, move))
        ]
        # Two steps may do together what neither does alone, so their sum only orders the pairs.
        pairs = [
            (a.excess + b.excess, a.service + b.service, a.price + b.price, {**one, **other})
            for (one, a), (other, b) in combinations(effects, 2)
            if one.keys() != other.keys()
            and (here.excess or self._goal.budget or a.price + b.price < 2 * price - 1e-6)
        ]
        pairs.sort(key=lambda pair: (abs(pair[2] - 2 * price) * bool(self._goal.budget), pair[:3]))
        swaps: list[_Move] = [pair[3] for pair in pairs[:_MOST_SWAPS]]
        for first in range(0, len(swaps), _AT_ONCE):
            yield swaps[first : first + _AT_ONCE]
        if here.excess:  # as when several stations are overloaded, and no one step shows a gain
            amounts = [(at, a) for at, a in enumerate(self._axes) if a.is_amount and a.tray is None]
            yield [{at: len(axis.values) - 1 for at, axis in amounts}] * bool(amounts)

    def _singles(
        self, point: _Point, count: int, stride: Mapping[int, int], *, rising: bool
    ) -> list[_Move]:
        """Steps in one path: more where sets wait longest, and less where they wait least."""
        waits, ranked = self._waits(point, count), []
        for at, axis in enumerate(self._axes):
            wait = max((w for t, w in waits.items() if t in (axis.tasks or [t])), default=0)
            steps = {1, -1, stride.get(at, 1)}
            if not axis.is_amount:
                steps = {each - point[at] for each in range(len(axis.values))} - {0}
            for step in sorted(steps) if axis.tray is None else ():
                if 0 <= point[at] + step < len(axis.values):
                    is_wanted = not axis.is_amount or (step > 0) == rising
                    promise = wait if step > 0 or not axis.is_amount else -wait
                    turn = 0 if axis.is_amount else (abs(step) + 1) % 2 + abs(step) // 4
                    ranked.append((not is_wanted, turn, -promise, at, point[at] + step))
        return [{at: position} for *_, at, position in sorted(ranked)]

    def _waits(self, point: _Point, count: int) -> Mapping[str, float]:
        """The minutes that sets waited at each station, by its task, in the first few runs."""
        look, key = self._look(point, count)
        later = enumerate(look.scenarios[key].stations, FIRST_LATER)
        tasks = {SINK: PRECLEAN, WASHERS: WASHERS_TASK} | {at: each.name for at, each in later}
        waits = dict.fromkeys(tasks.values(), 0.0)
        for replication in range(1, min(count, _EARLY) + 1):
            visits = look.experiment.traces[RunKey(*key, replication)].records.visits
            for station, task in tasks.items():
                own = (visits.station == station) & np.isfinite(visits.start)
                waits[task] += float((visits.start[own] - visits.arrival[own]).sum())
        return waits

    def _forecast(self, point: _Point, count: int) -> _Forecast:
        """What a point's runs predict for it, once its stocks are allocated for the goal."""
        if (point, count, self._margin) not in self._forecasts:
            found = self._restocked(point, count)
            if found is None or not self._scenario(found.point):
                found = self._measured(point, count)
            self._forecasts[point, count, self._margin] = found
        return self._forecasts[point, count, self._margin]

    def _restocked(self, point: _Point, count: int) -> _Forecast | None:
        look, key = self._look(point, count)
        scenario, goal = look.scenarios[key], self._goal
        axes = {axis.tray: at for at, axis in enumerate(self._axes) if axis.tray is not None}
        if not (axes and scenario.has_cases):
            return None
        now = tuple(tray.stock for tray in scenario.trays)
        least = {tray: self._least_stock(at) for tray, at in axes.items()}
        levels = [
            [int(value.text) for value in self._axes[axes[tray]].values[least[tray] :]]
            if tray in axes
            else [stock]
            for tray, stock in enumerate(now)
        ]
        traces = (look.experiment.traces[RunKey(*key, n + 1)] for n in range(count))
        needed = (stocks_needed(scenario, t.records.loop) for t in traces if t.records.loop)
        yearly = np.array([365 * tray.cost_per_day for tray in scenario.trays])
        # A budget is of money alone, so there a tray without a price must take none of it.
        prices = np.where(yearly, yearly, 1e-9 if goal.budget else self._token)
        model = StockModel(needed, levels, prices.tolist())
        held = model.held(now) + _FEW_CASES
        bounds = {target: self._bound(point, count, target) for target in goal.targets}
        stocks: Stocks = now
        if goal.budget:
            stocks = model.best_for(model.price(now) + goal.budget.limit - bounds[goal.budget])
        elif rooms := [t.limit / (b or 1e-9) for t, b in bounds.items() if _needs_trays(t)]:
            stocks = model.cheapest(np.nan_to_num(min(rooms) * (1 - 1e-9)) * held - _FEW_CASES)
        else:
            return None
        factor = (model.held(stocks) + _FEW_CASES) / held
        places = {at: least[t] + levels[t].index(stocks[t]) for t, at in axes.items()}
        more = np.subtract(stocks, now)
        found = self._measured(point, count, factor, float(yearly @ more))
        free = self._token * float(more[yearly == 0].sum())
        return found._replace(point=_moved(point, places), price=found.price + free)

    def _least_stock(self, at: int) -> int:
        """The position of the lowest stock that is valid, as it must cover any one case."""
        axis = self._axes[at]
        name = self.first.trays[axis.tray or 0].name
        cases = [stream.cases for stream in self.first.streams if stream.cases]
        listed = [row for each in cases if each.listed for row in each.listed.needs or () if row]
        most = max(needs.get(name, 0) for needs in (*(each.needs for each in cases), *listed))
        enough = (p for p, value in enumerate(axis.values) if int(value.text) >= max(most, 1))
        return min(next(enough, axis.today), axis.today)

    def _measured(self, point: _Point, count: int, factor: float = 1, more: float = 0) -> _Forecast:
        """A point as its runs show it, with `factor` times the cases held and `more` cost."""
        (look, key), goal = self._look(point, count), self._goal
        samples, excess = look.experiment.samples, _HOPELESS * look.is_hopeless(key)
        for target in goal.targets:
            bound = self._bound(point, count, target) * (factor if _needs_trays(target) else 1)
            bound += more * (target.metric == "cost_per_year")
            if not target.holds(bound):
                miss = math.log1p(min(max(target.shortfall(bound), 0), _HOPELESS))
                # A budget comes before any service, and a step towards it is never mere noise.
                excess += (_HOPELESS**2 if target == goal.budget else 1) * (miss + 1e-9)
        service = 0.0
        if goal.service:
            mean = samples.of(key, goal.service).mean * (factor if goal.service in _OF_CASES else 1)
            service = _HOPELESS if math.isnan(mean) else math.log(mean + 1e-9)
        moved = sum(
            not a.is_amount and at != a.today for a, at in zip(self._axes, point, strict=True)
        )
        things = unpriced_things(look.scenarios[key]) + moved / 2
        cost = float(np.nan_to_num(samples.of(key, "cost_per_year").mean))
        return _Forecast(point, excess, service, cost + more + self._token * things)

    def _bound(self, point: _Point, count: int, target: Target) -> float:
        """A target's metric, with the margin that the last stage's interval will call for."""
        look, key = self._look(point, count)
        mean, low, high = look.experiment.samples.of(key, target.metric)
        half = float(np.nan_to_num((high if target.is_ceiling else low) - mean))
        return mean + self._margin * half * math.sqrt(count / self._last)

    def _look(self, point: _Point, count: int) -> tuple[Evaluation, Key]:
        self._simulate([point], count)
        return self._looks[point, count], Key(str(point), self._policy)

    def _simulate(self, points: Sequence[_Point], count: int) -> None:
        new = [point for point in dict.fromkeys(points) if (point, count) not in self._looks]
        if scenarios := self._to_run(new, count):
            look = self._goal.evaluate(self._runner.run(scenarios, long_runs=False))
            for point in new:
                self._looks[point, count] = look
                self._runs[point, self._policy] = max(
                    count, self._runs.get((point, self._policy), 0)
                )

    def _to_run(self, points: Sequence[_Point], count: int) -> list[Scenario]:
        return [
            replace(self._under_policy(scenario), name=str(point), replications=count)
            for point in points
            if (scenario := self._scenario(point))
        ]

    def _under_policy(self, scenario: Scenario) -> Scenario:
        own = tuple(entry for entry in scenario.policies if entry.label == self._policy)
        return replace(scenario, policies=own)

    def _scenario(self, point: _Point) -> Scenario | None:
        """None if those values make no department together, as when nobody is left for a task."""
        if point not in self._scenarios:
            try:
                self._scenarios[point] = self._loaded(point)
            except InputError:
                self._scenarios[point] = None
        return self._scenarios[point]

    def _values(self, point: _Point) -> dict[str, Value]:
        return {axis.path: axis.values[at] for axis, at in zip(self._axes, point, strict=True)}

    def _loaded(self, point: _Point) -> Scenario:
        return loaded(self._without_options, self._values(point))[0]

    def _without_options(self, values: Mapping[str, object]) -> list[Scenario]:
        return self._load({**values, "options": None} if self._options else values)

    def _select(self, most: int | None) -> Selection:
        """Rank and confirm the points that had the last stage's runs."""

        def load(values: Mapping[str, object]) -> list[Scenario]:
            scenario = self._without_options(values)[0]
            return [self._under_policy(scenario) if values else scenario]

        finalists = [self._values(point) for point, count in self._looks if count == self._last]
        grid = build_grid(load, self._variations, has_today=self._has_today, only=finalists)
        selection = find_cheapest(self._runner, grid, self._goal, most, settled=self._last)
        values = grid.variant(selection.shown.scenario).values
        searched = Searched(
            combinations=math.prod(len(axis.values) for axis in self._axes),
            simulated=len({point for point, _ in self._runs}),
            runs=sum(self._runs.values()),
            policy=self._policy,
            untried_policies=self._untried,
            untried_options=self._options,
            is_cut_short=self._is_cut_short,
            at_highest=[
                axis.path
                for axis in self._axes
                if axis.is_amount
                and axis.today < len(axis.values) - 1
                and values[axis.path] is axis.values[-1]
            ],
        )
        return replace(selection, searched=searched)


def _needs_trays(target: Target) -> bool:
    return target.metric in _OF_CASES and target.is_ceiling


def _moved(point: _Point, move: _Move) -> _Point:
    return tuple(move.get(at, position) for at, position in enumerate(point))
