"""Predict from some runs how many cases other stocks of trays would hold up, and allocate them.

A case starts on time if each stock covers the trays that are out of the store when it asks, and its
own. That number hardly depends on the stocks, so runs at one set of stocks predict all the others.
The prediction only guides the search: whatever it proposes is then simulated.
"""

from collections.abc import Iterable, Sequence
from typing import TypeAlias

import numpy as np

from scenarios.model import Scenario
from scheduling.model.problem import Ints
from simulation.records import CALLED_OFF, CANCELLED, PERFORMED, LoopRecords

Stocks: TypeAlias = tuple[int, ...]  # one for each type of tray, in the scenario's order


def stocks_needed(scenario: Scenario, loop: LoopRecords) -> Ints:
    """For each counted case of a run, the stock of each type that would have let it start at once.

    A cancelled case is taken to have had its trays, for as long as they usually stay out.
    """
    asked, _, outcome = loop.outcomes
    order = np.flatnonzero((outcome != CALLED_OFF) & np.isfinite(asked))
    order = order[np.argsort(asked[order], kind="stable")]
    needs, times = loop.cases.needs[order], asked[order]
    needed = np.cumsum(needs, axis=0)
    cancelled = outcome[order] == CANCELLED
    for tray in range(needs.shape[1]):
        own = np.flatnonzero(loop.tray == tray)
        own = own[outcome[loop.case[own]] == PERFORMED]
        stored = loop.stored[own]
        usual = np.median(stored - asked[loop.case[own]]) if len(own) else 0
        unused = np.repeat(times[cancelled] + usual, needs[cancelled, tray])
        needed[:, tray] -= np.searchsorted(np.sort(np.append(stored, unused)), times, "right")
    needed = np.where(needs > 0, np.maximum(needed, needs), 0)
    return np.asarray(needed[loop.cases.scheduled[order] >= scenario.warmup], np.int64)


class StockModel:
    """Marginal allocation of trays, with drop and swap steps, on what `stocks_needed` found."""

    def __init__(
        self, needed: Iterable[Ints], levels: Sequence[Sequence[int]], prices: Sequence[float]
    ) -> None:
        """For each type, `levels` are the rising stocks that it may have, and a price is over 0."""
        self._all = np.concatenate(list(needed))
        self._levels, self._prices = levels, np.array(prices)
        self._least = tuple(own[0] for own in levels)
        self._needed = self._all[(self._all > self._least).any(axis=1)]

    def held(self, stocks: Stocks) -> int:
        """How many of the runs' cases these stocks would hold up."""
        is_allowed = all(map(int.__ge__, stocks, self._least))
        return int(((self._needed if is_allowed else self._all) > stocks).any(axis=1).sum())

    def price(self, stocks: Stocks) -> float:
        """What they cost together."""
        return float(self._prices @ stocks)

    def cheapest(self, most_held: float) -> Stocks:
        """Cheap stocks that hold up at most so many cases, or else as few as can be."""
        stocks = self._least
        while self.held(stocks) > most_held and (more := self._best_addition(stocks, np.inf)):
            stocks = more
        most_held = max(most_held, self.held(stocks))
        best = self._dropped(stocks, most_held)
        while True:
            swaps = (self._dropped(each, most_held, kept) for kept, each in self._steps(best, 1))
            swap = min(swaps, key=self._by_price, default=best)
            if self._by_price(swap) >= self._by_price(best):
                return best
            best = swap

    def best_for(self, money: float) -> Stocks:
        """Stocks that hold up few cases and cost at most so much, or else the least."""
        best = self._filled(self._least, money)
        while True:
            swaps = (self._filled(each, money, tray) for tray, each in self._steps(best, -1))
            swap = min(swaps, key=self.held, default=best)
            if self.held(swap) >= self.held(best):
                return self._dropped(best, self.held(best))
            best = swap

    def _by_price(self, stocks: Stocks) -> tuple[float, int]:
        return round(self.price(stocks), 6), self.held(stocks)

    def _steps(self, stocks: Stocks, step: int) -> list[tuple[int, Stocks]]:
        """Each type that has a next level that way, with the stocks that then result."""
        places = (own.index(stock) + step for own, stock in zip(self._levels, stocks, strict=True))
        return [
            (tray, _with(stocks, tray, self._levels[tray][place]))
            for tray, place in enumerate(places)
            if 0 <= place < len(self._levels[tray])
        ]

    def _filled(self, stocks: Stocks, money: float, kept: int = -1) -> Stocks:
        while more := self._best_addition(stocks, money - self.price(stocks), kept):
            stocks = more
        return stocks

    def _best_addition(self, stocks: Stocks, money: float, kept: int = -1) -> Stocks | None:
        """Raise the type that frees the most cases for its price, by as many levels as that takes.

        A case that is short of several types counts in part for each, or none would ever be raised.
        """
        short = self._needed > stocks
        lacking, best, most = short.sum(axis=1), None, 0.0
        for tray, own in enumerate(self._levels):
            higher = np.array([level for level in own if level > stocks[tray]], np.int64)
            higher = higher[(higher - stocks[tray]) * self._prices[tray] <= money]
            if tray == kept or not len(higher):
                continue
            rows = short[:, tray]
            freed = np.bincount(self._needed[rows, tray], 1 / lacking[rows], own[-1] + 1).cumsum()
            rates = freed[higher] / ((higher - stocks[tray]) * self._prices[tray])
            if rates.max() > most:
                best, most = _with(stocks, tray, int(higher[rates.argmax()])), rates.max()
        return best

    def _dropped(self, stocks: Stocks, most_held: float, kept: int = -1) -> Stocks:
        """Give up the trays that do least for their price, while few enough cases are held."""
        while True:
            held = self.held(stocks)
            losses = [
                ((count - held) / (self.price(stocks) - self.price(fewer)), fewer)
                for tray, fewer in self._steps(stocks, -1)
                if tray != kept and (count := self.held(fewer)) <= most_held
            ]
            if not losses:
                return stocks
            stocks = min(losses)[1]


def _with(stocks: Stocks, tray: int, stock: int) -> Stocks:
    return (*stocks[:tray], stock, *stocks[tray + 1 :])
