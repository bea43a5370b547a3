"""The field for a time or an amount that is drawn at random, in plain words."""

import math
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np

from scenarios.distributions import read_distribution
from scenarios.model import Distribution
from scenarios.reading.fields import read_number, read_time
from scheduling.errors import InputError
from washplan._app.describe.controls import (
    Control,
    Spot,
    Typed,
    Widget,
    columns_of,
    decimal,
    first_typed,
    joined,
    select,
    single_text,
    split,
    typed_shares,
    with_minutes,
    without_minutes,
)
from washplan._app.describe.editor import entries_of, value_at
from washplan._app.wording import respelt

_SPREAD = {"mean": "Average", "sd": "Spread"}
# Each distribution in plain words, with the names of its parameters.
_DISTRIBUTIONS: dict[str, tuple[str, Mapping[str, str]]] = {
    "constant": ("Always the same", {"value": "Value"}),
    "lognormal": ("Varies about an average", _SPREAD),
    "triangular": ("Least, usual and most", {"0": "Least", "1": "Usual", "2": "Most"}),
    "uniform": ("Anywhere in a range", {"0": "Least", "1": "Most"}),
    "integers": ("A whole number in a range", {"0": "Least", "1": "Most"}),
    "exponential": ("Purely by chance", {"mean": "Average"}),
    "choice": ("A few values, with shares", {}),
    "empirical": ("One of my measurements", {"values": "Measurements, with commas between them"}),
    "normal": ("Varies evenly (normal)", _SPREAD),
    "gamma": ("Varies (gamma)", _SPREAD),
    "weibull": ("Varies (Weibull)", _SPREAD),
}
_ONLY_IF_WRITTEN = ("normal", "gamma", "weibull")
_SHAPED = {"shape": "Shape", "scale": "Scale"}


@dataclass(frozen=True)
class Random(Control):
    """A time or an amount that may vary from one draw to the next."""

    is_time: bool = True
    is_whole: bool = False
    is_signed: bool = False
    example: float = 10  # minutes, for a time that is made to vary before it has a value

    def respelt(self, widget: str, text: str) -> str:
        return text if widget == "values" else respelt(text)

    def widgets(self, spot: Spot) -> list[Widget]:
        kind, given, factor = self._parts(spot.value)
        offered = {
            name: words
            for name, (words, _) in _DISTRIBUTIONS.items()
            if name == kind or self._offers(name)
        }
        widgets = [select(kind, offered, name="kind", label="How it varies", redraws=True)]
        if kind == "choice" and isinstance(given, dict):
            widgets += columns_of(given.items(), "Minutes" if self.is_time else "Value", "Share")
        for name, label in self._labels(kind, given).items():
            text = joined(given.get(name) if isinstance(given, dict) else given)
            is_time = self.is_time and name != "shape" and factor is None
            widgets.append(Widget("text", [with_minutes(text) if is_time else text], name, label))
        if factor is not None:
            widgets.append(Widget("text", [single_text(factor)], "factor", "Multiplied by"))
        return widgets

    def read(self, typed: Typed, spot: Spot) -> Any:
        value = self._read_as_shown(typed, spot)
        kind = first_typed(typed, "kind")
        if kind == self._parts(spot.value)[0] or kind not in _DISTRIBUTIONS:
            return value
        mean = self.example if self.is_time else 1.0
        with suppress(InputError):
            mean = self.distribution(value).mean
            saved = value_at(spot.saved, spot.path)  # to look at another kind loses nothing
            is_alike = math.isclose(self.distribution(saved).mean, mean, rel_tol=0.02)
            if is_alike and self._parts(saved)[0] == kind:
                return saved
        return self._around(mean, kind)

    def summary(self, spot: Spot) -> str:
        if not isinstance(spot.value, dict):
            return ""
        distribution = self.distribution(spot.value)
        draws = distribution.draw(np.random.default_rng(0), 4000)
        low, high = np.quantile(draws, [0.05, 0.95], method="nearest")
        return (
            f"On average {self._amount(distribution.mean)}. Nine in ten lie between about "
            f"{self._amount(low, 2)} and {self._amount(high, 2)}."
        )

    def words(self, spot: Spot) -> str:
        if isinstance(spot.value, dict):
            return f"about {self._amount(self.distribution(spot.value).mean)}"
        return with_minutes(single_text(spot.value)) if self.is_time else single_text(spot.value)

    def _offers(self, kind: str) -> bool:
        if self.is_whole:
            return kind in ("constant", "integers", "choice", "empirical")
        if self.is_signed and kind in ("normal", "lognormal", "exponential"):
            return kind == "normal"
        return kind not in _ONLY_IF_WRITTEN and not (kind == "integers" and self.is_time)

    @staticmethod
    def _parts(value: Any) -> tuple[str, Any, Any]:
        """A distribution's name, its parameters by name if they have names, and its `scale`."""
        if not isinstance(value, dict):
            return "constant", {"value": single_text(value)}, None
        names = [key for key in value if key != "scale" and value[key] is not None]
        if len(names) != 1 or (kind := names[0]) not in _DISTRIBUTIONS:
            raise InputError("this is not a distribution")
        given, labels = value[kind], _DISTRIBUTIONS[kind][1]
        if "0" in labels:
            given = {str(position): each for position, each in enumerate(entries_of(given))}
        elif kind not in ("choice", "empirical") and not isinstance(given, dict):
            given = {next(iter(labels)): given}
        return kind, given, value.get("scale")

    @staticmethod
    def _labels(kind: str, given: Any) -> Mapping[str, str]:
        if not isinstance(given, dict):
            return _DISTRIBUTIONS["empirical"][1]
        return _SHAPED if kind == "weibull" and "shape" in given else _DISTRIBUTIONS[kind][1]

    def _read_as_shown(self, typed: Typed, spot: Spot) -> Any:
        kind, given, factor = self._parts(spot.value)
        shown = {each.name: each.values[0] for each in self.widgets(spot)}
        new: Any
        if not isinstance(given, dict):
            new = split(first_typed(typed, "values"))
        elif kind == "choice":
            new = typed_shares(typed)
        else:
            new = {
                name: given.get(name, "")
                if first_typed(typed, name) == shown[name]
                else without_minutes(first_typed(typed, name))
                for name in self._labels(kind, given)
            }
            if not any(new.values()):
                new = None
            elif "0" in new:
                new = list(new.values())
            elif len(new) == 1 and not isinstance(value_at(spot.value, (kind,)), dict):
                [new] = new.values()
        if not new or not isinstance(spot.value, dict):
            return new or None
        scale = (
            {"scale": first_typed(typed, "factor")}
            if factor and first_typed(typed, "factor")
            else {}
        )
        return {kind: new, **scale}

    def _around(self, mean: float, kind: str) -> Any:
        """A distribution of this kind with about that mean, for the user to adjust."""
        whole = self.is_whole or kind == "integers"
        low, usual, high, spread = (
            str(max(1, round(x))) if whole else without_minutes(self._amount(x))
            for x in (mean - abs(mean) / 2, mean, mean + abs(mean) / 2, abs(mean) / 3)
        )
        given = {
            "triangular": [low, usual, high],
            "uniform": [low, high],
            "integers": [low, high],
            "exponential": usual,
            "choice": {usual: "100%"},
            "empirical": [usual],
        }
        spread_about = {"mean": usual, "sd": spread}
        return usual if kind == "constant" else {kind: given.get(kind, spread_about)}

    def distribution(self, value: Any) -> Distribution:
        """What a value draws from. Raises InputError if it is wrong."""
        read = read_time if self.is_time else read_number
        return read_distribution(value, read, signed=self.is_signed)

    def _amount(self, number: float, digits: int = 3) -> str:
        if not self.is_time:
            return decimal(number, digits)
        if 0 < abs(number) < 1:
            return f"{decimal(number * 60, digits)} s"
        in_hours = abs(number) >= 180
        return f"{decimal(number / 60, digits)} h" if in_hours else f"{decimal(number, digits)} min"
