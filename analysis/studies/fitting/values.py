"""A distribution, as a scenario spells it, for a sample of values."""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np
from scipy.special import chdtrc

from analysis.studies.fitting.entries import estimated, exactly, flow_map
from scenarios.model import Floats

_MOST_LISTED = 40
_CLASSES = 16
_CLASS_TOPS = np.append(np.arange(1, _CLASSES) / _CLASSES, 0.99)  # the largest get their own


def choice(weights: Mapping[str, float]) -> str:
    """Of values that are spelt already."""
    if len(weights) == 1:
        return next(iter(weights))
    total = sum(weights.values())
    shares = {value: f"{estimated(100 * weight / total)}%" for value, weight in weights.items()}
    return flow_map({"choice": flow_map(shares)})


def empirical(values: Floats, *, whole: bool = False) -> str:
    """The values with their shares. Many different ones are put into classes of equal share."""
    distinct, counts = np.unique(values, return_counts=True)
    if even := _even_steps(distinct, counts):
        return even
    if len(distinct) > _MOST_LISTED:
        means, sizes = _classes(values)
        # Rounding must not make a set larger than the largest, which may just fill a washer.
        rounded = np.minimum([float(estimated(mean)) for mean in means], distinct[-1])
        return weighted(rounded.round() if whole else rounded, sizes)
    return weighted(distinct, counts.astype(float))


def weighted(values: Floats, weights: Floats) -> str:
    shares: dict[str, float] = defaultdict(float)
    for value, weight in zip(values[weights > 0].tolist(), weights[weights > 0], strict=True):
        shares[exactly(value)] += weight
    return choice(shares)


def _even_steps(distinct: Floats, counts: np.typing.NDArray[np.int64]) -> str:
    """`integers`, if the values are all the multiples of a step, and about equally common."""
    if len(distinct) < 5 or counts.mean() < 5:
        return ""
    step = float(f"{(distinct[-1] - distinct[0]) / (len(distinct) - 1):.15g}")
    multiples = round(distinct[0] / step) + np.arange(len(distinct))
    misfit = ((counts - counts.mean()) ** 2).sum() / counts.mean()
    if not np.allclose(distinct, multiples * step, 1e-9) or chdtrc(len(counts) - 1, misfit) < 0.01:
        return ""
    scale = exactly(float(distinct[-1] / multiples[-1]))
    ends = {"integers": f"[{multiples[0]}, {multiples[-1]}]"}
    return flow_map(ends if scale == "1" else {**ends, "scale": scale})


def _classes(values: Floats) -> tuple[Floats, Floats]:
    """The mean of each class, and how many values it has."""
    which = np.searchsorted(np.quantile(values, _CLASS_TOPS), values)
    counts = np.bincount(which).astype(float)
    return np.bincount(which, values) / np.maximum(counts, 1), counts
