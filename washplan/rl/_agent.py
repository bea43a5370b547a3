"""What an agent observes and can do, and the policy that runs one.

All of it is computed from the `View` that any user's policy gets, so an agent knows no more.
"""

import inspect
import math
import operator
from collections.abc import Callable, Sequence
from contextlib import suppress
from itertools import islice
from numbers import Real
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from scenarios.model.calendars import DAY
from scheduling.errors import InputError, argument_place
from simulation.clock import snap
from simulation.policies.user_view import Decision, View, Washer
from simulation.sets import Set, as_call

Observation: TypeAlias = NDArray[np.float32]
Mask: TypeAlias = NDArray[np.int8]

ACTIONS = (
    "wait",
    "first-fit",
    "fifo",
    "edd",
    "needed-first",
    "smallest-first",
    "largest-first",
    "other-family",
)
WAIT, FIRST_FIT = range(2)
FEATURES = (
    *("day_sin", "day_cos", "weekday", "time_left"),
    *("later_station", "capacity", "until_stop", "others_free", "broken", "next_free"),
    *("queue_sets", "queue_size", "queue_weight", "longest_wait", "fast_track"),
    *("due_slack", "need_slack"),
    *("next_coming", "next_fits", "coming_size", "cases_waiting", "out_of_stock"),
    *(f"{action}.{each}" for action in ACTIONS[1:] for each in ("fill", "weight", "cycle")),
)

USUAL_WAIT, USUAL_MAX_WAIT = 15, 240
_MOST_CANDIDATES = 64  # sets, so that a backlog does not make each step slower
_HOUR, _FEW = 60, 4  # the time and the count that an observation shows as a half


class Waiting(NamedTuple):
    """How long the action `wait` lasts at most, and for how long a set may be held in all."""

    wait: float
    max_wait: float

    @staticmethod
    def checked(wait: object, max_wait: object) -> "Waiting":
        """From the user's arguments."""
        minutes = []
        for name, value, least in (("wait", wait, 1), ("max_wait", max_wait, 0)):
            if isinstance(value, bool) or not isinstance(value, Real) or not float(value) >= least:
                remedy = f"Give a number of minutes, {least} or more"
                raise InputError(f"{value!r:.60} is given", remedy, argument_place(name))
            minutes.append(float(value))
        return Waiting(*minutes)


def checked_action(action: Any) -> int:
    """An action as its number. It may be any integer, or an array that holds just one."""
    with suppress(TypeError):
        single = action.item() if isinstance(action, np.ndarray) and action.size == 1 else action
        if 0 <= (number := operator.index(single)) < len(ACTIONS):
            return number
    known = ", ".join(f"{number} ({name})" for number, name in enumerate(ACTIONS))
    raise InputError(f"there is no action {action!r:.60}", f"Give one of the integers {known}")


class Choices:
    """One epoch as a series of choices, one for each free washer that can take a waiting set.

    While `is_open`, `observation` and `mask` describe the next choice, and `choose` makes it.
    """

    def __init__(self, view: View, waiting: Waiting) -> None:
        self.view, self._waiting = view, waiting
        self._washers = iter(view.free)
        self._left: Sequence[Set] = view.queue
        self._start: dict[Washer, list[Set]] = {}
        self._held: list[object] = []  # the kinds of washer that are to wait
        self._wake = math.inf
        self._offer_next()

    @property
    def decision(self) -> Decision:
        """The choices so far."""
        wake = self._wake if self._wake < math.inf else None
        return Decision(start=self._start, ask_again_at=wake)

    def choose(self, action: int) -> None:
        """Start that action's load, or wait. A masked action does what `first-fit` does."""
        if not self.allowed[action]:
            action = FIRST_FIT
        if action == WAIT:
            self._held.append(_kind(self._washer))
            self._wake = min(self._wake, self._held_until, self.view.now + self._waiting.wait)
        else:
            self._start[self._washer] = load = self._loads[action - 1]
            taken = set(map(id, load))
            self._left = [item for item in self._left if id(item) not in taken]
        self._offer_next()

    def _offer_next(self) -> None:
        now, self.is_open = self.view.now, False
        for washer in self._washers if self._left else ():
            if self._held and _kind(washer) in self._held:
                continue
            can_take = washer._state.can_take
            takes = (item for item in self._left if can_take(item, now))
            if sets := list(islice(takes, _MOST_CANDIDATES)):
                self._washer, self._sets, self.is_open = washer, sets, True
                self._since = min(map(self.view.ready_at, sets))
                until = self._since + self._waiting.max_wait
                self._held_until = snap(until) if until < math.inf else until
                self._due = min([item.due for item in sets])
                self._needed = min(map(self.view.needed_at, sets))
                self._loads = self._build_loads()
                self.allowed = [now < self._held_until, *map(bool, self._loads)]
                return

    def _build_loads(self) -> list[list[Set]]:
        """For each action but `wait`, its load, which is empty if the action is masked."""
        sets, fit = self._sets, self._washer.first_fit
        oldest = fit(sets)
        has_due, is_needed = self._due < math.inf, self._needed < math.inf
        if len(oldest) == len(sets):
            return [oldest, oldest, oldest * has_due, oldest * is_needed, oldest, oldest, []]

        def in_order(key: Callable[[Set], float]) -> list[Set]:
            return fit(sorted(sets, key=lambda item: (not item.fast_track, key(item))))

        own = [item for item in sets if item.family == oldest[0].family]
        in_turn = next((n for n, item in enumerate(oldest) if item is not own[n]), len(oldest))
        return [
            oldest,
            oldest[:in_turn],
            in_order(lambda item: item.due) if has_due else [],
            in_order(self.view.needed_at) if is_needed else [],
            in_order(lambda item: -item.weight / item.size),
            in_order(lambda item: -item.size),
            fit([item for item in sets if item.family != oldest[0].family]),
        ]

    @property
    def mask(self) -> Mask:
        return np.array(self.allowed, np.int8)

    @property
    def observation(self) -> Observation:
        """The `FEATURES`, each between -1 and 1."""
        view, washer, left = self.view, self._washer, self._left
        now, capacity, oldest = view.now, washer.capacity, self._loads[0]
        cycle = self._cycle_of(oldest)
        angle = math.tau * (now % DAY) / DAY
        ends = [each.expected_free for each in view.washers if each.expected_free > now]
        ends += [now + self._cycle_of(load, each) for each, load in self._start.items()]
        coming_size = 0.0
        for item in view.coming:
            if item.arrival > now + cycle:
                break
            coming_size += item.size
        first = view.coming[0] if view.coming else None
        cases_waiting = 0
        for case in view.cases:
            if case.scheduled > now:
                break
            cases_waiting += 1
        values = [
            math.sin(angle),
            math.cos(angle),
            now // DAY % 7 / 6,
            _squashed(view.run_length - now, DAY),
            view.station != "washers",
            _squashed(capacity, _FEW),
            _squashed(washer.next_stop - now, _HOUR),
            _squashed(len(view.free) - len(self._start) - 1, 1),
            sum([each.broken for each in view.washers]) / len(view.washers),
            _squashed(min(ends, default=math.inf) - now, _HOUR),
            _squashed(len(left), _FEW),
            _squashed(sum([item.size for item in left]), capacity),
            _squashed(sum([item.weight for item in left]), _FEW),
            _squashed(now - self._since, _HOUR),
            self._sets[0].fast_track,
            _squashed(self._due - now - cycle, _HOUR),
            _squashed(self._needed - now - cycle, _HOUR),
            _squashed(first.arrival - now, _HOUR) if first else 1,
            first is not None and len(washer.first_fit([*oldest, first])) > len(oldest),
            _squashed(coming_size, capacity),
            _squashed(cases_waiting, 1),
            sum([count <= 0 for count in view.store.values()]) / (len(view.store) or 1),
        ]
        usual = self._features_of(oldest)
        for load in self._loads:
            values += (usual if load == oldest else self._features_of(load)) if load else (0, 0, 0)
        return np.array(values, np.float32)

    def _features_of(self, load: list[Set]) -> tuple[float, float, float]:
        return (
            min(sum([item.size for item in load]) / self._washer.capacity, 1),
            _squashed(sum([item.weight for item in load]), _FEW),
            _squashed(self._cycle_of(load), _HOUR),
        )

    def _cycle_of(self, load: list[Set], washer: Washer | None = None) -> float:
        duration_of = (washer or self._washer).duration_of
        return max([duration_of(item) or 0 for item in load])


def _kind(washer: Washer) -> object:
    """What decides which loads a washer can take, and how long they need."""
    return washer.capacity, washer._state.durations, washer.next_stop


def _squashed(value: float, half: float) -> float:
    """A number of any size as one between -1 and 1. `half` becomes 0.5, and infinity 1."""
    return value / (abs(value) + half) if value < math.inf else 1


class AgentPolicy:
    """A trained agent as an ordinary policy. It decides as the agent does in the environment.

    Args:
        agent: a function of the observation and the mask that returns an action. If it has a
            parameter named `random`, that gets the view's seeded generator.
        wait: as in the environment in which it was trained, as is `max_wait`.
        label: what the tables call it when it is given to `run`. By default, the agent's name.

    Raises:
        InputError: if `agent` is no such function.
    """

    def __init__(
        self,
        agent: Callable[..., Any],
        *,
        wait: float = USUAL_WAIT,
        max_wait: float = USUAL_MAX_WAIT,
        label: str | None = None,
    ) -> None:
        self._agent, self._waiting = agent, Waiting.checked(wait, max_wait)
        self._takes_random = _takes_random(agent)
        name = getattr(agent, "__name__", "")
        self.label = label or (name if name.isidentifier() else "agent")

    def decide(self, view: View) -> Decision:
        """Ask the agent about each free washer in turn."""
        choices = Choices(view, self._waiting)
        keys = {"random": view.random} if self._takes_random else {}
        while choices.is_open:
            choices.choose(checked_action(self._agent(choices.observation, choices.mask, **keys)))
        return choices.decision

    def __repr__(self) -> str:
        return as_call("AgentPolicy", self.label, **self._waiting._asdict())


def _takes_random(agent: Callable[..., Any]) -> bool:
    try:
        signature = inspect.signature(agent)
        keys = {"random": None} if "random" in signature.parameters else {}
        signature.bind("observation", "mask", **keys)
    except ValueError:  # a compiled function may not say what it takes
        return False
    except TypeError:
        remedy = "Give a function of the observation and the mask that returns an action"
        raise InputError(f"{agent!r:.60} is given", remedy, argument_place("agent")) from None
    return bool(keys)
