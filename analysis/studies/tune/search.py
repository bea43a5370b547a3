"""Searches a policy's keys on common random numbers, and confirms the winner on fresh seeds.

The search is repeatable, and its runs are in the runner's store. So an interrupted one resumes by
starting again, and needs no storage of Optuna's.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from itertools import product
from typing import Any, NamedTuple

from analysis.experiments.experiment import Experiment
from analysis.experiments.preparation import unused
from analysis.experiments.runner import ExperimentRunner
from analysis.metrics.intervals import Estimate, Key
from analysis.report.answer.comparison import PairedComparison, service_metric
from analysis.studies.policy_keys import Settings, with_settings
from analysis.studies.precision import on_fresh_seeds
from analysis.studies.targets import Target
from analysis.studies.tune.card import round_values
from analysis.studies.tune.ranges import Range, current_settings
from scenarios.model import PolicyEntry, Scenario
from scheduling.errors import InputError, argument_place
from simulation.policies.registry import checked, is_simple
from simulation.workload.randomness import has_random_draws

TRIALS, MOST_TRIALS = 40, 10_000
TUNED, ROUNDED, WRITTEN, DEFAULTS, BASELINE = "tuned", "rounded", "written", "defaults", "baseline"

# Trials in a round share each replication's draws. The number must not depend on the workers'.
_ROUND = 5
_MOST_REPEATS = 20  # proposals in a row that were tried already, before one is drawn at random
_FEWEST_FRESH = 10  # replications
_PENALTY = 1e12  # Optuna's sampler goes by rank, so it only has to exceed every metric


@dataclass(frozen=True, kw_only=True)
class Request:
    """What to tune, and for what. The scenario's first policy is the one that is tuned."""

    scenario: Scenario
    baseline: PolicyEntry | None  # the first policy of the scenario as written
    ranges: Sequence[Range]
    metric: str
    targets: Sequence[Target]
    trials: int

    @property
    def policy(self) -> PolicyEntry:
        """The policy as it is written, which may lack keys that it needs."""
        return self.scenario.policies[0]

    @property
    def metrics(self) -> list[str]:
        """What is kept of each trial."""
        limited = (target.metric for target in self.targets)
        return list(
            dict.fromkeys([self.metric, *limited, service_metric(self.scenario), "batches"])
        )

    @property
    def combinations(self) -> int:
        """How many there are within the ranges."""
        return math.prod(len(each.values) for each in self.ranges)


class Trial(NamedTuple):
    """One combination of the keys' values, and how it did on the search's seeds."""

    settings: Settings
    estimates: Mapping[str, Estimate]  # of `Request.metrics`, in that order
    keeps_up: bool  # it is not overloaded, and leaves no set unfinished
    shortfall: float  # by which its intervals miss the targets, in shares of their limits

    @property
    def estimate(self) -> Estimate:
        """Of the metric that is minimised."""
        return next(iter(self.estimates.values()))

    @property
    def is_sound(self) -> bool:
        """Whether it keeps up and meets the targets."""
        return self.keeps_up and not self.shortfall

    @property
    def rank(self) -> tuple[float, ...]:
        """The least is best. The other metrics break ties."""
        means = (each.mean for each in self.estimates.values())
        rounded = (math.inf if math.isnan(mean) else round(mean, 9) for mean in means)
        return (not self.keeps_up, self.shortfall, *rounded)

    @property
    def loss(self) -> float:
        """`rank` as the one number that Optuna minimises."""
        _, shortfall, value, *_ = self.rank
        if self.is_sound:
            return min(value, _PENALTY)
        beyond = min(shortfall or value, _PENALTY)
        return _PENALTY * (2 + beyond) * (1 if self.keeps_up else 2 * _PENALTY)


@dataclass(frozen=True)
class Tuning:
    """A finished search, and the experiment that tested its winner on fresh seeds."""

    request: Request
    trials: Sequence[Trial]
    best: Trial
    rounded: Trial | None  # for a simple rule, the best with values that staff can follow
    experiment: Experiment
    roles: Mapping[str, Key]  # one policy may have several, and a role may be missing

    @property
    def is_fresh(self) -> bool:
        """Whether the confirmation met other draws than the search did."""
        return self.experiment.samples.count(self.roles[TUNED]) > 1

    def against(self, key: Key, role: str = TUNED) -> PairedComparison:
        """The winner, or the policy in another role, against a policy of the confirmation."""
        return PairedComparison(self.experiment, self.roles[role], key)

    def keeps_up(self, key: Key) -> bool:
        """Whether a policy kept up in the confirmation."""
        return self.experiment.keeps_up(key)

    def meets_targets(self, key: Key) -> bool:
        """Whether a policy's whole intervals met every target in the confirmation."""
        of = self.experiment.samples.of
        return all(each.surely_met(of(key, each.metric)) for each in self.request.targets)

    def beats(self, key: Key, role: str = TUNED) -> bool:
        """Whether it is sound, and surely better than a policy, or that one is not sound."""
        ours = self.roles[role]
        if not (self.keeps_up(ours) and self.meets_targets(ours)):
            return False
        pair, metric = self.against(key, role), self.request.metric
        is_less = pair.differs(metric) and pair.difference(metric).mean < 0
        return is_less or not (self.keeps_up(key) and self.meets_targets(key))

    @property
    def untuned(self) -> Key | None:
        """The policy before tuning, unless it cannot run without the tuned keys."""
        return self.roles.get(WRITTEN)

    @property
    def confirmed(self) -> bool:
        """Whether, on fresh seeds, the winner met the targets and beat the untuned policy."""
        rival = self.untuned or self.roles.get(BASELINE)
        return self.is_fresh and rival is not None and self.beats(rival)


def check_trials(trials: object) -> None:
    """Raise `InputError` unless it is a number of trials."""
    if isinstance(trials, bool) or not (isinstance(trials, int) and 1 <= trials <= MOST_TRIALS):
        remedy = f"Give a whole number from 1 to {MOST_TRIALS:,}"
        raise InputError(f"{trials!r} is given", remedy, argument_place("trials"))


def tune_policy(runner: ExperimentRunner, request: Request) -> Tuning:
    """Search the ranges, round the winner if it is a simple rule, and confirm both."""
    search, ranges = _Search(runner, request), request.ranges
    if request.combinations <= request.trials:
        search.evaluate(_each_of({each.key: each.values for each in ranges}))
    else:
        _search_with_optuna(search, request)
    rounded = None
    if is_simple(request.policy):
        near = round_values(search.best.settings, ranges, request.scenario)
        rounded = min(search.evaluate(_each_of(near)), key=lambda trial: trial.rank)
    # In a tie, round values are as good and easier to follow.
    best = rounded if rounded and rounded.rank <= search.best.rank else search.best
    entries, labels = _contenders(request, best, rounded)
    scenario = on_fresh_seeds(replace(request.scenario, policies=entries))
    if has_random_draws(scenario) or scenario.replications > 1:
        scenario = replace(scenario, replications=max(scenario.replications, _FEWEST_FRESH))
    roles = {role: Key(scenario.name, label) for role, label in labels.items()}
    trials = list(search.trials.values())
    return Tuning(request, trials, best, rounded, runner.run([scenario]), roles)


def _each_of(values: Mapping[str, Sequence[Any]]) -> list[Settings]:
    return [dict(zip(values, each, strict=True)) for each in product(*values.values())]


class _Search:
    """The trials so far. None is run twice."""

    def __init__(self, runner: ExperimentRunner, request: Request) -> None:
        self._runner, self._request = runner, request
        self.trials: dict[str, Trial] = {}

    @property
    def best(self) -> Trial:
        return min(self.trials.values(), key=lambda trial: trial.rank)

    def evaluate(self, combinations: Sequence[Settings]) -> list[Trial]:
        request, scenario = self._request, self._request.scenario
        new = {repr(each): each for each in combinations if repr(each) not in self.trials}
        entries: dict[str, PolicyEntry] = {}
        for name, settings in new.items():
            entry = checked(with_settings(request.policy, settings), scenario)
            taken = {each.label for each in entries.values()}
            entries[name] = replace(entry, label=unused(entry.label, taken))
        if entries:
            experiment = self._runner.run([replace(scenario, policies=tuple(entries.values()))])
            for name, entry in entries.items():
                key = Key(scenario.name, entry.label)
                found = {metric: experiment.samples.of(key, metric) for metric in request.metrics}
                shortfall = sum(_shortfall(each, found[each.metric]) for each in request.targets)
                self.trials[name] = Trial(new[name], found, experiment.keeps_up(key), shortfall)
        if all(math.isnan(trial.estimate.mean) for trial in self.trials.values()):
            cause = f"{request.metric} has no value in these runs, so it cannot be minimised"
            remedy = "Check that sets arrive, or choose another metric"
            raise InputError(cause, remedy, argument_place("metric"))
        return [self.trials[repr(each)] for each in combinations]


def _shortfall(target: Target, found: Estimate) -> float:
    """The whole interval counts. A mean on the limit would miss it on half of all fresh seeds."""
    if target.surely_met(found):
        return 0
    worse = found.high if target.is_ceiling else found.low
    return max(target.shortfall(found.mean if math.isnan(worse) else worse), 1e-9)


def _search_with_optuna(search: _Search, request: Request) -> None:
    """A tree-structured Parzen estimator proposes each value's position in its range."""
    import optuna

    seed, ranges = request.scenario.seed % 2**32, request.ranges
    space: dict[str, optuna.distributions.BaseDistribution] = {
        each.key: optuna.distributions.IntDistribution(0, len(each.values) - 1)
        if each.is_numeric
        else optuna.distributions.CategoricalDistribution(range(len(each.values)))
        for each in ranges
    }
    guided = optuna.samplers.TPESampler(seed=seed)
    blind = optuna.samplers.RandomSampler(seed=(seed + 1) % 2**32)
    with _quiet(optuna.logging):
        study = optuna.create_study(sampler=guided)
        for start in _starting_points(request):
            study.enqueue_trial(start)
        while (left := request.trials - len(search.trials)) > 0:
            asked: dict[str, tuple[optuna.Trial, Settings]] = {}
            repeats = 0
            while len(asked) < min(_ROUND, left):
                study.sampler = guided if repeats < _MOST_REPEATS else blind
                trial = study.ask(space)
                settings = {each.key: each.values[trial.params[each.key]] for each in ranges}
                if repr(settings) in search.trials or repr(settings) in asked:
                    study.tell(trial, state=optuna.trial.TrialState.FAIL)  # it is then ignored
                    repeats += 1
                else:
                    asked[repr(settings)] = trial, settings
            found = search.evaluate([settings for _, settings in asked.values()])
            for (trial, _), result in zip(asked.values(), found, strict=True):
                study.tell(trial, result.loss)


@contextmanager
def _quiet(logging: Any) -> Iterator[None]:
    """Silence Optuna's log, and then leave it as the caller had it."""
    level = logging.get_verbosity()
    logging.set_verbosity(logging.ERROR)
    try:
        yield
    finally:
        logging.set_verbosity(level)


def _starting_points(request: Request) -> list[dict[str, int]]:
    """The policy as it stands, and both ends of the ranges, which a sampler seldom hits."""
    ranges, now = request.ranges, current_settings(request.policy)
    points = [{x.key: 0 for x in ranges}, {x.key: len(x.values) - 1 for x in ranges}]
    with suppress(KeyError, ValueError):
        points.insert(0, {each.key: each.values.index(now[each.key]) for each in ranges})
    return points


def _contenders(
    request: Request, best: Trial, rounded: Trial | None
) -> tuple[tuple[PolicyEntry, ...], dict[str, str]]:
    """The policies of the confirmation, each once and the baseline first, and each role's label."""
    scenario, policy = request.scenario, request.policy
    kept = {key: value for key, value in policy.settings.items() if key not in best.settings}
    wanted = {
        BASELINE: request.baseline,
        WRITTEN: policy,
        DEFAULTS: replace(policy, settings=kept, label=f"{policy.label}, {DEFAULTS}"),
        TUNED: with_settings(policy, best.settings, f"{policy.label}, {TUNED}"),
        ROUNDED: rounded and with_settings(policy, rounded.settings, f"{policy.label}, {ROUNDED}"),
    }
    entries: list[PolicyEntry] = []
    labels = {}
    for role, entry in (*wanted.items(), *(("", each) for each in scenario.policies[1:])):
        if entry is None:
            continue
        try:
            entry = checked(entry, scenario)
        except InputError:
            if role not in (WRITTEN, DEFAULTS) and entry.name != policy.name:
                raise
            continue  # the user's policy has no defaults for the tuned keys
        if not (same := next((each for each in entries if _is_same(each, entry)), None)):
            same = replace(entry, label=unused(entry.label, {each.label for each in entries}))
            entries.append(same)
        if role:
            labels[role] = same.label
    return tuple(entries), labels


def _is_same(first: PolicyEntry, second: PolicyEntry) -> bool:
    if first.name != second.name or first.code != second.code:
        return False
    if first.settings == second.settings:
        return True
    with suppress(ValueError):  # a default of the user's, such as an array, may have no truth value
        return current_settings(first) == current_settings(second)
    return False
