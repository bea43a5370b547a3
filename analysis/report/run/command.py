"""What it takes to run an experiment again."""

from collections.abc import Sequence

import yaml

from analysis.experiments.experiment import Experiment
from analysis.report.answer.lookup import keys_of, replications
from analysis.report.kit.page import file_names
from scenarios.model import Scenario
from simulation.hindsight import HINDSIGHT


def written_scenarios(scenarios: Sequence[Scenario]) -> list[Scenario]:
    """Without the options, which their scenario's text brings along."""
    written: list[Scenario] = []
    options: set[str] = set()
    for scenario in scenarios:
        if scenario.name in options:
            options.remove(scenario.name)
        else:
            written.append(scenario)
            if scenario is not scenarios[-1]:
                options = set(yaml.load(scenario.text, yaml.BaseLoader).get("options") or ())
    return written


def command(experiment: Experiment) -> list[str]:
    """It spells out what the command line or `--precision` may have changed."""
    first, *others = scenarios = experiment.scenarios
    words = ["washplan", "run", *file_names(written_scenarios(scenarios))]
    if all(keys_of(each).keys() == keys_of(first).keys() for each in others):
        words += [word for label in keys_of(first) for word in ("--policy", label)]
    elif any(entry.name == HINDSIGHT for entry in first.policies):
        words.append("--hindsight")
    counts = {count for each in scenarios for count in replications(experiment, each).values()}
    if len(counts - {1}) == 1:
        words += ["--replications", str(max(counts))]
    return words
