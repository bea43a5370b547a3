"""Results for a paper: tables as LaTeX, and charts as SVG with their data."""

import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import ClassVar, NamedTuple, TypeVar

import pandas as pd
import plotly

from analysis.experiments.export import write_frames
from analysis.files import OutputFolder
from analysis.report.answer.overview import Overview
from analysis.report.kit.figures import Figure, plotly_figures
from analysis.report.publishing.latex import Printed, as_latex, escaped, printed, printed_overview
from analysis.report.publishing.series import chart_data
from scheduling.arguments import checked
from scheduling.errors import InputError, argument, argument_place, suggest

Named = TypeVar("Named")

_SUBJECT = "published"
_LONGEST_FILE_NAME = 100


class Context(NamedTuple):
    """What a published table or chart must know of the study that it is taken from."""

    overviews: Sequence[Overview]
    interval: str  # what `low` and `high` bound, such as "95% confidence intervals"
    caution: str = ""  # printed under every table and chart
    warnings: Sequence[str] = ()  # kept in each file, out of sight
    metrics: Sequence[str] = ()  # those that a table shows, unless others are asked for
    varied: Sequence[str] = ()  # the columns that between them say what `scenario` does
    inputs: Collection[Path] = ()


class Publishable:
    """Base class of results, which offers their tables and charts in the forms that papers take."""

    # The columns to print, for each table that would be too wide with all of them.
    _PRINTED_COLUMNS: ClassVar[Mapping[str, Sequence[str]]] = {}
    _PRINTED_NOTES: ClassVar[Mapping[str, str]] = {}  # without which a table would mislead

    @cached_property
    def charts(self) -> dict[str, "plotly.graph_objects.Figure"]:
        """The page's charts by name, as plotly figures."""
        return plotly_figures(self._named_figures)

    @checked
    def latex(
        self,
        table: str | pd.DataFrame = "summary",
        *,
        metrics: str | Sequence[str] | None = None,
        columns: Sequence[str] | None = None,
        caption: str | None = None,
        label: str | None = None,
    ) -> str:
        """A table as LaTeX, for the package booktabs. Each estimate is rounded to its interval.

        Args:
            table: a table's name, `"overview"` for the one that the command prints, or a
                DataFrame, such as some rows of a table.
            metrics: those to show. By default the main ones, or all that a DataFrame has.
            columns: those to show, in this order. An estimate brings its interval.
            caption: plain text.
            label: for `\\ref`.

        Raises:
            InputError: for a table, a metric or a column that there is not.
        """
        context = self._context()
        metrics = [metrics] if isinstance(metrics, str) else metrics
        if label is not None and not re.fullmatch(r"[\w:.+/-]+", str(label), re.ASCII):
            remedy = "Use letters, digits and - _ : . as in tab:waits"
            raise InputError(f"{label!r} cannot be a label", remedy, argument_place("label"))
        if label and not caption:
            remedy = f"Give {argument('caption')} too"
            raise InputError(
                "only a table with a caption has a number", remedy, argument_place("label")
            )
        if isinstance(table, pd.DataFrame):
            content = _printed(table, context._replace(metrics=()), metrics, columns)
        else:
            found = _chosen(self._printable(context), table, "table")
            content = self._printed(table, found, context, metrics, columns)
        return as_latex(content, context.caution, context.warnings, caption, label)

    @checked
    def svg(self, chart: str) -> str:
        """One of `charts` as SVG, in which text is text. It needs no browser and no network."""
        from analysis.report.publishing.svg import as_svg  # matplotlib is slow to import

        context = self._context()
        figure = _chosen(self._named_figures, chart, "chart")
        return as_svg(figure, chart, context.caution, context.warnings)

    @checked
    def chart_data(self, chart: str) -> pd.DataFrame:
        """What one of `charts` shows, with a row for each point, bar or cell."""
        return chart_data(_chosen(self._named_figures, chart, "chart"))

    @checked
    def publish(self, folder: str | Path) -> None:
        """Write each table as NAME.tex, and each chart as chart-NAME.svg and chart-NAME.csv.

        They take the place of what was published there earlier, once they are complete.

        Raises:
            InputError: if that would replace an input, or a file that the user made or edited.
        """
        from analysis.report.publishing.svg import as_svg

        context, figures = self._context(), self._named_figures
        with OutputFolder(Path(folder), context.inputs, _SUBJECT).replaced() as scratch:
            for name, table in self._printable(context).items():
                content = self._printed(name, table, context)
                if content.rows:
                    caption = name.replace("_", " ").replace("-", " ").capitalize()
                    label = f"tab:{name.replace('_', '-')}"
                    text = as_latex(content, context.caution, context.warnings, caption, label)
                    (scratch / f"{name}.tex").write_bytes(text.encode(errors="replace"))
            for stem, (name, figure) in zip(_file_stems(figures), figures.items(), strict=True):
                text = as_svg(figure, name, context.caution, context.warnings)
                (scratch / f"{stem}.svg").write_bytes(text.encode())
                write_frames({stem: chart_data(figure)}, scratch)

    def _context(self) -> Context:
        raise NotImplementedError

    def _tables(self) -> dict[str, pd.DataFrame]:
        """By the names of their files."""
        raise NotImplementedError

    def _figures(self) -> dict[str, Figure]:
        """What `charts` offers."""
        return {}

    @cached_property
    def _named_figures(self) -> dict[str, Figure]:
        return self._figures()

    def _printable(self, context: Context) -> dict[str, Overview | pd.DataFrame]:
        """The overviews, and every table but those of the single runs and solves."""
        overviews = enumerate(context.overviews, 1)
        found: dict[str, Overview | pd.DataFrame] = {
            "overview" + f"-{place}" * (place > 1): each for place, each in overviews
        }
        tables = self._tables().items()
        return found | {name: table for name, table in tables if name not in ("runs", "epochs")}

    def _printed(
        self,
        name: str,
        table: Overview | pd.DataFrame,
        context: Context,
        metrics: Sequence[str] | None = None,
        columns: Sequence[str] | None = None,
    ) -> Printed:
        """A table of the study's own, with its usual columns and its note."""
        if columns is None and isinstance(table, pd.DataFrame) and name in self._PRINTED_COLUMNS:
            several = "scenario" in table and table["scenario"].nunique() > 1
            usual = [each for each in self._PRINTED_COLUMNS[name] if each in table]
            columns = [*["scenario"] * several, *dict.fromkeys([*usual, *(metrics or ())])]
        content = _printed(table, context, metrics, columns)
        note = escaped(self._PRINTED_NOTES.get(name, ""))
        return content._replace(notes=[*content.notes, note])


def _printed(
    table: Overview | pd.DataFrame,
    context: Context,
    metrics: Sequence[str] | None,
    columns: Sequence[str] | None,
) -> Printed:
    if not isinstance(table, Overview):
        return printed(table, metrics, context.metrics, columns, context.varied, context.interval)
    for name, given in ("metrics", metrics), ("columns", columns):
        if given is not None:
            remedy = "Leave it out, or choose another table"
            raise InputError("an overview's columns are fixed", remedy, argument_place(name))
    return printed_overview(table)


def _chosen(known: Mapping[str, Named], name: str, kind: str) -> Named:
    if name not in known:
        remedy = suggest(str(name), known) if known else "These results have none"
        if len(known) > 1 and any("," in each for each in known):
            remedy = remedy.replace(", ".join(known), ", ".join(map(repr, known)))
        raise InputError(f"there is no {kind} {name!r}", remedy, argument_place(kind))
    return known[name]


def _file_stems(names: Collection[str]) -> Iterator[str]:
    r"""Names that differ on every file system, and that `\includegraphics` takes as they are."""
    used = set()
    for name in names:
        plain = re.sub(r"[^a-z0-9_]+", "-", name.lower())[:_LONGEST_FILE_NAME].strip("-")
        stem, copy = f"chart-{plain}", 1
        while stem in used:
            stem = f"chart-{plain}-{(copy := copy + 1)}"
        used.add(stem)
        yield stem
