"""What `washplan.benchmark` returns."""

from collections.abc import Collection, Mapping, Sequence
from functools import cached_property
from pathlib import Path
from typing import ClassVar

import pandas as pd

from analysis.experiments.export import copy_for_excel, write_frames
from analysis.files import OutputFolder
from analysis.report.answer.overview import Overview, as_overview
from analysis.report.kit.figures import Figure, titled
from analysis.report.kit.page import fragment
from analysis.report.publishing import Context, Publishable
from analysis.studies.benchmark import page
from analysis.studies.benchmark.comparison import Comparison
from scenarios.terminal import printable
from scheduling.arguments import checked

PAGE = "benchmark.html"
FILES = (PAGE, "benchmark.csv", "benchmark-summary.csv")
_MEANS = ("mean_gap", "mean_excess", "mean_seconds")


def benchmark_folder(folder: str | Path, inputs: Collection[Path]) -> OutputFolder:
    """The folder for a benchmark's files. It may hold a run's results too, which stay."""
    return OutputFolder(Path(folder), inputs, "benchmark")


class BenchmarkResults(Publishable):
    """How some methods did on some instances."""

    _PRINTED_COLUMNS: ClassVar[Mapping[str, Sequence[str]]] = {
        "benchmark": ("instance", "method", "status", "value", "bound", "seconds"),
        "summary": ("method", "instances", "solved", "proven", "claimed", "best", *_MEANS),
    }
    _PRINTED_NOTES: ClassVar[Mapping[str, str]] = {"overview": page.MEANS, "summary": page.MEANS}

    def __init__(self, found: Comparison, command: Sequence[str], inputs: Collection[Path]) -> None:
        self._found, self._command, self._inputs = found, command, inputs

    @cached_property
    def table(self) -> pd.DataFrame:
        """A row for each instance and method, as in benchmark.csv."""
        return self._found.table.copy()

    @cached_property
    def summary(self) -> pd.DataFrame:
        """A row for each method: its counts of proofs, best values and failures, and its means."""
        return self._found.summary.copy()

    @property
    def verdict(self) -> str:
        """Which method did best, and what went wrong, in plain words."""
        return " ".join(page.answer(self._found))

    @property
    def warnings(self) -> tuple[str, ...]:
        """Sentences on the bounds that are contradicted, and the methods that overran the limit."""
        return (*self._found.contradictions(), *page.overruns(self._found))

    @checked
    def save(self, folder: str | Path) -> None:
        """Write benchmark.csv, benchmark-summary.csv and benchmark.html.

        Raises:
            InputError: if that would replace an input, or a file that the user made or edited.
        """
        found = self._found
        with benchmark_folder(folder, self._inputs).replaced() as scratch:
            write_frames({"benchmark": found.table, "benchmark-summary": found.summary}, scratch)
            copy_for_excel(scratch)
            text = page.benchmark_page(found, self._command)
            (scratch / PAGE).write_bytes(text.encode(errors="replace"))

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"summary": self._found.summary, "benchmark": self._found.table}

    def _figures(self) -> dict[str, Figure]:
        return {x.name: titled(x.figure, x.title, x.note) for x in page.profiles(self._found)}

    def _context(self) -> Context:
        caution = " ".join(self._found.contradictions())
        return Context([self._overview()], "", caution, self.warnings, inputs=self._inputs)

    def _overview(self) -> Overview:
        """For the command line; not part of the public interface."""
        return as_overview(page.extent(self._found), page.methods_table(self._found.summary))

    def _repr_html_(self) -> str:
        shown = {"paragraphs": [self.verdict], "notes": list(page.overruns(self._found))}
        return fragment("notebook.html", overviews=[self._overview()], **shown)

    def __repr__(self) -> str:
        return printable(self.verdict)
