"""Time a step of the Gymnasium environment against an epoch of a user's policy under `run`.

Both start first-fit loads on the same replications, and both times are CPU times of the whole
work: drawing, simulating and measuring. It exits with 1 if a step costs more than three epochs.
"""

import argparse
import logging
import sys
import time

import gymnasium

import washplan
from washplan.rl import ACTIONS

LIMIT = 3
# An example, a run long enough for `run`'s tables to count for little, and how many of them.
CASES = [
    ("hospital", {"run_length": "140 d"}, 2),
    ("hospital", {"run_length": "140 d", "washers.0.count": 2}, 2),
    ("large-site", {"run_length": "14 d"}, 2),
    ("sterile-loop", {}, 2),
]
_epochs = 0


def first_fit(view: washplan.View) -> washplan.Decision:
    global _epochs
    _epochs += 1
    start, left = {}, view.queue
    for washer in view.free:
        start[washer] = washer.first_fit(left)
        left = [item for item in left if item not in start[washer]]
    return washplan.Decision(start=start)


def epoch_seconds(name: str, overrides: dict[str, object], replications: int) -> float:
    before, began = _epochs, time.process_time()
    washplan.run(name, policies=[first_fit], replications=replications, overrides=overrides, jobs=1)
    return (time.process_time() - began) / (_epochs - before)


def step_seconds(name: str, overrides: dict[str, object], replications: int) -> float:
    action, steps, began = ACTIONS.index("first-fit"), 0, time.process_time()
    env = gymnasium.make("washplan.rl:Washplan-v0", scenario=name, overrides=overrides)
    for seed in range(replications):
        env.reset(seed=seed)
        terminated = False
        while not terminated:
            terminated, steps = env.step(action)[2], steps + 1
    return (time.process_time() - began) / steps


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--tries", type=int, default=3, help="the best of so many counts")
    tries = range(parser.parse_args().tries)
    logging.getLogger("washplan").setLevel(logging.ERROR)
    for measure in (epoch_seconds, step_seconds):  # loads the libraries
        measure("hospital", {}, 2)
    print("| Scenario | A step, µs | An epoch, µs | Ratio |\n|---|---|---|---|")
    worst = 0.0
    for case in CASES:
        step, epoch = (min(f(*case) for _ in tries) for f in (step_seconds, epoch_seconds))
        worst = max(worst, step / epoch)
        print(
            f"| {case[0]} {case[1]} | {step * 1e6:.0f} | {epoch * 1e6:.0f} | {step / epoch:.1f} |"
        )
    sys.exit(worst > LIMIT)


if __name__ == "__main__":
    main()
