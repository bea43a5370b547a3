"""The options that `run` and the studies share, and the scenarios that they lead to."""

from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import Any, cast

from analysis.experiments.cancellation import CancelEvent
from analysis.experiments.own_metrics import OwnMetrics
from analysis.experiments.preparation import Inference, Policies, Source, prepare
from scenarios.logs.keys import LogOptions
from scenarios.model import Scenario
from scenarios.reading.yaml_text import read_value
from scheduling.errors import argument_place
from washplan._progress import OnProgress


class RunOptions(LogOptions, total=False):
    """The keyword arguments that `run` and the studies share. `run` describes them."""

    out: str | Path | None
    policies: Policies
    metrics: OwnMetrics | None
    replications: int | None
    seed: int | None
    overrides: Mapping[str, object] | None
    hindsight: bool
    jobs: int | None
    progress: bool | OnProgress
    cancel: CancelEvent | None
    cluster: str | None
    xlsx: bool
    publish: str | Path | None
    confidence: float | str | None
    compare: str | None


def check_keywords(function: str, given: Iterable[str], allowed: frozenset[str]) -> None:
    """Raise Python's usual TypeError for a keyword that `**options` should not have caught."""
    if unknown := sorted(set(given) - allowed):
        caller = f"{function}() " if function else ""
        raise TypeError(f"{caller}got an unexpected keyword argument '{unknown[0]}'")


def inference_for(options: RunOptions) -> Inference:
    """The confidence level, the comparisons and the metrics that the options ask for."""
    return Inference.read(options.get("confidence"), options.get("compare"), options.get("metrics"))


def scenarios_for(
    sources: Sequence[Source],
    options: RunOptions,
    varied: Mapping[str, object] | None = None,
    *,
    check_keys: bool = True,
) -> list[Scenario]:
    """Load each source's scenario, followed by its options. `varied` values are applied last."""
    given = cast(dict[str, Any], options)
    check_keywords("", given, RunOptions.__optional_keys__)
    named = {
        key: read_value(given[key], argument_place(key))
        for key in ("replications", "seed")
        if given.get(key) is not None
    }
    return prepare(
        sources,
        {**(options.get("overrides") or {}), **named, **(varied or {})},
        options.get("policies", ()),
        hindsight=options.get("hindsight", False),
        varied=bool(varied),
        check_keys=check_keys,
        log_options=cast(
            LogOptions, {k: given[k] for k in given if k in LogOptions.__optional_keys__}
        ),
    )
