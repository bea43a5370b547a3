"""Write the lines of a commented scenario file: keys, values and empirical distributions."""

import re
import textwrap
from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import chdtrc

from scenarios.model import Floats
from scenarios.reading.documents import as_text
from scenarios.reading.quantities import one_line
from scheduling.model.exact_numbers import exact

_WIDTH = 100
_COMMENT_COLUMN = 34
_PLAIN = re.compile(r"[A-Za-z][A-Za-z0-9_-]*(?: [A-Za-z0-9_-]+)*")
_QUANTITY = re.compile(r"[0-9](?:[ :]?[0-9A-Za-z./%-])*")
_NOT_TEXT = {"null", "true", "false", "yes", "no", "on", "off", "y", "n"}
_BREAK = "\n"  # in a value, where a long line may be broken; otherwise it is a space
_MOST_LISTED = 40
_CLASSES = 16
_CLASS_TOPS = np.append(np.arange(1, _CLASSES) / _CLASSES, 0.99)  # the largest get their own


class Entry(NamedTuple):
    """One key of the YAML file, with its value and a comment."""

    key: str
    value: "str | Sequence[Entry]"  # YAML, or the keys below this one
    comment: str = ""


def lines(entries: Iterable[Entry], indent: str = "") -> Iterator[str]:
    """The lines of some entries, with each comment beside its key or above it."""
    for key, value, remark in entries:
        *earlier, last = _broken(f"{indent}{key}:", value if isinstance(value, str) else "", indent)
        beside = f"{last:<{_COMMENT_COLUMN - 2}}  # {remark}"
        if remark and not earlier and len(beside) <= _WIDTH:
            yield beside
        else:
            yield from (*comment(remark, indent), *earlier, last)
        if not isinstance(value, str):
            yield from lines(value, indent + "  ")


def list_item(entries: Sequence[Entry]) -> list[str]:
    """The lines of one item in a list at the top level."""
    written = list(lines(entries, "    "))
    first = next(at for at, line in enumerate(written) if not line.lstrip().startswith("#"))
    written[first] = "  - " + written[first].lstrip()
    return written


def comment(words: str, indent: str = "", bullet: str = "") -> list[str]:
    """Words as comment lines, wrapped to the file's width."""
    return textwrap.wrap(
        one_line(words),
        _WIDTH,
        initial_indent=f"{indent}# {bullet}",
        subsequent_indent=f"{indent}# {' ' * len(bullet)}",
        break_on_hyphens=False,
    )


def _broken(start: str, value: str, indent: str) -> list[str]:
    first, *others = value.split(_BREAK)
    written = [f"{start} {first}".rstrip()]
    for piece in others:
        if len(written[-1]) + 1 + len(piece) > _WIDTH:
            written.append(f"{indent}    {piece}")
        else:
            written[-1] += f" {piece}"
    return written


def flow_map(values: Mapping[str, str]) -> str:
    """A YAML mapping in braces, of values that are spelt already."""
    return "{" + f",{_BREAK}".join(f"{key}: {value}" for key, value in values.items()) + "}"


def flow_list(values: Iterable[str]) -> str:
    """A YAML list in brackets, of values that are spelt already."""
    return "[" + f",{_BREAK}".join(values) + "]"


def text(words: str) -> str:
    """A user's text, which no YAML parser can take for anything else."""
    if _PLAIN.fullmatch(words) and words.lower() not in _NOT_TEXT:
        return words
    if words == "<<":
        words += " "  # even in quotes it would merge maps; a name loses the space when it is read
    return '"' + "".join(map(_escaped, words)) + '"'


def _escaped(letter: str) -> str:
    if letter in '"\\':
        return "\\" + letter
    if "\ud800" <= letter <= "\udfff":  # a byte of a file's name that is not text
        return "\N{REPLACEMENT CHARACTER}"
    return letter if letter.isprintable() else f"\\U{ord(letter):08x}"


def estimated(value: float) -> str:
    """An estimate to three digits, or to all of those before the point."""
    if abs(value) >= 100:
        return str(round(value))
    return np.format_float_positional(value, 3, fractional=False, trim="-")


def exactly(value: float) -> str:
    """A size without rounding, since sets that fill a washer must still fit it."""
    decimal = np.format_float_positional(value, trim="-")
    fraction = exact(value)
    return str(fraction) if len(decimal) > 12 and fraction.denominator < 1000 else decimal


def as_given(value: object) -> str:
    """An option's checked value, on one line."""
    if isinstance(value, Mapping):
        return flow_map({as_given(key): as_given(each) for key, each in value.items()})
    if isinstance(value, list):
        return flow_list(map(as_given, value))
    words = "null" if value is None else as_text(value)
    return words if value is None or _QUANTITY.fullmatch(words) else text(words)


def choice(weights: Mapping[str, float]) -> str:
    """A `choice` distribution over values that are spelt already."""
    if len(weights) == 1:
        return next(iter(weights))
    total = sum(weights.values())
    shares = {value: f"{estimated(100 * weight / total)}%" for value, weight in weights.items()}
    return flow_map({"choice": flow_map(shares)})


def empirical(values: Floats, *, whole: bool = False) -> str:
    """The values with their shares. Many different ones are put into classes of equal share."""
    distinct, counts = np.unique(values, return_counts=True)
    if even := _even_steps(distinct, counts):
        return even
    if len(distinct) > _MOST_LISTED:
        means, sizes = _classes(values)
        # Rounding must not make a set larger than the largest, which may just fill a washer.
        rounded = np.minimum([float(estimated(mean)) for mean in means], distinct[-1])
        return weighted(rounded.round() if whole else rounded, sizes)
    return weighted(distinct, counts.astype(float))


def weighted(values: Floats, weights: Floats) -> str:
    """A `choice` distribution over numbers with these weights."""
    shares: dict[str, float] = defaultdict(float)
    for value, weight in zip(values[weights > 0].tolist(), weights[weights > 0], strict=True):
        shares[exactly(value)] += weight
    return choice(shares)


def _even_steps(distinct: Floats, counts: np.typing.NDArray[np.int64]) -> str:
    """`integers`, if the values are all the multiples of a step, and about equally common."""
    if len(distinct) < 5 or counts.mean() < 5:
        return ""
    step = float(f"{(distinct[-1] - distinct[0]) / (len(distinct) - 1):.15g}")
    multiples = round(distinct[0] / step) + np.arange(len(distinct))
    misfit = ((counts - counts.mean()) ** 2).sum() / counts.mean()
    if not np.allclose(distinct, multiples * step, 1e-9) or chdtrc(len(counts) - 1, misfit) < 0.01:
        return ""
    scale = exactly(float(distinct[-1] / multiples[-1]))
    ends = {"integers": f"[{multiples[0]}, {multiples[-1]}]"}
    return flow_map(ends if scale == "1" else {**ends, "scale": scale})


def _classes(values: Floats) -> tuple[Floats, Floats]:
    """The mean of each class, and how many values it has."""
    which = np.searchsorted(np.quantile(values, _CLASS_TOPS), values)
    counts = np.bincount(which).astype(float)
    return np.bincount(which, values) / np.maximum(counts, 1), counts


def written_once(entries: Sequence[Entry], suffix: str, *, first: bool) -> Iterator[Entry]:
    """Entries as YAML's anchors and aliases, so that one edit changes all a group's streams."""
    for key, value, remark in entries:
        yield (
            Entry(key, f"&{key}{suffix} {value}", remark)
            if first
            else Entry(key, f"*{key}{suffix}")
        )


def lognormal(mean: float, variation: float) -> str:
    """A length of time with this sd over its mean."""
    if variation < 0.03 or mean <= 0:
        return estimated(max(mean, 0))
    return flow_map(
        {"lognormal": flow_map({"mean": estimated(mean), "sd": estimated(mean * variation)})}
    )


def nested_lines(key: str, items: Sequence[Sequence[Entry]], indent: str) -> list[str]:
    """The lines of a list of maps."""
    return [f"{indent}{key}:", *(indent + line for each in items for line in list_item(each))]
