"""Reports a long call's progress, to the caller's function or as a bar on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import TypeAlias

OnProgress: TypeAlias = Callable[[int, int], object]  # takes the amount done and the total


@contextmanager
def progress_reporter(title: str, progress: bool | OnProgress) -> Iterator[OnProgress]:
    """Yield the function to call for this value of `progress`. A bar starts with its first call."""
    if callable(progress) or not progress:
        yield progress if callable(progress) else lambda *_: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TimeRemainingColumn

    console = Console(stderr=True)
    columns = (title, BarColumn(), MofNCompleteColumn(), TimeRemainingColumn())
    bar = Progress(*columns, console=console, transient=console.is_terminal, redirect_stdout=False)
    task = bar.add_task(title)

    def show(done: int, total: int) -> None:
        bar.update(task, completed=done, total=total)
        bar.start()

    try:
        yield show
    finally:
        if bar.live.is_started:
            bar.stop()
