"""The frame of every page: the answer first, then tables, and last what makes the page again."""

import json
import math
import re
from collections.abc import Iterator, Sequence
from functools import cache
from importlib.metadata import version
from typing import NamedTuple, TypeAlias

import numpy as np
import yaml
from jinja2 import ChoiceLoader, Environment, PackageLoader, StrictUndefined
from markupsafe import Markup, escape
from plotly.offline import get_plotlyjs

from analysis.report.kit import calibration
from analysis.report.kit.wording import terms_in_words
from scenarios.model import Scenario
from scenarios.reading.frames import FRAME_NAME
from scenarios.terminal import shell_command
from scheduling.user_code import names_a_file
from simulation.policies.registry import POLICIES, contestants

Cell: TypeAlias = str | tuple[str, str]  # a text, or a value and its small print: ("4", "(3 to 6)")

OVERLOADED = "overloaded"


class Row(NamedTuple):
    """One row of a `Table`."""

    label: str
    cells: Sequence[Cell]
    tag: str = ""  # a word beside the label, such as "best" or OVERLOADED
    highlighted: bool = False


class Table(NamedTuple):
    """A table of text, as the templates' macro `table` takes it."""

    headings: Sequence[str]  # the first is that of the labels
    rows: Sequence[Row]
    text_columns: int = 0  # how many of a row's first cells are words, and so set to the left


class KeyFigure(NamedTuple):
    """A number that stands out under a page's answer."""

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
        template: a file in report/templates/, or a study's own by its path from analysis/.
        kind: what sort of page it is, such as "Stress test".
        answer: sentences or short paragraphs. The first is the headline.
        scenarios: their calibration and assumed values open the page, and their text and seed end
            it.
        command: the words of the command line that makes the page again.
        content: whatever else the template uses.
    """
    warning = calibration.warning(scenarios)  # it stands beside the headline
    return fragment(
        template,
        title=title,
        kind=kind,
        subtitle=subtitle,
        answer=answer,
        key_figures=key_figures,
        assumptions=list(dict.fromkeys(line for each in scenarios for line in each.assumptions)),
        calibration=calibration.opening(scenarios),
        is_confirmed=not warning,
        caution=calibration.caution(scenarios),
        warnings=[each for each in warnings if each != warning],
        scenarios=dict(zip(file_names(len(scenarios)), scenarios, strict=True)),
        needs=list(_further_needs(scenarios)),
        seeds=list(dict.fromkeys(each.seed for each in scenarios)),
        command=shell_command(command),
        plotly=Markup(get_plotlyjs()),
        version=version("washplan"),
        **content,
    )


def fragment(template: str, **content: object) -> str:
    """Render a template without the page's frame."""
    return _templates().get_template(template).render(content)


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=ChoiceLoader([PackageLoader("analysis.report"), PackageLoader("analysis", ".")]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    templates.filters["json"] = _script_json
    templates.filters["with_code"] = _with_code
    templates.filters["terms_in_words"] = terms_in_words
    return templates


def _with_code(text: str) -> Markup:
    """Escaped text, in which what stands between backticks is set as code."""
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(text))))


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


def file_names(count: int) -> list[str]:
    """What the end of the page calls the scenarios' texts."""
    return [f"scenario{f'-{place}' * (count > 1)}.yaml" for place in range(1, count + 1)]


def written_scenarios(scenarios: Sequence[Scenario]) -> list[Scenario]:
    """The scenarios without their options, which follow them and are part of their text."""
    written, place = [], 0
    while place < len(scenarios):
        written.append(scenario := scenarios[place])
        place += 1
        if place < len(scenarios):
            options = yaml.load(scenario.text, yaml.BaseLoader).get("options")
            place += len(options) if isinstance(options, dict) else 0
    return written


def _further_needs(scenarios: Sequence[Scenario]) -> Iterator[str]:
    """Sentences on the user's own code and DataFrames, which are not on the page."""
    for name in dict.fromkeys(name for each in scenarios for name in FRAME_NAME.findall(each.text)):
        yield f"The table {name} was a DataFrame: pass it again, or save it and name its file."
    entries = (entry for each in scenarios for entry in contestants(each))
    for name in dict.fromkeys(entry.name for entry in entries if entry.name not in POLICIES):
        if names_a_file(name):
            yield f"The policy {name} needs its file, at that path from the scenario."
        else:
            yield f"The policy {name} was a Python object: pass it to washplan again."
    planners = (x for each in scenarios for x in each.policies if x.name in POLICIES)
    for name in dict.fromkeys(str(x.settings["method"]) for x in planners if callable(x.code)):
        yield f"The method {name} was a Python function: pass it to washplan again."
