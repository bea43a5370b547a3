"""How the race of the choices ended."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from analysis.metrics.intervals import Key
from analysis.report.kit.wording import counted
from analysis.studies.capacity.judging import Judge, Status
from analysis.studies.variants import AS_WRITTEN, Grid
from scenarios.variations import WASHER_COUNT


@dataclass(frozen=True)
class Finding:
    grid: Grid
    judge: Judge
    statuses: Mapping[Key, Status]  # cheapest first
    shown: Key  # the best, or else the nearest
    ties: Sequence[Key]  # they meet the targets too, and cost the same within noise
    confirmations: Mapping[Key, Judge]  # on fresh seeds, of each choice that has led

    @property
    def best(self) -> Key | None:
        return self.shown if self.statuses[self.shown] == "meets" else None

    @property
    def yardstick(self) -> Key | None:
        """What the answer is compared with: the department as written, under its first policy.

        Where values are varied, none is as written, and it is the nearest cheaper choice.
        """
        if not self.grid.variations:
            first = next(iter(self.judge.scenarios))
            return None if first == self.shown else first
        return self.nearest_cheaper

    @property
    def nearest_cheaper(self) -> Key | None:
        """Of the other departments that cost less, the one that comes closest to the targets."""
        judge, shown = self.judge, self.shown
        others = (key for key in self.statuses if key.scenario != shown.scenario)
        cheaper = [key for key in others if judge.surcharge(key, shown).mean < 0]
        return min(cheaper, key=judge.nearest_first, default=None)

    def short_name(self, key: Key) -> str:
        variant = self.grid.variant(key.scenario)
        if variant.option:
            return key.scenario
        if len(variant.values) == 1 and WASHER_COUNT.fullmatch(next(iter(variant.values))):
            return counted(len(variant.scenario.washers), "washer")
        return key.scenario if variant.values else AS_WRITTEN
