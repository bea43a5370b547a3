"""The distributions that a scenario may name. A new one is a file, and an entry of `BY_NAME`."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from scenarios.distributions import forms
from scenarios.distributions.choice import Choice
from scenarios.distributions.constant import Constant
from scenarios.distributions.exponential import Exponential
from scenarios.distributions.gamma import Gamma
from scenarios.distributions.integers import Integers
from scenarios.distributions.lognormal import Lognormal
from scenarios.distributions.normal import Normal
from scenarios.distributions.parameters import Parameters
from scenarios.distributions.triangular import Triangular
from scenarios.distributions.uniform import Uniform
from scenarios.model import Distribution

__all__ = ["BY_NAME", "Constant"]


@dataclass(frozen=True)
class DistributionKind:
    summary: str
    read: Callable[[Parameters], Distribution]
    form: forms.Form  # of its parameters, for editors


BY_NAME: Mapping[str, DistributionKind] = {
    "constant": DistributionKind("Always this value.", Constant.read, forms.single),
    "uniform": DistributionKind(
        "Any value of [low, high], equally likely.", Uniform.read, forms.listed(2)
    ),
    "integers": DistributionKind(
        "A whole number of [low, high], both included.", Integers.read, forms.listed(2)
    ),
    "exponential": DistributionKind(
        "Exponential, with this mean.", Exponential.read, forms.mean_alone
    ),
    "triangular": DistributionKind(
        "Of [low, mode, high], the mode is likeliest.", Triangular.read, forms.listed(3)
    ),
    "normal": DistributionKind(
        "Normal. A value that may not be negative is drawn again.",
        Normal.read,
        forms.mean_and_sd,
    ),
    "lognormal": DistributionKind(
        "Lognormal, by the mean and sd of the value itself.",
        Lognormal.read,
        forms.mean_and_sd,
    ),
    "gamma": DistributionKind("Gamma, by its mean and sd.", Gamma.read, forms.mean_and_sd),
    "choice": DistributionKind(
        "{value: weight, ...}, or a list of equally likely values.", Choice.read, forms.weighted
    ),
}
