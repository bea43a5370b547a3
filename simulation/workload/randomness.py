"""One generator for each source of randomness, so that changing one source moves no other."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import repeat

import numpy as np

from scenarios.model import Distribution, Floats, Gaps, Listed, Rates, Scenario, Stream, Washer

CHUNK = 256
_LOGGED = ("sets", "size", "due", "weight")  # a log's own value takes the place of a draw


@dataclass(frozen=True)
class RandomStreams:
    """One independent random generator for each source of randomness in a replication.

    Each is named by a path, such as seed, replication, stream and quantity.
    """

    path: tuple[str | int, ...]

    def of(self, *names: str | int) -> "RandomStreams":
        return RandomStreams(self.path + names)

    @property
    def shared(self) -> "RandomStreams":
        """Those of the whole replication, for what its sources have in common."""
        return RandomStreams(self.path[:2])

    def generator(self) -> np.random.Generator:
        digest = hashlib.sha256(ascii(self.path).encode()).digest()
        return np.random.default_rng(int.from_bytes(digest))

    def draw(self, distribution: Distribution, count: int) -> Floats:
        if not varies(distribution):
            return np.full(count, distribution.lowest, np.float64)
        return distribution.draw(self.generator(), count)

    def endless(self, distribution: Distribution) -> Iterator[float]:
        if not varies(distribution):
            yield from repeat(distribution.lowest)
        generator = self.generator()
        while True:
            yield from distribution.draw(generator, CHUNK).tolist()

    def endless_shares(self) -> Iterator[float]:
        """Uniform numbers in [0, 1)."""
        generator = self.generator()
        while True:
            yield from generator.random(CHUNK).tolist()


def varies(quantity: object) -> bool:
    """Whether it is a distribution with more than one value."""
    return bool(getattr(quantity, "lowest", 0) != getattr(quantity, "highest", 0))


def is_random(scenario: Scenario) -> bool:
    """Whether two replications can differ. The user's own policy or solver may make them."""
    return has_random_draws(scenario) or any(each.code is not None for each in scenario.policies)


def has_random_draws(scenario: Scenario) -> bool:
    """Whether the department or its arrivals differ between replications."""
    staff, streams = scenario.staff, scenario.streams
    return (
        any(map(_stream_varies, streams))
        or any(map(_washer_varies, scenario.machines))
        or _loop_varies(scenario)
        or (staff is not None and any(map(varies, (staff.preclean, staff.load, staff.unload))))
        or (scenario.demand not in (0, 1) and any(isinstance(s.source, Listed) for s in streams))
    )


def _loop_varies(scenario: Scenario) -> bool:
    routes = scenario.routes
    steps = [step for route in routes for step in route.steps]
    cases = [stream.cases for stream in scenario.streams if stream.cases]
    crews = scenario.staff.crews if scenario.staff else ()
    parts = (*scenario.stations, *scenario.trays, *routes, *steps, *cases, *crews)
    keys = ("time", "size", "load", "unload", "back_by", "preclean", "duration", "overrun")
    shares = [
        getattr(each, key, 0) for each in parts for key in ("send_back", "called_off", "absence")
    ]
    programs = [*(tray.programs for tray in scenario.trays), *(step.programs for step in steps)]
    shares += [share for each in programs for share in each.values()]
    quantities = (getattr(each, key, None) for each in parts for key in keys)
    return any(map(varies, quantities)) or any(0 < share < 1 for share in shares)


def _stream_varies(stream: Stream) -> bool:
    source = stream.source
    if isinstance(source, Rates) or (isinstance(source, Gaps) and varies(source.gap)):
        return True
    if stream.day_variation or varies(stream.spacing) or len(stream.types) > 1:
        return True

    forecast = stream.forecast
    if forecast and (varies(forecast.error) or 0 < forecast.missed < 1 or forecast.cancelled):
        return True

    def drawn(column: str) -> bool:
        cells = getattr(source, column, None)
        if isinstance(cells, np.ndarray):
            return bool(np.isnan(cells).any())
        return cells is None or None in cells

    return (
        varies(stream.transport)
        or varies(stream.duration)
        or (sum(share > 0 for share in stream.programs.values()) > 1 and drawn("program"))
        or any(varies(getattr(stream, key)) and drawn(key) for key in _LOGGED)
    )


def _washer_varies(washer: Washer) -> bool:
    breakdowns = washer.breakdowns
    if breakdowns is not None and (varies(breakdowns.between) or varies(breakdowns.repair)):
        return True
    return any(varies(each.duration) or 0 < each.fail_rate < 1 for each in washer.programs.values())
