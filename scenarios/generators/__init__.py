"""The papers' instance generators.

Each module has `Settings`, and `draw(settings, generator)`, which gives an instance in the format
of a file.
"""

import zlib
from collections.abc import Mapping
from importlib import import_module
from types import ModuleType
from typing import Any

import numpy as np

from scenarios.documents import Node, located_in
from scenarios.documents.validation import validate
from scheduling.errors import InputError, suggest

PAPERS = ("ozturk-2017", "ozturk-2012", "dupont-2002", "alfieri-2021", "yusriski-2026")


def module_of(paper: str, package: str) -> ModuleType:
    """The paper's module in a package that has one for each."""
    if paper not in PAPERS:
        raise InputError(f"there is no paper '{paper}'", suggest(paper, PAPERS))
    return import_module(f"{package}.{paper.replace('-', '_')}")


def generate(paper: str, written: Mapping[str, object], seed: int) -> dict[str, Any]:
    module = module_of(paper, __name__)
    with located_in(Node(None, paper)):
        settings = validate(dict(written), module.Settings)
    # Other settings get other numbers, so that the rows of a table are independent samples.
    generator = np.random.default_rng([seed % 2**64, zlib.crc32(repr(settings).encode())])
    return {"name": f"{paper}-{seed}", **module.draw(settings, generator)}
