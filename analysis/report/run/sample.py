"""A bounded sample of runs, so that the page costs little however long the experiment was."""

from typing import NamedTuple

import numpy as np

from analysis.experiments.replication import RunKey, Trace
from analysis.report.answer.lookup import replications, scenario_of
from analysis.report.kit.wording import counted
from analysis.report.run.sections import Lineup
from scenarios.model import Floats

MOST_REPLICATIONS = 30
ENOUGH_SETS = 200_000  # for one policy


class Waits(NamedTuple):
    """Of all the sets in some replications, the warm-up's included."""

    arrival: Floats
    start: Floats


class Sample(NamedTuple):
    waits: dict[str, Waits]  # by label
    replications: dict[str, int]
    note: str  # empty if the sample is the whole experiment


def draw_sample(lineup: Lineup) -> Sample:
    """The first replications, which are as random as any."""
    experiment, waits, counts, partial = lineup.experiment, {}, {}, False
    for label, key in lineup.keys.items():
        available = replications(experiment, scenario_of(experiment, key))[key.policy]
        runs: list[Waits] = []
        for replication in range(1, min(available, MOST_REPLICATIONS) + 1):
            runs.append(waits_of(experiment.traces[RunKey(*key, replication)]))
            if len(runs[0].arrival) * replication >= ENOUGH_SETS:
                break
        waits[label] = Waits._make(map(np.concatenate, zip(*runs, strict=True)))
        counts[label] = len(runs)
        partial |= len(runs) < available
    least, most = min(counts.values()), max(counts.values())
    size = f"{least} to " * (least < most) + counted(most, "replication")
    return Sample(waits, counts, f" From a sample: the first {size}." * partial)


def waits_of(trace: Trace) -> Waits:
    """An unwashed set waits until the cutoff, as in the metrics."""
    records = trace.records
    return Waits(trace.sets.arrival, records.for_each_set(records.cycles.start, trace.cutoff))
