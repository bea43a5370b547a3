"""The uniform distribution."""

from dataclasses import dataclass

import numpy as np

from scenarios.distributions.constant import Constant
from scenarios.distributions.continuous import Continuous
from scenarios.distributions.parameters import Parameters
from scenarios.model import Distribution, Floats


@dataclass(frozen=True)
class Uniform(Continuous):
    lowest: float
    highest: float

    @classmethod
    def read(cls, parameters: Parameters) -> Distribution:
        low, high = parameters.ascending("low", "high")
        return Constant(low) if float(low) == float(high) else cls(float(low), float(high))

    @property
    def mean(self) -> float:
        return (self.lowest + self.highest) / 2

    def _sample(self, generator: np.random.Generator, count: int) -> Floats:
        return generator.uniform(self.lowest, self.highest, count)
