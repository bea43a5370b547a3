"""Small instances within the paper's assumptions."""

from tests.scheduling import helpers
from tests.scheduling.helpers import on_like_machines


def make(sizes, capacity, *, releases=0, ready=(0,), duration=1):
    return on_like_machines(
        "makespan", capacity, ready, size=sizes, release=releases, duration=duration
    )


def draw(rng, *, divisible=False, most_jobs=7):
    """Half have busy machines."""
    count, duration = rng.randint(2, most_jobs), rng.choice([1, 3, 10])
    capacity = 12 if divisible else rng.choice([3, 5, 10])
    choices = rng.choice([(1, 2, 4, 12), (1, 3, 6), (2, 6, 12)]) if divisible else range(capacity)
    latest, busy = duration * rng.choice([0, 1, 3]), duration * rng.choice([0, 0, 1, 5])
    return make(
        [rng.choice(choices) or capacity for _ in range(count)],
        capacity,
        releases=[rng.randint(0, latest) for _ in range(count)],
        ready=[rng.randint(0, busy) for _ in range(rng.randint(1, 3))],
        duration=duration,
    )


def solved(instance, method, **limits):
    """A limit on work keeps HiGHS in this process."""
    return helpers.solved(instance, method, **(limits or {"work": 10**9}))
