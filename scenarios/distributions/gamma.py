"""The gamma distribution."""

import numpy as np

from scenarios.distributions.continuous import MeanAndSd
from scenarios.model import Floats


class Gamma(MeanAndSd):
    def _sample(self, generator: np.random.Generator, count: int) -> Floats:
        return generator.gamma((self.mean / self.sd) ** 2, self.sd**2 / self.mean, count)
