"""Groups of options that several commands take, written once as a function's parameters."""

import inspect
from collections.abc import Callable, Mapping
from functools import wraps
from typing import Any, TypeVar

Result = TypeVar("Result")


def with_options(
    group: Callable[..., Mapping[str, Any]],
) -> Callable[[Callable[..., Result]], Callable[..., Result]]:
    """Add the group's parameters to a command, whose `**options` gets what the group returns."""
    added = inspect.signature(group).parameters

    def decorate(command: Callable[..., Result]) -> Callable[..., Result]:
        @wraps(command)
        def call(**given: Any) -> Result:
            own = {name: value for name, value in given.items() if name not in added}
            return command(**own, **group(**{name: given[name] for name in added}))

        kept = inspect.signature(command).parameters.values()
        every = [*(each for each in kept if each.kind != each.VAR_KEYWORD), *added.values()]
        call.__signature__ = inspect.Signature(every)  # type: ignore[attr-defined]
        call.__annotations__ = {each.name: each.annotation for each in every}
        return call

    return decorate
