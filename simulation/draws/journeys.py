"""From a set's use to its arrival: the next collection round, and the transport."""

import numpy as np

from scenarios.model import LATEST_ARRIVAL, Floats, Stream
from scheduling.errors import InputError
from simulation.clock import snap_all
from simulation.randomness import Chance

_MOST_TRIPS = 1_000_003  # drawn; later rounds take the same times again


def travels(stream: Stream) -> bool:
    return stream.rounds is not None or stream.transport is not None


def draw_deliveries(stream: Stream, used: Floats, chance: Chance) -> Floats:
    """When each set arrives. Those that leave together travel together."""
    arrival = _departures(stream, used)
    if stream.transport is not None:
        trip = stream.rounds.next_after(used) if stream.rounds else np.unique_inverse(used)[1]
        trip %= _MOST_TRIPS
        lengths = chance.draw(stream.transport, int(trip.max(initial=0)) + 1)
        arrival = snap_all(arrival + lengths[trip])
    if travels(stream) and arrival.max(initial=0) > LATEST_ARRIVAL:
        raise InputError(
            f"stream '{stream.name}' has a set that is delivered after more than 100 years",
            "Check its 'collect' and 'transport', which are minutes unless they have a unit",
            stream.place,
        )
    return arrival


def expected_deliveries(stream: Stream, used: Floats) -> Floats:
    return _departures(stream, used) + (stream.transport.mean if stream.transport else 0)


def delivered_until(stream: Stream, time: float) -> float:
    """The sets that are used up to the result should have arrived by `time`."""
    left = time - (stream.transport.mean if stream.transport else 0)
    if stream.rounds is not None:
        following = stream.rounds.next_after(np.array([left + 1e-6]))
        left = float(stream.rounds.time_of(following - 1)[0])
    return max(left, 0)


def _departures(stream: Stream, used: Floats) -> Floats:
    rounds = stream.rounds
    return used if rounds is None else snap_all(rounds.time_of(rounds.next_after(used)))
