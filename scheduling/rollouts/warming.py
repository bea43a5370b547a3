"""Compile the kernels, or load them from the cache, before any decision is timed."""

import numpy as np

from scheduling.futures import Futures
from scheduling.instance import Instance, Job, Machine
from scheduling.rollouts.candidates import promising_loads
from scheduling.rollouts.racing import race
from scheduling.rollouts.state import Choices
from scheduling.scaling import scale


def warm_up() -> None:
    jobs, machines = [Job(id="a", duration=1)], [Machine(id="m", capacity=1)]
    problem, one = scale(Instance(machines=machines, jobs=jobs)).problem, np.ones(1, np.int64)
    promising_loads(problem, 0, one)
    futures = Futures(np.ones(2, np.int64), one)
    race(problem, futures, Choices.of([((), 0, 1)], 1, one.reshape(1, 1)), 0.0, 1)
