"""How far each policy is from what knowing every arrival would allow."""

import math
from typing import NamedTuple

from analysis.metrics.intervals import Estimate, Key, Samples
from analysis.report.answer.lookup import key_named
from analysis.report.kit.wording import minutes, objective_name
from scenarios.model import Scenario
from simulation.hindsight import HINDSIGHT, relaxations
from simulation.policies.registry import contestants


class Distance(NamedTuple):
    policy: str
    to_plan: Estimate
    to_bound: Estimate
    closed: float  # the share of the first policy's distance to the plan; NaN if that is 0


def distances(scenario: Scenario, samples: Samples) -> list[Distance]:
    """Empty without hindsight."""
    if (best := key_named(scenario, HINDSIGHT)) is None:
        return []
    keys = [Key(scenario.name, each.label) for each in contestants(scenario)]
    to_plan = [samples.difference(key, best, "objective") for key in keys]
    return [
        Distance(
            key.policy,
            distance,
            samples.difference(key, best, "objective", "hindsight_bound").within(0, math.inf),
            1 - distance.mean / to_plan[0].mean if to_plan[0].mean > 1e-9 else math.nan,
        )
        for key, distance in zip(keys, to_plan, strict=True)
    ]


def hindsight_sentences(scenario: Scenario, samples: Samples, winner: Key) -> list[str]:
    if (best := key_named(scenario, HINDSIGHT)) is None:
        return []
    value, bound = (samples.of(best, metric).mean for metric in ("objective", "hindsight_bound"))
    proof = "which is proven optimal" if value == bound else f"and none can beat {minutes(bound)}"
    sentences = [
        f"Knowing every arrival, the best plan found has a {objective_name(scenario)} of "
        f"{minutes(value)}, {proof}."
    ]
    rows = distances(scenario, samples)
    for row in rows:
        if row.policy == winner.policy:
            closed = f", and closes {row.closed:.0%} of the distance from {rows[0].policy}"
            above = f"{row.policy} is {minutes(row.to_plan.mean)} above that plan"
            sentences.append(f"{above}{closed if row.closed > 0 else ''}.")
    if left_out := relaxations(scenario):
        sentences.append(
            f"With {' and '.join(left_out)}, the bound is a relaxation: it takes the most "
            "favourable view of them, and may be out of any plan's reach."
        )
    return [" ".join(sentences)]
