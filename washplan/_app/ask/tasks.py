"""The jobs that answer the questions, each on a snapshot of the department as it was asked about.

A task's `asked` has the department's `name` and `text` and the `files` that it reads, and for the
pages the `form` and the question in `words`. `call` has the public function's arguments.
"""

import json
import math
import shutil
import time
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any

import washplan
from analysis.report.kit.lay_words import in_lay_words, metric_value
from scenarios.terminal import shell_command
from scheduling.confinement import is_within
from scheduling.errors import InputError, worded
from washplan._app.ask.department import Department
from washplan._app.jobs import Work, task
from washplan._app.wording import MEASURES, FormWording, without_folder
from washplan._flags import flag_words

if TYPE_CHECKING:
    from analysis.experiments.experiment import Experiment
    from analysis.metrics.intervals import Key
    from analysis.studies.capacity.evaluation import Selection
    from analysis.studies.sweep.results import SweepResults

SNAPSHOT = "department"
WORKBOOK = "answer.xlsx"
LABELS = {
    "max_replications": "Most runs for one choice",
    "schedule": "Theatre list",
    "queue": "Sets in the department",
    "lookup": "Trays by procedure",
    "lookup_by": "Column to look up",
    "at": "Time of that count",
    "date": "Date of the list",
    "dates": "Order of dates",
    "sheet": "Sheet of the list",
    "queue_sheet": "Sheet of the sets",
    "duration": "Length of an operation",
    "overrun": "Usual overrun",
    "transport": "Transport",
    "sets_per_case": "Sets for each operation",
    "columns": "Columns of the list",
    "queue_columns": "Columns of the sets",
    "encoding": "Character set",
    "time_zone": "Time zone",
    "skip_untimed": "Leave out rows without a time",
    "skip_hidden": "Leave out rows that the workbook hides",
    "keep": "Other work that goes on",
}
# The sets that one choice's runs should hold, and the fewest and the most runs.
_EFFORTS = {"quick": (36_000, 20, 120), "thorough": (140_000, 40, 400)}
_LAST_STAGE = 4  # the search's last stage has so many times the replications
_HALF_WIDTHS = 1.5  # of today's interval. The search asks a choice to be 1.4 inside a limit.
_MOST_FOR_CHANCE = 0.15  # of today's figure, to which a tolerance is widened for more work
_LEAST_MINUTES, _LEAST_SHARE = 1, 0.005  # of a tolerance, where today's figure is near 0
_MOST_CHOICES = 30  # whose figures are kept for the pages
_FOR_TODAY = 0.08  # the share of the bar that measuring today's service gets
_UNCOUNTED = 0.1  # of a study's runs: the time of its checks for overload and of its report
_TESTED_AGAIN = 3  # choices of a sweep, at most: the best, its rival and today's department
_SECONDS_TO_TELL = 10  # of simulation, before the time to go is estimated
_OWN_WORDS = {
    "More replications may": "The effort Thorough may",
    " replications": " runs",
    "The scenario has no cases": "It has no list of operations",
    "The scenario puts no price on": "No price was given for",
    "The scenario ": "The department ",
    "place of the scenario's": "place of the usual work from",
    "as the scenario says": "as usual",
    "A higher the field": "A higher number in the field",
}
_DAYS_FIGURES = {
    "busiest_hour": "Busiest hour starts at",
    "clears": "Work is done at",
    "left_at_closing": "Sets left at closing",
    "cases_held": "Operations held up",
}


class AskWording(FormWording):
    """Names the fields of the questions' forms."""

    def argument(self, name: str) -> str:
        return f"the field '{LABELS[name]}'" if name in LABELS else super().argument(name)

    def setting(self, values: Mapping[str, object]) -> str:
        name, value = next(iter(values.items()))
        if name not in LABELS:
            return super().setting(values)
        is_example = isinstance(value, int | float) and value is not True
        return f"{value} in " * is_example + self.argument(name)

    def place(self, name: str, entry: str) -> str:
        return LABELS.get(name) or super().place(name, entry)


class _Stage:
    """A public function's `progress`, as a bar that never slips back and with the time to go.

    The stage fills the bar from `start` to `end`. Only one that ends the bar tells the time. Up to
    `again` of the first runs are expected to be repeated, as in a sweep's second test.
    """

    def __init__(
        self, work: Work, words: str, start: float = 0, end: float = 1, again: int = 0
    ) -> None:
        self._work, self._words, self._share, self._end = work, words, start, end
        self._done, self._said, self._again, self._least = 0.0, "", again, 0.0
        self._first: tuple[float, float] | None = None  # the time and the amount done
        self(0, 0)

    def __call__(self, done: float, total: float) -> None:
        self._least = self._least or total + min(total, self._again)
        total = max(total, self._least)
        left, step, words = total - done + _UNCOUNTED * total, done - self._done, self._words
        if step:
            self._done, self._first = done, self._first or (time.monotonic(), done)
            self._share += (self._end - self._share) * step / (step + left)
        if self._first and self._end == 1:
            seconds, since = time.monotonic() - self._first[0], done - self._first[1]
            if since and seconds >= _SECONDS_TO_TELL:
                words += f". {_time_to_go(left * seconds / since)}"
        if words != self._said:
            self._work.say(words)
        self._said = words
        self._work.progress(self._share, 1)


def _time_to_go(seconds: float) -> str:
    if (minutes := round(seconds / 60)) <= 1:
        return "Probably a minute or so to go."
    if minutes >= 90:
        return f"Roughly {round(minutes / 60)} hours to go."
    return f"Roughly {minutes if minutes <= 10 else 5 * round(minutes / 5)} minutes to go."


@task
def what_we_need(
    work: Work,
    asked: Mapping[str, Any],
    call: Mapping[str, Any],
    effort: str,
    most_runs: int = 0,
    like_today: Sequence[str] = (),
    tolerance: float = 0,
    has_grown: bool = False,
) -> dict[str, Any]:
    """Run `capacity`. The targets on the metrics `like_today` come from today's own figures."""
    from analysis.studies.capacity.answer import beyond_the_plan

    with _snapshot(work, asked) as scenario:
        runs, notes = _runs(work, scenario, call, effort), list[str]()
        call = {**call, "replications": runs // _LAST_STAGE}
        if most := most_runs or (effort == "quick" and 2 * runs):
            call["max_replications"] = most
        if like_today:
            today = _todays_service(work, scenario, min(runs, most or runs), like_today)
            call["targets"], notes = _limits(today, tolerance, has_grown)
        stage = "Step 2 of 2: trying changes" if like_today else "Trying changes"
        progress = _Stage(work, stage, start=_FOR_TODAY * bool(like_today))
        results = washplan.capacity(scenario, out=work.out, progress=progress, **call)
        selection = results._selection
        choices, today_key = [], selection.grid.todays_key
        if growth := selection.growth:
            choices.append(_choice("Today", *growth.before))
            choices.append(_choice(f"With {growth.in_words}, and no change", *growth.after))
        elif today_key:
            choices.append(_choice("Today", selection.experiment, today_key))
        for key in dict.fromkeys([selection.advised, selection.shown]):
            if key != today_key:
                label = (
                    "With " if selection.best else "The nearest, with "
                ) + selection.grid.words(*key)
                if selection.grid.new_work and selection.best:  # in the board page's words
                    step = "first step" if key == selection.lesser else "plan"
                    label = f"With {selection.grid.new_work}, and the {step}"
                choices.append(_choice(label, selection.experiment, key))
        return _outcome(work, results, "capacity", scenario, call) | {
            "choices": choices,
            "purchases": _purchases(selection),
            "beyond": [in_lay_words(each) for each in beyond_the_plan(selection)],
            "limits": notes,
            "status": "confirmed"
            if results.confirmed
            else "provisional"
            if results.best
            else "none",
            "is_priced": selection.evaluation.priced,
        }


@task
def best_rule(
    work: Work, asked: Mapping[str, Any], call: Mapping[str, Any], effort: str
) -> dict[str, Any]:
    """Run `run` on the chosen policies."""
    return _compare(work, asked, call, effort, "Simulating each rule")


@task
def what_if(
    work: Work, asked: Mapping[str, Any], call: Mapping[str, Any], effort: str
) -> dict[str, Any]:
    """Run `sweep`, or `run` if nothing is varied and so only options are tried."""
    return _compare(work, asked, call, effort, "Simulating each change")


@task
def tomorrow(
    work: Work, asked: Mapping[str, Any], call: Mapping[str, Any], tables: Sequence[str]
) -> dict[str, Any]:
    """Run `day`. The `tables` are those of its arguments, which join the snapshot."""
    with _snapshot(work, asked, tables) as scenario:
        given = [name for name in ("schedule", "queue", "lookup") if name in call]
        call = {**call, **{name: scenario.with_name(call[name]) for name in given}}
        work.say("Simulating the day")
        forecast = washplan.day(scenario, out=work.out, progress=work.progress, **call)
        summary = forecast.summary.set_index("measure")
        figures = {}
        for measure, label in _DAYS_FIGURES.items():
            if measure in summary.index:
                row, ends = summary.loc[measure], ("median", "low", "high")
                is_time = isinstance(row["median_clock"], str)
                middle, low, high = (
                    row[f"{x}_clock"] if is_time else f"{row[x]:.0f}" for x in ends
                )
                figures[label] = [middle, f"{low} to {high}" * (str(low) != str(high))]
        return _outcome(work, forecast, "day", scenario, call) | {
            "choices": [{"label": "The day", "figures": figures}],
            "intervals": "the range in which the figure falls on nine days in ten",
            "assumptions": [_plain(each, scenario) for each in forecast.assumptions],
        }


def _compare(
    work: Work, asked: Mapping[str, Any], call: Mapping[str, Any], effort: str, stage: str
) -> dict[str, Any]:
    from analysis.report.kit.changes import capitalised

    with _snapshot(work, asked) as scenario:
        call = {**call, "replications": _runs(work, scenario, call, effort) // 2}
        progress = _Stage(
            work, stage, again=_TESTED_AGAIN * call["replications"] * ("vary" in call)
        )
        if "vary" in call:
            swept = washplan.sweep(scenario, out=work.out, progress=progress, **call)
            whole = swept._with_today
            choices = [_choice(capitalised(swept._grid.choice(x)), whole, x) for x in whole.samples]
            outcome = _outcome(work, swept, "sweep", scenario, call)
            if headline := _no_difference(swept):
                paragraphs = [outcome["headline"], *outcome["paragraphs"]]
                outcome |= {"headline": headline, "paragraphs": paragraphs}
            return outcome | _first(choices)
        results = washplan.run(scenario, out=work.out, progress=progress, **call)
        whole, choices = results._experiment, []
        for key in whole.samples:
            is_today = key.scenario == whole.scenarios[0].name
            label = "Today's department" if is_today else capitalised(key.scenario)
            if len(whole.scenarios) == 1 or key.policy not in call["policies"]:
                label = f"Rule '{key.policy}'"
            choices.append(_choice(label, whole, key))
        return _outcome(work, results, "run", scenario, call) | _first(choices)


def _no_difference(swept: "SweepResults") -> str:
    """A headline for a sweep that keeps today's department as the others do much the same."""
    from analysis.report.answer.comparison import PairedComparison
    from analysis.studies.sweep.answer import recommend

    whole, today = swept._with_today, swept._grid.todays_key
    found = recommend(whole, swept._grid)
    if isinstance(found, str) or found.chosen != today or today is None or whole.overloaded:
        return ""
    pairs = [PairedComparison(whole, key, today) for key in whole.samples if key != today]
    alike = (x.tied(x.service) or (x.within_noise(x.service) and x.is_too_small()) for x in pairs)
    if not (pairs and all(alike)):
        return ""
    what = "any of these changes" if pairs[1:] else swept._grid.choice(pairs[0].ours)
    return f"These runs show no clear gain or loss from {what}."


def _purchases(selection: "Selection") -> dict[str, Any] | None:
    """The board page's table of staff and purchases, if the answer has any."""
    from analysis.studies.capacity.board import purchases

    if not (selection.best and (table := (part := purchases(selection)).table)):
        return None
    rows = [
        [[row.label, row.tag], *([x, ""] if isinstance(x, str) else x for x in row.cells)]
        for row in table.rows
    ]
    return {"title": part.title, "headings": table.headings[1:], "rows": rows}


def _first(choices: Sequence[object]) -> dict[str, object]:
    return {"choices": choices[:_MOST_CHOICES], "left_out": len(choices[_MOST_CHOICES:])}


@contextmanager
def _snapshot(work: Work, asked: Mapping[str, Any], tables: Sequence[str] = ()) -> Iterator[Path]:
    """Gives the department's file in the job's folder, beside copies of its tables."""
    folder = work.out / SNAPSHOT
    folder.mkdir(exist_ok=True)
    (folder / asked["name"]).write_text(asked["text"], encoding="utf-8", newline="")
    for name in [*asked["files"], *tables]:
        source, copy = work.folder / name, folder / name
        if is_within(source, work.folder) and source.is_file() and not copy.exists():
            copy.parent.mkdir(parents=True, exist_ok=True)
            Path(shutil.copy2(source, folder / ".copying")).replace(copy)
    scenario = (folder / asked["name"]).relative_to(work.folder)
    try:
        with worded(AskWording()):
            yield scenario
    except InputError as error:
        cause, remedy, place = (
            _plain(x, scenario) for x in (error.cause, error.remedy, error.place)
        )
        raise InputError(cause, remedy, place, error.key) from None


def _plain(text: str, scenario: Path) -> str:
    """The library's text without the snapshot's folder, and with the app's own words."""
    text = without_folder(without_folder(text, scenario.parent.absolute()), scenario.parent)
    for theirs, ours in _OWN_WORDS.items():
        text = text.replace(theirs, ours)
    return text


def _runs(work: Work, scenario: Path, call: Mapping[str, Any], effort: str) -> int:
    """How many runs give a choice's figures: fewer where each run has many sets."""
    from analysis.experiments.preparation import prepare
    from simulation.workload import draw_workload

    work.say("Reading the department")
    written = prepare([scenario], {}, call["policies"][:1])[0]
    wanted, fewest, most = _EFFORTS[effort]
    runs = wanted / max(1, len(draw_workload(written, 1).sets.arrival))
    return _LAST_STAGE * round(min(max(runs, fewest), most) / _LAST_STAGE)


def _todays_service(
    work: Work, scenario: Path, runs: int, metrics: Sequence[str]
) -> dict[str, list[float]]:
    """Each metric's mean and interval under today's rule, kept for a job that is resumed."""
    if not (kept := work.out / SNAPSHOT / ".today.json").exists():
        department = Department(scenario)
        results = washplan.run(
            scenario,
            policies=[department.rules[0].label],
            overrides={"options": None} if department.keys.options else {},
            replications=runs,
            progress=_Stage(work, "Step 1 of 2: measuring today's service", end=_FOR_TODAY),
        )
        experiment = results._experiment
        key = next(x for x in experiment.samples if x.policy == department.rules[0].label)
        found = {each: list(map(float, experiment.samples.of(key, each))) for each in metrics}
        if key in experiment.overloaded or any(math.isnan(x[0]) for x in found.values()):
            fault = "never catches up with its work" if results.overloaded else "has no work"
            raise InputError(
                f"Today's department {fault}, so it has no service to keep to",
                "Choose 'Limits of my own' as the target, or correct the department under Describe",
                key="goal",
            )
        kept.with_suffix(".draft").write_text(json.dumps(found))
        kept.with_suffix(".draft").replace(kept)
    figures: dict[str, list[float]] = json.loads(kept.read_text())
    return figures


def _limits(
    today: Mapping[str, Sequence[float]], tolerance: float, has_grown: bool
) -> tuple[list[str], list[str]]:
    """The targets that today's department just meets, and a sentence on each.

    A choice meets a target only with its whole interval, so a limit must leave room for today's.
    For more work that room is capped, as a plan must not pass for today's service by being vague.
    """
    targets, notes = [], []
    for metric, (mean, _, high) in today.items():
        measure = MEASURES[metric]
        asked, unsure = tolerance * mean, 0 if math.isnan(high) else _HALF_WIDTHS * (high - mean)
        least = (_LEAST_SHARE if measure.is_share else _LEAST_MINUTES) * bool(tolerance)
        is_capped = has_grown and unsure > (cap := max(asked, least, _MOST_FOR_CHANCE * mean))
        unsure = cap if is_capped else unsure
        limit = mean + max(asked, unsure, least)
        step = 0.001 if measure.is_share else 1 if limit >= 100 else 0.1
        limit = step * (round(limit / step) if has_grown else math.ceil(limit / step - 1e-9))
        limit = min(limit, 1) if measure.is_share else limit
        targets.append(f"{metric}<={limit:.10g}")
        note = f"{measure.label} was measured at {measure.amount(mean)} today."
        note += f" The limit is {measure.amount(limit)}"
        note += f", which is {limit / mean - 1:.0%} more." if mean > limit / 2 else "."
        if is_capped:
            note += " Today's figure is less certain than that, so the plan may be generous."
        elif unsure > max(asked, least):
            note += " With less tolerance, chance alone could fail today's department."
        notes.append(in_lay_words(note))
    return targets, notes


def _choice(label: str, experiment: "Experiment", key: "Key") -> dict[str, Any]:
    """A choice's key figures for the pages, each as its estimate and its interval in words."""
    from analysis.report.answer.comparison import scenario_of

    scenario, figures = scenario_of(experiment, key), {}
    is_overloaded = key in experiment.overloaded
    for metric, measure in MEASURES.items():
        if metric not in experiment.metrics or ("loop" in metric and not scenario.has_loop):
            continue
        mean, low, high = experiment.samples.of(key, metric)
        if math.isnan(mean) or (measure.unit == "money" and not mean):
            continue
        middle, first, last = (metric_value(metric, x, scenario) for x in (mean, low, high))
        has_span = first != last and not math.isnan(low + high)
        figures[measure.label] = [middle, f"{first} to {last}" * has_span]
        if is_overloaded and measure.unit != "money":  # it grows with the length of the run
            figures[measure.label] = ["keeps growing", ""]
    return {"label": label, "figures": figures, "is_overloaded": is_overloaded}


def _outcome(
    work: Work, results: Any, command: str, scenario: Path, call: Mapping[str, Any]
) -> dict[str, Any]:
    """Write the workbook, and give what the page of any answer shows."""
    from analysis.experiments.export import write_sheets
    from analysis.report.answer.verdict import verdict

    work.say("Writing the workbook")
    work.progress(1, 1)
    paragraphs = results.verdict.split("\n\n")
    write_sheets(results._tables(), [*paragraphs, *results.warnings], work.out / WORKBOOK)
    check = results.calibration
    if command == "day":
        answer = [each for each in paragraphs if not (check and each == check["summary"])]
    elif command == "run":
        answer = list(verdict(results._experiment, advice_alone=True).sentences)
    else:
        answer = results._answer()
    told = [*answer, check["warning"] if check else ""]
    warnings = [each for each in results.warnings if not any(each in x for x in told if x)]
    answer, warnings = (
        [in_lay_words(_plain(x, scenario)) for x in xs] for xs in (answer, warnings)
    )
    if check:
        check = {**check, "summary": in_lay_words(check["summary"])}
    words = ["washplan", command, scenario.as_posix(), *flag_words(call)]
    return {
        "headline": answer[0],
        "paragraphs": answer[1:] if command != "run" else [" ".join(answer[1:])],
        "check": check
        and {x: check[x] for x in ("agreed", "summary", "warning", "limits", "edited")},
        "warnings": warnings,
        "intervals": "its 95% interval, which allows for chance but not for a model that is wrong",
        "command": shell_command(words),
    }
