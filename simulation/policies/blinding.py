"""Keeps the future out of the scenario that a built-in policy is made from."""

from dataclasses import replace

import numpy as np

from scenarios.model import Listed, Scenario


def blinded(scenario: Scenario) -> Scenario:
    """The scenario as a policy may know it: without listed times, or the seed of the draws."""
    nothing = Listed(arrival=np.empty(0))
    streams = [
        replace(each, source=nothing) if isinstance(each.source, Listed) else each
        for each in scenario.streams
    ]
    washers = [
        replace(each, breakdowns=each.breakdowns and replace(each.breakdowns, at=()))
        for each in scenario.washers
    ]
    return replace(scenario, streams=tuple(streams), washers=tuple(washers), seed=0, text="")
