"""The function behind `washplan advise`."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import get_args

from analysis.experiments.preparation import Source, one_policy, prepare
from analysis.report.kit.calibration import opening
from analysis.studies.advice import Advice, advise_on
from scenarios.logs.times.cells import DateOrder
from scenarios.reading.frames import TableSource, as_file
from scenarios.situation import later_station, read_situation, station_alone
from scheduling.errors import InputError, argument_place, setting, suggest
from simulation.policies.registry import contestants, is_simple


def advise(
    scenario: Source,
    *,
    queue: TableSource,
    at: float | str | datetime,
    busy: Mapping[str, float | str | datetime] | None = None,
    policy: object = None,
    columns: Mapping[str, str | Sequence[str]] | None = None,
    dates: DateOrder | None = None,
    overrides: Mapping[str, object] | None = None,
    where: Mapping[str, str | Sequence[str]] | None = None,
    sheet: str | int | None = None,
    time_zone: str | None = None,
    encoding: str | None = None,
    skip_untimed: bool | None = None,
    skip_hidden: bool | None = None,
    lookup: TableSource | None = None,
    lookup_by: str | None = None,
    station: str = "washers",
) -> Advice:
    """What to load into which washer now, or until when to wait, and the plan that follows.

    Args:
        scenario: the department, as for `run`.
        queue: a log of the sets, as a file or a DataFrame. Those that arrive after `at` count as
            announced.
        at: the time now: minutes, a clock time, or a date with a time.
        busy: until when each washer that is not free is taken, by id.
        policy: a name or your own. By default the scenario's last policy that is not a simple
            rule, or else its first.
        columns: the queue's own heading for each column, and under `tray` for the type of tray.
        dates: how to read a date such as 03/04/2026.
        overrides: values of the scenario by dotted path.
        where, sheet, time_zone, encoding, skip_untimed, skip_hidden, lookup, lookup_by: how to
            read the queue, as for a log in `run`.
        station: the batch station whose queue it is. A later one goes by its own `policy`, if it
            has one and `policy` is not given.

    Raises:
        InputError: for bad input.
    """
    queue, lookup = as_file(queue), as_file(lookup)
    if dates not in (None, *get_args(DateOrder)):
        remedy = suggest(str(dates), get_args(DateOrder))
        raise InputError(f"there is no order '{dates}'", remedy, argument_place("dates"))
    if lookup_by and not lookup:
        remedy = f"Give {setting(lookup='FILE')} too"
        raise InputError("there is no table to look up", remedy, argument_place("lookup_by"))
    prepared = prepare([scenario], overrides or {}, one_policy(policy), policies_argument="policy")[
        0
    ]
    entries = contestants(prepared)
    if not entries:
        cause = f"{prepared.policies[0].name} cannot advise"
        raise InputError(cause, "Choose a policy such as rolling", argument_place("policy"))
    entry = next((each for each in reversed(entries) if not is_simple(each)), entries[0])
    if later := later_station(prepared, station):
        entry = later.policy if later.policy and not policy else entry
        prepared = station_alone(prepared, later)
    keys = {
        "columns": columns or {},
        "where": where,
        "sheet": sheet,
        "time_zone": time_zone,
        "encoding": encoding,
        "skip_untimed": skip_untimed,
        "skip_hidden": skip_hidden,
        "lookup": [{"file": lookup, "by": lookup_by}] if lookup else None,
    }
    situation = read_situation(prepared, Path(queue), at, busy or {}, dates, keys)
    for warning in situation.warnings:
        logging.getLogger("washplan").warning("%s", warning)
    advice = advise_on(situation, entry, station)
    return replace(advice, notes=(*filter(None, [opening([prepared])]), *advice.notes))
