"""A day as a scenario file."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

import yaml

from analysis.studies.stress.adversary.days import Day
from analysis.studies.stress.adversary.stage import Stage
from scenarios.model import PolicyEntry
from scheduling.instance import Objective
from scheduling.own_code import SourceFile, names_a_file
from simulation.policies.table import POLICIES

_WIDTH = 98


def replay_keys(
    stage: Stage, day: Day, objective: Objective, policy: PolicyEntry
) -> dict[str, Any]:
    run_length = stage.empty.run_length
    arrivals = [
        {"times": times, "size": traits.size}
        | ({"program": traits.program} if len(stage.empty.programs) > 1 else {})
        | {key: value for key in ("duration", "due") if (value := getattr(traits, key)) is not None}
        | ({"weight": traits.weight} if traits.weight != 1 else {})
        | ({"notice": traits.notice} if traits.notice else {})
        for times, traits in stage.streams(day)
    ]
    return {
        "name": f"{policy.label}'s worst day for {objective.replace('_', ' ')}",
        "objective": objective,
        **({"run_length": int(run_length)} if math.isfinite(run_length) else {}),
        **stage.equipment,
        "arrivals": arrivals,
        "policies": [_policy_keys(policy)],
    }


def replay_text(keys: Mapping[str, Any], story: Sequence[str], command: str) -> str:
    """`story` and `command` become the comment at its top."""
    printable = ["".join(c if c.isprintable() else " " for c in each) for each in (*story, command)]
    paragraphs = [textwrap.fill(each, _WIDTH) for each in printable[:-1]]
    comment = "\n\n".join([*paragraphs, f"    {printable[-1]}"])
    body = yaml.dump(
        dict(keys), Dumper=_Dumper, sort_keys=False, default_flow_style=None, allow_unicode=True
    )
    return "".join(f"# {line}".rstrip() + "\n" for line in comment.split("\n")) + "\n" + body


def is_live_object(policy: PolicyEntry) -> bool:
    """Whether it is a Python object that no file can name."""
    return policy.name not in POLICIES and not names_a_file(policy.name)


def _policy_keys(policy: PolicyEntry) -> dict[str, object]:
    """The user's own file is named in full, so that the day replays from any folder."""
    keys = {"name": policy.name, **policy.settings}
    if isinstance(policy.code, SourceFile):
        key = "name" if names_a_file(policy.name) else "method"
        keys[key] = f"{policy.code.path}:{policy.code.name}"
    return keys | ({"label": policy.label} if policy.label != keys["name"] else {})


class _Dumper(yaml.SafeDumper):
    """Every value is written as text, which is how a scenario's are read."""

    def ignore_aliases(self, data: object) -> bool:
        return True

    def resolve(self, kind: Any, value: Any, implicit: Any) -> Any:
        is_null = value in ("null", "Null", "NULL", "~", "")
        if kind is yaml.ScalarNode and not is_null:
            return "tag:yaml.org,2002:str"
        return super().resolve(kind, value, implicit)  # type: ignore[no-untyped-call]


def _as_text(dumper: yaml.SafeDumper, value: object) -> yaml.Node:
    if isinstance(value, Fraction) and Fraction(decimal := f"{float(value):.12g}") == value:
        return dumper.represent_str(decimal)
    return dumper.represent_str(str(value).lower() if isinstance(value, bool) else str(value))


for _kind in (Fraction, int, float, bool):
    _Dumper.add_representer(_kind, _as_text)
