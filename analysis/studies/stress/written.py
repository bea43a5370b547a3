"""A scenario as its file has it, for what the checked model no longer tells."""

from typing import Any

from scenarios.format.scenario import ScenarioFile
from scenarios.model import Scenario
from scenarios.reading.validation import validate
from scenarios.reading.yaml_text import parse_yaml


def as_written(scenario: Scenario) -> tuple[dict[str, Any], ScenarioFile]:
    """Its keys as text, and the same once read."""
    plain: Any = parse_yaml(scenario.text, str)[0].plain()
    return plain, validate(plain, ScenarioFile)
