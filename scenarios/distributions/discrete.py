"""The discrete distributions: a constant, uniform integers and a weighted choice."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Self

import numpy as np

from scenarios.distributions.parameters import Parameters, read_shares
from scenarios.model import Distribution, Floats
from scenarios.reading.fields import read_whole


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

    @property
    def mean(self) -> float:
        return math.fsum(v * share for v, share in zip(self.values, self.shares, strict=True))

    @property
    def lowest(self) -> float:
        return float(self.values[0])

    @property
    def highest(self) -> float:
        return float(self.values[-1])

    @property
    def denominator(self) -> int:
        return math.lcm(*(value.denominator for value in self.values))

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        chosen = np.searchsorted(np.cumsum(self.shares[:-1]), generator.random(count), "right")
        return np.array(self.values, np.float64)[chosen]
