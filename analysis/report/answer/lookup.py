"""Find a scenario's runs in an experiment."""

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from scenarios.model import PolicyEntry, Scenario


def keys_of(scenario: Scenario) -> dict[str, Key]:
    """Every policy's runs, by its label."""
    return {entry.label: Key(scenario.name, entry.label) for entry in scenario.policies}


def key_named(scenario: Scenario, name: str) -> Key | None:
    """The runs of the built-in policy `name`, whatever its label."""
    labels = (entry.label for entry in scenario.policies if entry.name == name)
    return next((Key(scenario.name, label) for label in labels), None)


def scenario_of(experiment: Experiment, key: Key) -> Scenario:
    return next(each for each in experiment.scenarios if each.name == key.scenario)


def entry_of(experiment: Experiment, key: Key) -> PolicyEntry:
    return next(each for each in scenario_of(experiment, key).policies if each.label == key.policy)


def replications(experiment: Experiment, scenario: Scenario) -> dict[str, int]:
    """How many each policy had, by its label. They may differ, and exceed what was written."""
    runs = experiment.runs
    counts = runs.loc[runs["scenario"] == scenario.name, "policy"].value_counts(sort=False)
    return {str(label): int(count) for label, count in counts.items()}
