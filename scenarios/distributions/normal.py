"""The normal distribution."""

import math
from statistics import NormalDist

import numpy as np

from scenarios.distributions.continuous import MeanAndSd
from scenarios.distributions.parameters import Parameters
from scenarios.model import Distribution, Floats


class Normal(MeanAndSd):
    """Truncated at 0: a negative value is drawn again, which raises the mean."""

    @classmethod
    def read(cls, parameters: Parameters) -> Distribution:
        mean, sd = parameters.named("mean", "sd")
        if sd > 0 and parameters.signed:
            return SignedNormal(float(mean), float(sd))
        return super().read(parameters)

    @property
    def mean(self) -> float:
        standard, distance = NormalDist(), self.centre / self.sd
        return self.centre + self.sd * standard.pdf(distance) / standard.cdf(distance)

    def _sample(self, generator: np.random.Generator, count: int) -> Floats:
        kept = np.empty(0)
        while len(kept) < count:
            # No more than is missing, so that the next call goes on from the last value kept.
            values = generator.normal(self.centre, self.sd, count - len(kept))
            kept = np.concatenate([kept, values[values > 0]])
        return kept


class SignedNormal(MeanAndSd):
    """For a quantity that may be negative, so nothing is cut off."""

    lowest = -math.inf

    def _sample(self, generator: np.random.Generator, count: int) -> Floats:
        return generator.normal(self.centre, self.sd, count)
