"""Time `washplan --help` against a Python that does nothing."""

import statistics
import subprocess
import sys
import time


def main() -> None:
    commands = {"Python alone": ["-c", "pass"], "--help": ["-m", "washplan", "--help"]}
    times = {name: _seconds(words) for name, words in commands.items()}
    for name, seconds in times.items():
        print(f"{name}: {seconds:.3f} s, {seconds / times['Python alone']:.1f} times Python's")


def _seconds(words: list[str]) -> float:
    def once() -> float:
        began = time.perf_counter()
        subprocess.run([sys.executable, *words], check=True, stdout=subprocess.DEVNULL)
        return time.perf_counter() - began

    return statistics.median(once() for _ in range(21))


if __name__ == "__main__":
    main()
