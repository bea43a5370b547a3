"""The command `day`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import washplan
from washplan._cli.options import (
    JobsOption,
    JsonFlag,
    PublishOption,
    SetOption,
    assignments,
    headings_by_role,
    reading_options,
    with_options,
)
from washplan._cli.output import print_json, print_table, print_text

_CASES, _STATE = "For the list's cases", "For what is in the department"


def _option(panel: str, metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text, rich_help_panel=panel)


@with_options(reading_options)
def day(
    scenario: Annotated[str, Argument(metavar="SCENARIO", help="The department.")],
    schedule: Annotated[Path, Option(metavar="LOG", help="The day's theatre list.")],
    date: Annotated[
        str | None, Option(metavar="DAY", help="Its date or weekday, if it has none or several.")
    ] = None,
    keep: Annotated[
        list[str] | None,
        Option(metavar="STREAM", help="Keep this stream beside the list. May be repeated."),
    ] = None,
    policy: Annotated[
        str | None, Option(metavar="NAME", help="In place of the scenario's first.")
    ] = None,
    queue: Annotated[
        Path | None, _option(_STATE, "LOG", "A row for each set, or recent scans.")
    ] = None,
    at: Annotated[str | None, _option(_STATE, "TIME", "The queue's time, as in 06:30.")] = None,
    busy: Annotated[
        list[str] | None, _option(_STATE, "MACHINE=UNTIL", "As in W1=15:05. May be repeated.")
    ] = None,
    queue_column: Annotated[
        list[str] | None, _option(_STATE, "ROLE=HEADING", "Name a column of the queue.")
    ] = None,
    queue_sheet: Annotated[str | None, _option(_STATE, "NAME", "The queue's sheet.")] = None,
    duration: Annotated[
        str | None, _option(_CASES, "TIME", "Of a case to which nothing gives one.")
    ] = None,
    overrun: Annotated[
        str | None, _option(_CASES, "TIME", "Added to each, as in '{normal: {mean: 5, sd: 15}}'.")
    ] = None,
    transport: Annotated[
        str | None, _option(_CASES, "TIME", "From the theatre to the department.")
    ] = None,
    sets_per_case: Annotated[
        int | None, _option(_CASES, "N", "For a case whose trays nothing names.")
    ] = None,
    no_priorities: Annotated[
        bool, Option("--no-priorities", help="Do not look for sets to put first.")
    ] = False,
    out: Annotated[Path, Option(metavar="DIR", help="For the page and tables.")] = Path("results"),
    publish: PublishOption = None,
    replications: Annotated[int | None, Option(metavar="N", help="By default 199.")] = None,
    seed: Annotated[int | None, Option(metavar="N", help="In place of the scenario's.")] = None,
    settings: SetOption = None,
    jobs: JobsOption = None,
    as_json: JsonFlag = False,
    **reading: Any,
) -> None:
    """Forecast tomorrow from its theatre list."""
    forecast = washplan.day(
        scenario,
        schedule=schedule,
        queue=queue,
        at=at,
        date=date,
        keep=keep or (),
        busy=assignments("--busy", busy),
        policy=policy,
        duration=duration,
        overrun=overrun,
        transport=transport,
        sets_per_case=sets_per_case,
        priorities=not no_priorities,
        out=out,
        publish=publish,
        replications=replications,
        seed=seed,
        overrides=assignments("--set", settings),
        jobs=jobs,
        progress=True,
        queue_columns=headings_by_role("--queue-column", queue_column),
        queue_sheet=queue_sheet,
        **reading,
    )
    if as_json:
        print_json(forecast.to_dict())
        return
    print_text(f"\n{forecast._heading()}", "bold")
    print_text(f"\n{forecast.verdict}")
    for table in forecast._overview():
        print_text(f"\n{table.title}", "bold")
        print_table(table.headings, table.rows, left=table.left)
    print_text(f"\nThe page to print, and tables: {out / 'report.html'}", "dim")
