"""The function behind `washplan schema`, and the comment that points an editor at its result."""

import json
from collections.abc import Mapping
from typing import Any

import platformdirs

from analysis.files import staged
from scenarios.fields import Section
from scenarios.json_forms import NAME, NULL, Json, any_of, list_of
from scenarios.json_schema import section_schema
from scenarios.schema import PolicySection, ScenarioFile
from scheduling.errors import InputError
from simulation.hindsight import HINDSIGHT
from simulation.policies.table import POLICIES

_FILE_NAME = "scenario.schema.json"
_OWN_POLICY: Json = {
    "type": "string",
    "pattern": r"\.py:",
    "description": "Your own policy, as my_rules.py:name.",
}


def schema() -> dict[str, Any]:
    """The JSON Schema (Draft 2020-12) of a scenario file, which gives editors completion."""
    scenario = section_schema(ScenarioFile)
    del scenario["$defs"][PolicySection.__name__]
    policies = scenario["properties"]["policies"]
    policies["anyOf"] = [list_of(_policy_entry()), NULL]
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": "washplan scenario",
        **scenario,
    }


def editor_comment() -> str:
    """A first line that turns completion on, or nothing if the schema cannot be kept anywhere.

    The schema goes into the user's cache, so that no file appears beside the scenario.
    """
    folder = platformdirs.user_cache_path("washplan").absolute()
    try:
        with staged(folder) as scratch:
            (scratch / _FILE_NAME).write_text(json.dumps(schema()), encoding="utf-8")
    except InputError:
        return ""
    return f"# yaml-language-server: $schema={(folder / _FILE_NAME).as_uri()}\n"


def _policy_entry() -> Json:
    """A name alone, or a map whose name decides its other keys."""
    summaries = {name: kind.summary for name, kind in POLICIES.items()}
    summaries[HINDSIGHT] = "The best plan found knowing every arrival."
    names = any_of(
        *({"const": name, "description": text} for name, text in summaries.items()), _OWN_POLICY
    )
    shared = {
        key: {**form, "description": PolicySection.model_fields[key].description}
        for key, form in {"name": names, "label": NAME}.items()
    }
    with_keys = {
        "type": "object",
        "properties": shared,
        "required": ["name"],
        "allOf": [_keys_of(name, shared) for name in summaries],
    }
    return any_of(names, with_keys)


def _keys_of(policy: str, shared: Mapping[str, Json]) -> Json:
    keys = section_schema(POLICIES[policy].settings if policy in POLICIES else Section)
    keys.pop("description", None)
    keys["properties"] |= {key: {} for key in shared}
    return {"if": {"properties": {"name": {"const": policy}}, "required": ["name"]}, "then": keys}
