"""The papers' experiments. Each paper's module has `TABLES`, a sequence of `PaperTable`."""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple


class Row(NamedTuple):
    """One row of a paper's table: how its instances are drawn, and its published figures."""

    settings: Mapping[str, int | str]  # of the paper's generator
    published: Mapping[str, float]  # by the names of the figures; those that the paper gives


@dataclass(frozen=True, kw_only=True)
class PaperTable:
    """A table of a paper, with the function that measures our figures for it."""

    name: str  # its number in the paper
    title: str
    instances: int  # in each of the paper's rows
    rows: Sequence[Row]
    # The figures of one generated instance, given the seconds that each solve may take. A figure
    # that is NaN is left out of its row's mean.
    measure: Callable[[dict[str, Any], float], Mapping[str, float]]
    worst_case: Collection[str] = ()  # figures that a row gives as a maximum, not as a mean
