"""Collection rounds, which take used sets to the department."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

_ROUNDING = 1e-9  # minutes; a set used at the time of a round must not miss it


@dataclass(frozen=True)
class Rounds:
    """Times that repeat. Rounds are numbered from 0, the first at or after time 0."""

    times: tuple[float, ...]  # sorted, each less than `period`
    period: float

    def next_after(self, times: NDArray[np.float64]) -> NDArray[np.int64]:
        """The number of the first round at or after each time."""
        periods, within = np.divmod(times - _ROUNDING, self.period)
        return np.asarray(periods * len(self.times) + np.searchsorted(self.times, within), np.int64)

    def time_of(self, numbers: NDArray[np.int64]) -> NDArray[np.float64]:
        periods, position = np.divmod(numbers, len(self.times))
        return np.asarray(periods * self.period + np.array(self.times)[position], np.float64)
