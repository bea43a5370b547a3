"""The main effects and two-factor interactions of a sweep, which is a full factorial design.

Each is a contrast of the cells' estimates, taken replication by replication: a level against the
factor's first, averaged over all levels of the other factors.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import combinations, product
from typing import NamedTuple

import numpy as np
import pandas as pd

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Estimate, Key, contrast, holm
from analysis.report.answer.comparison import SAME, competing_keys, keys_of
from analysis.studies.variants import AS_WRITTEN, Grid, Variant
from scenarios.model import Floats
from simulation.workload.randomness import is_random

POLICY, OPTION = "policy", "option"


class Level(NamedTuple):
    """One value of a factor."""

    plain: object  # for a table
    words: str


class Factor(NamedTuple):
    """A varied path, the options or the policies. Its first level is the reference."""

    name: str
    term: str  # for a sentence
    levels: Sequence[Level]


class Change(NamedTuple):
    """A factor's step from its first level to another."""

    factor: Factor
    level: Level

    @property
    def span(self) -> str:
        """Such as "from 2 to 5"."""
        return f"from {self.factor.levels[0].words} to {self.level.words}"


class Effect(NamedTuple):
    """What one change does to a metric, or by how much a second change alters that."""

    changes: tuple[Change, ...]
    estimate: Estimate
    p_value: float
    p_adjusted: float  # by Holm's method, over all the effects on this metric
    overloaded: bool  # it averages a combination that has no steady value


class Design:
    """A sweep's runs as the cells of a factorial design."""

    def __init__(self, experiment: Experiment, grid: Grid) -> None:
        self._experiment, self._grid = experiment, grid
        # A varied key may be part of a policy's label, and then the label is no factor.
        labels = [
            [key.policy for key in competing_keys(each) or keys_of(each).values()]
            for each in grid.scenarios
        ]
        shared = [label for label in labels[0] if all(label in each for each in labels)]
        by_place = len({len(each) for each in labels}) == 1 and len(shared) < len(labels[0])
        self._labels = {
            each.name: own if by_place else shared or own[:1]
            for each, own in zip(grid.scenarios, labels, strict=True)
        }
        policies = [
            " / ".join(dict.fromkeys(names)) for names in zip(*self._labels.values(), strict=True)
        ]
        options = [each or AS_WRITTEN for each in grid.options]
        self._every = [
            *(
                Factor(path, grid.term(path), [Level(x.plain, grid.value(path, x)) for x in values])
                for path, values in grid.variations.items()
            ),
            Factor(OPTION, "the option", [Level(each, each) for each in options]),
            Factor(POLICY, "the policy", [Level(each, each) for each in policies]),
        ]
        self._shape = tuple(len(each.levels) for each in self._every)
        self.factors = [each for each in self._every if len(each.levels) > 1]

    @cached_property
    def _cells(self) -> list[Key]:
        """In the order of an array of `_shape`. An option that overrules a path fills several."""
        grid, cells = self._grid, []
        known: dict[tuple[str | None, ...], Variant] = {
            (each.option, *(x.text for x in each.values.values())): each for each in grid.variants
        }
        paths = {each.option: list(each.values) for each in grid.variants}
        for values, option in product(product(*grid.variations.values()), grid.options):
            texts = {path: x.text for path, x in zip(grid.variations, values, strict=True)}
            name = known[option, *(texts[path] for path in paths[option])].scenario.name
            cells += [Key(name, label) for label in self._labels[name]]
        return cells

    def effects(self, metric: str) -> list[Effect]:
        """The main effects and then the interactions, less those that are undefined."""
        samples = self._experiment.samples
        cells = samples.linearised(self._cells, metric)
        overloaded = np.array(
            [[key in self._experiment.overloaded] for key in self._cells], np.float64
        )
        found = []
        for changes, row, is_overloaded in self._contrasts(cells, overloaded):
            if not np.isnan(row).any():
                found.append((changes, *contrast(row, metric, samples.confidence), is_overloaded))
        adjusted = holm(np.array([p_value for _, _, p_value, _ in found], np.float64)).tolist()
        return [
            Effect(changes, estimate, p_value, corrected, is_overloaded)
            for (changes, estimate, p_value, is_overloaded), corrected in zip(
                found, adjusted, strict=True
            )
        ]

    def is_clear(self, effect: Effect) -> bool:
        """Whether an effect is clear of noise, given how many were tested."""
        is_sure = effect.p_adjusted < 1 - self._experiment.samples.confidence
        by_chance = any(map(is_random, self._grid.scenarios))
        return abs(effect.estimate.mean) > SAME and (is_sure or not by_chance)

    def _contrasts(
        self, cells: Floats, overloaded: Floats
    ) -> Iterator[tuple[tuple[Change, ...], Floats, bool]]:
        cells, overloaded = (each.reshape(*self._shape, -1) for each in (cells, overloaded))
        axes = [axis for axis, size in enumerate(self._shape) if size > 1]
        for kept in (*combinations(axes, 1), *combinations(axes, 2)):
            others = tuple(axis for axis in range(len(self._shape)) if axis not in kept)
            means, flags = cells.mean(axis=others), overloaded.sum(axis=others)
            for axis in range(len(kept)):
                means = np.delete(means, 0, axis) - means.take([0], axis)
                flags = np.delete(flags, 0, axis) + flags.take([0], axis)
            factors = [self._every[axis] for axis in kept]
            for place in np.ndindex(means.shape[:-1]):
                changes = (
                    Change(x, x.levels[at + 1]) for x, at in zip(factors, place, strict=True)
                )
                yield tuple(changes), means[place], bool(flags[place].any())

    def table(self) -> pd.DataFrame:
        """Every effect on every metric."""
        rows = []
        for metric in self._experiment.metrics:
            for changes, estimate, *rest in self.effects(metric):
                named = [(x.factor.name, x.level.plain, x.factor.levels[0].plain) for x in changes]
                first, second, *_ = [*named, (None, None, None)]
                kind = "interaction" if changes[1:] else "main"
                cells = (str(x) if isinstance(x, dict | list) else x for x in (*first, *second))
                rows.append([metric, kind, *cells, *estimate, *rest])
        names = ("factor", "level", "reference")
        numbers = [*Estimate._fields, "p_value", "p_adjusted"]
        columns = ["metric", "kind", *names, *(f"other_{x}" for x in names), *numbers]
        table = pd.DataFrame(rows, columns=[*columns, "overloaded"], dtype=object)
        return table.astype({**dict.fromkeys(numbers, float), "overloaded": bool})
