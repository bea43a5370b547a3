"""Puts the page together: the answer, and then the evidence."""

from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import NamedTuple

from analysis.experiments.experiment import Experiment
from analysis.report.answer.comparison import keys_of, scenario_of
from analysis.report.answer.options import under_one_policy
from analysis.report.answer.overview import extent_as_run, key_figures
from analysis.report.answer.policies import policies_answer
from analysis.report.answer.ranking import (
    common_metric,
    compared_with,
    duplicates,
    lead,
    ranked_policies,
    ranked_scenarios,
)
from analysis.report.answer.sentences import Answer
from analysis.report.answer.verdict import verdict
from analysis.report.kit.changes import TODAY, capitalised
from analysis.report.kit.figures import Figure, titled
from analysis.report.kit.page import Table, render, written_scenarios
from analysis.report.kit.wording import (
    counted,
    objective_is_waiting,
    objective_meaning,
    objective_name,
    period,
)
from analysis.report.run.breakdowns import streams_section, washers_section
from analysis.report.run.epochs import epochs_section
from analysis.report.run.loop import loop_sections
from analysis.report.run.replay import Replay, replay
from analysis.report.run.sections import Alternatives, Section, draw_sample
from analysis.report.run.side_by_side import (
    all_metrics,
    causes_section,
    glossary,
    hindsight_section,
    notice_section,
    resources_section,
    side_by_side,
    washers_side_by_side,
)
from analysis.report.run.waits import queue_section, spread_section
from scenarios.model import Scenario

_MOST_OPTIONS_TRACED = 5  # more curves than these cannot be told apart
_COST = "Only what the scenario prices: cycles, water, energy, washers, sinks and staff hours."
_LOOP_COST = (
    "Only what the scenario prices: cycles, water, energy, machines, places, trays and staff hours."
)


class Appendix(NamedTuple):
    """One scenario's own answer and all its metrics, for the end of the page."""

    name: str
    sentences: list[str]
    metrics: Table


class RunPage:
    """The report of a plain run, which compares a scenario's policies or several scenarios."""

    def __init__(self, experiment: Experiment) -> None:
        self._experiment, self._scenarios = experiment, experiment.scenarios
        self._several = len(self._scenarios) > 1
        self._alternatives = (
            self._options() if self._several else self._policies(self._scenarios[0])
        )

    def html(self, command: Sequence[str]) -> str:
        """The page. `command` has the words of the command line that makes it again."""
        written = written_scenarios(self._scenarios)
        experiment, first, alternatives = self._experiment, self._scenarios[0], self._alternatives
        answer = verdict(experiment, for_page=True)
        size = [period(first), extent_as_run(experiment, first)]
        others = f", and {counted(len(self._scenarios) - 1, 'alternative')}" * self._several
        return render(
            "run.html",
            title=first.name + others,
            kind="Options compared" if self._several else "Policies compared",
            subtitle=", ".join(filter(None, size)),
            answer=answer.sentences,
            key_figures=key_figures(experiment, answer.chosen, answer.rival),
            terms=self._terms(answer),
            warnings=experiment.warnings,
            scenarios=written,
            command=command,
            sections=self._sections,
            replay=self._replay,
            noun=alternatives.noun,
            appendices=self._appendices(),
        )

    def figures(self) -> dict[str, Figure]:
        """The page's charts, by their names in `Results.charts`."""
        charts = (chart for each in self._sections for chart in each.charts)
        figures = {each.name: titled(each.figure, each.title, each.note) for each in charts}
        gantts = self._replay.gantts if self._replay else []
        return figures | dict(zip(("gantt", "rival_gantt"), gantts, strict=False))

    @cached_property
    def _sections(self) -> list[Section]:
        alternatives, sampled = self._alternatives, self._sampled
        policies = self._policies(scenario_of(self._experiment, alternatives.winner))
        if not alternatives.has_values("sets"):
            return []
        sample = draw_sample(sampled)
        return [
            *self._comparisons(policies),
            *(loop_sections(sampled, sample) if sampled.has_loop else ()),
            *([washers_side_by_side(alternatives)] if alternatives.has_loop else ()),
            *causes_section(alternatives),
            *hindsight_section(policies),
            *spread_section(sampled, sample),
            *streams_section(sampled, sample),
            *queue_section(sampled, sample),
            *washers_section(sampled, sample),
            *resources_section(alternatives),
            *epochs_section(self._experiment),
        ]

    def _terms(self, answer: Answer) -> dict[str, str]:
        """Which department is today's, what the policies do, and what objective and cost count."""
        terms, scenario = {}, scenario_of(self._experiment, answer.chosen)
        if self._several:
            terms[capitalised(TODAY)] = f"The first scenario, '{self._scenarios[0].name}'."
        for key in (answer.chosen, answer.rival) if self._sections else ():
            if key and (meaning := glossary(scenario_of(self._experiment, key)).get(key.policy)):
                terms.setdefault(key.policy, meaning)
        said = " ".join(answer.sentences).lower()
        terms = {term: meaning for term, meaning in terms.items() if meaning.lower() not in said}
        if self._sections and not objective_is_waiting(scenario):
            terms[objective_name(scenario).capitalize()] = objective_meaning(scenario)
        cost = _LOOP_COST if self._alternatives.has_loop else _COST
        return terms | ({"Cost": cost} if self._alternatives.has_values("cost") else {})

    def _comparisons(self, policies: Alternatives) -> Iterator[Section]:
        note = "Every policy meets the same arrivals. The best is that for service, at any cost."
        if not self._several:
            yield side_by_side(policies, "The policies side by side", note)
            return
        ranking = "Best service first, whatever it costs, and each under its own best policy."
        yield side_by_side(self._alternatives, "The options side by side", ranking)
        yield from notice_section(self._experiment)
        if len(policies.keys) > 1:
            title = f"The policies in '{policies.winner.scenario}'"
            yield side_by_side(policies, title, note, "policy_")

    @cached_property
    def _replay(self) -> Replay | None:
        return replay(self._sampled)

    @cached_property
    def _sampled(self) -> Alternatives:
        """Those whose runs are read: every policy, or the first option and the best few."""
        if not self._several:
            return self._alternatives
        wanted = [*self._alternatives.pair.values(), *ranked_scenarios(self._experiment)]
        return self._alternatives.only(list(dict.fromkeys(wanted))[:_MOST_OPTIONS_TRACED])

    def _policies(self, scenario: Scenario) -> Alternatives:
        experiment = self._experiment
        ranked, rival = (
            ranked_policies(experiment, scenario),
            compared_with(experiment, scenario)[0],
        )
        margin = lead(experiment, ranked, "objective")
        return Alternatives(experiment, "Policy", keys_of(scenario), ranked[0], rival, margin)

    def _options(self) -> Alternatives:
        experiment = self._experiment
        same = duplicates(experiment)
        ranked = [key for key in ranked_scenarios(experiment) if key.scenario not in same]
        keys = {key.scenario: key for key in ranked}
        best, *others = ranked
        today = (key for key in others if key.scenario == self._scenarios[0].name)
        rival = next(today, others[0] if others else None)
        margin = lead(experiment, ranked, common_metric(experiment))
        return Alternatives(experiment, "Option", keys, best, rival, margin)

    def _appendices(self) -> list[Appendix]:
        if not self._several:
            return [Appendix("", [], all_metrics(self._alternatives))]
        paired = [[], *([sentence] for sentence in under_one_policy(self._experiment))]
        return [
            Appendix(
                each.name,
                [*policies_answer(self._experiment, each).sentences, *against_first],
                all_metrics(self._policies(each)),
            )
            for each, against_first in zip(self._scenarios, paired, strict=True)
        ]
