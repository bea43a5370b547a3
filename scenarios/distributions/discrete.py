"""The discrete distributions: a constant, uniform integers, a weighted choice and a mixture."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Self

import numpy as np

from scenarios.distributions.parameters import Parameters, read_shares
from scenarios.model import Distribution, Floats
from scenarios.reading.documents import describe
from scenarios.reading.fields import read_whole
from scheduling.errors import InputError


@dataclass(frozen=True)
class Constant:
    """A quantity that is not random."""

    value: Fraction

    @classmethod
    def read(cls, parameters: Parameters) -> Self:
        return cls(parameters.value(parameters.written))

    @property
    def mean(self) -> float:
        return float(self.value)

    @property
    def lowest(self) -> float:
        return self.mean

    @property
    def highest(self) -> float:
        return self.mean

    @property
    def denominator(self) -> int:
        return self.value.denominator

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        return np.full(count, self.mean)


ZERO, ONE = Constant(Fraction(0)), Constant(Fraction(1))


@dataclass(frozen=True)
class Integers:
    """The discrete uniform distribution over multiples of `step`, from `low` to `high` steps."""

    low: int
    high: int
    step: Fraction

    @classmethod
    def read(cls, parameters: Parameters) -> Distribution:
        unscaled = replace(parameters, scale=Fraction(1)).ascending("low", "high")
        low, high = (int(read_whole(end)) for end in unscaled)
        return Constant(low * parameters.scale) if low == high else cls(low, high, parameters.scale)

    @property
    def mean(self) -> float:
        return float((self.low + self.high) * self.step / 2)

    @property
    def lowest(self) -> float:
        return float(self.low * self.step)

    @property
    def highest(self) -> float:
        return float(self.high * self.step)

    @property
    def denominator(self) -> int:
        return self.step.denominator

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        steps = self.low + np.floor(generator.random(count) * (self.high - self.low + 1))
        values: Floats = steps * float(self.step.numerator) / float(self.step.denominator)
        return np.clip(values, self.lowest, self.highest)


@dataclass(frozen=True)
class Choice:
    """The categorical distribution: listed values, each with its share."""

    values: tuple[Fraction, ...]  # sorted, so that the order of keys cannot matter
    shares: tuple[float, ...]

    @classmethod
    def read(cls, parameters: Parameters) -> Distribution:
        shares = read_shares(parameters.written, parameters.value)
        values = tuple(sorted(shares))
        if len(values) == 1:
            return Constant(values[0])
        return cls(values, tuple(float(shares[value]) for value in values))

    @classmethod
    def read_observations(cls, parameters: Parameters) -> Distribution:
        """The empirical distribution, which draws each of a list's values equally often."""
        if not (isinstance(parameters.written, list) and parameters.written):
            remedy = "Give a list of observations, such as [52, 61, 58]"
            raise InputError(f"{describe(parameters.written)} is given", remedy)
        return cls.read(parameters)

    @cached_property
    def _table(self) -> tuple[Floats, Floats]:
        """The values, and the cumulative shares between them. There may be thousands."""
        return np.array(self.values, np.float64), np.cumsum(self.shares[:-1])

    @cached_property
    def mean(self) -> float:
        return math.fsum(v * share for v, share in zip(self.values, self.shares, strict=True))

    @property
    def lowest(self) -> float:
        return float(self.values[0])

    @property
    def highest(self) -> float:
        return float(self.values[-1])

    @cached_property
    def denominator(self) -> int:
        return math.lcm(*(value.denominator for value in self.values))

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        values, edges = self._table
        return values[np.searchsorted(edges, generator.random(count), "right")]


@dataclass(frozen=True)
class Mixture:
    """A choice among distributions, each with its share."""

    parts: tuple[Distribution, ...]
    shares: tuple[float, ...]

    @classmethod
    def of(cls, weights: Mapping[Distribution, float]) -> Distribution:
        """The mixture with shares in proportion to the weights."""
        if len(weights) == 1:
            return next(iter(weights))
        total = sum(weights.values())
        return cls(tuple(weights), tuple(weight / total for weight in weights.values()))

    @property
    def mean(self) -> float:
        return math.fsum(x.mean * share for x, share in zip(self.parts, self.shares, strict=True))

    @property
    def lowest(self) -> float:
        return min(part.lowest for part in self.parts)

    @property
    def highest(self) -> float:
        return max(part.highest for part in self.parts)

    @property
    def denominator(self) -> int | None:
        return math.lcm(*(part.denominator or 0 for part in self.parts)) or None

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        seeds = generator.integers(2**63, size=len(self.parts))
        chosen = np.searchsorted(np.cumsum(self.shares[:-1]), generator.random(count), "right")
        values = np.empty(count)
        for index, (part, seed) in enumerate(zip(self.parts, seeds, strict=True)):
            here = chosen == index
            values[here] = part.draw(np.random.default_rng(seed), int(here.sum()))
        return values
