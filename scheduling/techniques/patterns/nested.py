"""Whether jobs fit into bins whose counts are limited level by level."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from scheduling.budget import Meter
from scheduling.model.problem import Ints
from scheduling.techniques.patterns.goods import LOOSE, Box, Goods
from scheduling.techniques.patterns.master import UnsolvedError
from scheduling.techniques.patterns.packer import EFFORTS, Packer
from scheduling.techniques.patterns.pricing import TooLargeError
from scheduling.techniques.patterns.relaxation import Relaxation


class Verdict(NamedTuple):
    bin_of: Ints | None = None  # [job]; some numbers may be unused
    impossible: bool = False  # proven


def pack_nested(size: Ints, level: Ints, capacity: int, most_bins: Ints, meter: Meter) -> Verdict:
    """Pack so that at most `most_bins[k]` bins hold a job of level k or higher.

    The verdict is empty if the meter ran out, or if every means has failed.
    """
    used, level = np.unique(level, return_inverse=True)
    counts = np.minimum.accumulate(np.minimum(most_bins, len(size)))[used]
    goods = Goods(size, level, int(capacity), np.ones_like(counts))
    if goods.spare_room(counts).min() < 0:
        return Verdict(impossible=True)
    packer, relaxation, cutoff = Packer(goods, meter), None, goods.cost(counts) + 1
    with suppress(UnsolvedError, TooLargeError):
        for effort in EFFORTS:
            bin_of, conflict = packer.settle(counts, np.full(len(size), LOOSE), effort)
            if bin_of is not None or conflict:
                return Verdict(bin_of, bool(conflict))
            relaxation = relaxation or Relaxation(goods, meter)
            if relaxation.solve(relaxation.kinds.demand, Box(counts, counts), cutoff)[0] >= cutoff:
                return Verdict(impossible=True)
            if (bin_of := packer.round_off(relaxation, counts, effort)) is not None:
                return Verdict(bin_of)
            relaxation.master.forbid_swaps()
    return Verdict()
