"""Random instances, drawn as in the papers whose experiments are reproduced."""

import zlib
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike
from pydantic import Field, model_validator

from scenarios.reading.documents import Node, located_in
from scenarios.reading.fields import Count, PositiveCount, Section
from scenarios.reading.validation import validate
from scheduling.errors import InputError, suggest
from scheduling.objectives import Objective

_Bounded = Annotated[PositiveCount, Field(le=1_000_000)]
# For Ozturk et al. (2012):
_LONGEST_GAP = 40
# The minutes from one round to the next, and the fewest and the most jobs that a round brings.
_ROUNDS = {"rounds-20": (20, 0, 2), "rounds-40": (40, 1, 3)}
_PATTERNS = ("random", *_ROUNDS)
# For Yusriski et al. (2026):
_UNIT_TIMES = (1, 1.5, 2)
_LONGEST_SETUP = 4
_LEAD_IN = 2  # added to the first due date, which has no earlier window to borrow from


class _Generator(Section):
    """The settings of one paper's generator, with the method that draws an instance from them."""

    def draw(self, generator: np.random.Generator) -> dict[str, Any]:
        """An instance, in the format of an instance file."""
        raise NotImplementedError


def _on_identical_machines(
    objective: Objective, machines: int, capacity: int, **columns: ArrayLike
) -> dict[str, Any]:
    """An instance whose jobs have these columns, each a value for every job or one for all."""
    rows = np.column_stack(np.broadcast_arrays(*columns.values())).tolist()
    return {
        "objective": objective,
        "machines": [{"id": f"M{n}", "capacity": capacity} for n in range(1, machines + 1)],
        "jobs": [
            {"id": str(n), **dict(zip(columns, row, strict=True))} for n, row in enumerate(rows, 1)
        ],
    }


class _Ozturk2017(_Generator):
    """Ozturk, Begen and Zaric (2017): jobs of size 1 on identical machines."""

    jobs: Annotated[PositiveCount, Field(le=100_000)] = 20
    machines: Annotated[PositiveCount, Field(le=1000)] = 1
    capacity: Annotated[PositiveCount, Field(le=100_000)] = 3
    longest: _Bounded = 20  # durations run from 1 to this
    last_release: Annotated[Count, Field(le=10**9)] | None = None  # 5 for each job, if left out

    def draw(self, generator: np.random.Generator) -> dict[str, Any]:
        last = 5 * self.jobs if self.last_release is None else self.last_release
        releases = np.sort(generator.integers(0, last, self.jobs, endpoint=True))
        durations = generator.integers(1, self.longest, self.jobs, endpoint=True)
        return _on_identical_machines(
            "makespan", self.machines, self.capacity, release=releases, size=1, duration=durations
        )


class _Ozturk2012(_Generator):
    """Ozturk et al. (2012), section 5.4.1: arrivals modelled on a French hospital."""

    jobs: Annotated[PositiveCount, Field(le=100_000)] = 20
    machines: Annotated[PositiveCount, Field(le=1000)] = 4
    capacity: Annotated[PositiveCount, Field(le=10**9)] = 36  # sizes run from 1 to this
    duration: Annotated[PositiveCount, Field(le=10**9)] = 60
    arrivals: Literal["random", "rounds-20", "rounds-40", "any"] = "any"

    def draw(self, generator: np.random.Generator) -> dict[str, Any]:
        releases = self._releases(generator)
        sizes = generator.integers(1, self.capacity, self.jobs, endpoint=True).tolist()
        return _on_identical_machines(
            "makespan",
            self.machines,
            self.capacity,
            release=releases,
            size=sizes,
            duration=self.duration,
        )

    def _releases(self, generator: np.random.Generator) -> list[int]:
        pattern: str = self.arrivals
        if pattern == "any":
            pattern = _PATTERNS[generator.integers(len(_PATTERNS))]
        if pattern == "random":
            gaps = generator.integers(0, _LONGEST_GAP, self.jobs - 1, endpoint=True)
            return [0, *gaps.cumsum().tolist()]
        interval, fewest, most = _ROUNDS[pattern]
        releases: list[int] = []
        time = 0
        while len(releases) < self.jobs:
            releases += [time] * int(generator.integers(fewest, most, endpoint=True))
            time += interval
        return releases[: self.jobs]


class _Dupont2002(_Generator):
    """Dupont and Dhaenens-Flipo (2002): one machine, and uniform whole sizes and durations."""

    jobs: _Bounded = 40
    capacity: _Bounded = 100
    min_size: _Bounded = 5
    max_size: _Bounded = 20
    min_duration: _Bounded = 80
    max_duration: _Bounded = 120

    @model_validator(mode="after")
    def _check_ranges(self) -> Self:
        for low, high in (
            ("min_size", "max_size"),
            ("max_size", "capacity"),
            ("min_duration", "max_duration"),
        ):
            if getattr(self, low) > getattr(self, high):
                raise InputError(
                    f"{low} is {getattr(self, low)}, which is above {high}, {getattr(self, high)}",
                    f"Lower {low}, or raise {high}",
                )
        return self

    def draw(self, generator: np.random.Generator) -> dict[str, Any]:
        sizes = generator.integers(self.min_size, self.max_size + 1, self.jobs)
        durations = generator.integers(self.min_duration, self.max_duration + 1, self.jobs)
        return _on_identical_machines("makespan", 1, self.capacity, size=sizes, duration=durations)


class _Alfieri2021(_Generator):
    """Alfieri et al. (2021): identical machines, durations from 1 to 100, five ranges of sizes."""

    jobs: _Bounded = 40
    machines: Annotated[PositiveCount, Field(le=1000)] = 1
    capacity: _Bounded = 10
    sizes: Literal["1-10", "2-8", "3-10", "1-5", "1-50"] = "1-10"  # the paper's sigma 1 to 5

    @property
    def size_range(self) -> tuple[int, int]:
        smallest, largest = self.sizes.split("-")
        return int(smallest), int(largest)

    @model_validator(mode="after")
    def _check_fit(self) -> Self:
        if (largest := self.size_range[1]) > self.capacity:
            raise InputError(
                f"sizes go up to {largest}, but the capacity is {self.capacity}",
                f"Give a capacity of {largest} or more",
            )
        return self

    def draw(self, generator: np.random.Generator) -> dict[str, Any]:
        sizes = generator.integers(*self.size_range, self.jobs, endpoint=True)
        durations = generator.integers(1, 100, self.jobs, endpoint=True)
        return _on_identical_machines(
            "flow_time", self.machines, self.capacity, size=sizes, duration=durations
        )


class _Yusriski2026(_Generator):
    """Lot-sizing instances like the example of Yusriski et al. 2026, who give no generator."""

    jobs: Annotated[PositiveCount, Field(le=200)] = 2
    machines: Annotated[PositiveCount, Field(le=200)] = 3
    load: Literal["light", "heavy"] = "light"
    scale: Annotated[PositiveCount, Field(le=1000)] = 1  # multiplies demands and due dates

    def draw(self, generator: np.random.Generator) -> dict[str, Any]:
        machines, scale = self.machines, self.scale
        if self.load == "light":
            shortest_gap, fewest, most = 6, machines + 2, machines + 6
        else:
            each = 4 if self.jobs <= 2 else 3
            shortest_gap, fewest, most = 8, each * machines, (each + 1) * machines
        dues = _LEAD_IN + generator.integers(shortest_gap, 12, self.jobs, endpoint=True).cumsum()
        jobs = [
            {
                "id": f"J{number}",
                "demand": int(generator.integers(scale * fewest, scale * most, endpoint=True)),
                "due": scale * due,
                "unit_time": generator.choice(_UNIT_TIMES, machines).tolist(),
                "setup": generator.integers(1, _LONGEST_SETUP, machines, endpoint=True).tolist(),
            }
            for number, due in enumerate(dues.tolist(), 1)
        ]
        return {"machines": [f"M{number + 1}" for number in range(machines)], "jobs": jobs}


_GENERATORS: Mapping[str, type[_Generator]] = {
    "ozturk-2017": _Ozturk2017,
    "ozturk-2012": _Ozturk2012,
    "dupont-2002": _Dupont2002,
    "alfieri-2021": _Alfieri2021,
    "yusriski-2026": _Yusriski2026,
}
PAPERS = tuple(_GENERATORS)


def check_paper(paper: str) -> None:
    """Refuse a name that is not among `PAPERS`."""
    if paper not in PAPERS:
        raise InputError(f"there is no paper '{paper}'", suggest(paper, PAPERS))


def generate(paper: str, written: Mapping[str, object], seed: int) -> dict[str, Any]:
    """Draw an instance as a paper does, in the format of an instance file.

    `written` holds the settings that differ from the generator's defaults.
    """
    check_paper(paper)
    with located_in(Node(None, paper)):
        settings = validate(dict(written), _GENERATORS[paper])
    # Other settings get other numbers, so that the rows of a table are independent samples.
    # The spelling is part of the seed, so a change to it changes every instance.
    spelling = "Settings({})".format(", ".join(f"{key}={value!r}" for key, value in settings))
    generator = np.random.default_rng([seed % 2**64, zlib.crc32(spelling.encode())])
    return {"name": f"{paper}-{seed}", **settings.draw(generator)}
