"""Share batches among machines so that the last one ends early."""

import numpy as np

from scheduling.model.problem import Ints

_MOST_TRADES = 200


def deal(length: Ints, ready: Ints) -> Ints:
    """[batch]: its machine. Longest first, and then trades between the last machine and others."""
    machine, end = np.zeros_like(length), ready.copy()
    for batch in np.argsort(-length, kind="stable").tolist() if len(ready) > 1 else []:
        machine[batch] = end.argmin()
        end[machine[batch]] += length[batch]
    # An empty batch on each machine makes a move one more kind of trade.
    length = np.append(length, np.zeros_like(ready))
    for _ in range(_MOST_TRADES):
        owner = np.append(machine, np.arange(len(ready)))
        if not (trade := _best_trade(length, owner, end)):
            break
        given, taken = trade
        end[owner[given]] -= length[given] - length[taken]
        end[owner[taken]] += length[given] - length[taken]
        machine[given] = owner[taken]
        if length[taken]:
            machine[taken] = owner[given]
    return machine


def _best_trade(length: Ints, owner: Ints, end: Ints) -> tuple[int, int] | None:
    """A batch of the last machine, and a shorter one for which it is best exchanged."""
    busy = np.flatnonzero(length)
    last = owner[busy[end[owner[busy]].argmax()]]
    own = busy[owner[busy] == last]
    own = own[np.argsort(length[own], kind="stable")]
    lead = end[last] - end[owner]
    above = np.searchsorted(length[own], length + lead // 2)
    given = own[np.clip([above - 1, above], 0, len(own) - 1)]
    shift = length[given] - length
    gain = np.minimum(shift, lead - shift)
    side, taken = np.unravel_index(gain.argmax(), gain.shape)
    return (int(given[side, taken]), int(taken)) if gain[side, taken] > 0 else None
