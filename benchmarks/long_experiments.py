"""Memory against the number of replications, and two workers against one."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress

import psutil

DAY = ["hospital", "--set", "run_length=1 d"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=10_000)
    parser.add_argument("--seconds", type=float, default=60, help="of work for one worker")
    options = parser.parse_args()
    _seconds([*DAY, "--replications", "2"])  # compiles
    print("| Replications of a day | Peak memory, all processes (MB) |\n|---|---|")
    for count in (options.replications // 10, options.replications):
        peak = _peak_bytes([*DAY, "--replications", str(count), "--jobs", "2"])
        print(f"| {count:,} | {peak / 1e6:.0f} |", flush=True)
    print("\n| Policy | Replications | One worker (s) | Two (s) | Ratio | Two commands' ratio |")
    print("|---|---|---|---|---|---|")
    for policy in ("fifo", "rolling", "lookahead"):
        words = ["hospital", "--policy", policy]
        count = _replications_for(words, options.seconds)
        one, two = (_seconds([*words, "--replications", str(count), "--jobs", n]) for n in "12")
        # The most that this machine's two cores allow: two halves that share nothing.
        apart = _seconds(*[[*words, "--replications", str(count // 2), "--jobs", "1"]] * 2)
        figures = f"{one:.0f} | {two:.0f} | {one / two:.2f} | {one / apart:.2f}"
        print(f"| `{policy}` | {count:,} | {figures} |", flush=True)


def _replications_for(words: list[str], seconds: float) -> int:
    def timed(count: int) -> float:
        return _seconds([*words, "--replications", str(count), "--jobs", "1"])

    timed(2)  # compiles
    start_up, count = timed(2), 10
    while (work := timed(count) - start_up) < seconds / 15:
        count *= 4
    return round(count * seconds / work)


def _seconds(*commands: list[str]) -> float:
    """Until all have ended, start-up and saving included."""
    began = time.perf_counter()
    with ExitStack() as stack:
        for words in commands:
            stack.enter_context(_running(words))
    return time.perf_counter() - began


def _peak_bytes(words: list[str]) -> int:
    """The most that the command and its workers held together."""
    peak = 0
    with _running(words) as process:
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.25)
    return peak


@contextmanager
def _running(words: list[str]) -> Iterator[psutil.Popen]:
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "washplan", "run", *words, "--out", f"{folder}/out"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        process = psutil.Popen(command, env=os.environ | {"WASHPLAN_CACHE_DIR": folder}, **quiet)
        yield process
        if process.wait():
            raise SystemExit(f"failed: {' '.join(command)}")


if __name__ == "__main__":
    main()
