"""What `washplan.tune` returns."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any, ClassVar

import pandas as pd

from analysis.experiments.warmup import with_warmup_advice
from analysis.metrics.intervals import Estimate
from analysis.report.answer.overview import Overview, as_overview
from analysis.report.kit.figures import Figure
from analysis.results import Results, as_records
from analysis.studies.tune.answer import edges, policy_line, tune_answer
from analysis.studies.tune.card import CARD
from analysis.studies.tune.page import card_page, confirmation_table, tune_charts, tune_page
from analysis.studies.tune.search import TUNED, Tuning


class TuneResults(Results):
    """A policy's best keys. The tables of `Results` are those of the confirmation."""

    _SEPARATOR = "\n\n"
    _PRINTED_NOTES: ClassVar = {
        "trials": "These are on the search's seeds, which flatter the winner.",
        "confirmation": "A difference is the tuned policy's value less that row's.",
    }

    def __init__(self, tuning: Tuning, command: Sequence[str]) -> None:
        super().__init__(with_warmup_advice(tuning.experiment), command)
        self._tuning = tuning

    @property
    def best(self) -> dict[str, Any]:
        """The best value found for each tuned key. A time is in minutes, and a share up to 1."""
        return dict(self._tuning.best.settings)

    @property
    def rounded(self) -> dict[str, Any] | None:
        """For a simple rule, the values on the card for staff."""
        return dict(trial.settings) if (trial := self._tuning.rounded) else None

    @property
    def line(self) -> str:
        """The tuned policy, as a line to paste under a scenario's `policies`."""
        return policy_line(self._tuning)

    @property
    def confirmed(self) -> bool:
        """Whether, on fresh seeds, `best` met the targets and surely beat the untuned policy."""
        return self._tuning.confirmed

    @cached_property
    def trials(self) -> pd.DataFrame:
        """Each trial's keys and metric, on the search's seeds, which flatter the winner."""
        tuning, rows = self._tuning, []
        for number, trial in enumerate(tuning.trials, 1):
            own = {
                "metric": tuning.request.metric,
                **trial.estimate._asdict(),
                **{name: x.mean for name, x in list(trial.estimates.items())[1:]},
                "keeps_up": trial.keeps_up,
                "meets_targets": not trial.shortfall,
                "best": trial is tuning.best,
            }
            keys = {
                f"key.{key}" if key in (*own, "trial") else key: value
                for key, value in trial.settings.items()
            }
            rows.append({"trial": number, **keys, **own})
        return pd.DataFrame(rows)

    @cached_property
    def confirmation(self) -> pd.DataFrame:
        """Each policy's metric on the fresh seeds, and the tuned policy's less that, paired."""
        tuning, samples = self._tuning, self._experiment.samples
        metric, ours = tuning.request.metric, tuning.roles[TUNED]
        names = ("difference", "difference_low", "difference_high")
        nothing = Estimate(*[float("nan")] * 3)
        return pd.DataFrame(
            {
                "policy": key.policy,
                "role": " ".join(role for role, its in tuning.roles.items() if its == key)
                or "other",
                "metric": metric,
                **samples.of(key, metric)._asdict(),
                **dict(
                    zip(
                        names,
                        nothing if key == ours else samples.difference(ours, key, metric),
                        strict=True,
                    )
                ),
                "keeps_up": tuning.keeps_up(key),
                "meets_targets": tuning.meets_targets(key),
            }
            for key in samples
        )

    def to_dict(self) -> dict[str, Any]:
        """All that was found, as JSON takes it."""
        request = self._tuning.request
        tables = {"confirmation": self.confirmation, "trials": self.trials}
        return {
            "best": self.best,
            "policy": request.policy.name,
            "metric": request.metric,
            "ranges": {each.key: each.text for each in request.ranges},
            "targets": list(map(str, request.targets)),
            "confirmed": self.confirmed,
            "at_edge": edges(self._tuning),
            "rounded": self.rounded,
            "line": self.line,
            "verdict": self.verdict,
            "warnings": list(self.warnings),
            **({"calibration": self.calibration} if self.calibration else {}),
            **{name: as_records(table) for name, table in tables.items()},
        }

    def _answer(self) -> list[str]:
        return tune_answer(self._tuning)

    def _tables(self) -> dict[str, pd.DataFrame]:
        return {"confirmation": self.confirmation, "trials": self.trials} | super()._tables()

    def _text_files(self) -> dict[str, str]:
        card = {CARD: card_page(self._tuning)} if self._tuning.rounded else {}
        return super()._text_files() | card

    def _figures(self) -> dict[str, Figure]:
        return tune_charts(self._tuning)

    def _page(self) -> str:
        return tune_page(self._tuning, self.warnings, self._command)

    def _overview(self) -> list[Overview]:
        title = self._tuning.request.scenario.name + ", on fresh seeds" * self._tuning.is_fresh
        return [as_overview(title, confirmation_table(self._tuning))]
