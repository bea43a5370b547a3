"""The continuous distributions, such as the uniform, the exponential and the lognormal."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from statistics import NormalDist

import numpy as np

from scenarios.distributions.discrete import Constant
from scenarios.distributions.parameters import Parameters
from scenarios.model import Distribution, Floats
from scenarios.reading.documents import under
from scenarios.reading.fields import read_number
from scheduling.errors import InputError

_ABOVE_ZERO = 1e-12  # what a draw becomes when it rounds to 0
_FLATTEST, _SHARPEST = 0.1, 1000  # of Weibull's shapes


def _check_not_negative(value: Fraction, what: str) -> None:
    if value < 0:
        raise InputError(f"{what} is negative", "Give 0 or more")


class Continuous:
    """Base class of distributions whose values are above 0, and unbounded unless it says so."""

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
    """Base class of distributions that are written by their mean and standard deviation."""

    centre: float  # the mean as written
    sd: float

    @classmethod
    def read(cls, parameters: Parameters) -> Distribution:
        mean, sd = parameters.named("mean", "sd")
        _check_not_negative(sd, "sd")
        _check_not_negative(mean if sd else sd, "the mean")
        if sd and not mean:
            raise InputError("the mean is 0, but no value may be negative", "Give a mean above 0")
        return cls(float(mean), float(sd)) if sd else Constant(mean)

    @property
    def mean(self) -> float:
        return self.centre


@dataclass(frozen=True)
class Uniform(Continuous):
    """The uniform distribution between `lowest` and `highest`."""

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


@dataclass(frozen=True)
class Exponential(Continuous):
    """The exponential distribution with this mean."""

    mean: float

    @classmethod
    def read(cls, parameters: Parameters) -> Distribution:
        if isinstance(parameters.written, Mapping):
            [mean] = parameters.named("mean")
        else:
            mean = parameters.value(parameters.written)
        _check_not_negative(mean, "the mean")
        return cls(float(mean)) if mean else Constant(mean)

    def _sample(self, generator: np.random.Generator, count: int) -> Floats:
        return generator.exponential(self.mean, count)


@dataclass(frozen=True)
class Triangular(Continuous):
    """The triangular distribution from `lowest` to `highest`, with its peak at `mode`."""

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


class Normal(MeanAndSd):
    """The normal distribution, truncated at 0.

    A negative value is drawn again, which raises the mean.
    """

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
    """The normal distribution without truncation, for a quantity that may be negative."""

    lowest = -math.inf

    def _sample(self, generator: np.random.Generator, count: int) -> Floats:
        return generator.normal(self.centre, self.sd, count)


class Lognormal(MeanAndSd):
    """The lognormal distribution, by the mean and sd of the value and not of its logarithm."""

    def _sample(self, generator: np.random.Generator, count: int) -> Floats:
        variance = math.log1p((self.sd / self.mean) ** 2)
        return generator.lognormal(math.log(self.mean) - variance / 2, math.sqrt(variance), count)


class Gamma(MeanAndSd):
    """The gamma distribution, by its mean and sd."""

    def _sample(self, generator: np.random.Generator, count: int) -> Floats:
        return generator.gamma((self.mean / self.sd) ** 2, self.sd**2 / self.mean, count)


@dataclass(frozen=True)
class Weibull(Continuous):
    """The Weibull distribution, which is written by its shape and scale, or by its mean and sd."""

    shape: float
    scale: float

    @classmethod
    def read(cls, parameters: Parameters) -> Distribution:
        written = parameters.written
        if isinstance(written, Mapping) and written and written.keys() <= {"mean", "sd"}:
            moments = MeanAndSd.read(parameters)
            return cls._with(moments) if isinstance(moments, MeanAndSd) else moments
        if isinstance(written, Mapping) and "shape" in written:  # it has no unit, and is not scaled
            parameters = replace(parameters, written={**written, "shape": 1})
        _, scale = parameters.named("shape", "scale")
        assert isinstance(written, Mapping)
        with under("shape"):
            if not _FLATTEST <= (shape := float(read_number(written["shape"]))) <= _SHARPEST:
                raise InputError(f"{shape:g} is given", f"Give from {_FLATTEST} to {_SHARPEST}")
        _check_not_negative(scale, "the scale")
        return cls(shape, float(scale)) if scale else Constant(scale)

    @classmethod
    def _with(cls, moments: MeanAndSd) -> "Weibull":
        from scipy.optimize import brentq  # slow to import

        def excess(shape: float) -> float:
            spread = math.expm1(math.lgamma(1 + 2 / shape) - 2 * math.lgamma(1 + 1 / shape))
            return math.sqrt(spread) - moments.sd / moments.mean

        if not excess(_SHARPEST) <= 0 <= excess(_FLATTEST):
            raise InputError("the sd is out of range", "Give from 0.002 to 400 times the mean")
        shape = float(brentq(excess, _FLATTEST, _SHARPEST))
        return cls(shape, moments.mean / math.gamma(1 + 1 / shape))

    @property
    def mean(self) -> float:
        return self.scale * math.gamma(1 + 1 / self.shape)

    def _sample(self, generator: np.random.Generator, count: int) -> Floats:
        return self.scale * generator.weibull(self.shape, count)
