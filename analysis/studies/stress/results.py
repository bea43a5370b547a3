"""What `washplan.stress` returns."""

from collections.abc import Sequence
from functools import cached_property

import pandas as pd

from analysis.report.answer.overview import Overview
from analysis.report.kit.figures import Figure
from analysis.report.studies.stress.answer import answer
from analysis.report.studies.stress.notes import definition, notes, scope
from analysis.report.studies.stress.page import named_figures, overviews, stress_page
from analysis.report.studies.stress.worst_days import replay_file
from analysis.results import Results
from analysis.studies.stress.study import StressTest
from analysis.studies.stress.tables import breaking_point_table, level_table, worst_day_table


class StressResults(Results):
    """Where each policy breaks. In the usual tables, each level of a stressor is a scenario.

    `save` also writes the three tables below, and the scenario that replays each worst day.
    """

    def __init__(self, test: StressTest, command: Sequence[str]) -> None:
        super().__init__(test.ascent.experiment)
        self._test, self._command = test, command

    @cached_property
    def breaking_points(self) -> pd.DataFrame:
        """For each stressor and policy, the last level that it withstands and the one after."""
        return breaking_point_table(self._test.ascent)

    @cached_property
    def levels(self) -> pd.DataFrame:
        """Each policy at each level: its loss against hindsight, its solver's work and proofs."""
        return level_table(self._test.ascent)

    @cached_property
    def worst_days(self) -> pd.DataFrame:
        """Each policy's worst day against the proven optimum, and the file that replays it."""
        return worst_day_table(self._test.worst_days)

    @property
    def targets(self) -> tuple[str, ...]:
        """Those that were given, or else the default one."""
        return tuple(map(str, self._test.ascent.targets))

    @property
    def notes(self) -> tuple[str, ...]:
        """What did not apply, where less was run than the scenario asks for, and other limits."""
        return tuple(notes(self._test))

    @property
    def verdict(self) -> str:
        """Which policy holds longest and where it breaks, in plain words."""
        return "\n\n".join([*answer(self._test), self._small_print()])

    def _brief_verdict(self) -> str:
        """For the command line; not part of the public interface."""
        return " ".join(answer(self._test, brief=True))

    def _small_print(self) -> str:
        defined = [definition(self._test)] if self._test.ascent.ladders else []
        return " ".join([*defined, *self.notes, scope(self._test)])

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {
            "breaking_points": breaking_point_table(self._test.ascent),
            "levels": level_table(self._test.ascent),
            "worst_days": worst_day_table(self._test.worst_days),
        } | super()._tables()

    def _text_files(self) -> dict[str, str]:
        replays = {each.file: replay_file(each) for each in self._test.worst_days if each.day}
        return super()._text_files() | replays

    def _figures(self) -> dict[str, Figure]:
        return named_figures(self._test)

    def _page(self) -> str:
        return stress_page(self._test, self._command)

    def _overview(self) -> list[Overview]:
        return overviews(self._test)
