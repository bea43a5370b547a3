"""A worst day as a scenario file."""

import math
from fractions import Fraction

from analysis.studies.stress.adversary.worst_days import WorstDay
from scenarios.model import PolicyEntry
from scenarios.reading.documents import from_python
from scenarios.reading.yaml_text import dump_yaml
from scheduling.user_code import SourceFile, names_a_file
from simulation.hindsight import HINDSIGHT


def replay_yaml(worst: WorstDay) -> str:
    """Its policies are the one that loses, and hindsight for the optimum."""
    stage, run_length = worst.stage, worst.stage.empty.run_length
    usual: dict[str, object] = {"weight": 1, "notice": 0}
    if len(stage.empty.programs) == 1:
        usual["program"] = worst.day[0].program
    arrivals = [
        {"times": list(map(_spelled, times))}
        | {key: _spelled(value) for key, value in alike.traits.items() if value != usual.get(key)}
        for times, alike in stage.streams(worst.day)
    ]
    keys = {
        "name": f"{worst.policy.label}'s worst day for {worst.objective.replace('_', ' ')}",
        "objective": worst.objective,
        **({"run_length": int(run_length)} if math.isfinite(run_length) else {}),
        **stage.equipment,
        "arrivals": arrivals,
        "policies": [_policy_keys(worst.policy), HINDSIGHT],
    }
    return dump_yaml(from_python(keys, worst.file))


def _policy_keys(policy: PolicyEntry) -> dict[str, object] | str:
    """The user's own file is named in full, so that the day replays from any folder."""
    keys = {"name": policy.name, **policy.settings}
    if isinstance(policy.code, SourceFile):
        key = "name" if names_a_file(policy.name) else "method"
        keys[key] = f"{policy.code.path}:{policy.code.name}"
    if policy.label != keys["name"]:
        keys["label"] = policy.label
    return keys if len(keys) > 1 else policy.label


def _spelled(value: Fraction | str) -> str:
    """As a decimal, if that is exact."""
    if isinstance(value, Fraction) and Fraction(decimal := f"{float(value):.12g}") == value:
        return decimal
    return str(value)
