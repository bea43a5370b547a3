"""Checks the arguments of public functions against their annotations.

It refuses what no function could use, and converts what means the same: numpy's numbers, a Series
for a mapping, one entry for a list of one. Values are checked where they are read.
"""

import inspect
import math
import os
import reprlib
from collections import abc
from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import date, datetime, time, timedelta
from functools import cache, wraps
from numbers import Number
from pathlib import Path
from types import NoneType, UnionType
from typing import Any, Literal, NamedTuple, TypeVar, Union, Unpack, cast, get_args, get_origin

from scheduling.errors import InputError, argument_place
from scheduling.frames import Frame, is_frame

Function = TypeVar("Function", bound=Callable[..., Any])

_NO = object()  # what a conversion returns for a value that it cannot take
_SCALARS = (Number, date, time, timedelta)
_SWITCHES = {"1": True, "true": True, "yes": True, "0": False, "false": False, "no": False}
_WORDS: dict[object, str] = {
    bool: "True or False",
    int: "a whole number",
    float: "a number",
    str: "text",
    Path: "a file's path",
    Frame: "a DataFrame",
    abc.Mapping: "a dict",
    abc.Sequence: "a list",
    abc.Callable: "a function",
}


class _Parameter(NamedTuple):
    kinds: tuple[Any, ...]  # the members of its annotation's union
    default: object


def wrong_type(value: object, wanted: str, place: str) -> InputError:
    """The error for a value of a type that cannot be used. `wanted` names those that can."""
    if value is None or isinstance(value, (str, *_SCALARS)):
        given = reprlib.repr(value)
    else:
        given = f"a Python {type(value).__name__}"
    return InputError(f"{given} is given", f"Give {wanted}", place)


def checked(function: Function) -> Function:
    """The function, raising `InputError` for an argument of the wrong type.

    None stands for an argument's default.
    """

    @cache
    def parameters() -> tuple[list[str], str, dict[str, _Parameter]]:
        """The positional parameters, the one that takes the rest, and all by name."""
        positional, rest, by_name = [], "", dict[str, _Parameter]()
        for name, each in inspect.signature(function).parameters.items():
            if get_origin(each.annotation) is Unpack:
                keys = get_args(each.annotation)[0].__annotations__.items()
                by_name |= {key: _Parameter(tuple(_members(kind)), _NO) for key, kind in keys}
            elif each.kind != each.VAR_KEYWORD:
                by_name[name] = _Parameter(tuple(_members(each.annotation)), each.default)
                positional += [name] * (each.kind <= each.POSITIONAL_OR_KEYWORD)
                rest = name if each.kind == each.VAR_POSITIONAL else rest
        return positional, rest, by_name

    @wraps(function)
    def call(*args: Any, **keywords: Any) -> Any:
        positional, rest, by_name = parameters()
        names = [*positional, *[rest] * len(args)]
        given = [_read(x, name, by_name.get(name)) for x, name in zip(args, names, strict=False)]
        named = {name: _read(value, name, by_name.get(name)) for name, value in keywords.items()}
        return function(*given, **{name: x for name, x in named.items() if x is not _NO})

    return cast(Function, call)


def _members(annotation: Any) -> Iterator[Any]:
    if get_origin(annotation) in (Union, UnionType):
        for each in get_args(annotation):
            yield from _members(each)
    else:
        yield str if get_origin(annotation) is Literal else annotation


def _read(value: Any, name: str, parameter: _Parameter | None) -> Any:
    if parameter is None:  # Python refuses it
        return value
    kinds, default = parameter
    if value is None and NoneType not in kinds and default is not inspect.Parameter.empty:
        return default
    found = _converted(value, kinds)
    if found is _NO:
        *others, last = dict.fromkeys(filter(None, map(_in_words, kinds)))
        wanted = " or ".join(filter(None, [", ".join(others), last]))
        raise wrong_type(value, wanted, argument_place(name))
    for kind in kinds:
        if _as_it_is(found, kind) is not _NO:
            found = _with_entries_checked(found, kind, name)
            break
    by_name = isinstance(found, abc.Mapping) and object not in kinds
    if by_name and not all(isinstance(key, str) for key in found):
        return {str(key): each for key, each in found.items()}  # as a washer's id may be a number
    return found


def _with_entries_checked(value: Any, kind: Any, name: str) -> Any:
    """Refuse a list or a mapping of text that holds more than text, numbers and times."""
    if get_origin(kind) not in (abc.Sequence, abc.Mapping):
        return value
    inner = [get_origin(each) or each for each in _members(get_args(kind)[-1])]
    if str not in inner or abc.Mapping in inner:
        return value
    for entry in value.values() if isinstance(value, abc.Mapping) else value:
        is_list = abc.Sequence in inner and isinstance(entry, abc.Collection)
        for each in entry if is_list and not isinstance(entry, str) else [entry]:
            if not (isinstance(each, (str, NoneType, *_SCALARS)) or getattr(each, "ndim", 1) == 0):
                raise wrong_type(each, "text for each entry", argument_place(name))
    if isinstance(value, abc.Mapping) and float not in inner:  # a heading may be a number
        return {key: str(x) if type(x) in (int, float) else x for key, x in value.items()}
    return value


def _converted(value: Any, kinds: tuple[Any, ...]) -> Any:
    if object in kinds or Any in kinds:
        return value
    if getattr(value, "ndim", None) == 0 and hasattr(value, "item"):
        is_time = value.dtype.kind in "mM"
        value = (value.astype(f"{value.dtype.kind}8[us]") if is_time else value).item()
    for convert in (_as_it_is, _as_equivalent):
        for kind in kinds:
            if (found := convert(value, kind)) is not _NO:
                return found
    # Text that stands for a number or a time is read by rules that know the other forms too.
    is_quantity = str in kinds and any(each in (float, int, date, datetime) for each in kinds)
    return value if is_quantity and isinstance(value, _SCALARS) else _NO


def _as_it_is(value: Any, kind: Any) -> Any:
    base = get_origin(kind) or kind
    if base is Frame:
        fits = is_frame(value, or_series=True)
    elif getattr(base, "_is_protocol", False):
        fits = all(hasattr(value, name) for name in vars(base) if not name.startswith("_"))
    elif base in (int, float):
        fits = isinstance(value, base | int) and not isinstance(value, bool)
    elif base is abc.Sequence:
        fits = isinstance(value, list | tuple)
    else:
        fits = base is inspect.Parameter.empty or not isinstance(base, type)
        fits = fits or isinstance(value, base)
    return value if fits else _NO


def _as_equivalent(value: Any, kind: Any) -> Any:
    base = get_origin(kind) or kind
    if base is bool and isinstance(value, int | str):
        return _SWITCHES.get(str(value).lower(), _NO)
    if base is int and isinstance(value, str) and value.isdecimal() and len(value) < 100:
        return int(value)
    if base is abc.Mapping and isinstance(value, list | tuple) and not value:
        return {}
    if base in (int, float) and isinstance(value, Number | str) and not isinstance(value, bool):
        with suppress(ValueError, TypeError, OverflowError):
            number = float(value)  # type: ignore[arg-type]
            if base is float or (math.isfinite(number) and number.is_integer()):
                return base(number)
    if base is Path and isinstance(value, os.PathLike):
        return Path(os.fsdecode(value))
    is_series = is_frame(value, or_series=True) and not is_frame(value)
    if base is abc.Mapping and is_series:
        return value.to_dict()
    if base is abc.Sequence and not (isinstance(value, bytes) or is_frame(value)):
        if isinstance(value, abc.Iterable) and not isinstance(value, str | abc.Mapping):
            return value.tolist() if hasattr(value, "tolist") else list(value)
        if _converted(value, tuple(_members(get_args(kind)[0]))) is not _NO:
            return [value]
    return _NO


def _in_words(kind: Any) -> str:
    base = get_origin(kind) or kind
    if base in _WORDS or base is NoneType:
        return _WORDS.get(base, "")
    if getattr(base, "_is_protocol", False):
        return "an object with " + ", ".join(f"{x}()" for x in vars(base) if not x.startswith("_"))
    name = getattr(base, "_public_name", base.__name__)
    return f"{'an' if name[0] in 'AEIOU' else 'a'} {name}"
