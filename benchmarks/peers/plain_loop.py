"""A plain SimPy model of the sterile loop under first-fit, with no tables and no checks.

It is the department of `benchmarks/sterile_loop.py`, which is written from the constants here.
"""

import math
import random
from collections.abc import Generator

import simpy

Process = Generator[simpy.Event, object, None]

CASES_A_DAY = 200  # round the clock, and each takes three trays
SIZES = {"basic": 2, "hip": 3, "power": 1, "minor": 1, "lap": 2, "camera": 1}
NEEDS = (("basic", "hip", "power"), ("minor", "lap", "camera"))
STOCK, TRANSPORT, COOLING = 30, 10, 30
SINK_STAFF, PACKERS = 4, 8
SURGERY, SINK, PACKING = (80, 25), (8, 3), (16, 7)  # lognormal, by mean and standard deviation
WASHERS, STERILISERS = (5, 10, 48), (3, 16, 55)  # count, capacity and minutes


class Machines:
    """Batch machines that start at once with the oldest sets that fit."""

    def __init__(self, env: simpy.Environment, count: int, capacity: int, minutes: int) -> None:
        self.env, self.idle, self.capacity, self.minutes = env, count, capacity, minutes
        self.queue: list[tuple[int, simpy.Event]] = []

    def join(self, size: int) -> simpy.Event:
        self.queue.append((size, done := self.env.event()))
        if self.idle:
            self.idle -= 1
            self.env.process(self._work())
        return done

    def _work(self) -> Process:
        while self.queue:
            room, load, left = self.capacity, [], []
            for size, done in self.queue:
                if size <= room:
                    room -= size
                    load.append(done)
                else:
                    left.append((size, done))
            self.queue = left
            yield self.env.timeout(self.minutes)
            for done in load:
                done.succeed()
        self.idle += 1


def simulate(days: int, seed: int = 1) -> list[float]:
    """Each set's minutes from use to store."""
    env, chance = simpy.Environment(), random.Random(seed)
    store = {tray: simpy.Container(env, init=STOCK) for tray in SIZES}
    sinks, packers = simpy.Resource(env, SINK_STAFF), simpy.Resource(env, PACKERS)
    washers, sterilisers = Machines(env, *WASHERS), Machines(env, *STERILISERS)
    surgery, at_sink, packing = (_lognormal(*each) for each in (SURGERY, SINK, PACKING))
    loop_times: list[float] = []

    def trip(tray: str, used: float) -> Process:
        with sinks.request() as person:
            yield person
            yield env.timeout(chance.lognormvariate(*at_sink))
        yield washers.join(SIZES[tray])
        with packers.request() as person:
            yield person
            yield env.timeout(chance.lognormvariate(*packing))
        yield sterilisers.join(SIZES[tray])
        yield env.timeout(COOLING)
        store[tray].put(1)
        loop_times.append(env.now - used)

    def case(needs: tuple[str, ...]) -> Process:
        for tray in needs:
            yield store[tray].get(1)
        yield env.timeout(chance.lognormvariate(*surgery))
        used = env.now
        yield env.timeout(TRANSPORT)
        for tray in needs:
            env.process(trip(tray, used))

    def theatres() -> Process:
        while env.now + (gap := chance.expovariate(CASES_A_DAY / 1440)) < 1440 * days:
            yield env.timeout(gap)
            env.process(case(chance.choice(NEEDS)))

    env.process(theatres())
    env.run()
    return loop_times


def _lognormal(mean: float, sd: float) -> tuple[float, float]:
    variance = math.log(1 + (sd / mean) ** 2)
    return math.log(mean) - variance / 2, math.sqrt(variance)
