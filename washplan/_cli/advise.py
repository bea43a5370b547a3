"""The command `advise`."""

from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

import washplan
from washplan._cli.options import JsonFlag, SetOption, assignments, reading_options, with_options
from washplan._cli.output import print_json, print_table, print_text


@with_options(reading_options)
def advise(
    scenario: Annotated[str, Argument(metavar="SCENARIO", help="The department.")],
    queue: Annotated[Path, Option(metavar="LOG", help="The sets that wait or are announced.")],
    at: Annotated[str, Option(metavar="TIME", help="The time now, as in 14:30.")],
    busy: Annotated[
        list[str] | None, Option(metavar="WASHER=UNTIL", help="As in W1=15:05. May be repeated.")
    ] = None,
    policy: Annotated[str | None, Option(metavar="NAME", help="Whose advice to give.")] = None,
    station: Annotated[
        str, Option(metavar="NAME", help="The batch station whose queue it is.")
    ] = "washers",
    settings: SetOption = None,
    as_json: JsonFlag = False,
    **reading: Any,
) -> None:
    """Say what to load now, or until when to wait."""
    advice = washplan.advise(
        scenario,
        queue=queue,
        at=at,
        busy=assignments("--busy", busy),
        policy=policy,
        station=station,
        overrides=assignments("--set", settings),
        **reading,
    )
    if as_json:
        print_json(advice.to_dict())
    else:
        _print(advice)


def _print(advice: "washplan.Advice") -> None:
    def when(time: float) -> str:
        day, minute = divmod(round(time), 1440)
        later = day - int(advice.now // 1440)
        return f"{minute // 60:02}:{minute % 60:02}" + (f" +{later} d" if later else "")

    at_washers = advice.station == "washers"
    for load in advice.start:
        verb = "Load" if load.start > advice.now else "Start"
        print_text(f"{verb} {load.washer} now, with {', '.join(load.sets)}.", "bold")
    if not advice.start:
        print_text("Start nothing now." if advice.plan else "There is nothing to plan.", "bold")
    if advice.ask_again_at is not None:
        print_text(f"Ask again at {when(advice.ask_again_at)}, or sooner if something changes.")
    if advice.plan:
        print_text(f"\nThe plan under {advice.policy}, if only the announced sets come:")
        rows = [(when(x.start), when(x.end), x.washer, ", ".join(x.sets)) for x in advice.plan]
        print_table(("start", "end", "washer" if at_washers else "machine", "sets"), rows, left=4)
    if advice.unplanned:
        done = "washed" if at_washers else "loaded"
        print_text(f"Not {done} within 30 days: {', '.join(advice.unplanned)}")
    if advice.notes:
        print_text("\n" + " ".join(advice.notes), "dim")
