"""The process of one job. It reads its task from standard input, and reports on standard output."""

import json
import logging
import os
import pickle
import sys
import threading
from contextlib import suppress
from pathlib import Path

import psutil

from scheduling.errors import InputError, worded
from washplan._app.jobs import Work, error_record, kill_with_workers, own_pipes
from washplan._app.wording import FormWording

_MOST_WARNINGS = 100


class _Warnings(logging.Handler):
    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.messages: dict[str, None] = {}

    def emit(self, record: logging.LogRecord) -> None:
        self.messages[record.getMessage()] = None


def main() -> None:
    """Run the task below the server's priority, so that pages stay quick."""
    with suppress(psutil.Error):
        psutil.Process().nice(getattr(psutil, "BELOW_NORMAL_PRIORITY_CLASS", 10))
    orders, reports = own_pipes()

    def report(**changes: object) -> None:
        reports.write(json.dumps(changes).encode() + b"\n")
        reports.flush()

    def end_with_the_server() -> None:
        os.read(orders.fileno(), 1)
        kill_with_workers(psutil.Process())

    task, out, arguments = pickle.load(orders)
    threading.Thread(target=end_with_the_server, daemon=True).start()
    logging.getLogger("washplan").addHandler(warnings := _Warnings())
    work = Work(
        Path.cwd(),
        out,
        progress=lambda done, total: report(done=float(done), total=float(total)),
        say=lambda stage: report(stage=stage, done=0, total=0),
    )
    try:
        with worded(FormWording()):
            ending = {"state": "done", "outcome": task(work, **arguments)}
    except InputError as error:
        ending = {"state": "failed", "error": error_record(error)}
    sys.stdout.flush()
    report(**ending, warnings=list(warnings.messages)[:_MOST_WARNINGS])


if __name__ == "__main__":
    main()
