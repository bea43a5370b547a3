"""Finished runs, as the journal keeps them."""

import hashlib
import pickle
from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from analysis.experiments.journal import Journal
from analysis.experiments.replication import RunKey, Trace
from scenarios.model import Floats


class StoredRun(NamedTuple):
    metrics: dict[str, float]
    times: bytes  # of every set, for the percentiles; pickled like the trace
    warnings: tuple[str, ...]
    trace: bytes  # pickled by itself, so that reading the rest is quick
    failure: str = ""  # why the policy could not finish; all else is then empty


def run_address(policy_digest: bytes, replication: int) -> bytes:
    return hashlib.sha256(policy_digest + str(replication).encode()).digest()


class TraceStore:
    def __init__(self, journal: Journal, digests: Mapping[Any, bytes]) -> None:
        """`digests` has one for each scenario's name and policy's label."""
        self._journal, self._digests = journal, digests

    def stored(self, key: RunKey) -> StoredRun:
        address = run_address(self._digests[key.scenario, key.policy], key.replication)
        run: StoredRun = pickle.loads(self._journal[address])
        return run

    def times(self, scenario: str, policy: str, metric: str, count: int) -> Iterator[Floats]:
        """A percentile's times in each of the first `count` replications, read one at a time."""
        for replication in range(1, count + 1):
            yield pickle.loads(self.stored(RunKey(scenario, policy, replication)).times)[metric]

    def __getitem__(self, key: RunKey) -> Trace:
        trace: Trace = pickle.loads(self.stored(key).trace)
        return trace
