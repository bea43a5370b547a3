"""Whole numbers, or multiples of a step."""

from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np

from scenarios.distributions.constant import Constant
from scenarios.distributions.parameters import Parameters
from scenarios.fields import read_whole
from scenarios.model import Distribution, Floats


@dataclass(frozen=True)
class Integers:
    """Equally likely multiples of `step`, from `low` to `high` steps inclusive."""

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
