"""The options that `run` and the studies share, and the scenarios that they lead to."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any, cast

from analysis.experiments.inference import Inference
from analysis.experiments.preparation import Source, prepare
from scenarios.exports.options import LogOptions
from scenarios.model import Scenario


class RunOptions(LogOptions, total=False):
    """`washplan.run` describes them."""

    out: str | Path | None
    policies: Sequence[object]
    replications: int | None
    seed: int | None
    overrides: Mapping[str, object] | None
    hindsight: bool
    jobs: int | None
    progress: bool
    cluster: str | None
    xlsx: bool
    confidence: float | str | None
    compare: str | None


def inference_for(options: RunOptions) -> Inference:
    return Inference.read(options.get("confidence"), options.get("compare"))


def scenarios_for(
    sources: Sequence[Source], options: RunOptions, varied: Mapping[str, object] | None = None
) -> list[Scenario]:
    """Each source's checked scenario, and then its options. `varied` values go in last."""
    given = cast(dict[str, Any], options)
    if unknown := sorted(given.keys() - RunOptions.__optional_keys__):
        raise TypeError(f"got an unexpected keyword argument '{unknown[0]}'")
    named = {key: given[key] for key in ("replications", "seed") if given.get(key) is not None}
    policies = options.get("policies", ())
    return prepare(
        sources,
        {**(options.get("overrides") or {}), **named, **(varied or {})},
        [policies] if isinstance(policies, str) else policies,
        hindsight=options.get("hindsight", False),
        varied=bool(varied),
        log_options=cast(
            LogOptions, {k: given[k] for k in given if k in LogOptions.__optional_keys__}
        ),
    )
