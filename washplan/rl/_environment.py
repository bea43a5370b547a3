"""The Gymnasium environment, which steps a `Simulation` one washer at a time."""

import math
from collections.abc import Mapping
from numbers import Integral
from typing import TYPE_CHECKING, Any, Unpack

import gymnasium
import numpy as np
from numpy.typing import NDArray

from analysis.experiments.preparation import Source
from analysis.metrics.registry import METRICS
from scenarios.logs.keys import LogOptions
from scheduling.errors import InputError, argument_place
from simulation.policies.user_view import View
from washplan._run_options import check_keywords
from washplan._stepping import Simulation
from washplan.rl._agent import (
    ACTIONS,
    FEATURES,
    USUAL_MAX_WAIT,
    USUAL_WAIT,
    WAIT,
    Choices,
    Observation,
    Waiting,
    checked_action,
)
from washplan.rl._reward import Accrual

if TYPE_CHECKING:
    from analysis.results import Results

_FRESH = 10**6, 2**31  # the replications that a reset without a seed draws from


class WashplanEnv(gymnasium.Env[Observation, Any]):
    """A scenario as a Gymnasium environment. An episode is one replication.

    A step chooses a load for one free washer, or waits: see `ACTIONS` and `FEATURES`. An episode's
    rewards sum to minus the metric `objective` of that replication.

    Args:
        scenario: as for `Simulation`, as are `seed`, `overrides` and `log_options`.
        wait: the most minutes for which the action `wait` lasts. Any change ends it sooner.
        max_wait: `wait` is masked once a set has been ready for so many minutes.

    Raises:
        InputError: for bad input.
    """

    def __init__(
        self,
        scenario: Source,
        *,
        seed: int | None = None,
        overrides: Mapping[str, object] | None = None,
        wait: float = USUAL_WAIT,
        max_wait: float = USUAL_MAX_WAIT,
        **log_options: Unpack[LogOptions],
    ) -> None:
        check_keywords("WashplanEnv", log_options, LogOptions.__optional_keys__)
        self._waiting = Waiting.checked(wait, max_wait)
        self._simulation = Simulation(
            scenario, seed=seed, overrides=overrides, label="agent", **log_options
        )
        self.metadata = {"render_modes": []}  # its own, because vector environments write to it
        self.action_space = gymnasium.spaces.Discrete(len(ACTIONS))
        self.observation_space = gymnasium.spaces.Box(-1, 1, (len(FEATURES),), np.float32)
        self._choices: Choices | None = None  # None once the run is over
        self._accrual: Accrual | None = None  # None unless an episode is under way
        self._charged = 0.0  # the part of the objective that the rewards so far stand for

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[Observation, dict[str, Any]]:
        """Begin an episode, and return the first observation and the info.

        Seed n is replication n + 1 of `run`, and `options={"replication": n}` names one outright.
        With neither, `np_random` draws a replication of a million or more. So the copies in a
        vector environment do not repeat each other, and `run`'s replications stay unseen.

        Raises:
            InputError: for a bad seed or option.
        """
        if seed is not None:
            if isinstance(seed, bool) or not isinstance(seed, Integral) or seed < 0:
                remedy = "Give a whole number, 0 or more"
                raise InputError(f"{seed!r:.60} is given", remedy, argument_place("seed"))
            seed = int(seed)
        if options and not (isinstance(options, Mapping) and set(options) == {"replication"}):
            remedy = "The only option is 'replication'"
            raise InputError(f"{options!r:.60} is given", remedy, argument_place("options"))
        super().reset(seed=seed)
        simulation = self._simulation
        if options:
            simulation._begin(options["replication"])
        else:
            simulation._begin(int(self.np_random.integers(*_FRESH)) if seed is None else seed + 1)
        self._accrual = Accrual(simulation._scenario, simulation._workload, simulation._department)
        self._charged = 0.0
        self._next_epoch()
        return self._observed()

    def step(self, action: Any) -> tuple[Observation, float, bool, bool, dict[str, Any]]:
        """Carry out an action, and run on to the next choice. A masked one acts as `first-fit`.

        Raises:
            InputError: if there is no such action, or no episode is under way. Nothing changes.
        """
        if self._accrual is None:
            raise InputError("no episode is under way", "Call reset() first")
        number, was_masked = checked_action(action), False
        if choices := self._choices:  # a run without any decision has one step too
            was_masked = not choices.allowed[number]
            choices.choose(number)
            if not choices.is_open:
                self._simulation.apply(choices.decision)
                self._next_epoch()
        observation, info = self._observed()
        info["was_masked"], before = was_masked, self._charged
        if self._choices is None:
            info["objective"] = value = float(METRICS["objective"].measure(self._simulation._run()))
            self._charged, self._accrual = 0.0 if math.isnan(value) else value, None
        elif self._choices is not choices:
            self._charged = self._accrual.so_far()
        return observation, before - self._charged, self._choices is None, False, info

    def action_masks(self) -> NDArray[np.bool_]:
        """For each action, whether it is allowed now."""
        if self._choices is None:
            return np.array([action == WAIT for action in range(len(ACTIONS))])
        return np.array(self._choices.allowed)

    @property
    def view(self) -> View | None:
        """The view at the present epoch, before any of its choices; None outside an episode."""
        return self._choices.view if self._choices else None

    def results(self) -> "Results":
        """The finished episode's tables and report, as from `run`.

        Raises:
            InputError: if the episode is not over.
        """
        if not self._simulation._is_over:
            raise InputError("the episode is not over", "Call step() until it terminates")
        return self._simulation.results()

    def _next_epoch(self) -> None:
        """Run to the next epoch that offers a choice."""
        self._choices = None
        while (view := self._simulation.next_epoch()) is not None:
            if (choices := Choices(view, self._waiting)).is_open:
                self._choices = choices
                return

    def _observed(self) -> tuple[Observation, dict[str, Any]]:
        if self._choices:
            observation, mask = self._choices.observation, self._choices.mask
        else:
            observation = np.zeros(len(FEATURES), np.float32)
            mask = self.action_masks().astype(np.int8)
        simulation = self._simulation
        now = simulation._department.env.minutes
        return observation, {
            "action_mask": mask,
            "now": now,
            "replication": simulation._replication,
        }
