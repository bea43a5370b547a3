"""Numbers as people mean them: 0.1 is a tenth, and 0.16666666666666666 is a sixth."""

import math
from collections.abc import Iterable
from fractions import Fraction
from typing import TypeAlias

Number: TypeAlias = int | float | Fraction
Rational: TypeAlias = int | Fraction

_LARGEST_GUESSED_DENOMINATOR = 10_000
_FLOAT_NOISE = Fraction(1, 10**14)  # spreadsheets keep fifteen digits


def exact(number: Number) -> Fraction:
    """The fraction that a finite number stands for."""
    if not isinstance(number, float):
        return number if isinstance(number, Fraction) else Fraction(int(number))
    written = Fraction(repr(float(number)))
    if written.denominator <= 10**9:
        return written
    simple = written.limit_denominator(_LARGEST_GUESSED_DENOMINATOR)
    return simple if abs(simple - written) <= abs(written) * _FLOAT_NOISE else written


def rational(number: Number) -> Rational:
    """The number as `exact` gives it, but an int where it is whole, which is far quicker.

    So do not divide the result with /.
    """
    if type(number) is int:
        return number
    fraction = exact(number)
    return fraction.numerator if fraction.denominator == 1 else fraction


def plain(number: Number) -> int | float:
    """A number for JSON and messages: whole where it can be."""
    return int(number) if number == int(number) else float(number)


def common_unit(numbers: Iterable[Rational], extent: Rational, most: int) -> tuple[Rational, bool]:
    """The largest unit that measures all `numbers`, and whether they need rounding after all.

    They do if `extent` would be more than `most` such units. The unit is then a power of ten, so
    that short decimals among the numbers stay exact.
    """
    numerator, denominator = 0, 1
    above, below = extent.numerator, extent.denominator * most
    for number in set(numbers):
        numerator = math.gcd(numerator, number.numerator)
        denominator = math.lcm(denominator, number.denominator)
        if 0 < numerator * below < above * denominator:
            return Fraction(10) ** math.ceil(math.log10(above) - math.log10(below)), True
    return (numerator or 1) if denominator == 1 else Fraction(numerator, denominator), False
