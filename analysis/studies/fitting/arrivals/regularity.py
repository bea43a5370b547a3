"""Arrivals that are spread more evenly than Poisson's, as gaps with a gamma distribution."""

import math

import numpy as np
from scipy.optimize import brentq
from scipy.special import gammainc

from analysis.studies.fitting.arrivals.bunches import Bunches
from analysis.studies.fitting.arrivals.profile import Profile

_QUEUE_MEMORY = 120  # minutes; the waits of a set depend on about this much of the past
_FEWEST_SPANS = 20
_CLEARLY_REGULAR = 0.75
_LEAST_VARIATION = 0.01


def gap_variation(bunches: Bunches, profile: Profile) -> float | None:
    """The gaps' variance over their squared mean, or None unless it is clearly below Poisson's 1.

    It is measured on sums of neighbouring gaps. Several theatres that each work to a schedule give
    single gaps much like Poisson's, but far steadier hours, and those decide the waits.
    """
    clock = profile.expected_before(bunches.starts)
    if len(clock) <= _FEWEST_SPANS or clock[-1] == clock[0]:
        return None
    per_minute = np.average(profile.rates, weights=profile.expected) / bunches.mean
    gaps = max(1, min(round(per_minute * _QUEUE_MEMORY), len(clock) // _FEWEST_SPANS))
    spans = clock[gaps:] - clock[:-gaps]
    variation = max(gaps * float(spans.var() / spans.mean() ** 2), _LEAST_VARIATION)
    error = math.sqrt((2 * gaps + 6) / len(spans))  # of its logarithm, under Poisson
    # Joining sets into bunches takes the shortest gaps away, which also looks regular.
    if variation > (1 - bunches.by_chance) ** 2 * min(_CLEARLY_REGULAR, math.exp(-3 * error)):
        return None
    return variation


def mean_gap(minutes: float, arrivals: float, variation: float) -> float:
    """The mean gap that brings so many arrivals in an opening, the first of them after one gap."""
    if arrivals > 50:
        return minutes / (arrivals + (1 - variation) / 2)
    shapes = np.arange(1, 200) / variation

    def surplus(mean: float) -> float:
        return float(gammainc(shapes, minutes / (mean * variation)).sum()) - arrivals

    return float(brentq(surplus, minutes / (arrivals + 1), 2 * minutes / arrivals))
