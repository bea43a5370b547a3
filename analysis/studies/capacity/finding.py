"""How the race of the choices ended."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.studies.capacity.judging import Judge, Status
from analysis.studies.capacity.rare_events import RareEvent
from analysis.studies.variants import Grid


@dataclass(frozen=True)
class Finding:
    """The answer of `capacity`, and all that it rests on."""

    grid: Grid  # with each choice once
    judge: Judge
    statuses: Mapping[Key, Status]  # cheapest first
    shown: Key  # the best, or else the nearest
    ties: Sequence[Key]  # they meet the targets too, and cost the same within noise
    confirmations: Mapping[Key, Judge]  # on fresh seeds, of each choice that has led
    experiment: Experiment  # the judge's, and today's department even if that is no choice
    duplicates: int  # the choices left out because an earlier one is the same

    @property
    def best(self) -> Key | None:
        return self.shown if self.statuses[self.shown] == "meets" else None

    @cached_property
    def hardly_drawn(self) -> list[RareEvent]:
        """The rare events that keep the best from being confirmed."""
        return self.judge.hardly_drawn(self.best) if self.best else []

    @property
    def lacks_fresh_runs(self) -> bool:
        """Whether the best's interval on fresh seeds, though not its estimate, crosses a target."""
        fresh = self.confirmations.get(self.shown)
        return bool(self.best and fresh and fresh.status(self.shown) != "meets")

    @property
    def is_provisional(self) -> bool:
        """Whether there is a best that more replications could still overturn."""
        return self.lacks_fresh_runs or bool(self.hardly_drawn)

    @property
    def yardstick(self) -> Key | None:
        """What the answer is set against: today's department, or without one the best for less."""
        today = self.grid.todays_key
        if today is None:
            return self.nearest_cheaper
        return None if today == self.shown else today

    @property
    def nearest_cheaper(self) -> Key | None:
        """Of the other departments that cost less, the one that comes closest to the targets."""
        judge, shown = self.judge, self.shown
        others = (key for key in self.statuses if key.scenario != shown.scenario)
        cheaper = [key for key in others if judge.surcharge(key, shown).mean < 0]
        return min(cheaper, key=judge.nearest_first, default=None)
