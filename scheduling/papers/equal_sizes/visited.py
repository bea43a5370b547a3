"""The nodes that a search has met, so that it need not explore one that is no better."""

import numpy as np

from scheduling.kernels.compiled import step
from scheduling.model.problem import Ints

_MOST_CELLS = 2**23
_PRIME, _MULTIPLIER = 1_000_000_007, 48_271


def new_table(words: int, machines: int, most_nodes: int) -> Ints:
    """A row has the count of released jobs, the batched jobs as bits, and the free times."""
    width = 1 + words + machines
    return np.zeros((max(1, min(most_nodes, _MOST_CELLS // width)), width), np.int64)


@step
def met_before(table: Ints, admitted: int, batched: Ints, free: Ints) -> bool:
    """Whether a node had the same jobs, and no machine free later. If not, remember this one."""
    code = admitted
    for word in batched:
        code = (code + word % _PRIME) * _MULTIPLIER % _PRIME
    # Nodes that differ only by a delay share a row, and others do not evict one another.
    for machine in range(1, len(free)):
        code = (code + (free[machine] - free[0]) % _PRIME) * _MULTIPLIER % _PRIME
    row, times = table[code % len(table)], 1 + len(batched)
    beaten = row[0] == admitted
    for place in range(len(batched)):
        beaten &= row[1 + place] == batched[place]
    for machine in range(len(free)):
        beaten &= row[times + machine] <= free[machine]
    if not beaten:
        row[0] = admitted
        for place in range(len(batched)):
            row[1 + place] = batched[place]
        for machine in range(len(free)):
            row[times + machine] = free[machine]
    return bool(beaten)
