"""Distributions made harsher. Each keeps the draws of the one that it alters."""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from scenarios.model import Distribution, Floats

_SAMPLE = 10_000


@dataclass(frozen=True)
class Enlarged:
    """Each value times `factor`, but `most` at most."""

    usual: Distribution
    factor: Fraction
    most: Fraction

    @cached_property
    def mean(self) -> float:
        """From a fixed sample, since the cut at `most` leaves no formula."""
        return float(self.draw(np.random.default_rng(0), _SAMPLE).mean())

    @property
    def lowest(self) -> float:
        return min(self.usual.lowest * float(self.factor), float(self.most))

    @property
    def highest(self) -> float:
        return min(self.usual.highest * float(self.factor), float(self.most))

    @property
    def denominator(self) -> int | None:
        usual = self.usual.denominator
        return usual and math.lcm(usual * self.factor.denominator, self.most.denominator)

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        return np.minimum(self.usual.draw(generator, count) * float(self.factor), float(self.most))


@dataclass(frozen=True)
class _Noisy:
    """With noise that has no upper limit, and leaves the mean as it was."""

    usual: Distribution
    highest = math.inf
    denominator = None

    @property
    def mean(self) -> float:
        return self.usual.mean


@dataclass(frozen=True)
class Unsteady(_Noisy):
    """Each value times a lognormal factor with mean 1 and standard deviation `spread`."""

    spread: float
    lowest = 0.0

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        variance = math.log1p(self.spread**2)
        factors = generator.spawn(1)[0].lognormal(-variance / 2, math.sqrt(variance), count)
        return self.usual.draw(generator, count) * factors


@dataclass(frozen=True)
class Blurred(_Noisy):
    """Each value plus a normal error with mean 0 and standard deviation `sd`."""

    sd: float
    lowest = -math.inf

    def draw(self, generator: np.random.Generator, count: int) -> Floats:
        return generator.spawn(1)[0].normal(0, self.sd, count) + self.usual.draw(generator, count)
