"""The values that `tune` may give to each key of a policy."""

import inspect
import math
import re
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Literal, TypeAlias

import numpy as np

from analysis.studies.policy_keys import usual_range, with_settings
from scenarios.model import PolicyEntry, Scenario
from scenarios.reading.fields import check_known
from scenarios.reading.quantities import parse_exact_minutes, parse_number, parse_share, quoted
from scenarios.reading.variations import Value, each_value, spelled
from scheduling.errors import InputError, argument_place, listed, setting
from scheduling.methods import BUDGET_KEYS
from scheduling.model.exact_numbers import plain
from scheduling.user_code import SourceFile
from simulation.policies.registry import (
    POLICIES,
    checked,
    competes,
    is_simple,
    own_solver,
    settings_of,
)
from simulation.policies.user_policy import typed

AUTO = "auto"  # in place of a key's range: the usual one

Unit: TypeAlias = Literal["min", "share", "whole", ""]

_RANGE = re.compile(r"([^,]*?) *\.\.+ *((?:\d+:\d\d(?!\d)|[^:,])*?)(?: *: *([^:,]*))?")
_STEPPED = re.compile(r"([^,:]*?) *\.\.+ *([^,:]*?)(?: *: *([^:,]*))?")
_FORMS = "Write a range such as 0..60, 0.5..1 or '10 min..2 h', or a list such as 1,2,4"
_FEWEST_STEPS = 30  # into which a range without a step is cut; the most is ten times that
_MOST_VALUES = 10_000
_WIDE = 100  # from the low end to the high one, which calls for a logarithmic scale
_NEAR_AN_END = 0.03  # of a range's values


@dataclass(frozen=True)
class Range:
    """The values that one key may take."""

    key: str
    values: tuple[Any, ...]  # in ascending order if they are numbers
    text: str  # which gives this range again
    unit: Unit = ""
    is_listed: bool = False  # the user named each value, so none between them is tried
    is_logarithmic: bool = False

    @property
    def is_numeric(self) -> bool:
        """Whether all its values are numbers."""
        return all(map(_is_number, self.values))

    def in_words(self, value: object) -> str:
        """A value with its unit, such as "85%" or "20 min"."""
        if not _is_number(value):
            return spelled(value)
        number: Any = value
        if self.unit == "share":
            return f"{100 * number:.4g}%"
        return f"{number:,.10g}" + " min" * (self.unit == "min")

    def end_at(self, value: Any) -> Literal["bottom", "top", ""]:
        """The end of the range that a value is on or next to, if any."""
        if not self.is_numeric or len(self.values) < 2 + self.is_listed:
            return ""
        near = int(_NEAR_AN_END * len(self.values))
        if value <= self.values[near]:
            return "bottom"
        return "top" if value >= self.values[-1 - near] else ""


def _is_number(value: object) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def current_settings(entry: PolicyEntry) -> dict[str, Any]:
    """The value of each key as the entry stands, defaults included, as far as they are known."""
    if entry.name in POLICIES:
        read, solver = settings_of(entry), own_solver(entry)
        theirs = _own_settings(entry) if solver else {}
        return theirs | {key: getattr(read, key) for key in type(read).model_fields}
    return _own_settings(entry)


def _own_settings(entry: PolicyEntry) -> dict[str, Any]:
    own = _parameters(entry)[0].values()
    defaults = {each.name: each.default for each in own if each.default is not each.empty}
    return defaults | {key: typed(value) for key, value in entry.settings.items()}


def read_ranges(
    written: Mapping[str, object] | None, entry: PolicyEntry, scenario: Scenario
) -> list[Range]:
    """Each key's range, checked against the policy. With none, a simple rule has its usual ones."""
    if not competes(entry) or (entry.name in POLICIES and not _keys(entry)):
        others = [name for name, kind in POLICIES.items() if kind.settings.model_fields]
        remedy = f"Choose one of {listed(others, len(others))}, or a policy of your own"
        raise InputError(f"{entry.name} has no keys to tune", remedy, argument_place("policy"))
    if written is not None and not isinstance(written, Mapping):
        remedy = "Give one such as {'patience': '0..60'}"
        raise InputError("this is not a map", remedy, argument_place("ranges"))
    if not written and not is_simple(entry):
        keys = _keys(entry)
        remedy = f"Give {setting(ranges={'KEY': 'LOW..HIGH'})}"
        remedy += f", where KEY is one of: {', '.join(keys)}" * bool(keys)
        raise InputError(f"{entry.name} has no usual ranges", remedy, argument_place("ranges"))
    ranges = []
    for key, values in (written or dict.fromkeys(_keys(entry), AUTO)).items():
        try:
            ranges.append(_read_range(str(key), values, entry, scenario))
        except InputError as error:
            raise _at(str(key), error) from None
    _check_values(ranges, entry, scenario)
    return ranges


def _at(key: str, error: InputError) -> InputError:
    return InputError(error.cause, error.remedy, argument_place("ranges", key, key=key))


def _check_values(ranges: Sequence[Range], entry: PolicyEntry, scenario: Scenario) -> None:
    """Refuse a value that the policy does not take, before anything runs."""
    first = {each.key: each.values[0] for each in ranges}
    for each in ranges:
        for value in each.values if each.is_listed else (*each.values[:2], each.values[-1]):
            if entry.name in POLICIES and (error := _refusal(entry, each.key, value)):
                raise _at(each.key, error)
    checked(with_settings(entry, first), scenario)
    for each in ranges:
        for value in each.values[1:] if each.is_listed else each.values[-1:]:
            try:
                checked(with_settings(entry, first | {each.key: value}), scenario)
            except InputError as error:
                raise _at(each.key, error) from None


def _refusal(entry: PolicyEntry, key: str, value: object) -> InputError | None:
    """Why a built-in policy does not take this value, if it does not."""
    try:
        alone = with_settings(replace(entry, settings={}), {key: value})
        settings_of(alone)
    except InputError as error:
        return error
    return None


def can_go_beyond(entry: PolicyEntry, within: Range, end: str) -> bool:
    """Whether the policy takes a value beyond that end of the range. The user's own may."""
    values = within.values
    step = 1 if within.unit == "whole" else 1e-6
    beyond = values[0] - step if end == "bottom" else values[-1] + step
    return entry.name not in POLICIES or not _refusal(entry, within.key, beyond)


def _is_built_in(key: str, entry: PolicyEntry) -> bool:
    return entry.name in POLICIES and key in POLICIES[entry.name].settings.model_fields


def _keys(entry: PolicyEntry) -> list[str]:
    if entry.name in POLICIES:
        theirs = _parameters(entry)[0] if own_solver(entry) else {}
        return [*POLICIES[entry.name].settings.model_fields, *theirs]
    return list(_parameters(entry)[0])


def _parameters(entry: PolicyEntry) -> tuple[dict[str, inspect.Parameter], bool]:
    """The keys that the user's own policy names, and whether it takes any other."""
    code: Any = entry.code.load() if isinstance(entry.code, SourceFile) else entry.code
    is_class = inspect.isclass(code)
    try:
        signature = inspect.signature(code if is_class else getattr(code, "decide", code))
    except (TypeError, ValueError):
        return {}, True  # the check of the policy says what is wrong with it
    every = list(signature.parameters.values())[0 if is_class else 1 :]
    named = (x for x in every if x.kind in (x.POSITIONAL_OR_KEYWORD, x.KEYWORD_ONLY))
    supplied = BUDGET_KEYS if own_solver(entry) else ()
    return {x.name: x for x in named if x.name not in supplied}, any(
        x.kind == x.VAR_KEYWORD for x in every
    )


def _read_range(key: str, written: object, entry: PolicyEntry, scenario: Scenario) -> Range:
    if entry.name in POLICIES or not _parameters(entry)[1]:
        check_known(key, _keys(entry), "key")
    if isinstance(written, str) and written.strip() == AUTO and key != "method":
        written = _usual_range(key, entry, scenario)
    elif isinstance(written, range) and len(written) > 1:
        low, high = sorted((written[0], written[-1]))
        written = f"{low}..{high}:{abs(written.step)}"
    elif isinstance(written, tuple) and len(written) == 2:
        ends = [str(each) for each in written]
        written = "..".join(ends) if all(_is_number(typed(each)) for each in ends) else written
    if isinstance(written, str) and (match := _match(written.strip())):
        return _interval(key, match, entry)
    values = _choices(each_value(written, argument_place("ranges", key, key=key)))
    unit = _unit(key, entry, []) if _is_built_in(key, entry) else ""
    return Range(key, values, ",".join(map(spelled, values)), unit, is_listed=True)


def _match(text: str) -> re.Match[str] | None:
    """A colon starts the step, unless the low end is a time such as 0:30."""
    is_path = re.search(r"(^|/)\.\./", text)
    form = _RANGE if ":" in text.partition("..")[0] else _STEPPED
    return None if is_path else form.fullmatch(text)


def _choices(given: Iterable[Value]) -> tuple[Any, ...]:
    values: dict[str, Any] = {}
    for each in given:
        if (value := typed(each.node.plain())) is None:
            raise InputError("null is no value to try", "The defaults are compared in any case")
        values[repr(value)] = value
        if len(values) > _MOST_VALUES:
            raise InputError(f"there are over {_MOST_VALUES:,} values", "Give a range")
    if not values:
        raise InputError("there are no values", _FORMS)
    found = list(values.values())
    return tuple(sorted(found) if all(map(_is_number, found)) else found)


def _amount(text: str) -> tuple[Fraction, Unit]:
    """A number, with the unit that it is written in."""
    if text.strip().endswith("%"):
        return parse_share(text), "share"
    if not re.match(r"\s*[-+]?[\d.]", text):
        return parse_number(text), ""
    with suppress(InputError):
        return parse_number(text), "whole" if re.fullmatch(r"\s*[-+]?\d+\s*", text) else ""
    return parse_exact_minutes(text), "min"


def _unit(key: str, entry: PolicyEntry, written: Sequence[Unit]) -> Unit:
    """What a key takes. For the user's own, that goes by how it and its range are written."""
    if _is_built_in(key, entry):
        samples: dict[Unit, str] = {"min": "30 s", "share": "50%", "": "2.5", "whole": "2"}
        return next((u for u, text in samples.items() if not _refusal(entry, key, text)), "")
    if units := [each for each in written if each in ("min", "share")]:
        return units[0]
    parameter = _parameters(entry)[0].get(key)
    hints = [typed(entry.settings.get(key)), parameter and parameter.default]
    is_real = any(isinstance(each, float) for each in hints) or (
        parameter is not None and parameter.annotation in (float, "float")
    )
    return "whole" if set(written) == {"whole"} and not is_real else ""


def _interval(key: str, match: re.Match[str], entry: PolicyEntry) -> Range:
    text = match[0]
    if not (match[1] and match[2]) or match[3] == "":
        raise InputError(f"the range {quoted(text)} lacks an end or its step", _FORMS)
    amounts = [_amount(each) for each in match.groups() if each]
    for end in (match[1], match[2]) if entry.name in POLICIES else ():
        if error := _refusal(entry, key, end):
            raise error
    (low, high, *given), written = [each for each, _ in amounts], [each for _, each in amounts]
    if {"min", "share"} <= set(written):
        raise InputError(f"the range {quoted(text)} mixes a time with a share", _FORMS)
    if high < low:
        raise InputError(f"the range {quoted(text)} runs backwards", "Put the lower end first")
    unit = _unit(key, entry, written)
    is_wide = not given and low > 0 and high >= _WIDE * low and unit != "share"
    is_wide &= unit != "whole" or high - low > 10 * _FEWEST_STEPS
    if given:
        if given[0] <= 0:
            raise InputError(f"the step of {quoted(text)} is not above 0", _FORMS)
        if (count := (high - low) // given[0] + 1) > _MOST_VALUES:
            raise InputError(f"that makes over {_MOST_VALUES:,} values", "Give a longer step")
        values = {low + given[0] * index for index in range(count)}
    else:
        inner = _geometric(low, high) if is_wide else _even(low, high)
        rounded = (Fraction(round(each)) if unit == "whole" else each for each in inner)
        values = {low, high, *(each for each in rounded if low < each < high)}
    return Range(key, tuple(map(plain, sorted(values))), text, unit, is_logarithmic=is_wide)


def _even(low: Fraction, high: Fraction) -> list[Fraction]:
    """The multiples of a power of ten."""
    if low == high:
        return []
    step = Fraction(10) ** math.floor(math.log10((high - low) / _FEWEST_STEPS))
    return [step * index for index in range(math.ceil(low / step), math.floor(high / step) + 1)]


def _geometric(low: Fraction, high: Fraction) -> list[Fraction]:
    """Numbers of two digits, at much the same ratio from one to the next."""
    return [Fraction(f"{each:.2g}") for each in np.geomspace(float(low), float(high), 100)]


def _usual_range(key: str, entry: PolicyEntry, scenario: Scenario) -> str:
    if not is_simple(entry):
        raise InputError(f"{key} has no usual range", f"Give one, as in {key}=1..5")
    low, high = usual_range(key, scenario)
    return f"{low:.0%}..{high:.0%}" if key == "fill" else f"{low}..{high}"
