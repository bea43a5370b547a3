"""A user's policy, annotated with public names alone. `mypy` checks it, and a test runs it."""

from collections.abc import Sequence

import washplan


class LargestFirst:
    def decide(self, view: washplan.View) -> washplan.Decision | None:
        washer: washplan.Washer = view.free[0]
        return washplan.Decision(start={washer: self._load(washer, view.queue)})

    def _load(self, washer: washplan.Washer, sets: Sequence[washplan.Set]) -> list[washplan.Set]:
        return washer.first_fit(sorted(sets, key=lambda item: -item.size))


def compare(scenario: washplan.Scenario, policy: washplan.Policy) -> washplan.Results:
    return washplan.run(scenario, policies=["fifo", policy], replications=2, jobs=1)


def main() -> washplan.Results:
    scenario = washplan.load_scenario("hospital", overrides={"washers.0.count": 5})
    return compare(scenario, LargestFirst())
