"""Listed values, each with its weight."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from scenarios.distributions.constant import Constant
from scenarios.distributions.parameters import Parameters, read_shares
from scenarios.model import Distribution, Floats


@dataclass(frozen=True)
class Choice:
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
