"""Small instances over the whole format.

Each feature is switched on by itself, and numbers come from short ranges, so that identical
machines, equal durations and exact ties are common.
"""

from fractions import Fraction

from hypothesis import strategies as st

from scheduling.model.instance import Instance, Job, Machine
from scheduling.objectives import PLAIN_OBJECTIVES

FEATURES = (
    "sizes",
    "releases",
    "durations",
    "machine_durations",
    "capacities",
    "ready",
    "stops",
    "closed",
    "families",
    "weights",
    "fractions",
)


def instances(**options):
    """A Hypothesis strategy, with the options of `random_instance`."""
    return st.randoms(use_true_random=True).map(lambda rng: random_instance(rng, **options))


def random_instance(rng, *, min_jobs=1, max_jobs=6, max_machines=3, objective=None, features=None):
    """Draw from a `random.Random`. What is left as None is drawn too.

    So are the terms of the objectives "weighted_sum" and "sum_with_maximum".
    """
    if features is None:
        share = rng.choice([0.15, 0.35, 0.6])
        common = ("sizes", "releases", "durations")
        features = {name for name in FEATURES if rng.random() < (0.7 if name in common else share)}
    draw = _Draw(rng, features)
    machines = [draw.machine(f"M{index}") for index in range(rng.randint(1, max_machines))]
    count = max(rng.randint(min_jobs, max_jobs), rng.randint(min_jobs, max_jobs))
    jobs = [draw.job(f"J{index}", machines) for index in range(count)]
    if objective in ("weighted_sum", "sum_with_maximum"):
        objective = _weighted_sum(rng, draw.longest, objective == "sum_with_maximum")
    objective = objective or rng.choice(PLAIN_OBJECTIVES)
    return Instance(machines=machines, jobs=jobs, objective=objective)


def _weighted_sum(rng, longest, with_makespan):
    terms = rng.sample(["flow_time", "tardiness", "late_jobs", "batches"], rng.choice([2, 2, 3]))
    terms = [*terms[1:], "makespan"] if with_makespan else terms
    sizes = {"late_jobs": longest, "batches": longest}
    return {t: sizes.get(t, 1) * Fraction(rng.randint(1, 6), rng.choice([1, 2, 3])) for t in terms}


class _Draw:
    def __init__(self, rng, features):
        self.rng = rng
        self.features = features
        self.longest = rng.choice([2, 4, 10, 30])
        self.latest = self.longest * rng.choice([1, 1, 2, 4])
        self.capacity = rng.choice([2, 3, 4, 6, 10])
        self.largest = rng.choice([self.capacity, self.capacity // 2 + 1])
        self.durations = [self.number(1, self.longest) for _ in range(rng.choice([2, 3, 8]))]
        self.shared_calendar = self.calendar() if rng.random() < 0.5 else None

    def number(self, low, high):
        parts = self.rng.choice([1, 2, 3]) if "fractions" in self.features else 1
        count = self.rng.randint(low * parts, high * parts)
        return count if parts == 1 else Fraction(count, parts)

    def varied(self, feature, low, high, otherwise):
        return self.number(low, high) if feature in self.features else otherwise

    def periods(self, feature):
        count = self.rng.randint(0, 3) if feature in self.features else 0
        starts = [self.number(0, self.latest + self.longest) for _ in range(count)]
        return [(start, start + self.number(1, self.longest)) for start in starts]

    def calendar(self):
        return {"stops": self.periods("stops"), "closed": self.periods("closed")}

    def machine(self, name):
        return Machine(
            id=name,
            capacity=self.varied("capacities", 1, self.capacity + 2, self.capacity),
            ready=self.varied("ready", 0, self.latest, 0) * self.rng.choice([0, 1, 1]),
            **(self.shared_calendar or self.calendar()),
        )

    def duration(self):
        return self.rng.choice(self.durations) if "durations" in self.features else self.longest

    def job(self, name, machines):
        rng, duration = self.rng, self.duration()
        if "machine_durations" in self.features and rng.random() < 0.7:
            machines = rng.sample(machines, rng.randint(1, len(machines)))
            duration = {machine.id: rng.choice(self.durations) for machine in machines}
        room = max(machine.capacity for machine in machines)
        release = self.varied("releases", 0, self.latest, 0) * rng.choice([0, 1, 1, 1])
        return Job(
            id=name,
            duration=duration,
            release=release,
            size=min(self.varied("sizes", 1, self.largest, 1), room),
            due=release + self.number(-1, 2 * self.longest) if rng.random() < 0.85 else None,
            weight=self.varied("weights", 0, 4, 1),
            family=rng.choice([None, "a", "a", "b"]) if "families" in self.features else None,
        )
