"""The triangular distribution."""

from dataclasses import dataclass

import numpy as np

from scenarios.distributions.constant import Constant
from scenarios.distributions.continuous import Continuous
from scenarios.distributions.parameters import Parameters
from scenarios.model import Distribution, Floats


@dataclass(frozen=True)
class Triangular(Continuous):
    mode: float
    lowest: float
    highest: float

    @classmethod
    def read(cls, parameters: Parameters) -> Distribution:
        low, mode, high = parameters.ascending("low", "mode", "high")
        if float(low) == float(high):
            return Constant(low)
        return cls(float(mode), float(low), float(high))

    @property
    def mean(self) -> float:
        return (self.lowest + self.mode + self.highest) / 3

    def _sample(self, generator: np.random.Generator, count: int) -> Floats:
        return generator.triangular(self.lowest, self.mode, self.highest, count)
