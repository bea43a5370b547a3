"""The network over time, as the kernels read it, and the units in which it counts costs."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from scheduling.model.problem import Ints

# The rows of `Network.jobs`.
ALONE = 0  # its cost if it ends as soon as it could; the network counts only what comes on top
OVERFLOW = 1  # the most that its price can be while it may end after the horizon
# The rows of `Network.by_kind[kind]`. Machines of a kind differ only in their calendars.
ORDER = 0  # the jobs by family, and then by length
LENGTH = 1  # [job], a position in `Network.lengths`, or CANNOT
SIZE = 2  # [job], in cells
BATCH_PRICE = 3  # [job], the least of any batch of its family that is at least as long
# The columns of `Network.kinds`. Machines of a group differ only in their ready times.
CELLS = 0  # the capacity
FIRST_GROUP, GROUPS_END = 1, 2
EVER_CLOSED = 3  # 1 if a shorter batch with the same end may have to start in a closed period


class Network(NamedTuple):
    """A problem's time-indexed relaxation. Prices are in its units: see `in_units`."""

    earliest: Ints  # [node], rising; as many as fill whole blocks of `LANES`
    nodes: int  # those that are not padding; as a node, this number means "after the horizon"
    lengths: Ints  # the rounded durations, rising
    opens: Ints  # [job, length], the first node at which such a batch may hold the job
    source: NDArray[np.int32]  # [group, node, length], where that arc begins, or a spare node
    jobs: Ints
    by_kind: Ints
    kinds: Ints
    group: Ints  # [machine]
    kind: Ints  # [machine]
    halvings: int
    doublings: int
    is_exact: bool  # no time, size or cost was rounded
    longest: int  # duration; a cost that depends on the start counts from so long before the end
    most_price: int  # so that a batch's prices add up within 32 bits

    def node_at(self, times: Ints) -> Ints:
        """The nodes from which machines go on, if they are free at these times."""
        return np.searchsorted(self.earliest[: self.nodes], times, "right") - 1

    def in_units(self, cost: int) -> int:
        """A cost in the network's units, rounded down."""
        return int(cost) >> self.halvings << self.doublings

    def bound(self, units: int) -> int:
        """The bound on the costs of jobs and batches that follows from a bound on the network."""
        return int(self.jobs[ALONE].sum()) - (-int(units) >> self.doublings << self.halvings)

    def cutoff(self, value: int) -> int:
        """The least bound on the network which shows that those costs are `value` or more."""
        excess = int(value) - int(self.jobs[ALONE].sum())
        return ((excess - 1) >> self.halvings << self.doublings) + 1
