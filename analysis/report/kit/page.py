"""The frame of every page: the answer first, and at the end what reproduces it."""

import json
import math
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from typing import NamedTuple

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup
from plotly.offline import get_plotlyjs

from analysis.report.kit.command import file_names, further_needs
from scenarios.model import Scenario
from scenarios.terminal import shell_command


class KeyFigure(NamedTuple):
    label: str  # Mean wait
    value: str  # 4.2
    unit: str = ""  # min
    note: str = ""  # 9.1 under fifo


def render(
    template: str,
    *,
    title: str,
    kind: str = "",
    subtitle: str = "",
    answer: Sequence[str] = (),
    key_figures: Sequence[KeyFigure] = (),
    warnings: Sequence[str] = (),
    scenarios: Sequence[Scenario] = (),
    command: Sequence[str] = (),
    **content: object,
) -> str:
    """One self-contained page, from a template that extends page.html. All text is escaped.

    Args:
        kind: what sort of page it is, such as "Stress test".
        answer: sentences or short paragraphs. The first is the headline.
        scenarios: their assumed values open the page, and their text and seed end it.
        command: the words of the command line that makes the page again.
        content: whatever else the template uses.
    """
    return fragment(
        template,
        title=title,
        kind=kind,
        subtitle=subtitle,
        answer=answer,
        key_figures=key_figures,
        assumptions=list(dict.fromkeys(line for each in scenarios for line in each.assumptions)),
        warnings=warnings,
        scenarios=dict(zip(file_names(len(scenarios)), scenarios, strict=True)),
        needs=list(further_needs(scenarios)),
        seeds=list(dict.fromkeys(each.seed for each in scenarios)),
        command=shell_command(command),
        plotly=Markup(get_plotlyjs()),
        version=version("washplan"),
        **content,
    )


def fragment(template: str, **content: object) -> str:
    """A template without the frame."""
    return _templates().get_template(template).render(content)


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("analysis.report"),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["json"] = _script_json
    return templates


def _script_json(value: object) -> Markup:
    """JSON that cannot end its script element."""
    return Markup(json.dumps(_jsonable(value), separators=(",", ":")).replace("<", "\\u003c"))


def _jsonable(value: object) -> object:
    """Arrays become lists, and NaN and infinity become null."""
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    if isinstance(value, dict):
        return {key: _jsonable(each) for key, each in value.items()}
    if isinstance(value, list | tuple):
        return list(map(_jsonable, value))
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist() if value.dtype.kind in "iubU" else _jsonable(value.tolist())
    return value
