"""The function behind `washplan schema`, and the comment that points an editor at its result."""

import json
from collections.abc import Mapping
from typing import Any

from analysis.files import cache_folder, staged
from scenarios.format.policies import PolicySection
from scenarios.format.scenario import ScenarioFile
from scenarios.format.stations import StationSection
from scenarios.reading.fields import Section
from scenarios.reading.json_schema import NAME, NULL, Json, any_of, list_of, section_schema
from scheduling.errors import InputError
from scheduling.methods import METHODS
from simulation.hindsight import HINDSIGHT, HindsightSettings
from simulation.policies.registry import POLICIES, RECORDED

_FILE_NAME = "scenario.schema.json"
_OWN_POLICY: Json = {
    "type": "string",
    "pattern": r"\.py:",
    "description": "Your own policy, as my_rules.py:name.",
}


def schema() -> dict[str, Any]:
    """The JSON Schema (Draft 2020-12) of a scenario file, which gives editors completion."""
    scenario = section_schema(ScenarioFile)
    parts, policy = scenario["$defs"], {"$ref": f"#/$defs/{PolicySection.__name__}"}
    parts[PolicySection.__name__] = _policy_entry()
    scenario["properties"]["policies"]["anyOf"] = [list_of(policy), NULL]
    parts[StationSection.__name__]["properties"]["policy"]["anyOf"] = [policy, NULL]
    scenario |= {"if": {"required": ["cases"]}, "then": {"required": ["trays"]}}
    scenario["else"] = {"required": ["arrivals"]}
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "washplan scenario",
        **scenario,
    }


def editor_comment() -> str:
    """A first line that turns completion on, or nothing if the schema cannot be kept anywhere.

    The schema goes into the user's cache, so that no file appears beside the scenario.
    """
    folder = cache_folder().absolute()
    try:
        with staged(folder) as scratch:
            (scratch / _FILE_NAME).write_text(json.dumps(schema()), encoding="utf-8")
    except InputError:
        return ""
    return f"# yaml-language-server: $schema={(folder / _FILE_NAME).as_uri()}\n"


def _policy_entry() -> Json:
    """A name alone, or a map whose name decides its other keys."""
    kinds = {name: (kind.summary, kind.settings) for name, kind in POLICIES.items()}
    kinds[HINDSIGHT] = ("The best plan found knowing every arrival.", HindsightSettings)
    kinds[RECORDED] = ("What really happened, where a log has the start of each wash.", Section)
    names = any_of(
        *({"const": name, "description": text} for name, (text, _) in kinds.items()), _OWN_POLICY
    )
    shared = {
        key: {**form, "description": PolicySection.model_fields[key].description}
        for key, form in {"name": names, "label": NAME}.items()
    }
    with_keys = {
        "type": "object",
        "properties": shared,
        "required": ["name"],
        "allOf": [_keys_of(name, settings, shared) for name, (_, settings) in kinds.items()],
    }
    return any_of(names, with_keys)


def _keys_of(policy: str, settings: type[Section], shared: Mapping[str, Json]) -> Json:
    keys = section_schema(settings)
    keys.pop("description", None)
    keys["properties"] |= shared
    if "method" in keys["properties"]:
        keys["properties"]["method"]["examples"] = list(METHODS)
    return {"if": {"properties": {"name": {"const": policy}}, "required": ["name"]}, "then": keys}
