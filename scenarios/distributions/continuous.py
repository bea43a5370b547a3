"""What the continuous distributions share."""

import math
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from scenarios.distributions.constant import Constant
from scenarios.distributions.parameters import Parameters
from scenarios.model import Distribution, Floats
from scheduling.errors import InputError

_ABOVE_ZERO = 1e-12  # what a draw becomes when it rounds to 0


def check_not_negative(value: Fraction, what: str) -> None:
    if value < 0:
        raise InputError(f"{what} is negative", "Give 0 or more")


class Continuous:
    """Draws values above 0, with no upper limit unless a subclass has one."""

    denominator = None
    lowest = 0.0
    highest = math.inf

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        values = self._sample(generator, count)
        return np.clip(values, self.lowest or _ABOVE_ZERO, self.highest)

    def _sample(self, generator: np.random.Generator, count: int) -> Floats:
        raise NotImplementedError


@dataclass(frozen=True)
class MeanAndSd(Continuous):
    centre: float  # the mean as written
    sd: float

    @classmethod
    def read(cls, parameters: Parameters) -> Distribution:
        mean, sd = parameters.named("mean", "sd")
        check_not_negative(sd, "sd")
        check_not_negative(mean if sd else sd, "the mean")
        if sd and not mean:
            raise InputError("the mean is 0, but no value may be negative", "Give a mean above 0")
        return cls(float(mean), float(sd)) if sd else Constant(mean)

    @property
    def mean(self) -> float:
        return self.centre
