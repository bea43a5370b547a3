"""The user's own policy: a function of the view, or a class or object with `decide`."""

import copy
import inspect
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import cached_property, partial
from numbers import Real
from typing import Any, NamedTuple

from scenarios.model import PolicyEntry, Scenario
from scenarios.reading.quantities import parse_exact_minutes, parse_share
from scheduling.errors import InputError
from scheduling.model.exact_numbers import plain
from scheduling.user_code import SourceFile, user_code_running
from simulation.model.batch_station import DecisionError
from simulation.policies import user_view as user_view
from simulation.sets import Set
from simulation.view import Decision, LinePicker, LineView, Load, View

_FORM = "Return washplan.Decision(start={washer: sets}), or None to wait"


class _Code(NamedTuple):
    decide: Callable[[user_view.View], object]
    pick: Callable[[user_view.LineView], object] | None


class UserPolicy:
    """Adapts the user's own function or class to the engine's `Policy`."""

    def __init__(self, entry: PolicyEntry, scenario: Scenario) -> None:
        self._entry, self._run_length = entry, scenario.run_length

    def check(self) -> None:
        """Load the code, so that a fault in it or in its keys shows before the run."""
        self._load()

    @cached_property
    def _code(self) -> _Code:
        return self._load()

    @property
    def pick(self) -> LinePicker | None:
        """What orders the manual lines, if the user's code does."""
        return self._pick if self._code.pick else None

    def _pick(self, view: LineView) -> Set:
        assert self._code.pick is not None
        shown = user_view.LineView._of(view)
        line = shown.line
        with user_code_running():
            answer = self._code.pick(shown)
        if answer is None:
            return line[0]
        if not isinstance(answer, Set) or answer not in line:
            cause = f"at {view.station} it picked {answer!r:.80}"
            raise DecisionError(cause, "Return one set of view.line, or None for the first")
        return answer

    def _load(self) -> _Code:
        code: Any = self._entry.code
        keys = {key: typed(value) for key, value in self._entry.settings.items()}
        with user_code_running():
            rule = code.load() if isinstance(code, SourceFile) else copy.deepcopy(code)
            if inspect.isclass(rule):
                _check_keys(rule, (), keys)
                rule, keys = rule(**keys), {}
        decide = getattr(rule, "decide", rule)
        if not callable(decide):
            cause = f"'{self._entry.name}' is not a policy"
            raise InputError(cause, "Give a function of the view, or a class with decide(view)")
        _check_keys(decide, ("view",), keys)
        pick = getattr(rule, "pick", None)
        return _Code(partial(decide, **keys), pick if _takes_a_view(pick) else None)

    def decide(self, view: View) -> Decision:
        try:
            with user_code_running():
                shown = user_view.View._of(view, self._run_length)
                return translated(self._code.decide(shown), view)
        except InputError as error:
            if not (
                self._entry.settings
                and isinstance(error.__cause__, TypeError | ValueError | KeyError)
            ):
                raise
            keys = ", ".join(f"{key}={typed(x)!r:.40}" for key, x in self._entry.settings.items())
            remedy = f"Mend that code, or the keys that it was given: {keys}"
            raise InputError(error.cause, remedy) from error.__cause__


def _takes_a_view(function: Any) -> bool:
    """A policy may have something else by the name `pick`, for its own use."""
    try:
        inspect.signature(function).bind("view")
    except (TypeError, ValueError):
        return False
    return True


def _check_keys(function: Any, leading: tuple[str, ...], keys: Mapping[str, object]) -> None:
    signature = inspect.signature(function)
    try:
        signature.bind(*leading, **keys)
    except TypeError as error:
        name = getattr(function, "__name__", "it")
        raise InputError(f"{name}{signature}: {error}", "Match the entry's keys to it") from None


def typed(value: object) -> object:
    """YAML is read as text. Numbers, shares, times and truth values become what they say."""
    if isinstance(value, Mapping):
        return {key: typed(item) for key, item in value.items()}
    if isinstance(value, list):
        return [typed(item) for item in value]
    if not isinstance(value, str) or re.fullmatch(r"0\d+", value):
        return value
    if value.lower() in ("true", "false"):
        return value.lower() == "true"
    with suppress(InputError):
        return plain(parse_share(value) if value.endswith("%") else parse_exact_minutes(value))
    return value


def translated(answer: object, view: View) -> Decision:
    """The user's answer as the engine's decision. An answer of the wrong form is refused."""
    if answer is None:
        return Decision()
    if not isinstance(answer, user_view.Decision) or not isinstance(answer.start, Mapping):
        raise DecisionError(f"it answered {answer!r:.80}", _FORM)
    if not isinstance(answer.ask_again_at, Real | None):
        raise DecisionError(f"it asked to be woken at {answer.ask_again_at!r}", "Give minutes")
    washers = {washer.id: washer for washer in view.washers}
    loads = []
    for washer, given in answer.start.items():
        name = getattr(washer, "id", washer)
        sets = list(given) if isinstance(given, Iterable) else None
        if name not in washers:
            raise DecisionError(f"there is no washer {name!r}", "Take one from view.free")
        if sets is None or not all(isinstance(item, Set) for item in sets):
            raise DecisionError(
                f"its load for {name} is {given!r:.80}", "Give a list from view.queue"
            )
        if sets:
            loads.append(Load(washers[str(name)], sets))
    return Decision(loads, None if answer.ask_again_at is None else float(answer.ask_again_at))
