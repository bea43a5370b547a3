"""How long a washer's cycles really take, and which of them fail."""

from collections.abc import Sequence
from typing import NamedTuple

from scenarios.model import Program, Washer
from simulation.randomness import Chance, varies
from simulation.sets import Set


class Cycle(NamedTuple):
    duration: float
    expected_duration: float
    fails: bool
    program: Program  # of its longest set, which sets its water, energy and cost


class CycleSource:
    """Draws go by cycle number, so a washer's fifth cycle has the same luck under any policy."""

    def __init__(self, washer: Washer, chance: Chance) -> None:
        self._programs = washer.programs
        self._means = {name: each.duration.mean for name, each in washer.programs.items()}
        self._durations = {
            name: chance.of("cycle", name).endless(program.duration)
            for name, program in washer.programs.items()
            if varies(program.duration)
        }
        may_fail = any(program.fail_rate for program in washer.programs.values())
        self._luck = chance.of("failure").endless_shares() if may_fail else None

    def next_cycle(self, sets: Sequence[Set]) -> Cycle:
        means = real = self._means
        if self._durations:
            real = means | {name: next(draws) for name, draws in self._durations.items()}
        duration, expected, longest = 0.0, 0.0, sets[0]
        for item in sets:
            if (needs := item.duration or real[item.program]) > duration:
                duration = needs
            if (needs := item.duration or means[item.program]) > expected:
                expected, longest = needs, item
        fails = self._luck is not None and next(self._luck) < max(
            self._programs[item.program].fail_rate for item in sets
        )
        return Cycle(duration, expected, fails, self._programs[longest.program])
