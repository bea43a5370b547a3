"""Lets a caller cancel a long call from another thread, or from its progress callback."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Protocol


class Cancelled(Exception):  # noqa: N818
    """Raised by a long call once its `cancel` is set."""


class CancelEvent(Protocol):
    """A request to cancel, such as a `threading.Event`."""

    def is_set(self) -> bool: ...


_EVENT: ContextVar[CancelEvent | None] = ContextVar("cancel", default=None)


@contextmanager
def cancelled_by(event: CancelEvent | None) -> Iterator[None]:
    """Make `check_cancelled` heed this event within the block, in this thread alone."""
    token = _EVENT.set(event)
    try:
        check_cancelled()
        yield
    finally:
        _EVENT.reset(token)


def check_cancelled() -> None:
    """Raise `Cancelled` if the present call has been cancelled."""
    if (event := _EVENT.get()) is not None and event.is_set():
        raise Cancelled("the call was cancelled")
