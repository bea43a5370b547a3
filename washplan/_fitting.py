"""The function behind `washplan fit`."""

import logging
import os
from collections.abc import Callable, Collection
from datetime import date, timedelta
from pathlib import Path
from typing import Unpack

from analysis.experiments.cancellation import CancelEvent, cancelled_by, check_cancelled
from analysis.files import check_writable, is_own_page, refuse_input, staged, with_digest
from analysis.studies.fit.assumptions import read_given
from analysis.studies.fit.fitting import fit_log
from analysis.studies.fit.page import KIND
from analysis.studies.fit.reality import read_holdout
from analysis.studies.fit.results import Fit, log_report
from analysis.studies.fit.scans import department_report, fit_scans
from scenarios.logs.exports import read_export
from scenarios.logs.keys import ScanOptions
from scenarios.logs.period import read_date_range
from scenarios.logs.scans import read_scans
from scenarios.model.calendars import DAY
from scenarios.reading.frames import TableSource, as_file
from scenarios.reading.text import files_read
from scenarios.terminal import printable
from scheduling.errors import InputError, argument, argument_place, setting
from washplan._flags import flag_words
from washplan._progress import OnProgress, progress_reporter
from washplan._run_options import check_keywords
from washplan._schema import editor_comment

_READING = 0.3  # of the work on a log of scans
_YAML = (".yaml", ".yml")
_MARK_OF_THE_PAGE = f"washplan <span>{KIND}</span>"


def fit(
    log: TableSource,
    *,
    out: str | Path | None = None,
    publish: str | Path | None = None,
    days: int | None = None,
    since: date | str | None = None,
    until: date | str | None = None,
    holdout: float | str | timedelta | None = None,
    poisson: bool = False,
    force: bool = False,
    progress: bool | OnProgress = False,
    cancel: CancelEvent | None = None,
    **log_options: Unpack[ScanOptions],
) -> Fit:
    """Turn a log into a scenario that runs without it, and check the one against the other.

    Args:
        log: a CSV or xlsx file, or a DataFrame, with a row for each scan, or for each set.
        out: the scenario's file. A page of charts goes beside it, with the suffix .html. Without
            one, nothing is written.
        publish: as for `run`.
        days: how many days the log pools, if it has only times of day.
        since: the first day of the log to use, such as `"2026-04-20"`.
        until: the last day to use.
        holdout: how much of the log's end to keep from the fit for the check, such as `"4 w"`,
            or 0. For a log of scans the default is a third of it, and at most four weeks.
        poisson: write one table of rates, even if the arrivals are more regular than that.
        force: replace the two files if they exist.
        progress: as for `run`. It counts in percent.
        cancel: as for `run`. It is heeded while scans are read, and between the later steps.
        log_options: as for `run`, and `scans`, which gives the labels of each step. Whatever they
            and the log leave open is assumed, and said to be.

    Raises:
        InputError: for bad input, before anything is written.
    """
    check_keywords("fit", log_options, ScanOptions.__optional_keys__)
    log = as_file(log)
    if log_options.get("lookup") is not None:
        log_options["lookup"] = as_file(log_options["lookup"])
    if Path(log).suffix.lower() in _YAML:
        raise InputError("this is a scenario already", "Give a CSV or xlsx log", str(log), "log")
    options = {**log_options, "days": days}
    given, held = read_given(options), read_holdout(holdout)
    dates = read_date_range(since, until)
    if out is not None:
        _check_target(Path(out), [Path(log)], force)
    if publish is not None:
        check_writable(Path(publish))
    with cancelled_by(cancel), progress_reporter("Fitting", progress) as on_progress:
        reached = _in_percent(on_progress)
        with files_read() as inputs:
            if trips := read_scans(
                log, log_options, lambda share: reached(_READING * share), dates
            ):
                if days is not None:
                    cause = "it is for times of day without dates, and this is a log of scans"
                    raise InputError(cause, "Leave it out", argument_place("days"))
                checked = fit_scans(
                    Path(log),
                    trips,
                    given,
                    poisson=poisson,
                    holdout=held,
                    on_progress=lambda share: reached(_READING + (1 - _READING) * share),
                )
                report = department_report(checked)
            else:
                log_options.pop("scans", None)
                export = read_export(log, log_options)
                reached(0.5)
                fitted = fit_log(
                    Path(log), export, given, poisson=poisson, holdout=held, dates=dates
                )
                report = log_report(fitted)
        reached(1)
    result = Fit(report)
    for warning in result.warnings:
        logging.getLogger("washplan").warning("%s", printable(warning))
    if out is not None:
        spelt = held and f"{held / DAY:g} d"
        flags = flag_words(
            {"out": out, **options, **dates._asdict(), "holdout": spelt, "poisson": poisson}
        )
        page = result._page(["washplan", "fit", str(log), *flags])
        _check_target(Path(out), inputs, force)
        with staged(Path(out).parent) as scratch:
            scenario = scratch / Path(out).name
            scenario.write_text(editor_comment() + result.text, encoding="utf-8")
            page_beside(scenario).write_bytes(with_digest(page))
    if publish is not None:
        result.publish(publish)
    return result


def _in_percent(on_progress: OnProgress) -> Callable[[float], None]:
    """Start the progress, and return what takes the share that is done and heeds `cancel`."""
    shown = 0
    on_progress(shown, 100)

    def reached(share: float) -> None:
        nonlocal shown
        if (done := round(100 * share)) > shown:
            on_progress(shown := done, 100)
        check_cancelled()

    return reached


def page_beside(scenario: Path) -> Path:
    """The page of charts that goes with a fitted scenario's file."""
    return scenario.with_suffix(".html")


def _check_target(out: Path, inputs: Collection[Path], force: bool) -> None:
    if os.path.isdir(out) or out.suffix.lower() not in (*_YAML, ""):  # noqa: PTH112
        raise InputError(
            "this is not a YAML file", "Give a name such as fitted.yaml", str(out), "out"
        )
    rename = f"Give another name with {argument('out')}"
    for file in (out, page_beside(out)):
        refuse_input(file, inputs, rename)
        if os.path.lexists(file) and not (force or is_own_page(file, _MARK_OF_THE_PAGE)):
            remedy = f"{rename}, or replace it with {setting(force=True)}"
            raise InputError("it exists already", remedy, str(file), "out")
    check_writable(out.parent)
