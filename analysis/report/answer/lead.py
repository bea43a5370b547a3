"""How firmly the best policy or option leads the others."""

from collections.abc import Sequence
from typing import NamedTuple

from analysis.experiments.experiment import Experiment
from analysis.metrics.intervals import Key
from analysis.report.answer.comparison import PairedComparison
from analysis.report.answer.ranking import contest, ranked_policies
from scenarios.model import Scenario


class Lead(NamedTuple):
    tied: list[Key]  # with the winner, which is not among them
    close: list[Key]  # behind, but perhaps by chance


def lead(experiment: Experiment, ranked: Sequence[Key], metric: str) -> Lead:
    pairs = (PairedComparison(experiment, ranked[0], key) for key in ranked[1:])
    doubtful = [pair for pair in pairs if not pair.is_clear(metric)]
    tied = [pair.theirs for pair in doubtful if pair.is_dead_heat(metric)]
    return Lead(tied, [pair.theirs for pair in doubtful if pair.theirs not in tied])


def compared_with(experiment: Experiment, scenario: Scenario) -> tuple[Key | None, str]:
    """The winner's rival and its role. A tie says little, so then the best that is behind."""
    ranked, result = ranked_policies(experiment, scenario), contest(experiment, scenario)
    tied = lead(experiment, ranked, "objective").tied
    behind = [key for key in ranked[1:] if key not in tied]
    if result.rival in tied and behind:
        return behind[0], "the next best"
    return result.rival, result.rival_role
