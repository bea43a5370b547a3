"""Memory against the number of replications, and two workers against one."""

import argparse
import os
import subprocess
import sys
import tempfile
import time
from contextlib import suppress

import psutil

DAY = ["hospital", "--set", "run_length=1 d"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--replications", type=int, default=10_000)
    parser.add_argument("--seconds", type=float, default=60, help="of work for one worker")
    options = parser.parse_args()
    _run([*DAY, "--replications", "2"])  # compiles
    print("| Replications of a day | Peak memory, all processes (MB) | Seconds |\n|---|---|---|")
    for count in (options.replications // 10, options.replications):
        seconds, peak = _run([*DAY, "--replications", str(count), "--jobs", "2"])
        print(f"| {count:,} | {peak / 1e6:.0f} | {seconds:.0f} |", flush=True)
    print("\n| Policy | Replications | One worker (s) | Two (s) | Ratio |\n|---|---|---|---|---|")
    for policy in ("fifo", "rolling", "lookahead"):
        words = ["hospital", "--policy", policy]
        count = _replications_for(words, options.seconds)
        one, two = (_run([*words, "--replications", str(count), "--jobs", n])[0] for n in "12")
        print(f"| `{policy}` | {count:,} | {one:.0f} | {two:.0f} | {one / two:.2f} |", flush=True)


def _replications_for(words: list[str], seconds: float) -> int:
    def timed(count: int) -> float:
        return _run([*words, "--replications", str(count), "--jobs", "1"])[0]

    timed(2)  # compiles
    start_up, count = timed(2), 10
    while (work := timed(count) - start_up) < seconds / 15:
        count *= 4
    return round(count * seconds / work)


def _run(words: list[str]) -> tuple[float, int]:
    """The whole command's seconds, and the most bytes that it and its workers held together."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", "washplan", "run", *words, "--out", f"{folder}/out"]
        quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
        began, peak = time.perf_counter(), 0
        process = psutil.Popen(command, env=os.environ | {"WASHPLAN_CACHE_DIR": folder}, **quiet)
        while process.poll() is None:
            with suppress(psutil.Error):
                family = [process, *process.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
                process.wait(0.25)
        if process.returncode:
            raise SystemExit(f"failed: {' '.join(command)}")
        return time.perf_counter() - began, peak


if __name__ == "__main__":
    main()
