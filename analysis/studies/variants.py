"""A scenario and each of its options, at every combination of the varied values."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import product
from typing import TypeAlias

from analysis.experiments.fingerprint import Fingerprints
from analysis.experiments.policy_choice import unused
from scenarios.model import Scenario
from scenarios.variations import Value
from scheduling.errors import InputError

AS_WRITTEN = "as written"

# It gives the scenario and its options, with some further values put in.
Load: TypeAlias = Callable[[Mapping[str, object]], list[Scenario]]


@dataclass(frozen=True, eq=False)
class Variant:
    scenario: Scenario  # named after the other two
    option: str | None  # None for the scenario as written
    values: Mapping[str, Value]  # by path, less any that the option overrules

    def has(self, values: Mapping[str, Value]) -> bool:
        return all(
            self.values.get(path, value).text == value.text for path, value in values.items()
        )


@dataclass(frozen=True, eq=False)
class Grid:
    written: Scenario  # with the first combination, for its name and its text
    variations: Mapping[str, Sequence[Value]]
    variants: Sequence[Variant]

    @property
    def scenarios(self) -> list[Scenario]:
        return [variant.scenario for variant in self.variants]

    @property
    def baselines(self) -> dict[str, str]:
        """For each variant, the scenario as written at the same values."""
        plain = [variant for variant in self.variants if variant.option is None]
        return {
            variant.scenario.name: next(v for v in plain if v.has(variant.values)).scenario.name
            for variant in self.variants
            if variant.option is not None
        }

    @property
    def options(self) -> list[str | None]:
        return list(dict.fromkeys(variant.option for variant in self.variants))

    @property
    def axes(self) -> list[str]:
        """The paths to draw against."""
        several = [path for path, values in self.variations.items() if len(values) > 1]
        return several or list(self.variations)[:1]

    def variant(self, name: str) -> Variant:
        return self._by_name[name]

    @cached_property
    def _by_name(self) -> dict[str, Variant]:
        return {variant.scenario.name: variant for variant in self.variants}

    def in_words(self, name: str) -> dict[str, str]:
        """What tells a variant apart, under headings for a reader."""
        variant = self.variant(name)
        has_options = len(self.options) > 1 or not self.variations
        words = {"Option": variant.option or AS_WRITTEN} if has_options else {}
        texts = {path: value.text for path, value in variant.values.items()}
        return words | dict.fromkeys(self.variations, "its own") | texts

    def columns(self, name: str) -> dict[str, object]:
        """What tells a variant apart, in a DataFrame or in JSON."""
        variant = self.variant(name)
        values = {path: value.plain for path, value in variant.values.items()}
        return dict.fromkeys(self.variations) | values | {"option": variant.option}


def build_grid(load: Load, variations: Mapping[str, Sequence[Value]]) -> Grid:
    by_option: dict[str | None, list[Variant]] = {}
    for combination in product(*variations.values()):
        values = dict(zip(variations, combination, strict=True))
        written, *options = _loaded(load, values)
        for option, scenario in [(None, written), *((each.name, each) for each in options)]:
            by_option.setdefault(option, []).append(Variant(scenario, option, values))
    by_option = _with_shared_assumptions(by_option)
    first = by_option[None][0].scenario
    for path in variations if len(by_option) > 1 else ():
        merged = {option: _without(path, variants) for option, variants in by_option.items()}
        if not all(merged.values()):
            by_option |= {option: variants for option, variants in merged.items() if variants}
    named: dict[str, Variant] = {}
    for variant in (each for variants in by_option.values() for each in variants):
        parts = [variant.option, _spelled(variant.values)]
        name = unused(", ".join(filter(None, parts)) or first.name, set(named))
        named[name] = replace(variant, scenario=replace(variant.scenario, name=name))
    return Grid(first, variations, list(named.values()))


def _spelled(values: Mapping[str, Value]) -> str:
    return ", ".join(f"{path}={value.text}" for path, value in values.items())


def _loaded(load: Load, values: Mapping[str, Value]) -> list[Scenario]:
    try:
        return load({path: value.node for path, value in values.items()})
    except InputError as error:
        if not values or error.place.startswith("--"):
            raise
        place = f"{error.place} (with {_spelled(values)})"
        raise InputError(error.cause, error.remedy, place) from None


def _with_shared_assumptions(
    by_option: Mapping[str | None, list[Variant]],
) -> dict[str | None, list[Variant]]:
    """What differs between the variants was asked for, and not assumed."""
    every = [variant.scenario for variants in by_option.values() for variant in variants]
    shared = tuple(
        line for line in every[0].assumptions if all(line in each.assumptions for each in every)
    )
    return {
        option: [replace(v, scenario=replace(v.scenario, assumptions=shared)) for v in variants]
        for option, variants in by_option.items()
    }


def _without(path: str, variants: Sequence[Variant]) -> list[Variant]:
    """One for each combination of the other paths if this one changes nothing, or else none."""
    fingerprints, kept = Fingerprints(), dict[tuple[str, ...], tuple[bytes, Variant]]()
    for variant in variants:
        others = {each: value for each, value in variant.values.items() if each != path}
        digest = fingerprints.of(replace(variant.scenario, name=""))
        rest = tuple(value.text for value in others.values())
        if kept.setdefault(rest, (digest, replace(variant, values=others)))[0] != digest:
            return []
    return [variant for _, variant in kept.values()]
