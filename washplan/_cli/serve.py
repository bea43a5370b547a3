"""The command `app`."""

import json
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import washplan
from scenarios.terminal import printable
from washplan._app import DEFAULT_FOLDER, DEFAULT_PORT, THIS_COMPUTER
from washplan._cli.options import JsonFlag


def app(
    folder: Annotated[
        Path,
        Argument(metavar="[FOLDER]", help=f"Where its files are kept. Default: {DEFAULT_FOLDER}"),
    ] = Path(DEFAULT_FOLDER),
    port: Annotated[
        int | None, Option(metavar="N", help=f"Default: {DEFAULT_PORT}, or else any free port.")
    ] = None,
    host: Annotated[
        str,
        Option(metavar="ADDRESS", help="Where to listen. 0.0.0.0 lets a tablet on the network in."),
    ] = THIS_COMPUTER,
    no_browser: Annotated[bool, Option("--no-browser", help="Only print the address.")] = False,
    as_json: JsonFlag = False,
) -> None:
    """Use washplan in the browser."""

    def announce(address: str) -> None:
        if as_json:
            print(json.dumps({"address": address, "folder": str(folder.resolve())}), flush=True)
            return
        print(f"washplan is at {address}")
        print(printable(f"Its files are in {folder.resolve()}"))
        print("Keep this window open, and press Ctrl-C to stop.", flush=True)

    washplan.app(folder, port=port, host=host, browser=not no_browser, ready=announce)
