"""The function behind `washplan day`."""

import datetime
import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import get_args

from analysis.experiments.cancellation import CancelEvent
from analysis.experiments.preparation import Source, one_policy, prepare
from analysis.report.kit.changes import PRICES_AND_RUNS, changes
from analysis.studies.day.forecast import REPLICATIONS, forecast_day
from analysis.studies.day.history import histories_differ, with_histories
from analysis.studies.day.results import TABLES, DayForecast
from scenarios.day import DayInputs, read_day, read_distribution
from scenarios.day.schedule import CaseOptions
from scenarios.logs.times.cells import DateOrder
from scenarios.model import Scenario
from scenarios.reading.frames import TableSource, as_file
from scenarios.reading.limits import MOST_REPLICATIONS
from scenarios.reading.text import files_read
from scenarios.terminal import printable
from scheduling.errors import InputError, argument_place, setting, suggest
from simulation.policies.registry import contestants
from simulation.workload.randomness import is_random
from washplan._experiments import experiment_runner
from washplan._flags import flag_words
from washplan._progress import OnProgress
from washplan._run_options import RunOptions


def day(
    scenario: Source,
    *,
    schedule: TableSource,
    queue: TableSource | None = None,
    at: str | datetime.datetime | None = None,
    date: str | datetime.date | None = None,
    keep: Sequence[str] = (),
    busy: Mapping[str, str | datetime.datetime] | None = None,
    policy: object = None,
    duration: object = None,
    overrun: object = None,
    transport: object = None,
    sets_per_case: int | None = None,
    priorities: bool = True,
    out: str | Path | None = None,
    publish: str | Path | None = None,
    replications: int | None = None,
    seed: int | None = None,
    overrides: Mapping[str, object] | None = None,
    jobs: int | None = None,
    progress: bool | OnProgress = False,
    cancel: CancelEvent | None = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    dates: DateOrder | None = None,
    sheet: str | int | None = None,
    time_zone: str | None = None,
    encoding: str | None = None,
    skip_untimed: bool | None = None,
    skip_hidden: bool | None = None,
    lookup: TableSource | None = None,
    lookup_by: str | None = None,
    queue_columns: Mapping[str, str | Sequence[str]] | None = None,
    queue_sheet: str | int | None = None,
) -> DayForecast:
    """Forecast a day: its busiest hour, its clearing, the cases at risk and the sets to put first.

    Args:
        scenario: the department, as for `run`. The list takes the place of its streams.
        schedule: the day's theatre list, or a list of the sets that will arrive. Like `queue` and
            `lookup`, it is a file or a DataFrame.
        queue: what is in the department at the time `at`: a row for each set, or recent scans.
        at: a clock time, or a date with a time. By default that of the queue's last scan.
        date: the list's date or weekday, if it has no dates or several.
        keep: the names of the scenario's streams that go on beside the list, such as emergencies.
        busy: until when each machine that is running or out of service is taken, by id.
        policy: a name or your own. By default the scenario's first.
        duration: how long a case lasts to which nothing else gives a duration.
        overrun, transport: in place of the scenario's. These three may be distributions.
        sets_per_case: how many sets a case brings whose trays nothing names.
        priorities: whether to look for sets to put first, which more than doubles the runs.
        out: a folder for the CSV files and the page. Without one, nothing is written.
        replications: how often the day is simulated; by default 199.
        publish, seed, overrides, jobs, progress, cancel: as for `run`.
        columns, where, sheet, skip_untimed, skip_hidden: how to read the list, as for a log.
        dates, time_zone, encoding: how to read the list and the queue.
        lookup, lookup_by: a table of trays and durations by procedure, and the list's column.
        queue_columns, queue_sheet: the queue's own headings by role, and its sheet.

    Raises:
        InputError: for bad input.
        Cancelled: once `cancel` is set.
    """
    schedule, queue, lookup = as_file(schedule), as_file(queue), as_file(lookup)
    unused = ("scenario", "out", "publish", "jobs", "progress", "cancel", "priorities")
    arguments = {key: value for key, value in locals().items() if key not in (*unused, "unused")}
    _check(dates, lookup, lookup_by, replications, sets_per_case)
    given = {**(overrides or {}), **({} if seed is None else {"seed": seed})}
    written = prepare([scenario], given, one_policy(policy), policies_argument="policy")[0]
    if not (entries := contestants(written)):
        cause = f"{written.policies[0].name} cannot run a day that has yet to come"
        raise InputError(cause, "Choose a policy such as first-fit", argument_place("policy"))
    keys = ("where", "dates", "sheet", "time_zone", "encoding", "skip_untimed", "skip_hidden")
    times = (read_distribution(key, arguments[key]) for key in ("duration", "overrun", "transport"))
    cases = CaseOptions._make([*times, sets_per_case, Path(lookup) if lookup else None, lookup_by])
    inputs = DayInputs(
        schedule=Path(schedule),
        queue=None if queue is None else Path(queue),
        at=at,
        date=date,
        keep=[keep] if isinstance(keep, str) else keep,
        busy=busy or {},
        cases=cases,
        columns=columns or {},
        queue_columns=queue_columns or {},
        queue_sheet=queue_sheet,
        keys={key: arguments[key] for key in keys if arguments[key] is not None},
    )
    with files_read() as read:
        found, notes = read_day(replace(written, policies=(entries[0],)), inputs)
    if overrides:
        notes.assumptions[:0] = _changed(scenario, written, policy)
    found = with_histories(found)
    varies = is_random(found.scenario) or histories_differ(found)
    own = replace(
        found.scenario,
        replications=(replications or REPLICATIONS) if varies else 1,
        inputs=written.inputs.union(read),
    )
    found = replace(found, scenario=own, is_random=varies)
    if not varies:
        notes.warnings.append("Nothing in this day is left to chance, so it has no ranges.")
    arguments |= {"policy": policy and entries[0].label, "no_priorities": not priorities}
    command = ["washplan", "day", written.origin, *flag_words(arguments)]
    options: RunOptions = {"out": out, "jobs": jobs, "progress": progress, "cancel": cancel}
    options["publish"] = publish
    with experiment_runner(options, [own], command, *TABLES) as runner:
        forecast = DayForecast(forecast_day(runner, found, priorities=priorities), notes, command)
        for assumption in forecast.assumptions:
            logging.getLogger("washplan").info("Assumed: %s", printable(assumption))
        for warning in forecast.warnings:
            logging.getLogger("washplan").warning("%s", printable(warning))
        if out is not None:
            forecast.save(out)
        if publish is not None:
            forecast.publish(publish)
    return forecast


def _changed(scenario: Source, written: Scenario, policy: object) -> list[str]:
    """A sentence on how the overrides make the department differ from its file, if they do."""
    try:
        usual = prepare([scenario], {}, one_policy(policy))[0]
    except InputError:  # the file is complete only with them
        return []
    nouns = [each.noun for each in changes(usual, written, ignoring=PRICES_AND_RUNS)]
    return [f"Changed for this forecast: {'; '.join(nouns)}."] * bool(nouns)


def _check(
    dates: object, lookup: object, lookup_by: object, replications: object, sets_per_case: object
) -> None:
    if dates not in (None, *get_args(DateOrder)):
        remedy = suggest(str(dates), get_args(DateOrder))
        raise InputError(f"there is no order '{dates}'", remedy, argument_place("dates"))
    if lookup_by and not lookup:
        remedy = f"Give {setting(lookup='FILE')} too"
        raise InputError("there is no table to look up", remedy, argument_place("lookup_by"))
    for name, count in ("replications", replications), ("sets_per_case", sets_per_case):
        if count is not None and count not in range(1, MOST_REPLICATIONS + 1):
            remedy = f"Give a whole number from 1 to {MOST_REPLICATIONS:,}"
            raise InputError(f"{count!r} is given", remedy, argument_place(name))
