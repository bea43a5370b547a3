"""The lognormal distribution."""

import math

import numpy as np

from scenarios.distributions.continuous import MeanAndSd
from scenarios.model import Floats


class Lognormal(MeanAndSd):
    def _sample(self, generator: np.random.Generator, count: int) -> Floats:
        variance = math.log1p((self.sd / self.mean) ** 2)
        return generator.lognormal(math.log(self.mean) - variance / 2, math.sqrt(variance), count)
