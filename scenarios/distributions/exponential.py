"""The exponential distribution."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from scenarios.distributions.constant import Constant
from scenarios.distributions.continuous import Continuous, check_not_negative
from scenarios.distributions.parameters import Parameters
from scenarios.model import Distribution, Floats


@dataclass(frozen=True)
class Exponential(Continuous):
    mean: float

    @classmethod
    def read(cls, parameters: Parameters) -> Distribution:
        if isinstance(parameters.written, Mapping):
            [mean] = parameters.named("mean")
        else:
            mean = parameters.value(parameters.written)
        check_not_negative(mean, "the mean")
        return cls(float(mean)) if mean else Constant(mean)

    def _sample(self, generator: np.random.Generator, count: int) -> Floats:
        return generator.exponential(self.mean, count)
