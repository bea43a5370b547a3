"""The washers that `capacity` asks for, against Erlang C, where every set fills a washer."""

import argparse
import logging
import math
from itertools import count, product

import washplan

CYCLE = 60


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    seed = parser.parse_args().seed
    logging.getLogger("washplan").setLevel(logging.ERROR)
    print("| Sets an hour | Target | Erlang C | `capacity` | Theory | Simulated |")
    print("|---|---|---|---|---|---|")
    targets = [("mean_wait", 5), ("mean_wait", 30), ("p95_wait", 20), ("p95_wait", 90)]
    for load, (metric, limit) in product((0.8, 1.7, 3.3, 6.5, 11), targets):
        needed = next(c for c in count(int(load) + 1) if theory(metric, c, load) <= limit)
        scenario = {
            "run_length": "44 d",
            "warmup": "4 d",
            "replications": 10,
            "programs": {"standard": {"duration": {"exponential": CYCLE}}},
            "washers": [{"id": "W", "capacity": 1}],
            "arrivals": [{"rate": load, "size": 1}],
            "policies": ["fifo"],
        }
        vary = {"washers.0.count": range(max(1, needed - 2), needed + 3)}
        results = washplan.capacity(scenario, f"{metric}<={limit}", vary=vary, seed=seed)
        found = results.best and results.best["washers.0.count"]
        simulated = results.options.set_index("washers.0.count").loc[needed, metric]
        figures = f"{theory(metric, needed, load):.1f} | {simulated:.1f}"
        print(f"| {load} | `{metric}<={limit}` | {needed} | {found} | {figures} |", flush=True)


def theory(metric: str, washers: int, load: float) -> float:
    queued = load**washers / math.factorial(washers) * washers / (washers - load)
    waits = queued / (queued + sum(load**busy / math.factorial(busy) for busy in range(washers)))
    scale = CYCLE / (washers - load)
    return waits * scale if metric == "mean_wait" else max(0, scale * math.log(waits / 0.05))


if __name__ == "__main__":
    main()
