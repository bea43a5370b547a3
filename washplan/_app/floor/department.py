"""What the floor screen needs of a scenario: its rules, and the usual values of a set."""

import math
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from pathlib import Path

import numpy as np

from scenarios.loading import OpenedSource, load_scenario
from scenarios.model import BatchSpec, Distribution, PolicyEntry, Scenario, Stream, Tray, Washer
from scenarios.reading.limits import MOST_ENTRIES
from scenarios.reading.quantities import folded
from scenarios.reading.yaml_text import parse_yaml
from scenarios.situation import stream_like
from scheduling.errors import InputError
from simulation.policies.registry import POLICIES, checked, is_simple

_MOST_SIZES = 12  # to choose from with a tap
_DRAWS = 501
_FIRST_FIT = PolicyEntry(
    name="first-fit", label="first-fit", settings={}, place="", setting_places={}
)


class Department:
    """A scenario as the floor screen uses it.

    Attributes:
        rules: by label, those of its policies that the app can follow. The first is the default.
        simple_rule: the one that stands in for a planner.
        sizes: the commonest, in order.
    """

    def __init__(self, scenario: Scenario) -> None:
        # Only the washers are advised on, so no other station's policy is needed.
        stations = (
            replace(each, policy=None) if isinstance(each, BatchSpec) else each
            for each in scenario.stations
        )
        self.scenario = scenario = replace(scenario, stations=tuple(stations), options=())
        self.washers = {each.id: each for each in scenario.washers}
        self.trays = {each.name: each for each in scenario.trays}
        self.rules: dict[str, PolicyEntry] = {}
        for entry in scenario.policies:
            with suppress(InputError):
                if entry.name in POLICIES:
                    self.rules[entry.label] = checked(entry, scenario)
        self.rules = self.rules or {_FIRST_FIT.label: _FIRST_FIT}
        self.simple_rule = next(filter(is_simple, self.rules.values()), _FIRST_FIT)
        self._sizes = {each.name: _sizes_of(each.size) for each in scenario.trays}
        self._stream_sizes = [self._brought_by(each) for each in scenario.streams]
        counts = sum((*self._sizes.values(), *self._stream_sizes), Counter[Fraction]())
        largest = max(each.capacity for each in scenario.washers)
        self.sizes = sorted([x for x, _ in counts.most_common() if x <= largest][:_MOST_SIZES])

    @classmethod
    def from_text(cls, text: str, path: Path) -> "Department":
        """The department that a `Scenario.text` describes."""
        (document,) = parse_yaml(text, lambda _: path.name, MOST_ENTRIES)
        return cls(load_scenario(OpenedSource(document, path.name, path.stem, path.parent)))

    def rule(self, label: str | None) -> PolicyEntry:
        """The rule of that label, or else the default."""
        return self.rules.get(label or "") or next(iter(self.rules.values()))

    def type_named_by(self, code: str) -> str:
        """The type of tray whose name begins a code such as `Hip 03`, or an empty text."""
        text = folded(code)
        named = [
            name
            for name in self.trays
            if text.startswith(start := folded(name)) and not text[len(start) :][:1].isalpha()
        ]
        return max(named, key=len, default="")

    def usual_program(self, tray: Tray | None, urgent: bool) -> str:
        """The commonest program of a type of tray, or of the department."""
        kind = tray or min(self.scenario.streams, key=lambda each: each.fast_track != urgent)
        return max(kind.programs, key=kind.programs.__getitem__)

    def usual_size(self, tray: Tray | None, program: str, urgent: bool) -> tuple[Fraction, bool]:
        """The median size of such sets, and whether that is a guess because their sizes differ."""
        stream = stream_like(self.scenario, program, urgent)
        place = [each.name for each in self.scenario.streams].index(stream.name)
        sizes = sorted((self._sizes[tray.name] if tray else self._stream_sizes[place]).elements())
        return sizes[len(sizes) // 2], sizes[0] != sizes[-1]

    def is_usually_urgent(self, program: str) -> bool:
        """Whether only fast-track streams bring sets of a program."""
        streams = [each for each in self.scenario.streams if program in each.programs]
        return bool(streams) and all(each.fast_track for each in streams)

    def takes(self, size: Fraction, program: str) -> bool:
        """Whether any washer can wash such a set."""
        return any(size <= x.capacity and program in x.programs for x in self.scenario.washers)

    def cycle_minutes(self, washer: Washer, programs: Mapping[str, bool]) -> float:
        """The mean cycle of a load with these programs, each with whether its set is urgent."""
        return max(
            (stream_like(self.scenario, *each).duration or washer.programs[each[0]].duration).mean
            for each in programs.items()
        )

    def _brought_by(self, stream: Stream) -> Counter[Fraction]:
        if logged := Counter(filter(None, getattr(stream.source, "size", None) or ())):
            total = logged.total()
            return Counter({x: math.ceil(count * _DRAWS / total) for x, count in logged.items()})
        if not (stream.types or stream.cases):
            return _sizes_of(stream.size)
        stocks = {name: tray.stock + 1.0 for name, tray in self.trays.items()}
        shares: Mapping[str, float] = stream.types or stocks
        sizes, whole = Counter[Fraction](), sum(shares.values())
        for name, share in shares.items():
            sizes.update({x: math.ceil(n * share / whole) for x, n in self._sizes[name].items()})
        return sizes or _sizes_of(stream.size)


def _sizes_of(size: Distribution) -> Counter[Fraction]:
    """A sample of sizes. Those of a continuous distribution are rounded to tenths."""
    steps = size.denominator or 10
    drawn = size.draw(np.random.default_rng(0), _DRAWS).tolist()
    return Counter(Fraction(max(round(each * steps), 1), steps) for each in drawn)


def spelled_size(size: Fraction) -> str:
    """A size as a decimal if that is exact, and else as a fraction."""
    return f"{float(size):.12g}" if (size * 10**6).denominator == 1 else str(size)
