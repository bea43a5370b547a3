"""A quantity that is not random."""

from dataclasses import dataclass
from fractions import Fraction
from typing import Self

import numpy as np

from scenarios.distributions.parameters import Parameters
from scenarios.model import Floats


@dataclass(frozen=True)
class Constant:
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
