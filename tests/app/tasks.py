"""Tasks for the tests of jobs. A job's process imports them from here."""

import logging
import os
import subprocess
import sys
import time

import washplan
from washplan._app.jobs import task


@task
def until_released(work):
    """Starts a worker, and runs until the folder has a file `release`."""
    worker = subprocess.Popen([sys.executable, "-c", "import time; time.sleep(300)"])
    print("what a library prints")
    logging.getLogger("washplan").warning("Mind the gap.")
    work.say(f"{os.getpid()} {worker.pid}")
    work.progress(1, 4)
    while not (work.folder / "release").exists():
        time.sleep(0.02)
    return {"headline": "Released"}


@task
def loading(work, name):
    return {"name": washplan.load_scenario(name).name}
