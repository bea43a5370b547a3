"""What it takes to make a report again."""

from collections.abc import Iterator, Mapping, Sequence

import yaml

from scenarios.model import Scenario
from scheduling.user_code import names_a_file
from simulation.hindsight import HINDSIGHT
from simulation.policies.registry import POLICIES, RECORDED, contestants


def command_line(
    name: str, scenarios: Sequence[Scenario], flags: Mapping[str, object], files: int = 1
) -> list[str]:
    """The words that run `washplan NAME` on the texts that end the page.

    Those texts hold the seed, the replications and every `--set`, but not the choice of policies.

    Args:
        scenarios: all that the command runs, options and variants included.
        flags: the command's own. A list repeats its flag, and None leaves it out.
        files: how many texts the page gives.
    """
    words = ["washplan", name, *file_names(files)]
    # `recorded` comes by itself, and only for the department as written.
    first, *others = ([e.label for e in each.policies if e.name != RECORDED] for each in scenarios)
    if all(labels == first for labels in others):
        flags = {"--policy": first, **flags}
    elif all(any(entry.name == HINDSIGHT for entry in each.policies) for each in scenarios):
        words.append("--hindsight")
    for flag, given in flags.items():
        values = given if isinstance(given, list | tuple) else [given]
        words += [word for value in values if value is not None for word in (flag, str(value))]
    return words


def file_names(count: int) -> list[str]:
    """What the end of the page calls the scenarios' texts."""
    return [f"scenario{f'-{place}' * (count > 1)}.yaml" for place in range(1, count + 1)]


def written_scenarios(scenarios: Sequence[Scenario]) -> list[Scenario]:
    """Without the options, which follow their scenario and are part of its text."""
    written, place = [], 0
    while place < len(scenarios):
        written.append(scenario := scenarios[place])
        place += 1
        if place < len(scenarios):
            options = yaml.load(scenario.text, yaml.BaseLoader).get("options")
            place += len(options) if isinstance(options, dict) else 0
    return written


def further_needs(scenarios: Sequence[Scenario]) -> Iterator[str]:
    """Sentences on the user's own code, which is not on the page."""
    entries = (entry for each in scenarios for entry in contestants(each))
    for name in dict.fromkeys(entry.name for entry in entries if entry.name not in POLICIES):
        if names_a_file(name):
            yield f"The policy {name} needs its file, at that path from the scenario."
        else:
            yield f"The policy {name} was a Python object: pass it to washplan again."
