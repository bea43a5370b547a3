"""What `washplan.stress` returns."""

from functools import cached_property

import pandas as pd

from analysis.report.answer.overview import Overview
from analysis.report.kit.figures import Figure
from analysis.report.studies.stress.answer import answer, notes, replay_file
from analysis.report.studies.stress.charts import named_figures
from analysis.report.studies.stress.page import stress_page
from analysis.report.studies.stress.tables import overviews
from analysis.results import Results
from analysis.studies.stress.study import StressTest
from analysis.studies.stress.tables import breaking_point_table, ladder_table, worst_day_table


class StressResults(Results):
    """Where each policy breaks. In the usual tables, each level of a stressor is a scenario."""

    def __init__(self, test: StressTest) -> None:
        super().__init__(test.ascent.experiment)
        self._test = test

    @cached_property
    def breaking_points(self) -> pd.DataFrame:
        """For each stressor and policy, the last level that it withstands and the one after."""
        return breaking_point_table(self._test)

    @cached_property
    def ladders(self) -> pd.DataFrame:
        """Each policy at each level: its loss against hindsight, its solver's work and proofs."""
        return ladder_table(self._test)

    @cached_property
    def worst_days(self) -> pd.DataFrame:
        """Each policy's worst day against the proven optimum, and the file that replays it."""
        return worst_day_table(self._test)

    @property
    def replays(self) -> dict[str, str]:
        """The text of each worst day's scenario, by its `file`."""
        return {each.file: replay_file(each) for each in self._test.worst_days if each.day}

    @property
    def targets(self) -> tuple[str, ...]:
        """Those that were given, or else the default one."""
        return tuple(map(str, self._test.ascent.targets))

    @property
    def notes(self) -> tuple[str, ...]:
        """What did not apply, and where less was run than the scenario asks for."""
        return tuple(notes(self._test))

    @property
    def verdict(self) -> str:
        """Which policy holds longest and where it breaks, in plain words."""
        return "\n\n".join([*answer(self._test), *self.notes])

    def _tables(self) -> dict[str, pd.DataFrame]:
        return super()._tables() | {
            "breaking_points": breaking_point_table(self._test),
            "ladders": ladder_table(self._test),
            "worst_days": worst_day_table(self._test),
        }

    def _text_files(self) -> dict[str, str]:
        return super()._text_files() | self.replays

    def _figures(self) -> dict[str, Figure]:
        return named_figures(self._test)

    def _page(self) -> str:
        return stress_page(self._test)

    def _overview(self) -> list[Overview]:
        return overviews(self._test)
